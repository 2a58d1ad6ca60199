"""Goodness of fit: whether points explain their symbols, or merely quantise something else."""

import math

import numpy as np

from ...arrays import Samples
from ...dsp.spectra import magnitude, mean_power, power
from ...dsp.statistics import logistic, mean, variance
from ...hcmi.usage import first_occurrences, needs_all
from ...schemes import Scheme
from ..coding import nearest
from ..segment import WORST_FIDELITY

# The misfit at which a model is as likely wrong as right, and how steeply the odds fall there.
EVEN_MISFIT, STEEPNESS = 0.45, 8
# In nats: by so much, one of two dozen constellations leads on a few Gaussian symbols by chance.
CHANCE_LEAD = 6.0
# Where noise hides the points, only their statistics speak; the misfit is then taken this many
# standard errors larger than measured.
CAUTION = 4.0
# Neighbouring symbols that are more alike than this are samples of something slower.
MOST_CORRELATION = 0.6
# Silence fits a point at zero for nothing, and fewer pulses than this may be clicks.
FEWEST_PULSES = 6


def adequacy(misfit: float, lead: float) -> float:
    """`lead` is the log-likelihood by which the points beat Gaussian symbols on the same clock."""
    has_points = logistic((lead - CHANCE_LEAD) / 2)
    return has_points / (1 + (misfit / EVEN_MISFIT) ** STEEPNESS)


class Decisions:
    """Symbols and their nearest points. `news` are those that repeat no earlier stretch: a
    preamble or an idle pattern falls on a few points, whatever sent it."""

    def __init__(self, symbols: Samples, scheme: Scheme) -> None:
        self._symbols, self._scheme = symbols, scheme
        self.indices = nearest(symbols, scheme.points)
        self.news = first_occurrences(self.indices, scheme.order)

    def misfit(self, noise: float, beside: float) -> float:
        """The error that is not noise, over what quantising a continuum would leave.

        `noise` is the fitted variance around the points, and `beside` that of the band beside
        the symbols. True noise is no larger, and is the same at each point and in each direction.
        """
        points, cell = self._scheme.points.astype(np.complex64), self._scheme.least_distance**2
        # The ends may be a burst's ramps, or the noise beyond them.
        edge = len(self.indices) // 10
        symbols, decided = (a[edge : len(a) - edge] for a in (self._symbols, self.indices))
        # The fit sets outliers aside. Here they count, though a click no more than a near miss.
        errors = np.minimum(power(symbols - points[decided]), cell / 2)
        sizes, sums = np.bincount(decided), np.bincount(decided, errors)
        worst = max(noise, mean(sums[sizes > 0] / sizes[sizes > 0]))
        if (across := _across(symbols, points)) is not None:
            worst, beside = 2 * max(worst - across, across), min(beside, 2 * across)
        beside = min(beside, worst)
        # Equalizers and uneven floors put the noise off by some part of itself.
        scale = min(cell / 6, 2 * WORST_FIDELITY) + beside
        excess, standard_error = (worst - beside) / scale, math.sqrt(2 / max(len(self.news), 1))
        return excess + standard_error * (excess + CAUTION * (beside / scale) ** 2)

    def are_data(self, is_resolved: bool) -> bool:
        """Whether they need this many points, this often."""
        decided, order, news = self.indices, self._scheme.order, self.news
        if len(news) <= min(2 * order, len(decided) / 2):
            return False
        is_on = self._scheme.points[decided] != 0
        if is_on.mean() < 0.5 and np.count_nonzero(is_on[1:] > is_on[:-1]) < FEWEST_PULSES:
            return False
        varying = self._symbols[np.array([news - 1, news])]
        varying -= varying[1].sum() / len(news)
        is_slow = np.vdot(*varying).real / len(news) > MOST_CORRELATION * mean_power(varying[1])
        return needs_all(decided, order, news) and (is_resolved or not is_slow)


def _across(symbols: Samples, points: Samples) -> float | None:
    """The error across a line or a ring of points, which no decision along it can lessen."""
    if not points.imag.round(6).any():
        return mean_power(symbols.imag)
    return variance(magnitude(symbols)) if np.ptp(abs(points)) < 1e-3 else None
