"""Where frames end: after a fixed length, or one that the first bytes give."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..arrays import Bits, Integers
from ..errors import UmidError
from .step import FLAG, FrameCode, option, whole
from .stream import MOST_FRAME_BYTES, Frame, reflected, spelled

GOLAY_BITS = 24
# A transmitter may fade before its last bits are out. This many are guessed, for a code to mend.
GUESSED_BITS = 32
# The extended Golay code's parities: this word's 11 rotations over a 1, and a row of ones.
_GOLAY_ROW = "10001110110"


@dataclass(frozen=True)
class Fixed(FrameCode):
    NAME = "fixed"
    bytes: int = option(whole(1, MOST_FRAME_BYTES), bare=True)

    def undo(self, frame: Frame) -> Frame:
        return _ended(frame, self.bytes)

    def apply(self, bits: Bits) -> Bits:
        return bits


@dataclass(frozen=True)
class Length(FrameCode):
    """The frame has `plus` bytes more than the field at byte `at` says. The field stays in it."""

    NAME = "length"
    at: int = option(whole(0, 15), 0)
    plus: int = option(whole(-65535, 255), 1)
    size: int = option(whole(1, 2), 1)
    little: bool = option(FLAG, False)

    def claims(self, data: Integers) -> Integers:
        """The field's value; the bytes are along the last axis."""
        weights = 256 ** np.arange(self.size)[:: 1 if self.little else -1]
        return data[..., self.at : self.at + self.size] @ weights

    def undo(self, frame: Frame) -> Frame:
        head = np.packbits(frame.bits[: 8 * (self.at + self.size)])
        if len(head) < self.at + self.size:
            return _ended(frame, self.at + self.size)
        return _ended(frame, max(int(self.claims(head)) + self.plus, self.at + self.size))

    def apply(self, bits: Bits) -> Bits:
        return bits

    def completed(self, bits: Bits, overhead: int) -> Bits:
        """The message with the right field, given the bytes that later steps add."""
        data = np.packbits(bits)
        value = len(data) + overhead - self.plus
        if len(data) >= self.at + self.size and self.claims(data) == value:
            return bits
        if len(data) < self.at or not 0 <= value + self.size < 256**self.size:
            raise UmidError(f"a message of {len(data)} bytes does not fit {self}; change one")
        field = (value + self.size).to_bytes(self.size, "little" if self.little else "big")
        return np.unpackbits(np.insert(data, self.at, list(field)))


@cache
def _golay_words() -> Bits:
    """Row n is the code word of n: its 12 parity bits, then its 12 bits."""
    row = np.array(list(map(int, _GOLAY_ROW)))
    rotations = [np.r_[np.roll(row, -shift), 1] for shift in range(len(row))]
    parities = np.array([*rotations, [1] * 11 + [0]])
    values = np.array([spelled(value, 12) for value in range(1 << 12)])
    return np.c_[values @ parities.T % 2, values].astype(np.uint8)


@dataclass(frozen=True)
class GolayLength(FrameCode):
    """A header of 4 `flags` and 8 bits of length in the (24, 12) Golay code, which is removed."""

    NAME = "golay-length"
    flags: int = option(whole(0, 15), 0)

    @staticmethod
    def read(bits: Bits) -> tuple[int, int]:
        """The likeliest 12 bits of a header, and its errors."""
        errors = np.count_nonzero(_golay_words() != np.resize(bits, GOLAY_BITS), axis=1)
        return int(errors.argmin()), int(errors.min())

    def undo(self, frame: Frame) -> Frame:
        frame = _ended(frame, GOLAY_BITS // 8 + self.read(frame.bits)[0] % 256)
        return replace(frame, bits=frame.bits[GOLAY_BITS:])

    def apply(self, bits: Bits) -> Bits:
        if (size := -(-len(bits) // 8)) > 255:
            raise UmidError(f"a frame of {size} bytes does not fit {self}; send shorter messages")
        return np.r_[_golay_words()[self.flags << 8 | size], bits]


@dataclass(frozen=True)
class LsbFirst(FrameCode):
    """Bytes are sent low bit first."""

    NAME = "lsb-first"

    def undo(self, frame: Frame) -> Frame:
        return replace(frame, bits=reflected(frame.bits))

    def apply(self, bits: Bits) -> Bits:
        return reflected(np.pad(bits, (0, -len(bits) % 8)))


def _ended(frame: Frame, size: int) -> Frame:
    """A frame that was broken off well before its end cannot pass a check."""
    missing, frame = 8 * size - len(frame.bits), frame.cut(8 * size)
    if 0 < missing <= GUESSED_BITS:
        return replace(frame, bits=np.r_[frame.bits, np.zeros(missing, np.uint8)])
    return replace(frame, valid=False) if missing > 0 else frame
