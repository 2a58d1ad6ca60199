"""Emitter numbers: which bursts come from one transmitter."""

from .report import Report, same_emitter

# An emitter keeps its number until this many others have been heard since.
REMEMBERED_EMITTERS = 256


class Emitters:
    """Gives one number, from 1, to the bursts that look like one transmitter's."""

    def __init__(self) -> None:
        self._heard: dict[int, tuple[Report, float | None]] = {}  # the latest is last
        self._count = 0

    def number(self, report: Report, centre: float | None = None) -> int:
        """`centre` is the radio's frequency in Hz, which matters if it is retuned."""
        matches = (
            number
            for number, (known, its_centre) in reversed(self._heard.items())
            if its_centre == centre and same_emitter(known, report)
        )
        number = next(matches, self._count + 1)
        self._count = max(self._count, number)
        self._heard.pop(number, None)
        self._heard[number] = report, centre
        if len(self._heard) > REMEMBERED_EMITTERS:
            del self._heard[next(iter(self._heard))]
        return number
