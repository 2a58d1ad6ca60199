"""The likelihood of a steady envelope whose phase does what it likes."""

import math

import numpy as np

from ..arrays import Samples
from ..dsp.fourier import fast_size, periodogram
from ..dsp.spectra import TINY, cycles_of, magnitude, noise_likelihood, spectrum_likelihood
from ..dsp.statistics import mean, variance
from .segment import Segment


def polar_likelihood(samples: Samples, turns: Samples, floor: float) -> float:
    """White noise on the amplitude, and a frequency that is Gaussian with a free spectrum.

    `turns` holds each sample times the conjugate of the one before.
    """
    radii = magnitude(samples) + np.float32(TINY)
    # A real Gaussian's log-likelihood is half that of a complex one with twice the variance.
    amplitude = noise_likelihood(2 * variance(radii) * len(radii), len(radii), floor) / 2
    steps, size = cycles_of(turns * np.conj(turns.sum())), fast_size(len(turns))
    powers = periodogram(steps - mean(steps), size)[1 : size // 2 + 1]
    powers *= 2 * math.tau**2 / len(steps)
    differencing = np.sin(np.arange(1, len(powers) + 1, dtype=np.float32) * (math.pi / size)) ** 2
    phase = spectrum_likelihood(powers, min(4 * floor / mean(radii) ** 2, 1 / TINY) * differencing)
    return amplitude + phase * len(radii) / size - float(np.log(radii).sum())


def angle_likelihood(segment: Segment, floor: float) -> float:
    """The segment's log-likelihood as fm: polar within the signal's band, Gaussian beside it."""
    samples, beside = segment.steadied.critically_sampled(
        min(1.3 * segment.bandwidth, segment.fill)
    )
    likelihood = polar_likelihood(samples, samples[1:] * samples[:-1].conj(), floor)
    return likelihood + segment.likelihood_of(beside, floor) - float(np.log(len(segment)))
