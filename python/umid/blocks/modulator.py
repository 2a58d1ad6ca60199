"""The digital modulator as a block."""

from typing import Any

import numpy as np

from ..modems import Modulator
from .outlet import Tag
from .stream import StreamBlock


class modulator(StreamBlock):
    """Bits, one to a byte, to samples of unit mean power.

    The output is float for a real or classic waveform, and complex otherwise. Only the lowest bit
    of each byte counts. A tag on a bit moves to the first sample of that bit's symbol.

    Args:
        scheme: any digital scheme's name.
        samples_per_symbol: whole or not.
        **waveform: pulse, rolloff, labels, differential, sync_word, carrier, real, and those of
            single families; see `Modulator`.
    """

    def __init__(self, scheme: str, samples_per_symbol: float = 4.0, **waveform: Any) -> None:
        self._settings: dict[str, Any] = dict(
            waveform, scheme=scheme, samples_per_symbol=samples_per_symbol
        )
        output_type = Modulator(**self._settings).dtype
        super().__init__("modulator", np.uint8, [output_type], required_outputs=1)
        self._start_stretch()

    def set_scheme(self, scheme: str) -> None:
        """End the current transmission and start one in another scheme, with the sync word."""
        settings: dict[str, Any] = self._settings | {"scheme": scheme}
        if Modulator(**settings).scheme.name != self._modulator.scheme.name:
            with self._lock:
                self._end_stretch()
                self._settings = settings
                self._start_stretch()

    def _begin(self) -> None:
        self._modulator = Modulator(**self._settings)

    def _process(self, items: np.ndarray) -> None:
        self._outlets[0].put(self._modulator.process(items & 1))

    def _flush(self) -> None:
        self._outlets[0].put(self._modulator.flush())

    def _carry(self, tag: Tag) -> None:
        symbol = (tag.position - self._origin) // self._modulator.bits_per_symbol
        sample = self._modulator.delay + symbol * self._modulator.samples_per_symbol
        self._outlets[0].mark(self._output_origins[0] + round(sample), tag)

    def _expansion(self) -> float:
        return self._modulator.samples_per_symbol / self._modulator.bits_per_symbol
