"""NumPy's summaries of real values, without the cost of each call that a search would feel."""

import math

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples


def clipped(values: Floats, lowest: float, highest: float) -> Floats:
    if values.dtype.char == "f":
        return _kernels.ramp(values, 1, 0, lowest, highest)
    return np.minimum(np.maximum(values, lowest), highest)


def mean(values: Floats) -> float:
    is_single = values.dtype.char == "f"
    total = _kernels.total(values) if is_single else float(np.add.reduce(values, None))
    return total / (values.size or 1)


def variance(values: Floats) -> float:
    centred = values - values.dtype.type(mean(values))
    return float(np.vdot(centred, centred)) / (values.size or 1)


def excerpt(values: Samples, enough: int = 4096) -> Samples:
    """Evenly spread values that stand for all; an odd stride seldom meets their period."""
    return values[:: len(values) // (2 * enough) * 2 + 1]


def quantile(values: Floats, share: float) -> float:
    if values.dtype.char == "f":
        return _kernels.quantile(values, share)
    below, part = divmod(share * (values.size - 1), 1)
    ordered = values.flatten()
    ordered.partition(int(below))
    low = float(ordered[int(below)])
    return low + part * (float(ordered[int(below) + 1 :].min()) - low) if part else low


def logistic(log_odds: float) -> float:
    """The probability. Unlike the form with an exponential, this one cannot overflow."""
    return (1 + math.tanh(log_odds / 2)) / 2
