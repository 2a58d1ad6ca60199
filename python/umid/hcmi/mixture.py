"""Symbols as equally likely points in Gaussian noise, with a few outliers."""

from dataclasses import dataclass

from .. import _kernels
from ..arrays import Floats, Samples

# The share of symbols that may be anything: clicks, ramps, the noise beside a burst.
OUTLIER_SHARE = 2e-3
OUTLIER_POWER = 1.5


@dataclass(frozen=True)
class Posterior:
    """What each symbol says of the point that was sent."""

    log_likelihood: float
    log_density: Floats
    mean: Samples
    mean_power: Floats
    trust: Floats  # the probability that the symbol is no outlier


def posterior(symbols: Samples, points: Samples, noise: float) -> Posterior:
    """`noise` is the complex variance; symbols and points have about unit power."""
    return Posterior(*_kernels.weigh_points(symbols, points, noise, OUTLIER_SHARE, OUTLIER_POWER))
