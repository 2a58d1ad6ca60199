"""The analog modulator as a block."""

from functools import partial
from typing import Any

import numpy as np

from ..modems import AnalogModulator
from .stream import StreamBlock, finite, sample_type


class analog_modulator(StreamBlock):
    """Audio between -1 and 1 to am, dsb, usb, lsb or fm.

    Args:
        scheme: the analog scheme's name.
        sample_rate: of the output, in Hz.
        audio_rate: of the input, in Hz; the sample rate unless given.
        real: give float samples instead of complex ones.
        **waveform: depth (am), deviation (fm, Hz) and carrier (Hz).
    """

    def __init__(
        self,
        scheme: str,
        sample_rate: float,
        *,
        audio_rate: float | None = None,
        real: bool = False,
        **waveform: Any,
    ) -> None:
        super().__init__("analog_modulator", np.float32, [sample_type(real)], required_outputs=1)
        self._new_modulator = partial(
            AnalogModulator, scheme, sample_rate, audio_rate=audio_rate, real=real, **waveform
        )
        self._start_stretch()
        self._ratio = sample_rate / (audio_rate or sample_rate)

    def _begin(self) -> None:
        self._modulator = self._new_modulator()

    def _process(self, items: np.ndarray) -> None:
        self._outlets[0].put(self._modulator.process(finite(items)))

    def _flush(self) -> None:
        self._outlets[0].put(self._modulator.flush())

    def _expansion(self) -> float:
        return self._ratio
