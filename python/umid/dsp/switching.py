"""On or off: the likeliest runs of a two-state signal."""

import numpy as np

from .. import _kernels
from ..arrays import Floats, Integers
from .statistics import excerpt


def on_runs(log_odds: Floats, switch_cost: float) -> tuple[Integers, float]:
    """Rows of (start, stop) where the signal is on, and the nats that they explain."""
    return _kernels.on_runs(log_odds, switch_cost)


def runs(is_on: Integers) -> Integers:
    """Rows of (start, stop) of each run of true values."""
    padded = np.concatenate([[False], is_on, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def bridge(spans: Integers, is_bridged: Integers) -> Integers:
    """Joins each span to the next where the gap between them `is_bridged`."""
    is_kept = np.concatenate([[True], np.repeat(~is_bridged, 2), [True]])
    return spans.ravel()[is_kept].reshape(-1, 2)


def two_levels(values: Floats) -> tuple[float, float]:
    """The low and the high level of values that switch between two."""
    ordered = np.sort(excerpt(values, 2048))
    low, high = ordered[len(ordered) // 50], ordered[-1 - len(ordered) // 50]
    for _ in range(5):
        split = int(ordered.searchsorted(ordered.dtype.type((low + high) / 2), "right"))
        if not 0 < split < len(ordered):
            break
        low, high = ordered[split // 2], ordered[(split + len(ordered)) // 2]
    return float(low), float(high)
