"""Symbols as equally likely points in Gaussian noise, with a few outliers."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from ..dsp.spectra import power

# The share of symbols that may be anything: clicks, ramps, the noise beside a burst.
OUTLIER_SHARE = 2e-3
OUTLIER_POWER = 1.5


@dataclass(frozen=True)
class Posterior:
    """What each symbol says of the point that was sent."""

    log_density: Floats
    mean: Samples
    mean_power: Floats
    trust: Floats  # the probability that the symbol is no outlier

    @property
    def log_likelihood(self) -> float:
        return float(self.log_density.sum(dtype=float))

    def noise(self, symbols: Samples) -> float:
        """The expected squared distance of these symbols from their points."""
        errors: Floats = power(symbols - self.mean) + self.mean_power - power(self.mean)
        return max(float(np.vdot(errors, self.trust) / (self.trust.sum() + 1e-9)), 0.0)


def posterior(symbols: Samples, points: Samples, noise: float) -> Posterior:
    """`noise` is the complex variance; symbols and points have about unit power."""
    least, total, mean, mean_power = _kernels.weigh_points(symbols, points, noise)
    share = (1 - OUTLIER_SHARE) / (len(points) * np.pi * noise)
    inlier = np.exp(np.maximum(-least / np.float32(noise), -60)) * total * np.float32(share)
    spread = np.minimum(power(symbols).astype(np.float32) / OUTLIER_POWER, 20)
    density = inlier + np.exp(-spread) * (OUTLIER_SHARE / (np.pi * OUTLIER_POWER))
    return Posterior(np.log(density), mean, mean_power, inlier / density)
