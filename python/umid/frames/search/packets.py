"""What follows a marker: the start, whitening, length, block code and check that fit together."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..checks import catalogue
from ..coding import Coding
from ..lengths import Fixed, Length
from ..step import Step
from ..stream import Stream
from .blocks import block_codes
from .evidence import CERTAIN_BITS, Candidate, frames_of, redundancy, weighed
from .listed import (
    FIXED_COST,
    SCREENED_BYTES,
    SCREENED_FRAMES,
    USUAL_CRCS,
    listed_crcs,
    provable,
    work,
)
from .markers import Marker, Start
from .unlisted import FEWEST_FRAMES, checks_of
from .views import FIELDS, PLAIN_VIEWS, USUAL_VIEWS, Table, View, seeded_views

# Bytes through CRC registers for one search, which take about half a second.
CRC_WORK = 200_000_000
# The likeliest starts, of which so many are tried for each purpose.
_DEEP_STARTS, _BLOCK_STARTS, _SEEDED_STARTS, _FIELD_STARTS, _CRC_STARTS = 4, 24, 16, 24, 48
# Every seed is tried on so few frames, the shortest.
_SEEDED_FRAMES = 3
_FIXED_STARTS, _WEIGHED_PROPOSALS = 6, 4
_COMPARED_FRAMES = 24
# A length field is believed, without a check, at odds of 2^8.
_FIELD_BITS = 8.0
# A check may end this many bytes before the burst does.
_SLACK_BYTES = 6

_Proposals = Iterable[tuple[list[Step], float]]


class _Field(NamedTuple):
    start: Start
    view: View
    length: Length
    cost: float
    evidence: float


class Packets:
    """Searches the frames after a marker in streams that `lines` gave, at a cost of `cost` bits."""

    def __init__(
        self, lines: Coding, streams: Sequence[Stream], cost: float, marker: Marker
    ) -> None:
        self._lines, self._streams, self._cost, self._marker = lines, streams, cost, marker

    def checked(self, share: float) -> list[Candidate]:
        """Chains with a check or a block code, within this share of the work."""
        starts = self._marker.starts
        found: list[Candidate] = []
        for rank, start in enumerate(starts[:_BLOCK_STARTS]):
            proposals = block_codes(start, self._marker.is_usual, rank < _DEEP_STARTS)
            if _is_certain(found := found + list(self._weighed(proposals))):
                return found
        found += self._listed(USUAL_VIEWS, tuple(catalogue()), starts[:_CRC_STARTS], 0.6 * share)
        # Frames of one length fit many listed CRCs by chance, so this always competes.
        found += self._weighed(self._unlisted())
        if not _is_certain(found) and len(self._table(starts[0])) > 1:
            found += self._listed(seeded_views(), USUAL_CRCS, starts[:_SEEDED_STARTS], 0.4 * share)
        return found

    @property
    def is_varied(self) -> bool:
        """Only frames that differ show where the sync word ends."""
        return self._marker.is_usual or len(self._table(self._marker.starts[0])) > 2

    @staticmethod
    def _table(start: Start) -> Table:
        return Table.of(start.tails, SCREENED_FRAMES, SCREENED_BYTES)

    def unchecked(self) -> Coding:
        if self._field and self._field.evidence >= _FIELD_BITS:
            start, view, length, *_ = self._field
            return self._lines.then(start.sync, *view.steps, length)
        start = self._marker.starts[0]
        return self._lines.then(start.sync, *_likeliest_view(Table.of(start.tails, 8)).steps)

    def _weighed(self, proposals: _Proposals) -> Iterator[Candidate]:
        for steps, cost in proposals:
            coding = self._lines.then(*steps)
            yield weighed(coding, frames_of(coding, self._streams), self._cost + cost)

    def _listed(
        self, views: Sequence[View], names: tuple[str, ...], starts: list[Start], share: float
    ) -> list[Candidate]:
        proposals, left = [], share * CRC_WORK
        for start in starts:
            table = self._table(start)
            table = table if views is USUAL_VIEWS else table.shortest(_SEEDED_FRAMES)
            if left <= 0 or not (own := provable(names, len(table))):
                break
            left -= work(table, views, own)
            proposals += list(listed_crcs(start, table, views, own))
            if any(gain >= CERTAIN_BITS for gain, _, _ in proposals):
                break
        proposals.sort(key=lambda proposal: -proposal[0])
        return list(self._weighed(proposal[1:] for proposal in proposals[:_WEIGHED_PROPOSALS]))

    def _unlisted(self) -> _Proposals:
        if self._field:
            start, view, length, cost, evidence = self._field
            table = Table.of(start.tails, _COMPARED_FRAMES)
            data = table.under([view])[0]
            for plus in range(length.plus - _SLACK_BYTES, length.plus + 2):
                frames = [row[: max(length.claims(row) + plus, 0)].tobytes() for row in data]
                for check, own in checks_of(frames):
                    yield [start.sync, *view.steps, replace(length, plus=plus), check], cost + own
            if evidence >= _FIELD_BITS:
                return
        # The polarity and the bits' place in their bytes matter, but not the sync word's length.
        phases: dict[tuple[int, int], Start] = {}
        for start in self._marker.starts:
            phases.setdefault((len(start.tails[0]) % 8, start.tails[0][-1:].sum()), start)
        for start in list(phases.values())[:_FIXED_STARTS]:
            yield from self._fixed(start)

    def _fixed(self, start: Start) -> _Proposals:
        table = Table.of(start.tails, _COMPARED_FRAMES)
        if len(table) < FEWEST_FRAMES:
            return
        usual = int(np.median(table.filled))
        # Idle fill of any kind is the same in every frame.
        varies = np.flatnonzero((table.data != table.data[0])[:, : usual + 1].mean(axis=0) >= 0.5)
        ends = {*range(usual - _SLACK_BYTES, usual + 2), int(varies.max(initial=0)) + 1}
        for size in sorted(end for end in ends if end > 2):
            rows = table.data[table.sizes >= size, :size]
            if next(checks_of([row.tobytes() for row in rows], may_skip=False), None) is None:
                continue
            own = Table(rows, np.full(len(rows), size), np.full(len(rows), size))
            for view in {PLAIN_VIEWS[0], _likeliest_view(own)}:
                for check, cost in checks_of([row.tobytes() for row in own.under([view])[0]]):
                    cost += start.cost + view.cost + FIXED_COST
                    yield [start.sync, *view.steps, Fixed(size), check], cost

    @cached_property
    def _field(self) -> _Field | None:
        """A field that rises and falls with the bursts' lengths."""
        found, most = None, 0.0
        for start in self._marker.starts[:_FIELD_STARTS]:
            table = Table.of(start.tails, _COMPARED_FRAMES)
            if len(set(table.filled.tolist())) < 3:
                return found
            # A chance field would have to hit each length to a byte or so.
            surprise = math.log2(1 + np.subtract(*np.percentile(table.filled, [90, 10])) / 3)
            data = table.under(USUAL_VIEWS)
            for field, field_cost in FIELDS.items():
                rests = table.filled - field.claims(data)
                middle = np.median(rests, axis=1).astype(int)
                is_near = abs(rests - middle[:, None]) <= 1
                for index in np.flatnonzero(is_near.mean(axis=1) > 0.7):
                    view, plus = USUAL_VIEWS[index], int(middle[index])
                    cost = start.cost + view.cost + field_cost + (4 if 0 <= plus < 12 else 12)
                    hits = Counter(table.filled[is_near[index]].tolist())
                    evidence = (sum(min(n, 2) for n in hits.values()) - 1) * surprise - cost / 2
                    if evidence > most and plus < 250:
                        found = _Field(start, view, replace(field, plus=plus), cost, evidence)
                        most = evidence
        return found


def _is_certain(found: list[Candidate]) -> bool:
    return any(candidate.evidence >= CERTAIN_BITS for candidate in found)


def _likeliest_view(table: Table) -> View:
    """The whitening under which the bytes look most like a message, if that outweighs its cost."""
    if not len(table):
        return PLAIN_VIEWS[0]
    views, size = (*USUAL_VIEWS, *seeded_views()), min(int(table.filled.min()), 256)
    head = replace(table, data=table.data[:4, :size])
    gains = redundancy(head.under(views)).mean(axis=1) - [3 * view.cost for view in views]
    return views[gains.argmax()]
