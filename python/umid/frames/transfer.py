"""What follows the sync word, so that any file comes back exactly.

A blind receiver needs enough symbols, and varied ones: a run of zeros is a bare carrier, or in ask
is silence. So the file is whitened, its end is marked, and a short one is filled out.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bits
from ..schemes.bits import parse_sync_word

# Another version of the frame would have another opening.
_OPENING = parse_sync_word("0xE25B934D")
_CLOSING = parse_sync_word("0x6C1D72E8B40FA953")
# A mark is accepted with this share of its bits wrong; chance does so once in 800,000 or less.
_TOLERATED_ERRORS = 0.1
_FEWEST_SYMBOLS, _FEWEST_FILLER_SYMBOLS = 1024, 32
# Past the most filler that the widest symbols can have.
_SEARCHED_BITS = 2**14
_WHITENING_BLOCK_BYTES = 4096


class _Whitener:
    """Exclusive-or with a fixed sequence; doing it twice undoes it."""

    def __init__(self) -> None:
        self._blocks = (hashlib.shake_128(b"%d" % number) for number in count())
        self._unused = np.empty(0, np.uint8)

    def process(self, bits: Bits) -> Bits:
        while len(self._unused) < len(bits):
            block = np.frombuffer(next(self._blocks).digest(_WHITENING_BLOCK_BYTES), np.uint8)
            self._unused = np.r_[self._unused, np.unpackbits(block)]
        mask, self._unused = np.split(self._unused, [len(bits)])
        return bits ^ mask


def framed(chunks: Iterable[Bits], bits_per_symbol: int) -> Iterator[Bits]:
    whitener, sent = _Whitener(), 0
    yield _OPENING
    for bits in chunks:
        sent += len(bits)
        yield whitener.process(bits)
    filler = max(_FEWEST_SYMBOLS - sent // bits_per_symbol, _FEWEST_FILLER_SYMBOLS)
    yield _CLOSING
    yield whitener.process(np.zeros(filler * bits_per_symbol, np.uint8))


def is_frame(bits: Bits) -> bool:
    return _find(_OPENING, bits[: len(_OPENING)]) is not None


def unframed(chunks: Iterable[Bits], on_cut: Callable[[], None]) -> Iterator[Bits]:
    """The file in a burst's bits, or all of them if they are not a frame."""
    rest, held = iter(chunks), np.empty(0, np.uint8)
    while len(held) < len(_OPENING) and (bits := next(rest, None)) is not None:
        held = np.r_[held, bits]
    if not is_frame(held):
        yield from chain([held], rest)
        return
    whitener, held = _Whitener(), held[len(_OPENING) :]
    for bits in rest:
        held = np.r_[held, bits]
        ready, held = np.split(held, [max(len(held) - _SEARCHED_BITS, 0) // 8 * 8])
        yield whitener.process(ready)
    if (end := _find(_CLOSING, held)) is None:
        on_cut()
    yield whitener.process(held[:end])


def _find(mark: Bits, bits: Bits) -> int | None:
    """The byte boundary, in bits, where the mark fits best."""
    if len(bits) < len(mark):
        return None
    errors = (sliding_window_view(bits, len(mark))[::8] != mark).mean(axis=1)
    return 8 * int(errors.argmin()) if errors.min() <= _TOLERATED_ERRORS else None
