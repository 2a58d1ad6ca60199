"""Sound as telephone-quality bytes, in which a wrong bit spoils only its own sample."""

import numpy as np

from ..arrays import Floats
from ..dsp.resampling import Resampler
from ..dsp.spectra import TINY
from ..lab.modem import whole
from ..recordings.sample_types import SampleType

RATE = 8000
PEAK = 0.9
_CODE = SampleType("u", 1)


def resampled(audio: Floats, rate: float, new_rate: float) -> Floats:
    edge = min(new_rate / rate, 1.0)
    resampler = Resampler.lowpass(rate / new_rate, 0.4 * edge, 0.5 * edge)
    return whole(resampler, audio.astype(np.complex64)).real.astype(np.float32)


def encode(audio: Floats, rate: float) -> bytes:
    slow = resampled(audio, rate, RATE)
    return coded(slow * (PEAK / (abs(slow).max(initial=0) + TINY)))


def coded(audio: Floats) -> bytes:
    """As it is: at `RATE`, and within full scale."""
    return _CODE.encode(audio)


def decode(data: bytes) -> Floats:
    return _CODE.decode(data)
