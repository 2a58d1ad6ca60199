"""Reed-Solomon codes after a sync word, sought by their syndromes at every length."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ...arrays import Bits
from ..lengths import GOLAY_BITS, Fixed, GolayLength, Length, LsbFirst
from ..reed_solomon import CCSDS, CCSDS_FIRST, DUAL, LONGEST_WORD, PLAIN, ReedSolomon
from ..step import FrameCode, Step
from ..stream import Frame
from ..whitening import Whitening
from .markers import Start
from .views import WHITENED_VIEWS

_View = Whitening | LsbFirst

DEEPEST_SOUGHT = 5
# Codes of one field share these roots, so one try serves all of them while errors are few.
_QUICK: tuple[ReedSolomon, ...] = (
    ReedSolomon(CCSDS, 16),
    ReedSolomon(DUAL, 16),
    ReedSolomon(PLAIN, 15, first=1),
)
_QUICK += (ReedSolomon(PLAIN, 7, first=1),)
_THOROUGH = (
    *(*_QUICK, ReedSolomon(CCSDS), ReedSolomon(DUAL), ReedSolomon(PLAIN, 31, first=1)),
    ReedSolomon(CCSDS, 16, first=CCSDS_FIRST),
)
# The randomizer is a code word of some of CCSDS's codes, which then hold with and without it.
_VIEWS: dict[_View | None, float] = {None: 2.5, LsbFirst(): 4.0} | {
    view.whitening: 1.0 if view.whitening == Whitening("ccsds") else 4.0 for view in WHITENED_VIEWS
}
# For the code, its depth, its header and its length.
_CODE_COST = 20.0
_FEWEST_VALUES = 12
# Bytes in a word: shorter ones are not worth interleaving.
_SHORTEST_INTERLEAVED = 48


def block_codes(
    start: Start, is_thorough: bool, is_deep: bool
) -> Iterator[tuple[list[Step], float]]:
    """Chains from the sync word on that fit one of the first frames, with their costs.

    Unless the search `is_deep`, it takes one frame, and no interleaving.
    """
    tails = [tail for tail in start.tails if len(set(np.packbits(tail[:2048]))) >= _FEWEST_VALUES]
    for tail in tails[:: max(len(tails) // 3, 1)][: 4 if is_thorough else 1 + is_deep]:
        deepest = min(1 + is_deep * len(tail) // (8 * _SHORTEST_INTERLEAVED), DEEPEST_SOUGHT)
        # Bytes before the code, those of them that are not whitened, and the depth.
        layouts = [(0, 0, depth) for depth in range(1, deepest + 1)]
        layouts += [(1, 0, 1), (3, 3, 1)] * is_thorough
        found = [
            ([start.sync, *steps], start.cost + cost + _CODE_COST)
            for view, cost in _VIEWS.items()
            for steps in _fitting(tail, view, layouts, start.tails, is_thorough)
        ]
        if found:
            yield from found
            return


def _fitting(
    tail: Bits,
    view: _View | None,
    layouts: list[tuple[int, int, int]],
    tails: Sequence[Bits],
    is_thorough: bool,
) -> Iterator[list[Step]]:
    for skip, bare, depth in layouts:
        steps = [replace(view, skip=bare) if isinstance(view, Whitening) else view] if view else []
        bits = tail[: 8 * (skip + depth * LONGEST_WORD)]
        data = Frame(steps[0].apply(bits) if steps else bits, 0, 1).data
        for screen in _THOROUGH if is_thorough else _QUICK:
            screen = replace(screen, skip=skip, depth=depth)
            if not (sizes := screen.likely_sizes(data)):
                continue
            parities = range(8, 65, 2) if screen.field == PLAIN else (16, 32)
            firsts = (0, 1) if screen.field == PLAIN else (0, screen.first)
            codes = [replace(screen, parity=p, first=first) for p in parities for first in firsts]
            mended, evidence, code = max(
                ((*code.corrected(data[:size]), code) for code in codes for size in sizes),
                key=lambda found: found[1],
            )
            # A byte before the word looks like an error in the zeros that shortening left out.
            if evidence and (mended[skip] or not data[skip]):
                yield _with_length(steps, code, tails)
                return


def _with_golay_length(view: list[_View], code: ReedSolomon, tails: Sequence[Bits]) -> list[Step]:
    """The chain, if a header gives the size at which its frame is a code word."""
    rest = [replace(s, skip=0) if isinstance(s, Whitening) else s for s in view]
    for tail in tails[:12]:
        header, errors = GolayLength.read(tail[:GOLAY_BITS])
        steps: list[FrameCode] = [GolayLength(header >> 8), *rest, replace(code, skip=0)]
        frame = reduce(lambda frame, step: step.undo(frame), steps, Frame(tail, 0, 1))
        if frame.valid and errors <= 3:
            return list(steps)
    return []


def _with_length(view: list[_View], code: ReedSolomon, tails: Sequence[Bits]) -> list[Step]:
    """With the rule that gives the sizes of the frames; the code can also find each by itself."""
    sizes, heads = [], []
    if code.skip == GOLAY_BITS // 8 and (steps := _with_golay_length(view, code, tails)):
        return steps
    for tail in tails[:12]:
        bits = view[0].apply(tail) if view else tail
        if (frame := code.undo(Frame(bits, 0, 1, is_open=True))).valid:
            sizes.append(len(frame.data) + code.parity * code.depth)
            heads.append(int(frame.data[0]))
    most = math.ceil(0.7 * len(sizes))
    for plus, count in Counter(np.subtract(sizes, heads).tolist()).most_common(1):
        is_telling = len(set(sizes)) > 1 or (code.skip == 1 and 0 <= plus <= code.parity + 1)
        if count >= most and is_telling and plus < 256:
            return [*view, Length(plus=plus), code]
    for size, count in Counter(sizes).most_common(1):
        is_near = all(abs(other - size) <= code.depth for other in sizes)
        if is_near and (count > 1 or size >= LONGEST_WORD * code.depth):
            return [*view, Fixed(size), code]
    return [*view, code]
