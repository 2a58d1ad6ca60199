"""Where the symbols lie: van de Beek's prefix correlation, followed from symbol to symbol."""

from dataclasses import dataclass

import numpy as np

from ..._kernels import PrefixSums
from ...arrays import Floats, Integers

# In nats: the least that a symbol says, since it may be empty or hit by a click; and for the
# timing to start afresh.
SPOILED_NATS, JUMP_COST = -3.0, 14.0


@dataclass(frozen=True)
class Burst:
    """Symbols on one clock. Positions are those of the prefixes' middles, in samples."""

    first: float
    period: float
    is_present: Integers  # for each symbol from the first to the last
    correlation: complex  # its angle is the carrier offset, in turns a subcarrier spacing

    def __len__(self) -> int:
        return len(self.is_present)

    @property
    def positions(self) -> Floats:
        return self.first + self.period * np.arange(len(self))


def find_bursts(
    prefixes: PrefixSums, period: float, coherence: float, inertia: float = 1.0
) -> list[Burst]:
    """`inertia` holds the period: a run of n symbols weighs n**3 / 12 against it."""
    found = prefixes.bursts(period, coherence, inertia, JUMP_COST, SPOILED_NATS)
    return [Burst(*burst) for burst in found]
