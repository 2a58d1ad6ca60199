"""The levels in one histogram: a Gaussian mixture chosen by evidence, whose fit is then tested."""

import math
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from .. import _kernels
from ..arrays import Floats, Integers
from ..dsp.fourier import inverse, transform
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
    places = (values - lowest) * (1 / span)
    counts = np.bincount(clipped(places * bins, 0, bins - 1).astype(int), weights, bins)
    weights = np.ones(len(values), np.float32) if weights is None else weights
    counts = counts * (weights.sum() / (weights @ weights + TINY))
    proposals = _proposals(counts, circular)
    scatter = partial(_Scatter, places, weights, circular, FINEST_SPREAD / bins)
    if not proposals:
        return Levels()
    best = scatter(proposals[-1])
    for levels in proposals:
        tested = best if levels is proposals[-1] else scatter(levels)
        if tested.does_as_well_as(best):
            return Levels(lowest + span * levels.means, span * tested.spread)
    return Levels()


def _proposals(counts: Floats, circular: bool) -> list[Levels]:
    """On the unit interval or circle, from the fewest levels up to those with the best BIC."""
    bins, total = len(counts), float(counts.sum())
    fitted: dict[int, tuple[float, Levels]] = {}
    for width, is_peak in zip(_widths(bins), _peaks(counts, circular), strict=True):
        peaks = is_peak.nonzero()[0]
        if len(peaks) and len(peaks) not in fitted:
            likelihood, means, _, spread = _kernels.fit_levels(
                counts, (peaks + 0.5) / bins, width / bins, FINEST_SPREAD / bins, circular
            )
            order = len(peaks)
            penalty = order * math.log(total / order + 1) + SHAPE_NATS * total * math.log(order)
            fitted[order] = likelihood - penalty, Levels(np.sort(means), spread)
    most = max(fitted, key=lambda order: fitted[order][0], default=0)
    # On a circle, having no level at all is the uniform density, of log-likelihood zero.
    if not most or (circular and fitted[most][0] < 0):
        return []
    return [fitted[order][1] for order in sorted(fitted) if order <= most]


def _widths(bins: int) -> Floats:
    """Of the smoothings, in bins, up to a quarter of the range."""
    return FINEST_SPREAD * 1.6 ** np.arange(math.log(bins / 4 / FINEST_SPREAD, 1.6))


@lru_cache(maxsize=8)
def _blurs(bins: int, size: int) -> Floats:
    """The spectrum of a Gaussian of unit height, for each of the smoothing widths."""
    widths = _widths(bins)[:, None]
    nats = np.minimum(2 * (np.pi * widths * np.fft.fftfreq(size, 1)) ** 2, 40)
    return (np.sqrt(2 * np.pi) * widths * np.exp(-nats)).astype(np.float32)


def _peaks(counts: Floats, circular: bool) -> Integers:
    """For each smoothing width, which bins are peaks with enough values around them."""
    bins = len(counts)
    size = bins if circular else 2 * bins
    mass = inverse(transform(counts, size) * _blurs(bins, size), 1 / size).real
    mass = mass.take(np.arange(-1, bins + 1), axis=1, mode="wrap")
    before, here, after = mass[:, :-2], mass[:, 1:-1], mass[:, 2:]
    fullest = here.max(axis=1, keepdims=True)
    least = np.minimum(LEAST_SHARE * counts.sum(), LEAST_USE / 2 * fullest)
    return (here > before) & (here >= after) & (here > least)


class _Scatter:
    """How the values lie around their nearest levels."""

    def __init__(
        self, places: Floats, weights: Floats, circular: bool, finest: float, levels: Levels
    ) -> None:
        means, order = levels.means, len(levels.means)
        row = np.concatenate([means[-1:] - 1, means, means[:1] + 1]) if circular else means
        nearest = ((row[1:] + row[:-1]) / 2).searchsorted(places)
        decided = row[nearest]
        errors = (places - decided) * np.sqrt(weights / weights.mean())
        gap = (row[1:] - row[:-1]).min(initial=1)
        is_member = abs(errors) < max(LEAST_SEPARATION * levels.spread, gap / 3 * (order > 1))
        errors *= is_member
        before = float(errors @ errors) + TINY
        if order > 1 and not circular:
            errors = _without_interference(errors, decided, is_member)
        owners = (nearest - circular) % order
        self._sizes = np.maximum(np.bincount(owners, is_member, order), 1)
        self._variances = np.bincount(owners, errors**2, order) / self._sizes
        self._outliers = len(places) - np.count_nonzero(is_member)
        self._noise = max(float(np.sort(self._variances)[order // 2]), finest**2)
        whole = max(levels.spread**2, before / max(self._sizes.sum() - order, 1))
        self.spread = max(math.sqrt(whole * (errors @ errors) / before), finest)
        # Any more outliers could be a level of their own.
        is_complete = self._outliers <= LEAST_USE * len(places) / (order + 1)
        is_used = self._sizes.min() * order > LEAST_USE * len(places)
        # Any values are levels of one value each; only those that come again confirm a level.
        is_confirmed = len(places) >= order * (2 if whole > finest**2 else 1.5)
        self._is_resolved = (
            is_complete and is_used and is_confirmed and gap > LEAST_SEPARATION * self.spread
        )
        # Within levels twice that far apart, any detail is droop, overshoot or fading.
        self._is_plain = order > 1 and gap > 2 * LEAST_SEPARATION * self.spread
        if self._is_resolved and circular and self._noise > finest**2:
            # Close phases on different rings pass for one, whose errors then follow the amplitude.
            following = _explained(errors, weights * is_member, owners) / before
            by_chance = (order + CHANCE_ERRORS * math.sqrt(2 * order)) / len(places)
            self._is_resolved = following < max(by_chance, MOST_DEPENDENCE)

    def does_as_well_as(self, best: "_Scatter") -> bool:
        """Whether its levels lie apart, and hold all that those of `best` hold."""
        is_whole = self._outliers <= best._outliers + LEAST_SHARE * self._sizes.sum()
        allowed = best._noise * (1 + CHANCE_ERRORS * np.sqrt(2 / self._sizes)) ** 2
        is_tight = self._is_plain or bool((self._variances < allowed).all())
        return self._is_resolved and is_whole and is_tight


def _explained(errors: Floats, weights: Floats, owners: Integers) -> float:
    """The energy of weighted errors that a slope against the weight explains, level by level."""
    usual = np.bincount(owners, weights**2) / (np.bincount(owners, weights) + TINY)
    trend = np.sqrt(weights) * (weights - usual[owners])
    along, sizes = np.bincount(owners, trend * errors), np.bincount(owners, trend**2)
    return float(np.sum(along**2 / (sizes + TINY)))


def _without_interference(errors: Floats, decided: Floats, is_member: Floats) -> Floats:
    """Less what the levels before and after explain: shaped tones fall short of their own."""
    around = np.zeros(len(errors))
    around[1:-1] = decided[:-2] + decided[2:] - 2 * decided[1:-1]
    columns = np.stack([around, decided, np.ones(len(errors))]) * is_member
    gram = columns @ columns.T + 1e-9 * np.eye(3)
    return errors - np.linalg.solve(gram, columns @ errors) @ columns
