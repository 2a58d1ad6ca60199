"""The levels in one histogram: a Gaussian mixture whose order is chosen by evidence."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from .. import _kernels
from ..arrays import Floats, Integers
from ..dsp.fourier import inverse, transform
from ..dsp.spectra import TINY
from ..dsp.statistics import clipped

BINS = 256
# Levels closer than this many standard deviations are one level of another shape.
LEAST_SEPARATION = 3.0
LEAST_SHARE = 0.01
# The finest spread that counts, as a part of the range; waveform ripple lies below it.
FINEST_SPREAD = 1 / 200
SMOOTHING_WIDTHS = FINEST_SPREAD * 1.6 ** np.arange(9)


@dataclass(frozen=True)
class Levels:
    means: Floats  # ascending; empty when the values show no level
    spread: float  # their common standard deviation


def fit_levels(
    values: Floats,
    lowest: float,
    highest: float,
    weights: Floats | None = None,
    circular: bool = False,
) -> Levels:
    """Each smoothing of the histogram proposes its peaks; the proposal with the best BIC wins."""
    if not len(values):
        return Levels(np.empty(0), 0.0)
    span = highest - lowest
    bins = clipped((values - lowest) * (BINS / span), 0, BINS - 1).astype(int)
    counts = np.bincount(bins, weights, BINS).astype(float)
    if weights is not None:
        counts *= weights.sum() / (weights @ weights + TINY)
    # On a circle, having no level at all is the uniform density, of log-likelihood zero.
    best_evidence, best = (0.0 if circular else -np.inf), Levels(np.empty(0), 0.0)
    tried = {0}
    for width, is_peak in zip(SMOOTHING_WIDTHS, _peaks(counts, circular), strict=True):
        peaks = is_peak.nonzero()[0]
        if len(peaks) not in tried:
            tried.add(len(peaks))
            evidence, levels = _fitted(counts, (peaks + 0.5) / BINS, width, circular)
            if evidence > best_evidence:
                best_evidence, best = evidence, levels
    return Levels(lowest + span * best.means, span * best.spread)


@cache
def _blurs(size: int) -> Floats:
    """The spectrum of a Gaussian of unit height, for each of the smoothing widths."""
    widths = SMOOTHING_WIDTHS[:, None] * BINS
    nats = np.minimum(2 * (np.pi * widths * np.fft.fftfreq(size, 1)) ** 2, 40)
    return (np.sqrt(2 * np.pi) * widths * np.exp(-nats)).astype(np.float32)


def _peaks(counts: Floats, circular: bool) -> Integers:
    """For each smoothing width, which bins are peaks with enough values around them."""
    size = BINS if circular else 4 * BINS
    mass = inverse(transform(counts, size) * _blurs(size), 1 / size).real
    mass = mass.take(np.arange(-1, BINS + 1), axis=1, mode="wrap")
    before, here, after = mass[:, :-2], mass[:, 1:-1], mass[:, 2:]
    return (here > before) & (here >= after) & (here > 0.6 * LEAST_SHARE * counts.sum())


def _fitted(counts: Floats, peaks: Floats, width: float, circular: bool) -> tuple[float, Levels]:
    """The levels on the unit interval or circle that these peaks lead to, and their evidence."""
    likelihood, means, shares, spread = _kernels.fit_levels(
        counts, peaks, width, FINEST_SPREAD, circular
    )
    means.sort()
    gaps = (b - a for a, b in pairwise([*means, means[0] + 1 if circular else math.inf]))
    is_apart = min(gaps) >= LEAST_SEPARATION * spread and min(shares) >= LEAST_SHARE
    penalty = len(means) * math.log(counts.sum() + 1)
    return likelihood - penalty if is_apart else -np.inf, Levels(np.array(means), spread)
