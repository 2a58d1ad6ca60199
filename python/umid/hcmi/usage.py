"""What the sequence of decided points says about the scheme and the clock."""

import math

import numpy as np

from .. import _kernels
from ..arrays import Integers

MOST_REPETITION, ALIGNED_SHARE = 8, 0.75
# In data, more than this share of the runs are one symbol long.
LONE_SHARE = 0.08
# Nats a symbol by which even use of the points may fall short of their full entropy.
UNEVEN_NATS = 0.1
LONGEST_IDLE_PERIOD, IDLE_SHARE = 16, 0.85
# A message of two bytes breaks any pattern about this often.
FEWEST_BREAKS = 8
# Data change about as often as independent symbols would; at twice their clock, half as often.
LEAST_CHANGES = 0.7
# Data use more than this share of the points; a smaller scheme would use half.
NEEDED_SHARE = 0.58


def entropy(symbols: Integers) -> float:
    return _kernels.entropy(symbols)


def is_even(symbols: Integers, order: int) -> bool:
    """Whether all points are used about equally, as they are not under a smaller scheme."""
    return entropy(symbols) > math.log(order) - UNEVEN_NATS - order / max(len(symbols), 1)


def is_idle(symbols: Integers) -> bool:
    """Whether the symbols repeat a short pattern, as a preamble does; that shows no scheme."""
    breaks = _kernels.pattern_breaks(symbols, min(LONGEST_IDLE_PERIOD, len(symbols) - 1))
    return any(1 - n / (len(symbols) - period) > IDLE_SHARE for period, n in enumerate(breaks, 1))


def is_preamble(symbols: Integers) -> bool:
    """Whether too few break a short pattern to be a message, however long the pattern lasts."""
    breaks = _kernels.pattern_breaks(symbols, min(LONGEST_IDLE_PERIOD, (len(symbols) - 1) // 2))
    return min(breaks, default=0) < FEWEST_BREAKS


def repetition(symbols: Integers) -> int:
    """How often each symbol stands, as it does when the clock is a harmonic of the true one."""
    runs = _runs(symbols)
    lengths = np.bincount(runs).tolist()
    for times in range(min(MOST_REPETITION, len(runs) // 2), 1, -1):
        if sum(lengths[::times]) > ALIGNED_SHARE * len(runs):
            return times
    return 1


def looks_like_data(symbols: Integers, order: int) -> bool:
    """Whether neither half as many levels nor a slower clock would do."""
    runs = _runs(symbols)
    needs_all = entropy(symbols) > math.log(order / 2) + UNEVEN_NATS
    return bool(
        needs_all and len(runs) > 2 and np.count_nonzero(runs == 1) > LONE_SHARE * len(runs)
    )


def dwells(symbols: Integers) -> bool:
    """Whether they change too seldom for their clock. A long run is idle time, and counts less."""
    runs, shares = _runs(symbols), np.bincount(symbols) / max(len(symbols), 1)
    expected = np.minimum(runs, MOST_REPETITION).sum() * (1 - shares @ shares)
    return bool(len(runs) <= LEAST_CHANGES * expected)


def first_occurrences(decided: Integers, order: int) -> Integers:
    """Where a sequence ends for the first time, of a length that chance seldom repeats."""
    length = math.ceil(2 * math.log(len(decided) + 1) / math.log(order))
    firsts = _kernels.first_occurrences(decided, order, max(length, 1))
    return firsts[firsts.searchsorted(max(min(length - 1, len(decided) // 4), 1)) :]


def needs_all(symbols: Integers, order: int, news: Integers) -> bool:
    """Whether those at their `first_occurrences` tell more than half as many points could."""
    now, before = symbols[news], symbols[news - 1]
    nats = entropy(now)
    if len(news) > (2 * order) ** 2:
        nats = entropy(before * order + now) - entropy(before)
    return math.exp(nats) > NEEDED_SHARE * min(order, len(news) / 2)


def _runs(symbols: Integers) -> Integers:
    changes = (symbols[1:] != symbols[:-1]).nonzero()[0]
    return changes[1:] - changes[:-1]
