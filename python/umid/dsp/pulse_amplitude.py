"""Pulse-amplitude modulation: a message gated by a pulse train, and the low-pass that undoes it."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import require_positive, require_within
from .resampling import Resampler

MOST_SAMPLES_PER_PULSE = 10_000
LEAST_DUTY = 0.001
# The message may reach this part of the pulse rate; its first image starts as far above a half.
MESSAGE_BAND = 0.4


def _period(sample_rate: float, pulse_rate: float, duty: float) -> float:
    require_positive("the sample rate", sample_rate)
    lowest = sample_rate / MOST_SAMPLES_PER_PULSE
    require_within("the pulse rate, in Hz,", pulse_rate, lowest, sample_rate / 2)
    require_within("the duty cycle", duty, LEAST_DUTY, 1)
    return sample_rate / pulse_rate


class PulseAmplitudeModulator:
    """Passes the message while a pulse lasts, and nothing in between.

    Args:
        sample_rate: of input and output, in Hz.
        pulse_rate: in Hz; at least 2.5 times the message's highest frequency. A rate that does
            not divide the sample rate leaves faint aliases of the pulses' harmonics.
        duty: the part of the time that the pulses last.
    """

    def __init__(self, sample_rate: float, pulse_rate: float, duty: float = 0.25) -> None:
        self._period = _period(sample_rate, pulse_rate, duty)
        self._width = duty * self._period
        self._position = 0.0

    def process(self, message: ArrayLike) -> Floats:
        message = np.asarray(message, np.float32)
        # A sample that holds an edge passes in proportion, so that the duty cycle is exact.
        pulses, into = np.divmod(self._position + np.arange(len(message) + 1), self._period)
        self._position = into[-1]
        time_open = pulses * self._width + np.minimum(into, self._width)
        return message * np.diff(time_open).astype(np.float32)

    def flush(self) -> Floats:
        return np.empty(0, np.float32)


class PulseAmplitudeDemodulator:
    """Restores the message at its level, without delay. The arguments are the modulator's."""

    def __init__(self, sample_rate: float, pulse_rate: float, duty: float = 0.25) -> None:
        period = _period(sample_rate, pulse_rate, duty)
        self._lowpass = Resampler.lowpass(1, MESSAGE_BAND / period, (1 - MESSAGE_BAND) / period)
        self._gain = np.float32(1 / duty)

    def process(self, pulses: ArrayLike) -> Floats:
        return self._lowpass.process(np.asarray(pulses, np.float32)).real * self._gain

    def flush(self) -> Floats:
        return self._lowpass.flush().real * self._gain
