"""Converters with their analog filters. A fine grid of samples stands for continuous time.

Both leave out their delay at low frequencies, so that a signal comes back where it was.
"""

import math

import numpy as np

from ..arrays import Floats
from ..errors import UmidError, require_within
from .resampling import Resampler, filter_bank

MOST_HOLD, MOST_ORDER = 256, 10
LOWEST_CUTOFF = 0.02
# A response is cut where its slowest pole has decayed by this many time constants.
TIME_CONSTANTS = 12


class _Butterworth:
    """An analog low-pass. Time is in converter samples, and the cut-off in cycles per sample."""

    def __init__(self, hold: int, cutoff: float, order: int) -> None:
        for name, value, most in (("hold", hold, MOST_HOLD), ("filter's order", order, MOST_ORDER)):
            if value not in range(1, most + 1):
                raise UmidError(f"the {name} must be a whole number from 1 to {most}, not {value}")
        require_within("the cut-off, in converter sample rates,", cutoff, LOWEST_CUTOFF, hold / 2)
        angles = np.pi * (0.5 + (np.arange(order) + 0.5) / order)
        poles = 2 * np.pi * cutoff * np.exp(1j * angles)
        self._poles = poles
        self._weights = [1 / np.prod(1 - pole / poles[poles != pole]) for pole in poles]
        self.delay = float(-np.sum(1 / poles).real)
        self.length = float(-TIME_CONSTANTS / poles.real.max())

    def step(self, time: Floats) -> Floats:
        """The response to a unit step at time 0."""
        return 1 - (np.exp(np.maximum(time, 0)[..., None] * self._poles) @ self._weights).real

    def held(self, time: Floats, width: float) -> Floats:
        """The response to a unit pulse of this width around time 0, less the delay."""
        return self.step(time + self.delay + width / 2) - self.step(time + self.delay - width / 2)


class Dac(Resampler):
    """A zero-order hold and a Butterworth filter: `hold` output samples for each input.

    Args:
        hold: 1 to 256.
        cutoff: the filter's 3 dB point, in input sample rates.
        order: of the filter, 1 to 10.
    """

    def __init__(self, hold: int = 20, cutoff: float = 0.25, order: int = 4) -> None:
        lowpass = _Butterworth(hold, cutoff, order)
        bank = filter_bank(lambda time: lowpass.held(time, 1), lowpass.length + 1, int(hold))
        super().__init__(bank, 1 / hold)


class Adc(Resampler):
    """A Butterworth filter and a sampler: one output sample for each `hold` inputs.

    Args:
        hold: 1 to 256.
        cutoff: the filter's 3 dB point, in output sample rates.
        order: of the filter, 1 to 10.
        instant: how late the sampler is, in output samples, -16 to 16.
    """

    def __init__(
        self, hold: int = 20, cutoff: float = 0.25, order: int = 4, instant: float = 0.0
    ) -> None:
        lowpass = _Butterworth(hold, cutoff, order)
        require_within("the sampling instant, in samples,", instant, -16, 16)
        reach = math.ceil((lowpass.length + abs(instant)) * hold)
        bank = filter_bank(lambda fine: lowpass.held(fine / hold + instant, 1 / hold), reach, 1)
        super().__init__(bank, hold)
