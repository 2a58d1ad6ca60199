"""A file's bursts summed up by emitter, in constant memory."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..reception import Report
from ..reception.emitters import REMEMBERED_EMITTERS, Emitters
from ..recordings.results import Row
from .listing import inner_rows

MOST_EMITTERS = 20
_MATCHED = ("scheme", "family", "confidence", "symbol_rate", "carrier", "bandwidth")


def _energy(row: Row) -> float:
    return 0.0 if row["power_db"] is None else row["length"] * 10 ** (row["power_db"] / 10)


class Totals:
    """Counts all bursts and emitters, and keeps the totals of the strongest."""

    def __init__(self) -> None:
        self.bursts = self.emitters = 0
        self._recent: dict[int | None, Total] = {}  # the latest is last
        self._ended: list[Total] = []

    def add(self, row: Row, emitter: int | None) -> None:
        self.bursts += 1
        self.emitters += emitter not in self._recent
        self._recent[emitter] = self._recent.pop(emitter, Total(row))
        self._recent[emitter].add(row)
        # An emitter that is no longer remembered would come back under another number.
        if len(self._recent) > REMEMBERED_EMITTERS:
            oldest = self._recent.pop(next(iter(self._recent)))
            self._ended = _strongest([*self._ended, oldest])

    def strongest(self) -> list[Total]:
        """By energy, as `demodulate` chooses."""
        return _strongest([*self._ended, *self._recent.values()])


@dataclass
class Total:
    """`row` is the burst with the most energy, and `length` the samples of them all."""

    row: Row
    bursts: int = 0
    length: int = 0
    energy: float = 0.0
    inner: Totals = field(default_factory=Totals)
    _inner_emitters: Emitters = field(default_factory=Emitters)

    def add(self, row: Row) -> None:
        self.row = max(self.row, row, key=_energy)
        self.bursts += 1
        self.length += row["length"]
        self.energy += _energy(row)
        for inner in inner_rows(row):
            report = Report(0, 0, **{key: inner[key] for key in _MATCHED})
            self.inner.add(inner, self._inner_emitters.number(report))


def _strongest(totals: list[Total]) -> list[Total]:
    return sorted(totals, key=lambda total: -total.energy)[:MOST_EMITTERS]
