"""The levels in one histogram: a Gaussian mixture chosen by evidence, whose fit is then tested."""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from operator import truediv

import numpy as np

from .. import _kernels
from ..arrays import Floats
from ..dsp.spectra import TINY
from ..dsp.statistics import clipped

BINS = 512
# In bins. Waveform ripple lies below it.
FINEST_SPREAD = 1.28
# In standard deviations. An even continuum, cut into slices, shows 3.5.
LEAST_SEPARATION = 4.5
# A peak with less than this share of the values is outliers, unless all peaks are that small.
LEAST_SHARE = 0.006
# Data use each level at least this part as often as the average; rarer ones are ramps or pauses.
LEAST_USE = 0.2
# No level is quite Gaussian, so e times as many must explain this many nats a value more.
SHAPE_NATS = 0.1
# The part of their variance by which errors of phase may follow the amplitude.
MOST_DEPENDENCE = 0.07
# Chance takes a sum of squares less than this many standard errors up.
CHANCE_ERRORS = 4.0


@dataclass(frozen=True)
class Levels:
    # Ascending; empty where the values show no levels that can be told apart.
    means: Floats = field(default_factory=partial(np.empty, 0))
    spread: float = 0.0  # their common standard deviation


def fit_levels(
    values: Floats,
    lowest: float,
    highest: float,
    weights: Floats | None = None,
    circular: bool = False,
    bins: int = BINS,
) -> Levels:
    """The fewest levels that lie apart and leave nothing but noise around each.

    Each smoothing of the histogram proposes its peaks, and the proposal with the best BIC says
    what the noise is. `weights` are inverse variances.
    """
    if not len(values):
        return Levels()
    span = highest - lowest
    places = ((values - lowest) * (1 / span)).astype(np.float32, copy=False)
    counts = np.bincount(clipped(places * bins, 0, bins - 1).astype(int), weights, bins)
    weights = np.ones(len(values), np.float32) if weights is None else weights
    counts = counts * (weights.sum() / (weights @ weights + TINY))
    proposals = _proposals(counts, circular)
    scatter = partial(_Scatter, places, weights, circular, FINEST_SPREAD / bins)
    if not proposals:
        return Levels()
    best = scatter(*proposals[-1])
    for proposal in proposals:
        tested = best if proposal is proposals[-1] else scatter(*proposal)
        if tested.does_as_well_as(best):
            return Levels(lowest + span * np.array(proposal[0]), span * tested.spread)
    return Levels()


def _proposals(counts: Floats, circular: bool) -> list[tuple[list[float], float]]:
    """Means and spreads on the unit interval or circle, from the fewest up to the best BIC."""
    total = float(counts.sum())
    fitted = _kernels.propose_levels(counts, circular, FINEST_SPREAD, LEAST_SHARE, LEAST_USE / 2)

    def penalty(order: int) -> float:
        return order * math.log(total / order + 1) + SHAPE_NATS * total * math.log(order)

    scores = [likelihood - penalty(len(means)) for likelihood, means, _ in fitted]
    # On a circle, having no level at all is the uniform density, of log-likelihood zero.
    if not scores or (circular and max(scores) < 0):
        return []
    return [proposal[1:] for proposal in fitted[: scores.index(max(scores)) + 1]]


class _Scatter:
    """How the values lie around their nearest levels."""

    def __init__(
        self,
        places: Floats,
        weights: Floats,
        circular: bool,
        finest: float,
        means: list[float],
        spread: float,
    ) -> None:
        count, order = len(places), len(means)
        row = [means[-1] - 1, *means, means[0] + 1] if circular else means
        gap = min((above - below for below, above in pairwise(row)), default=1)
        reach = max(LEAST_SEPARATION * spread, gap / 3 * (order > 1))
        sizes, energies, before, following = _kernels.scatter_around(
            places, weights, row, circular, reach
        )
        self._outliers = count - sum(sizes)
        self._sizes = [max(size, 1) for size in sizes]
        self._variances = list(map(truediv, energies, self._sizes))
        self._noise = max(sorted(self._variances)[order // 2], finest**2)
        whole = max(spread**2, before / max(sum(self._sizes) - order, 1))
        self.spread = max(math.sqrt(whole * sum(energies) / before), finest)
        # Any more outliers could be a level of their own.
        is_complete = self._outliers <= LEAST_USE * count / (order + 1)
        is_used = min(self._sizes) * order > LEAST_USE * count
        # Any values are levels of one value each; only those that come again confirm a level.
        is_confirmed = count >= order * (2 if whole > finest**2 else 1.5)
        self._is_resolved = (
            is_complete and is_used and is_confirmed and gap > LEAST_SEPARATION * self.spread
        )
        # Within levels twice that far apart, any detail is droop, overshoot or fading.
        self._is_plain = order > 1 and gap > 2 * LEAST_SEPARATION * self.spread
        if self._is_resolved and circular and self._noise > finest**2:
            # Close phases on different rings pass for one, whose errors then follow the amplitude.
            by_chance = (order + CHANCE_ERRORS * math.sqrt(2 * order)) / count
            self._is_resolved = following / before < max(by_chance, MOST_DEPENDENCE)

    def does_as_well_as(self, best: "_Scatter") -> bool:
        """Whether its levels lie apart, and hold all that those of `best` hold."""
        is_whole = self._outliers <= best._outliers + LEAST_SHARE * sum(self._sizes)
        is_tight = self._is_plain or all(
            variance < best._noise * (1 + CHANCE_ERRORS * math.sqrt(2 / size)) ** 2
            for variance, size in zip(self._variances, self._sizes, strict=True)
        )
        return self._is_resolved and is_whole and is_tight
