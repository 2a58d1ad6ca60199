"""The likelihood of a steady envelope whose phase does what it likes."""

import math
from functools import lru_cache

import numpy as np

from .. import _kernels
from ..dsp.fourier import fast_size, periodogram
from ..dsp.spectra import TINY, noise_likelihood, spectrum_likelihood
from .segment import Segment

# Nats by which any analog model must beat plain noise of the same spectrum.
NAME_PENALTY_NATS = 15.0


def angle_likelihood(segment: Segment, floor: float) -> float:
    """The segment's log-likelihood as fm: polar within the signal's band, Gaussian beside it."""
    return _polar(segment).likelihood(floor)


class _Polar:
    """White noise on the amplitude, and a frequency that is Gaussian with a free spectrum."""

    def __init__(self, segment: Segment) -> None:
        samples, self._beside = segment.steadied.critically_sampled(1.3 * segment.bandwidth)
        (self._mean, self._variance, self._logs), steps = _kernels.to_polar(samples)
        self._segment, self._count, size = segment, len(samples), fast_size(len(steps))
        self._powers = periodogram(steps, size)[1 : size // 2 + 1] * np.float32(2 / len(steps))
        angles = np.arange(1, size // 2 + 1, dtype=np.float32) * np.float32(math.pi / size)
        self._differencing = np.square(np.sin(angles))

    def likelihood(self, floor: float) -> float:
        segment, count = self._segment, self._count
        # A real Gaussian's log-likelihood is half that of a complex one with twice the variance.
        amplitude = noise_likelihood(2 * self._variance * count, count, floor) / 2
        least = 4 * floor / (self._mean**2 + TINY) * self._differencing
        phase = spectrum_likelihood(self._powers, least) * count / (2 * len(least))
        beside = segment.likelihood_of(self._beside, floor)
        return amplitude + phase - self._logs + beside - math.log(len(segment))


_polar = lru_cache(maxsize=1)(_Polar)
