"""Where frames begin: between HDLC's flags, or after a sync word."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise, takewhile

import numpy as np

from .. import _kernels
from ..arrays import Bits, Floats
from ..schemes.bits import as_bits, parse_sync_word
from .step import Framing, Kind, option, whole
from .stream import MOST_FRAME_BITS, Frame, Stream, number, reflected

HDLC_FLAG = "01111110"
# Noise holds two flags with whole bytes and no abort between them about once in 2^12 bits.
HDLC_BITS = 12
SHORTEST_HDLC_BITS = 32
OPENING_FLAGS, CLOSING_FLAGS = 32, 8
# A sync word may have as many errors as leave a match this surprising, in bits.
MATCH_BITS = 16.0
LONGEST_SYNC_BITS = 128
# So much of a preamble counts towards a match. To come early in a burst is worth as much.
PREAMBLE_BITS, EARLY_BITS = 24, 64
TRAILER_BITS = 32
# Two flags may share a zero.
_FLAG = re.compile(b"\0" + b"\1" * 6 + b"(?=\0)")
_FILL = re.compile(b"\1" * (PREAMBLE_BITS - 2) + b"+")


@dataclass(frozen=True)
class Hdlc(Framing):
    """Flags, a zero stuffed after five ones, and bytes with their low bit first."""

    NAME = "hdlc"

    def undo(self, stream: Stream) -> Iterator[Frame]:
        for bits in (stream.bits.tobytes(), (stream.bits ^ 1).tobytes()):
            flags = [flag.start() for flag in _FLAG.finditer(bits)]
            gaps = [later - earlier for earlier, later in pairwise(flags)]
            for index, gap in enumerate(gaps):
                if not SHORTEST_HDLC_BITS + 8 <= gap < MOST_FRAME_BITS:
                    continue
                first, stop = flags[index] + 8, flags[index + 1]
                content = bits[first:stop].replace(b"\1" * 5 + b"\0", b"\1" * 5)
                if len(content) % 8 == 0 and b"\1" * 6 not in bits[first:stop]:
                    beside = gaps[max(index - 3, 0) : index][::-1], gaps[index + 1 : index + 4]
                    sides = [len(list(takewhile(lambda n: n <= 8, side))) for side in beside]
                    # Noise before a transmission's first flag often holds another close by.
                    is_doubtful = len(content) < 2 * SHORTEST_HDLC_BITS and not all(sides)
                    evidence = HDLC_BITS + 7 * (any(sides) if is_doubtful else sum(sides))
                    message = reflected(np.frombuffer(content, np.uint8))
                    yield Frame(message, *stream.span(first, stop), evidence=evidence)

    def apply(self, bits: Bits) -> Bits:
        whole_bytes = np.pad(bits, (0, -len(bits) % 8))
        stuffed = reflected(whole_bytes).tobytes().replace(b"\1" * 5, b"\1" * 5 + b"\0")
        flag = as_bits(HDLC_FLAG)
        content = np.frombuffer(stuffed, np.uint8)
        return np.r_[np.tile(flag, OPENING_FLAGS), content, np.tile(flag, CLOSING_FLAGS)]


def _parse_word(text: str) -> str:
    bits = parse_sync_word(text)
    if not 8 <= len(bits) <= LONGEST_SYNC_BITS or bits.min() == bits.max():
        raise ValueError
    return word_of(bits)


def word_of(bits: Bits) -> str:
    """In hexadecimal where the bits allow it."""
    return "".join(map(str, bits)) if len(bits) % 4 else f"0x{number(bits):0{len(bits) // 4}x}"


@cache
def match_surprises(size: int) -> Floats:
    """In bits, for each number of errors that a word of this size may have."""
    ways = np.cumsum([float(math.comb(size, errors)) for errors in range(size // 4)])
    surprises = size - np.log2(ways)
    return surprises[: max(np.count_nonzero(surprises >= MATCH_BITS), 1)]


@dataclass(frozen=True)
class Sync(Framing):
    """A frame follows each sync word. An inverted word inverts its frame."""

    NAME = "sync"
    word: str = option(
        Kind(f"8 to {LONGEST_SYNC_BITS} mixed bits, as 0x2dd4 or 110100101", _parse_word), bare=True
    )
    preamble: int = option(whole(0, 4096), 64)

    @cached_property
    def bits(self) -> Bits:
        return parse_sync_word(self.word)

    def matches(self, bits: Bits) -> list[tuple[int, int, float]]:
        """For each word: where it ends, whether it is inverted, and its evidence in bits."""
        size, found = len(self.bits), []
        surprises = match_surprises(size)
        for place, errors, is_inverted in _kernels.find_word(bits[:-1], self.bits, len(surprises)):
            lead = _alternating(bits[max(place - PREAMBLE_BITS, 0) : place][::-1])
            evidence = float(surprises[errors]) + max(lead - 4, 8 * (place < EARLY_BITS))
            found.append((place + size, int(is_inverted), evidence))
        return found

    def undo(self, stream: Stream, may_overlap: bool = False) -> Iterator[Frame]:
        """Frames run up to the next word, or with `may_overlap` as far as any frame can."""
        size, matches = len(self.bits), self.matches(stream.bits)
        # A word inside a frame is there by chance, and stands out less than the true ones.
        stop, later = len(stream), []
        for first, _, evidence in reversed(matches):
            later.append(stop)
            stop = first - size if evidence >= min(size + 8, 24) else stop
        for (first, is_inverted, evidence), stop in zip(matches, reversed(later), strict=True):
            stop = min(len(stream) if may_overlap else stop, first + MOST_FRAME_BITS)
            if stop > first:
                bits = stream.bits[first:stop] ^ 1 if is_inverted else stream.bits[first:stop]
                yield Frame(bits, *stream.span(first, stop), evidence=evidence, is_open=True)

    def apply(self, bits: Bits) -> Bits:
        fill = np.resize(np.array([1, 0], np.uint8), max(self.preamble, TRAILER_BITS))
        return np.r_[fill[: self.preamble], self.bits, bits, fill[:TRAILER_BITS]]


def _alternating(bits: Bits) -> int:
    """How many bits from the first each differ from the one before."""
    spelled = bits.tobytes()
    return min(n for n in (spelled.find(b"\0\0"), spelled.find(b"\1\1"), len(bits)) if n >= 0)


def before_fill(bits: Bits) -> int:
    """How many bits come before a trailer or the next preamble, whose end may be ragged."""
    fills, stop = _FILL.finditer((bits[2:] == bits[:-2]).tobytes()), len(bits)
    for first, last in [fill.span() for fill in fills][::-1]:
        if last + 2 + 8 >= stop and bits[first] != bits[first + 1]:
            stop = first
    return stop
