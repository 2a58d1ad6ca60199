"""The analog demodulator as a block."""

from typing import Any

import numpy as np

from .. import limits
from ..modems import AnalogDemodulator
from .stream import finite, sample_type
from .tuning import StreamTuning, TunedBlock


class analog_demodulator(TunedBlock):
    """Samples of am, dsb, usb, lsb, fm or pm to audio.

    Args:
        scheme: the analog scheme's name.
        sample_rate: of the input, in Hz, until an `rx_rate` tag says otherwise.
        audio_rate: of the output, in Hz.
        real: take float samples instead of complex ones.
        **detection: carrier, bandwidth and deviation (Hz), detector ("envelope" or "square-law",
            for am), deemphasis (seconds, for fm) and index (radians, for pm).
    """

    def __init__(
        self,
        scheme: str,
        sample_rate: float,
        *,
        audio_rate: float = 48000,
        real: bool = False,
        **detection: Any,
    ) -> None:
        super().__init__("analog_demodulator", sample_type(real), [np.float32], required_outputs=1)
        self._scheme, self._detection = scheme, detection
        self._audio_rate = audio_rate
        self._tuning = StreamTuning(float(sample_rate))
        self._start_stretch()

    def _begin(self) -> None:
        limits.check_audio_rate(self._audio_rate, self._tuning.sample_rate)
        self._demodulator = AnalogDemodulator(
            self._scheme, self._tuning.sample_rate, audio_rate=self._audio_rate, **self._detection
        )

    def _process(self, items: np.ndarray) -> None:
        self._outlets[0].put(self._demodulator.process(finite(items)))

    def _flush(self) -> None:
        self._outlets[0].put(self._demodulator.flush())

    def _expansion(self) -> float:
        return self._audio_rate / self._tuning.sample_rate
