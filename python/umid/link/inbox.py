"""Decides which frames are delivered, and keeps account of the rest."""

from collections import Counter
from dataclasses import dataclass

from .frames import Frame, Refusal, unpack

# A transmission is known again, if it is replayed, until this many others have begun.
REMEMBERED_TRANSMISSIONS = 10_000


@dataclass(frozen=True)
class Delivery:
    """A frame, and the bytes of its transmission that were lost just before it."""

    frame: Frame
    gap: range


class Inbox:
    """Delivers each transmission's frames once, and only in order."""

    def __init__(self, key: bytes | None) -> None:
        self._key = key
        self._latest: dict[bytes, tuple[int, int, bool]] = {}  # number, end, whether the last

    def accept(self, data: bytes) -> Delivery | Refusal:
        """`data` is an intact frame."""
        frame = unpack(data, self._key)
        if isinstance(frame, Refusal):
            return frame
        number, end, has_ended = self._latest.get(frame.transmission, (-1, 0, False))
        if has_ended or frame.number <= number or frame.offset < end:
            return Refusal.REPLAYED
        self._latest[frame.transmission] = frame.number, frame.end, frame.is_last
        if len(self._latest) > REMEMBERED_TRANSMISSIONS:
            del self._latest[next(iter(self._latest))]
        return Delivery(frame, range(end, frame.offset))


class Account:
    """What became of one transmission: the first of which a frame is delivered."""

    def __init__(self) -> None:
        self.latest: Frame | None = None
        self.size = 0
        self.gaps: list[range] = []
        self.refusals: Counter[Refusal] = Counter()
        self.strangers = 0  # frames of other transmissions

    def enter(self, outcome: Delivery | Refusal) -> Delivery | None:
        """The delivery, if it belongs to this transmission."""
        if isinstance(outcome, Refusal):
            self.refusals[outcome] += 1
            return None
        if self.latest and self.latest.transmission != outcome.frame.transmission:
            self.strangers += 1
            return None
        self.latest = outcome.frame
        self.size += len(outcome.frame.payload)
        self.gaps += [outcome.gap] if outcome.gap else []
        return outcome

    @property
    def has_ended(self) -> bool:
        return bool(self.latest and self.latest.is_last)

    @property
    def is_settled(self) -> bool:
        """No more is to be hoped for: it has ended, another has begun, or none could be opened."""
        return self.has_ended or self.strangers > 0 or (bool(self.refusals) and not self.latest)

    @property
    def is_faultless(self) -> bool:
        return self.has_ended and not (self.gaps or self.refusals or self.strangers)
