"""Reed-Solomon codes over bytes, shortened and interleaved."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from .. import _kernels
from ..arrays import Bits, Integers
from ..errors import UmidError
from .step import FrameCode, choice, option, whole
from .stream import Frame

LONGEST_WORD, DEEPEST = 255, 8
CCSDS, DUAL, PLAIN = "ccsds", "ccsds-dual", "0x11d"
# Where the roots of CCSDS's usual code start. Some shorter codes start there too.
CCSDS_FIRST = 112
# A word is corrected only if random bytes come as near to a code word once in 2^20 tries.
LEAST_BITS = 20.0
# CCSDS's roots are powers of x^11, and its other basis is dual to the powers of x^117.
_CCSDS_POLYNOMIAL, _CCSDS_ROOT, _CCSDS_BASIS = 0x187, 11, 117


@cache
def _field(name: str) -> tuple[Integers, Integers]:
    """The powers of the element whose powers the roots are, and each element's byte as sent."""
    polynomial, values = 0x11D if name == PLAIN else _CCSDS_POLYNOMIAL, [1]
    for _ in range(LONGEST_WORD - 1):
        values.append(values[-1] << 1 ^ polynomial * (values[-1] >> 7))
    powers, logs = np.array(values, np.uint8), np.arange(LONGEST_WORD)
    sent = np.arange(256, dtype=np.uint8)
    if name == DUAL:
        traces = np.bitwise_xor.reduce(powers[logs[:, None] * 2 ** np.arange(8) % LONGEST_WORD], 1)
        coordinates = traces[(logs[:, None] + _CCSDS_BASIS * np.arange(8)) % LONGEST_WORD]
        sent[powers] = np.packbits(coordinates)
    return powers[logs * (1 if name == PLAIN else _CCSDS_ROOT) % LONGEST_WORD], sent


@cache
def _elements(name: str) -> Integers:
    return np.argsort(_field(name)[1]).astype(np.uint8)


@dataclass(frozen=True)
class ReedSolomon(FrameCode):
    """`depth` interleaved words, each with `parity` bytes, after `skip` bytes that are not coded.

    The roots start at the power `first`. In CCSDS's field they are otherwise centred.
    """

    NAME = "reed-solomon"
    field: str = option(choice(CCSDS, DUAL, PLAIN), CCSDS, bare=True)
    parity: int = option(whole(4, 64), 32)
    first: int = option(whole(0, LONGEST_WORD - 1), 0)
    depth: int = option(whole(1, DEEPEST), 1)
    skip: int = option(whole(0, 15), 0)

    def __post_init__(self) -> None:
        if self.field != PLAIN and not self.first and self.parity % 2:
            raise UmidError("CCSDS's roots are even in number; change parity, or give first")

    @property
    def _roots(self) -> tuple[Integers, int, int]:
        first = self.first if self.first or self.field == PLAIN else 128 - self.parity // 2
        return _field(self.field)[0], first, self.parity

    def likely_sizes(self, data: Integers) -> list[int]:
        """The frame sizes, in bytes, at which the first word is nearer the code than chance."""
        word = _elements(self.field)[data[self.skip :: self.depth][:LONGEST_WORD]]
        errors = _kernels.reed_solomon_errors(word, *self._roots)
        # Every code word but the one of zeros has more bytes set than it has parity.
        errors[np.cumsum(word > 0) <= self.parity] = self.parity
        # A few bytes too many or too few look like a few errors, so the fewest come first.
        best = np.argsort(errors, kind="stable")[:3]
        lengths = best[2 * errors[best] < self.parity - 1] + 1
        return (self.skip + self.depth * lengths).tolist()

    def corrected(self, data: Integers) -> tuple[Integers, float]:
        """The bytes with their parity, and the bits of evidence, which are 0 if any word fails."""
        coded = _elements(self.field)[data[self.skip :]]
        length, ragged = divmod(len(coded), self.depth)
        if ragged or not self.parity < length <= LONGEST_WORD:
            return data, 0.0
        evidence = []
        for word in coded.reshape(length, self.depth).T:
            mended, errors = _kernels.reed_solomon_correct(word, *self._roots)
            near = math.log2(math.comb(length, max(errors, 0))) + 8 * errors
            evidence.append(8 * self.parity - near if errors >= 0 else 0)
            if evidence[-1] >= LEAST_BITS:
                word[:] = mended
        data = np.r_[data[: self.skip], _field(self.field)[1][coded]]
        return data, sum(evidence) if min(evidence) >= LEAST_BITS else 0.0

    def undo(self, frame: Frame) -> Frame:
        received = frame.data
        sizes = self.likely_sizes(received) if frame.is_open else [len(received)]
        if not sizes:
            return frame.judged(frame.bits, f"RS, {self.parity} parity bytes", 0)
        data, evidence = max(
            (self.corrected(received[:size]) for size in sizes), key=lambda c: c[1]
        )
        length = max((len(data) - self.skip) // self.depth, self.parity)
        title = f"RS({length},{length - self.parity})" + f" x{self.depth}" * (self.depth > 1)
        message = np.unpackbits(data[: -self.parity * self.depth])
        return frame.cut(8 * len(data)).judged(message, title, evidence)

    def apply(self, bits: Bits) -> Bits:
        data = np.packbits(bits)
        data = np.pad(data, (0, max(self.skip + 1 - len(data), 0)))
        data = np.pad(data, (0, (self.skip - len(data)) % self.depth))
        rows = _elements(self.field)[data[self.skip :]].reshape(-1, self.depth)
        if len(rows) + self.parity > LONGEST_WORD:
            raise UmidError(f"{len(data)} bytes do not fit {self}; send shorter messages")
        powers, first, count = self._roots
        logs = np.r_[0, np.argsort(powers)]

        def times(one: Integers, other: Integers) -> Integers:
            return powers[(logs[one] + logs[other]) % LONGEST_WORD] * (one > 0) * (other > 0)

        generator = np.ones(1, np.uint8)
        for root in powers[np.arange(first, first + count) % LONGEST_WORD]:
            generator = np.pad(generator, (0, 1)) ^ np.pad(times(generator, root), (1, 0))
        remainder = np.pad(rows, ((0, count), (0, 0)))
        for place in range(len(rows)):
            remainder[place : place + count + 1] ^= times(generator[:, None], remainder[place])
        return np.unpackbits(np.r_[data, _field(self.field)[1][remainder[-count:].ravel()]])
