"""The signals inside other signals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..reception import Piece, Report
from ..recordings.results import Row

# An inner signal's bits are held in memory, a byte each, and a report lists up to 64 signals.
MOST_INNER_BITS = 2**20


def descendants(piece: Piece) -> Iterator[tuple[tuple[int, ...], Piece]]:
    """Inner pieces at any depth, each with the signal numbers that lead to it."""
    for inner in piece.inner:
        for path, each in [((inner.signal,), inner), *descendants(inner)]:
            yield (piece.signal, *path), each


@dataclass
class InnerBits:
    """Collects the bits of the signals inside one signal."""

    report: Report | None = None
    bits: bytearray = field(default_factory=bytearray)
    is_cut: bool = False
    is_over: bool = False
    inner: dict[int, InnerBits] = field(default_factory=dict)

    def add(self, piece: Piece) -> None:
        for each in piece.inner:
            held = self.inner.setdefault(each.signal, InnerBits())
            room = MOST_INNER_BITS - len(held.bits)
            held.bits += (each.bits[:room] + ord("0")).tobytes()
            held.report, held.is_over = each.report, each.last
            held.is_cut |= len(each.bits) > room
            held.add(each)
        listed = set(map(_key, piece.report.inner))
        self.inner = {
            number: held
            for number, held in self.inner.items()
            if not held.is_over or _key(held.report) in listed
        }

    def hand_over(self, report: Report, row: Row) -> None:
        """Move the bits so far into the inner rows of the report's row."""
        by_key = {_key(held.report): held for held in self.inner.values()}
        for inner, inner_row in zip(report.inner, row["inner"], strict=True):
            held = by_key.get(_key(inner), InnerBits())
            inner_row["bits"] = held.bits.decode()
            if held.is_cut:
                inner_row["bits_cut"] = True
            held.bits, held.is_cut = bytearray(), False
            held.hand_over(inner, inner_row)


def _key(report: Report | None) -> object:
    return report and (report.start, report.scheme, report.carrier)
