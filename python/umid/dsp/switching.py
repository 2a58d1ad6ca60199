"""On or off: the likeliest runs of a two-state signal."""

import numpy as np

from .. import _kernels
from ..arrays import Floats, Integers


def on_runs(log_odds: Floats, switch_cost: float) -> tuple[Integers, float]:
    """Rows of (start, stop) where the signal is on, and the nats that they explain."""
    scores = np.zeros((len(log_odds), 2), np.float32)
    scores[:, 1] = log_odds
    states, total = _kernels.best_path(scores, 1, switch_cost)
    return runs(states), total


def runs(is_on: Integers) -> Integers:
    """Rows of (start, stop) of each run of true values."""
    return np.flatnonzero(np.diff(is_on.astype(np.int8), prepend=0, append=0)).reshape(-1, 2)


def bridge(spans: Integers, is_bridged: Integers) -> Integers:
    """Joins each span to the next where the gap between them `is_bridged`."""
    return np.c_[spans[np.r_[True, ~is_bridged], 0], spans[np.r_[~is_bridged, True], 1]]


def two_levels(values: Floats) -> tuple[float, float]:
    """The low and the high level of values that switch between two."""
    low, high = np.quantile(values, [0.02, 0.98])
    for _ in range(5):
        is_high = values > (low + high) / 2
        if is_high.all() or not is_high.any():
            break
        low, high = np.median(values[~is_high]), np.median(values[is_high])
    return float(low), float(high)
