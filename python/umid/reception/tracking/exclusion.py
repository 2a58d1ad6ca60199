"""Gives each stretch of time to the strongest signal in it."""

from dataclasses import replace

from ..report import Piece

# The signal being followed keeps its place against any less than this much stronger.
LOYALTY_DB = 3.0
# Pieces that overlap by less than this part of the shorter one merely touch.
TOUCHING = 0.25


class OneAtATime:
    def __init__(self) -> None:
        self._open: Piece | None = None
        self._covered = 0

    def select(self, pieces: list[Piece]) -> list[Piece]:
        """The pieces of one window that win, in time order and without overlap."""
        chosen: list[Piece] = []
        for piece in sorted(pieces, key=self._rank, reverse=True):
            if not any(_overlap(piece, other) for other in chosen):
                chosen.append(piece)
        selected = []
        for piece in sorted(chosen, key=lambda piece: (piece.start, piece.length)):
            is_same = self._open is not None and self._open.signal == piece.signal
            selected += [] if is_same else self._close()
            start = max(piece.start, self._covered)
            self._covered = max(piece.start + piece.length, start)
            piece = replace(piece, start=start, length=self._covered - start, first=not is_same)
            self._open = None if piece.last else piece
            selected.append(piece)
        if self._open and any(p.last and p.signal == self._open.signal for p in pieces):
            selected += self._close()
        return selected

    def _rank(self, piece: Piece) -> tuple[bool, float]:
        is_followed = self._open is not None and self._open.signal == piece.signal
        has_payload = bool(piece.report.symbol_rate or len(piece.audio))
        return has_payload, (piece.report.power_db or 0) + LOYALTY_DB * is_followed

    def _close(self) -> list[Piece]:
        piece, self._open = self._open, None
        if piece is None:
            return []
        empty = {
            name: getattr(piece, name)[:0]
            for name in ("bits", "soft_bits", "symbols", "audio", "runs")
        }
        return [
            replace(piece, start=self._covered, length=0, first=False, last=True, inner=(), **empty)
        ]


def _overlap(one: Piece, other: Piece) -> bool:
    shared = min(one.start + one.length, other.start + other.length) - max(one.start, other.start)
    return shared > TOUCHING * min(one.length, other.length)
