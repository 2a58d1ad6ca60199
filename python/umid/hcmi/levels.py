"""The levels in one histogram: a Gaussian mixture whose order is chosen by evidence."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..dsp.spectra import TINY, clamp

BINS = 256
# Levels closer than this many standard deviations are one level of another shape.
LEAST_SEPARATION = 3.0
LEAST_SHARE = 0.01
# Values that belong to no level are spread evenly; their share is fitted between these.
OUTLIER_SHARES = (0.005, 0.3)
# The finest spread that counts, as a part of the range; waveform ripple lies below it.
FINEST_SPREAD = 1 / 200
SMOOTHING_WIDTHS = FINEST_SPREAD * 1.6 ** np.arange(9)
ITERATIONS = 8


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
    """Each smoothing of the histogram proposes its peaks; the best-paying proposal wins."""
    if not len(values):
        return Levels(np.empty(0), 0.0)
    span = highest - lowest
    bins = np.clip((values - lowest) / span * BINS, 0, BINS - 1).astype(int)
    counts = np.bincount(bins, weights, BINS).astype(float)
    if weights is not None:
        counts *= weights.sum() / (np.sum(weights**2) + TINY)
    histogram = _Histogram(counts, circular)
    # On a circle, having no level at all is the uniform density, of log-likelihood zero.
    best_evidence, best = (0.0 if circular else -np.inf), Levels(np.empty(0), 0.0)
    tried = set()
    for width in SMOOTHING_WIDTHS:
        peaks = histogram.peaks(width)
        if len(peaks) and len(peaks) not in tried:
            tried.add(len(peaks))
            evidence, levels = histogram.fit(peaks, width)
            if evidence > best_evidence:
                best_evidence, best = evidence, levels
    return Levels(lowest + span * np.sort(best.means), span * best.spread)


class _Histogram:
    """Counts over the unit interval or the unit circle."""

    def __init__(self, counts: Floats, circular: bool) -> None:
        self._all_counts, self._circular = counts, circular
        self._all_centres = (np.arange(BINS) + 0.5) / BINS
        self._counts, self._centres = counts[counts > 0], self._all_centres[counts > 0]
        self._total = counts.sum()

    def peaks(self, width: float) -> Floats:
        size = BINS if self._circular else 4 * BINS
        blur = np.exp(-2 * (np.pi * width * BINS * np.fft.rfftfreq(size, 1)) ** 2)
        smooth = np.fft.irfft(np.fft.rfft(self._all_counts, size) * blur)
        mass = smooth * np.sqrt(2 * np.pi) * width * BINS
        is_peak = (smooth > np.roll(smooth, 1)) & (smooth >= np.roll(smooth, -1))
        is_peak &= mass > 0.6 * LEAST_SHARE * self._total
        return self._all_centres[is_peak[:BINS]]

    def fit(self, means: Floats, spread: float) -> tuple[float, Levels]:
        shares, outliers = np.full(len(means), 1 / len(means)), 0.05
        for _ in range(ITERATIONS):
            offsets = self._offsets(self._centres[:, None] - means)
            heights = shares * (1 - outliers) / (np.sqrt(2 * np.pi) * spread)
            parts = heights * np.exp(-np.minimum((offsets / spread) ** 2, 100) / 2)
            density = parts.sum(axis=1) + outliers
            members = parts * (self._counts / density)[:, None]
            sizes = members.sum(axis=0) + TINY
            moves = np.sum(members * offsets, axis=0) / sizes
            scatter = np.sum(members * (offsets - moves) ** 2) / sizes.sum()
            means, shares = means + moves, sizes / sizes.sum()
            outliers = clamp(1 - sizes.sum() / self._total, *OUTLIER_SHARES)
            spread = max(float(np.sqrt(scatter)), FINEST_SPREAD)
        gaps = abs(self._offsets(means[:, None] - means))[np.triu_indices(len(means), 1)]
        if gaps.min(initial=np.inf) < LEAST_SEPARATION * spread or shares.min() < LEAST_SHARE:
            return -np.inf, Levels(means, spread)
        price = len(means) * np.log(self._total + 1)
        return float(self._counts @ np.log(density) - price), Levels(means, spread)

    def _offsets(self, differences: Floats) -> Floats:
        return differences - np.rint(differences) if self._circular else differences
