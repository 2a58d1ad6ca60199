"""The bursts that got no name lately. More of their kind are searched only now and then."""

from collections import deque
from dataclasses import dataclass

from ..detection.emission import Emission

MOST_FAILURES = 256
# After so many like bursts in a row without a name, each failure spares so many more a search.
FEWEST_FAILURES, SPARED = 3, 3
# A burst this many times as long as those that failed may show more.
LONGER = 1.25


@dataclass(eq=False)
class _Failure:
    core: Emission
    spares: int = SPARED


class Failures:
    def __init__(self) -> None:
        self._failures: deque[_Failure] = deque(maxlen=MOST_FAILURES)  # the latest is last

    def note(self, core: Emission, has_failed: bool) -> None:
        """The outcome of a full search."""
        if has_failed:
            self._failures.append(_Failure(core.with_parts(())))
        else:
            for failure in self._like(core):
                self._failures.remove(failure)

    def spare(self, core: Emission) -> bool:
        """Whether this burst is to go without a full search."""
        like = [each for each in self._like(core) if core.length < LONGER * each.core.length]
        if len(like) < FEWEST_FAILURES or not like[-1].spares:
            return False
        like[-1].spares -= 1
        return True

    def _like(self, core: Emission) -> list[_Failure]:
        return [failure for failure in self._failures if failure.core.is_like(core)]
