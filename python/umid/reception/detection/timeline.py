"""Finds what is on the air at the same time, without comparing every pair of a crowd."""

from collections.abc import Sequence

import numpy as np

from .emission import Emission


class Timeline:
    def __init__(self, emissions: Sequence[Emission]) -> None:
        self._emissions = emissions
        self._starts = np.array([emission.start for emission in emissions], float)
        self._stops = np.array([emission.stop for emission in emissions], float)

    def during(self, emission: Emission, slack: float = 0) -> list[Emission]:
        """Those that share time with the emission, or come within `slack` samples of it."""
        return [self._emissions[place] for place in self.places(emission, slack)]

    def places(self, emission: Emission, slack: float = 0) -> list[int]:
        """Their indices, ascending."""
        is_near = (self._starts < emission.stop + slack) & (self._stops > emission.start - slack)
        return is_near.nonzero()[0].tolist()
