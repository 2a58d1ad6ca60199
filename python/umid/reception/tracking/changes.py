"""Where the histogram of a demodulator's decisions moves, as it does when the scheme changes."""

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers
from ...modems.protocol import Miss, Output

BLOCKS, MISSES = 32, len(Miss)
SHORTEST_STRETCH = 96
# A change must explain this many nats beyond what chance gives, and as much for each symbol of
# the shorter side; slow fading and a payload's moods stay below that.
CHANGE_NATS, NATS_PER_SYMBOL = 30.0, 0.08


def histogram_cells(output: Output) -> Integers:
    """Each symbol's cell in the joint histogram of decisions and misses."""
    return output.decisions * MISSES + output.misses


def histogram(cells: Integers, fewest: int) -> Integers:
    """np.bincount, at a third of its cost."""
    return _kernels.running_counts(cells, max(int(cells.max(initial=0)) + 1, fewest), 1)[1]


def find_changes(cells: Integers, earlier: Integers) -> list[int]:
    """Positions in `cells`, ascending; `earlier` is the histogram of those before them."""
    if len(cells) < SHORTEST_STRETCH * (1 if len(earlier) and earlier.any() else 2):
        return []
    kinds = max(int(cells.max()) + 1, len(earlier))
    before = _kernels.running_counts(cells, kinds, BLOCKS)
    if len(earlier):
        before[:, : len(earlier)] += earlier
    block, gain = _kernels.likeliest_split(before, NATS_PER_SYMBOL)
    if gain <= CHANGE_NATS or gain <= CHANGE_NATS + np.count_nonzero(before[-1]) * 0.8:
        return []
    odds = _log_shares(before[block]) - _log_shares(before[-1] - before[block])
    at = int(np.cumsum(np.r_[0, odds[cells]]).argmax())
    if (at == 0 and not earlier.any()) or at == len(cells):
        return []
    later = find_changes(cells[at:], earlier[:0])
    return [*find_changes(cells[:at], earlier), at, *(at + change for change in later)]


def misfit(output: Output) -> float:
    """The share of symbols that lay far from what was decided."""
    return float(np.mean(output.misses == Miss.FAR)) if len(output.misses) else 0.0


def _log_shares(counts: Integers) -> Floats:
    return np.log((counts + 0.5) / (counts + 0.5).sum())
