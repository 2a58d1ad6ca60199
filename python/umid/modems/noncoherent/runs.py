"""The symbol period of a two-level signal, from the lengths of its runs.

No spectral line is needed, so it also serves start-stop codes and bursts that are mostly preamble.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers
from ...hcmi.usage import LONE_SHARE

FEWEST_RUNS = 16
# Runs of random length lie so nearly on the grid about once in e to this power.
GRID_NATS = 9.0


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


def find_grid(runs: Runs) -> Grid | None:
    """The shortest common run is one period, if the longer ones are whole numbers of it."""
    if len(runs.lengths) < FEWEST_RUNS:
        return None
    period, evidence, low, high = _kernels.run_grid(*runs, 2 * LONE_SHARE)
    # Noise moves both levels' runs off the grid alike; pauses move only one's.
    rest = int(high > low) if abs(high - low) > 2 * math.sqrt(high + low) else None
    return Grid(period, rest, evidence) if evidence > GRID_NATS else None
