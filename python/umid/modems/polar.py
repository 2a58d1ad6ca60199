"""The likelihood of a steady envelope whose phase does what it likes."""

import numpy as np
from scipy import fft

from ..arrays import Samples
from ..dsp.spectra import TINY, noise_likelihood, power, spectrum_likelihood
from .segment import Segment


def polar_likelihood(samples: Samples, turns: Samples, floor: float) -> float:
    """White noise on the amplitude, and a frequency that is Gaussian with a free spectrum.

    `turns` holds each sample times the conjugate of the one before.
    """
    radii = abs(samples).astype(float) + TINY
    # A real Gaussian's log-likelihood is half that of a complex one with twice the variance.
    amplitude = noise_likelihood(2 * radii.var() * len(radii), len(radii), floor) / 2
    steps = np.angle(turns * np.conj(turns.sum()))
    periodogram = 2 * power(fft.rfft(steps - steps.mean(), norm="ortho"))[1:]
    differencing = 4 * np.sin(np.linspace(0, np.pi / 2, len(periodogram) + 1)[1:]) ** 2
    phase = spectrum_likelihood(periodogram, floor / radii.mean() ** 2 * differencing)
    return amplitude + phase * len(radii) / (2 * len(periodogram)) - float(np.log(radii).sum())


def angle_likelihood(segment: Segment, floor: float) -> float:
    """The segment's log-likelihood as fm: polar within the signal's band, Gaussian beside it."""
    samples, beside = segment.steadied.critically_sampled(
        min(1.3 * segment.bandwidth, segment.fill)
    )
    likelihood = polar_likelihood(samples, samples[1:] * samples[:-1].conj(), floor)
    return likelihood + segment.likelihood_of(beside, floor) - float(np.log(len(segment)))
