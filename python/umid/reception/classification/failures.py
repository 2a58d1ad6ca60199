"""The bursts that got no name lately. More of their kind are searched only now and then."""

from collections import deque
from dataclasses import dataclass

from ...modems.segment import Segment
from ..detection.emission import Emission

# After so many like bursts in a row without a name, each failure spares so many more a search.
FEWEST_FAILURES, SPARED = 3, 3
# A burst that is this many times as long as a failure may show more; and one whose envelope varies
# this many times more or less is of another kind.
LIKE_RATIO = 1.25


@dataclass(eq=False)
class _Failure:
    core: Emission
    envelope_variance: float
    spares: int = SPARED

    def speaks_for(self, core: Emission, segment: Segment) -> bool:
        less, more = sorted([self.envelope_variance, segment.envelope_variance])
        return more < LIKE_RATIO * less and core.length < LIKE_RATIO * self.core.length


class Failures:
    """Each burst is given as the band that its power takes, and as the segment cut from that."""

    def __init__(self, most: int) -> None:
        self._failures: deque[_Failure] = deque(maxlen=most)  # the latest is last

    def add(self, core: Emission, segment: Segment) -> None:
        self._failures.append(_Failure(core.with_parts(()), segment.envelope_variance))

    def forget(self, core: Emission) -> None:
        """Once a burst of this band and power has been made out."""
        for failure in self._like(core):
            self._failures.remove(failure)

    def spare(self, core: Emission, segment: Segment) -> bool:
        """Whether this burst is to go without a full search."""
        like = [failure for failure in self._like(core) if failure.speaks_for(core, segment)]
        if len(like) < FEWEST_FAILURES or not like[-1].spares:
            return False
        like[-1].spares -= 1
        return True

    def _like(self, core: Emission) -> list[_Failure]:
        return [failure for failure in self._failures if failure.core.is_like(core)]
