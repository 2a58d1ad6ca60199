"""The receiver, told what it is receiving."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import UmidError, require_within
from ..modems.modulator import (
    CLASSIC,
    CLASSIC_SAMPLES_PER_SYMBOL,
    MOST_OVERSAMPLING,
    MOST_SAMPLES_PER_SYMBOL,
    WIDE,
)
from ..reception import Options
from ..schemes import find_scheme
from .listening import DEFAULT_WINDOW
from .receiver import DEFAULT_PACKET_BITS, receiver


class demodulator(receiver):
    """Samples of a known digital scheme to bits, with the outputs and messages of `receiver`.

    Timing, phase and gain are recovered from the signal, and so is whatever is given as None.

    Args:
        scheme: any digital scheme's name.
        samples_per_symbol: 1 or more, whole or not.
        carrier: in cycles a sample, as for `modulator`.
        pulse, rolloff, labels, differential, sync_word: as given to the modulator.
        real: take float samples; the classic pulse always does.
        sample_rate: in Hz; it only scales the reports.
        window, packet_length: as for `receiver`.
    """

    def __init__(
        self,
        scheme: str,
        samples_per_symbol: float | None = 4.0,
        *,
        carrier: float | None = None,
        pulse: str | None = None,
        rolloff: float | None = None,
        labels: str | Sequence[int] = "gray",
        differential: bool = False,
        sync_word: str | None = None,
        real: bool = False,
        sample_rate: float = 1.0,
        window: int = DEFAULT_WINDOW,
        packet_length: int = DEFAULT_PACKET_BITS,
    ) -> None:
        if find_scheme(scheme).is_analog:
            raise UmidError(f"{scheme} carries no bits; use analog_demodulator")
        if pulse == CLASSIC:
            samples_per_symbol, carrier, real = CLASSIC_SAMPLES_PER_SYMBOL, None, True
        if samples_per_symbol is not None:
            require_within("samples per symbol", samples_per_symbol, 1, MOST_SAMPLES_PER_SYMBOL)
        if (samples_per_symbol or 0) <= MOST_OVERSAMPLING and find_scheme(scheme).family in WIDE:
            # It counts for each chip or subcarrier, whose number the receiver will find.
            samples_per_symbol = None
        self._samples_per_symbol = samples_per_symbol
        self._carrier = carrier
        super().__init__(
            sample_rate,
            real=real,
            window=window,
            packet_length=packet_length,
            scheme=scheme,
            pulse=pulse,
            rolloff=rolloff,
            labels=labels,
            differential=differential,
            sync_word=sync_word,
        )

    def _current_options(self) -> Options:
        rate, per_symbol = self._tuning.sample_rate, self._samples_per_symbol
        return replace(
            self._options,
            symbol_rate=None if per_symbol is None else rate / per_symbol,
            carrier=None if self._carrier is None else rate * self._carrier,
        )
