"""Finds what is on the air at the same time, without comparing every pair of a crowd."""

from collections.abc import Sequence

import numpy as np

from ..._kernels import overlapping
from .emission import Emission


class Timeline:
    def __init__(self, emissions: Sequence[Emission]) -> None:
        self._emissions = emissions
        self._spans = np.array([(each.start, each.stop) for each in emissions], float)

    def during(self, emission: Emission, slack: float = 0) -> list[Emission]:
        """Those that share time with the emission, or come within `slack` samples of it."""
        return [self._emissions[place] for place in self.places(emission, slack)]

    def places(self, emission: Emission, slack: float = 0) -> list[int]:
        """Their indices, ascending."""
        return overlapping(self._spans, emission.start - slack, emission.stop + slack)
