"""The analog modulator as a block."""

from functools import partial
from typing import Any

import numpy as np

from ..modems import AnalogModulator
from .stage import StageBlock
from .stream import sample_type


class analog_modulator(StageBlock):
    """Audio between -1 and 1 to am, dsb, usb, lsb, fm or pm.

    Args:
        scheme: the analog scheme's name.
        sample_rate: of the output, in Hz.
        audio_rate: of the input, in Hz; the sample rate unless given.
        real: give float samples instead of complex ones.
        **waveform: depth (am), deviation (fm, Hz), index (pm, radians) and carrier (Hz).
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
        make = partial(
            AnalogModulator, scheme, sample_rate, audio_rate=audio_rate, real=real, **waveform
        )
        super().__init__(
            make, np.float32, sample_type(real), lambda: sample_rate / (audio_rate or sample_rate)
        )
