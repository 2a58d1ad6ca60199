"""The bytes after a sync word, under each whitening and bit order that is worth trying."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...arrays import Bits, Integers
from ..framing import before_fill
from ..lengths import Length, LsbFirst
from ..step import Step
from ..stream import reflected
from ..whitening import REGISTERS, Whitening

LONGEST_BYTES = 1400
_REFLECTED = np.packbits(reflected(np.unpackbits(np.arange(256, dtype=np.uint8))))

# Length fields with their costs.
FIELDS = {
    Length(0): 2.0,
    **{Length(at): 4.0 + at for at in (1, 2, 3)},
    **{Length(at, size=2, little=little): 6.0 + at for at in (0, 1, 2) for little in (False, True)},
}


@dataclass(frozen=True)
class View:
    whitening: Whitening | None
    is_lsb_first: bool
    cost: float

    @property
    def steps(self) -> list[Step]:
        return [step for step in (self.whitening, self.is_lsb_first and LsbFirst()) if step]

    @cached_property
    def mask(self) -> Integers:
        size = LONGEST_BYTES + 4
        return self.whitening.mask(size) if self.whitening else np.zeros(size, np.uint8)


PLAIN_VIEWS = (View(None, False, 1.5), View(None, True, 3.0))
WHITENED_VIEWS = (
    View(Whitening("pn9"), False, 2.5),
    View(Whitening("ccsds"), False, 3.5),
    View(Whitening("pn9-serial"), False, 5.0),
    # Silicon Labs' register is read from its other end, so it is eight bits ahead.
    View(Whitening("pn9-serial", 0x10F), False, 5.0),
)
USUAL_VIEWS = (
    *PLAIN_VIEWS,
    *WHITENED_VIEWS,
    View(Whitening("pn9-serial"), True, 6.0),
    # Bluetooth's three advertising channels.
    *(View(Whitening("bluetooth", seed), True, 7.0) for seed in (0x58, 0x35, 0x7C)),
)


@cache
def seeded_views() -> tuple[View, ...]:
    """Every register from every seed."""
    return tuple(
        View(Whitening(name, seed), max(delays) == 7, 6.5 + max(delays))
        for name, (delays, _) in REGISTERS.items()
        for seed in range(1, 2 ** max(delays) - 1)
    )


@dataclass(frozen=True, eq=False)
class Table:
    """Different frames as rows of bytes, with four bytes to spare.

    Attributes:
        sizes: the bytes that each row holds.
        filled: those of them that come before any idle fill.
    """

    data: Integers
    sizes: Integers
    filled: Integers

    @classmethod
    def of(cls, tails: Sequence[Bits], count: int, longest: int = LONGEST_BYTES) -> "Table":
        distinct = {}
        for tail in tails:
            filled = min(before_fill(tail) // 8, longest)
            row = np.packbits(tail[: 8 * min(filled + 3, longest, len(tail) // 8)])
            if filled > 1:
                distinct[row[: filled - 1].tobytes()] = row, filled
            if len(distinct) == count:
                break
        sizes = np.array([len(row) for row, _ in distinct.values()], np.int32)
        data = np.zeros((len(sizes), max(sizes.max(initial=0), 4) + 4), np.uint8)
        for place, (row, _) in enumerate(distinct.values()):
            data[place, : len(row)] = row
        return cls(data, sizes, np.array([filled for _, filled in distinct.values()], np.int32))

    def __len__(self) -> int:
        return len(self.sizes)

    def shortest(self, count: int) -> "Table":
        rows = np.argsort(self.sizes)[:count]
        data = self.data[rows, : max(self.sizes[rows].max(initial=0), 4) + 4]
        return Table(data, self.sizes[rows], self.filled[rows])

    def under(self, views: Sequence[View]) -> Integers:
        """Bytes by view, frame and place."""
        data = self.data ^ np.array([view.mask[: self.data.shape[1]] for view in views])[:, None]
        is_lsb_first = np.array([view.is_lsb_first for view in views])
        data[is_lsb_first] = _REFLECTED[data[is_lsb_first]]
        return data
