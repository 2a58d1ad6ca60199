"""One link: random bits, a modem, impairments, noise, and the informed or the blind receiver."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import Bits, Samples
from ..dsp.carrier_loops import WIDEST, CarrierLoop
from ..dsp.channel_equalizers import Equalizer, channel_taps
from ..dsp.resampling import interpolate, lowpass_bank, mix
from ..dsp.spectra import decibels
from ..errors import UmidError, require_within
from ..schemes import Waveform
from . import theory
from .counting import Bench
from .modem import BURST_SYMBOLS, Modem, mistakes, whole, with_noise

DECIBELS = (-30.0, 100.0)
# Symbols sent around those counted, in which filters fill and the trellis finds its phase.
MARGIN_SYMBOLS = 64
# A loop has settled after this many symbols, over its bandwidth.
SETTLING = 4
NARROWEST_LOOP = 1e-5
# Below this a pulse is cut short of its tails, and symbols disturb each other.
LEAST_CLEAN_ROLLOFF = 0.1
BLIND_BURST_SYMBOLS = 4096
# So long a word is found among many errors, and settles the rotation for the blind receiver.
SYNC_BITS = 256


@dataclass(frozen=True)
class Link:
    """Every burst starts afresh. Only a `loop` or an `equalizer` corrects the impairments.

    Attributes:
        phase_error: in degrees.
        frequency_error: in symbol rates.
        timing_error: how late the receiver samples, in symbols.
        echoes: a symbol-spaced channel. It is scaled to unit energy, so Eb is what is received.
        loop, bandwidth: a `CarrierLoop`'s detector and bandwidth. Errors count once it has settled.
        equalizer, taps: an `Equalizer`'s kind and length.
        blind: receive with `demodulate`, told only the labels and a sync word.
    """

    modem: Modem
    phase_error: float = 0.0
    frequency_error: float = 0.0
    timing_error: float = 0.0
    echoes: tuple[float, ...] = (1.0,)
    loop: str | None = None
    bandwidth: float = 0.001
    equalizer: str | None = None
    taps: int = 31
    blind: bool = False

    def __post_init__(self) -> None:
        require_within("the phase error, in degrees,", self.phase_error, -360, 360)
        nyquist = self.modem.samples_per_symbol / 2
        require_within(
            "the frequency error, in symbol rates,", self.frequency_error, -nyquist, nyquist
        )
        require_within("the timing error, in symbols,", self.timing_error, -0.5, 0.5)
        require_within(
            "the loop bandwidth, in symbol rates,", self.bandwidth, NARROWEST_LOOP, WIDEST
        )
        channel_taps(self.echoes)
        if not (self.loop or self.equalizer):
            return
        if self.blind:
            raise UmidError("the blind receiver brings its own loops and equalizer; drop these")
        if self.modem.scheme.waveform is not Waveform.LINEAR:
            raise UmidError(
                f"a loop or equalizer needs one fixed point a symbol, which "
                f"{self.modem.scheme.name} lacks; drop it, or choose the blind receiver"
            )
        self._correct(np.empty(0, np.complex64), 1.0)

    @property
    def channel(self) -> Samples:
        """The echoes with unit energy, and the strongest in phase."""
        taps = channel_taps(self.echoes)
        return taps / np.linalg.norm(taps) * np.exp(-1j * np.angle(taps[abs(taps).argmax()]))

    def theory(self, ebn0_db: float) -> float:
        """In white noise alone, but for a phase error that nothing corrects."""
        modem = self.modem
        return theory.bit_error_rate(modem.scheme, modem.esn0(ebn0_db), modem.labels, self._turn)

    @property
    def _turn(self) -> float:
        """The phase error that is left, in radians."""
        return 0.0 if self.blind or self.loop else np.radians(self.phase_error)

    @property
    def has_exact_theory(self) -> bool:
        """Whether `theory` describes this very link, and is not just a curve to compare with."""
        scheme = self.modem.scheme
        is_orthogonal = not self.modem.is_keyed or scheme.index or self.modem.spacing % 1 == 0
        is_in_phase = not self.phase_error or scheme.waveform is Waveform.LINEAR
        others = (self.frequency_error, self.timing_error, self.echoes[1:], self.loop, self.blind)
        is_clean = self.modem.is_keyed or self.modem.rolloff >= LEAST_CLEAN_ROLLOFF
        return bool(is_orthogonal and is_in_phase and is_clean and not (scheme.bt or any(others)))

    def measure(self, ebn0_db: float, bench: Bench, in_full: bool = False) -> dict[str, Any]:
        """`in_full` adds whether the theory is exact, and the symbol error rates."""
        scheme, esn0, width = self.modem.scheme, self.modem.esn0(ebn0_db), self.modem.width
        tally = bench.count(f"{scheme.name} at {ebn0_db:g} dB", partial(self.trial, esn0), width)
        row = {"scheme": scheme.name, "ebn0_db": ebn0_db, "esn0_db": round(decibels(esn0), 9)}
        row |= tally.beside(self.theory(ebn0_db))
        if in_full:
            row["exact"] = self.has_exact_theory
            row["ser"] = tally.symbol_errors * width / tally.bits
            row["ser_theory"] = theory.symbol_error_rate(scheme, esn0, self._turn)
        return row

    def trial(self, esn0: float, rng: Generator) -> Bits:
        if self.blind:
            return self._blind_trial(esn0, rng)
        modem = self.modem
        if not modem.is_keyed:
            bits, symbols = self.burst(esn0, rng)
            return mistakes(bits, modem.decide(symbols))
        count = BURST_SYMBOLS + 2 * MARGIN_SYMBOLS
        bits = modem.random_bits(count, rng)
        samples = self._through(bits, esn0, rng)
        received = modem.detect_tones(samples, count, esn0, self.timing_error)
        counted = slice(MARGIN_SYMBOLS * modem.width, -MARGIN_SYMBOLS * modem.width)
        return mistakes(bits[counted], received[counted])

    def burst(self, esn0: float, rng: Generator) -> tuple[Bits, Samples]:
        """The bits sent, and the informed receiver's soft symbols for them."""
        modem = self.modem
        lead = MARGIN_SYMBOLS + (round(SETTLING / self.bandwidth) if self.loop else 0)
        count = lead + BURST_SYMBOLS + MARGIN_SYMBOLS
        bits = modem.random_bits(count, rng)
        # The equalizer counts time from the first echo, and all else from the strongest.
        early = int(abs(self.channel).argmax()) if self.equalizer else 0
        symbols = modem.symbols(self._through(bits, esn0, rng), count, self.timing_error - early)
        return (
            bits[lead * modem.width : -MARGIN_SYMBOLS * modem.width],
            self._correct(symbols, esn0)[lead:-MARGIN_SYMBOLS],
        )

    def _through(self, bits: Bits, esn0: float, rng: Generator) -> Samples:
        samples, period = self.modem.modulate(bits), self.modem.samples_per_symbol
        if len(self.echoes) > 1:
            start = abs(self.channel).argmax() * period
            echoes = np.kron(self.channel, np.eye(period)[0]).astype(np.complex64)
            samples = np.convolve(samples, echoes)[start:]
        if self.phase_error or self.frequency_error:
            samples = mix(samples, self.frequency_error / period, self.phase_error / 360)
        return with_noise(samples, period / esn0, rng)

    def _correct(self, symbols: Samples, esn0: float) -> Samples:
        points, channel = self.modem.scheme.points, self.channel
        if self.equalizer:
            symbols = whole(
                Equalizer(channel, self.equalizer, 1 / esn0, self.taps, points), symbols
            )
        else:
            symbols = symbols / np.float32(abs(channel).max())
        if self.loop:
            symbols = CarrierLoop(points, self.loop, self.bandwidth).process(symbols)
        return symbols

    def _blind_trial(self, esn0: float, rng: Generator) -> Bits:
        """A burst succeeds or fails as one, so it is one row. Bits that never come count as 0."""
        from ..api import demodulate

        modem = self.modem
        before, payload, after = (
            modem.random_bits(symbols, rng)
            for symbols in (MARGIN_SYMBOLS, BLIND_BURST_SYMBOLS, MARGIN_SYMBOLS)
        )
        word = rng.integers(0, 2, SYNC_BITS, np.uint8)
        samples = self._through(np.r_[before, word, payload, after], esn0, rng)
        if late := self.timing_error * modem.samples_per_symbol:
            samples = interpolate(samples, lowpass_bank(0.45, 0.55), late, 1, len(samples))
        word_text = "".join(map(str, word))
        received = demodulate(samples, labels=modem.labels, sync_word=word_text).bits
        return (np.pad(received, (0, len(payload)))[: len(payload)] != payload)[None]
