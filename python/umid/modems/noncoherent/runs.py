"""The symbol period of a two-level signal, from the lengths of its runs.

No spectral line is needed, so it also serves start-stop codes and bursts that are mostly preamble.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...dsp.lines import phasors
from ...dsp.statistics import mean
from ...hcmi.usage import LONE_SHARE

FEWEST_RUNS = 16
# A run within this part of a period of a whole number of them is on the grid.
ON_GRID = 0.2
# Beyond this many periods, a run is a pause, and its length says nothing.
LONGEST_RUN = 9.5
# Runs of random length lie so nearly on the grid about once in e to this power.
GRID_NATS = 9.0
# In periods: how much one level's runs may be too long. It is sought in so many steps, on so many
# runs, which takes these nats.
LARGEST_BIAS, PERIOD_TRIALS, MOST_RUNS, GRID_SEARCH_NATS = 0.42, 40, 400, 3.0


@dataclass(frozen=True)
class Grid:
    period: float
    rest: int | None  # the level whose runs may have any length, as a stop bit's does
    evidence: float  # nats


class Runs(NamedTuple):
    lengths: Floats
    is_high: Integers


def crossings(wave: Floats) -> tuple[Floats, Floats]:
    """Where it changes sign, and whether it was positive before."""
    is_high = wave > 0
    at = np.flatnonzero(is_high[1:] != is_high[:-1])
    return at + wave[at] / (wave[at] - wave[at + 1]).astype(float), is_high[at]


def clear_runs(wave: Floats, is_clear: Integers) -> tuple[Runs, float]:
    """Those between edges that noise did not make, and their share of all.

    An edge is true if the runs on both sides hold a sample that `is_clear`.
    """
    edges, was_high = crossings(wave)
    starts = np.minimum(np.r_[0, edges + 1].astype(int), len(wave) - 1)
    has_clear = np.logical_or.reduceat(is_clear, starts)
    is_kept = has_clear[:-2] & has_clear[1:-1] & has_clear[2:]
    return Runs(np.diff(edges)[is_kept], was_high[1:][is_kept]), float(has_clear.mean())


def find_grid(runs: Runs) -> Grid | None:
    """The shortest common run is one period, if the longer ones are whole numbers of it."""
    lengths, is_high = runs
    if len(lengths) < FEWEST_RUNS or is_high.all() or not is_high.any():
        return None
    low, high = _shortest_common(lengths[~is_high]), _shortest_common(lengths[is_high])
    # A threshold off the middle lengthens one level's runs as much as it shortens the other's.
    starts = [(min(low, high), 0.0), ((low + high) / 2, (high - low) / 2)]
    if max(low, high) > (2 - 2 * ON_GRID) * min(low, high):
        starts.pop()
    grids = [_regressed(lengths, 2.0 * is_high - 1, *start) for start in starts]
    grids.append(_regressed(lengths, 2.0 * is_high - 1, *_searched(runs, min(low, high))))
    # Each level's shortest runs were chosen to fit, and so are no witnesses.
    is_longer = lengths > np.where(is_high, high, low) + min(low, high) * 1.5 * ON_GRID
    evidences = [_evidence(units[is_longer], is_high[is_longer]) for _, units in grids]
    evidences[-1] -= GRID_SEARCH_NATS
    evidence, (period, units) = max(evidences), grids[int(np.argmax(evidences))]
    return Grid(period, _resting_level(units, is_high), evidence) if evidence > GRID_NATS else None


def _searched(runs: Runs, shortest: float) -> tuple[float, float]:
    """The period and bias that suit the runs best, by Rayleigh's statistic.

    Shaping can shorten the lone symbols of a rare level too much for them to show the period.
    """
    lengths, is_high = (each[runs.lengths < LONGEST_RUN * shortest][:MOST_RUNS] for each in runs)
    periods = shortest * np.geomspace(1, 1 / (1 - LARGEST_BIAS), PERIOD_TRIALS)
    sums = phasors(np.where(is_high, lengths, -lengths) / periods[:, None]).sum(axis=1)
    biases = np.angle(sums) / math.tau
    best = int((abs(sums) * (abs(biases) < LARGEST_BIAS)).argmax())
    return periods[best], biases[best] * periods[best]


def _regressed(lengths: Floats, signs: Floats, period: float, bias: float) -> tuple[float, Floats]:
    """The period by least squares, from the short runs to the long; and each run in periods."""
    for longest in (2.5, 4.5, LONGEST_RUN):
        units = (lengths - bias * signs) / period
        whole = units.round()
        is_on = (abs(units - whole) < 1.5 * ON_GRID) & (whole > 0) & (whole < longest)
        if is_on.any():
            terms = np.c_[whole, signs][is_on]
            normal = terms.T @ terms + np.diag([0, 1])
            period, bias = np.linalg.solve(normal, lengths[is_on] @ terms)
    return float(period), (lengths - bias * signs) / period


def _evidence(units: Floats, is_high: Floats) -> float:
    """For the grid, from both levels or the better one."""
    agreement = np.cos(math.tau * units)
    is_witness = units < LONGEST_RUN
    return max(_nats(agreement[is_witness & chosen]) for chosen in (is_high, ~is_high, True))


def _shortest_common(lengths: Floats) -> float:
    """The middle of the first cluster that holds a fair share of the runs."""
    ordered = np.sort(lengths)
    stops = ordered.searchsorted(ordered * (1 + 2 * ON_GRID))
    first = int(np.argmax(stops - np.arange(len(ordered)) > 2 * LONE_SHARE * len(ordered)))
    middle = ordered[(first + stops[first]) // 2]
    for _ in range(2):
        middle = mean(ordered[abs(ordered / middle - 1) < 1.5 * ON_GRID])
    return float(middle)


def _nats(agreement: Floats) -> float:
    """Rayleigh's test at a known phase; agreement under a half is a mere tendency."""
    usual = mean(agreement)
    return len(agreement) * usual**2 if usual > 0.5 else 0.0


def _resting_level(units: Floats, is_high: Floats) -> int | None:
    """Noise moves both levels' runs off the grid alike; pauses move only one's."""
    is_off = abs(units - units.round()) > ON_GRID
    low, high = (int(np.count_nonzero(is_off & (is_high == level))) for level in (False, True))
    return int(high > low) if abs(high - low) > 2 * math.sqrt(high + low) else None
