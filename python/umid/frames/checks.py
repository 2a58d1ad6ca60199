"""Checks that end a frame: CRCs, sums and exclusive-ors."""

import math
import operator
from abc import abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce

import numpy as np

from ..arrays import Bits
from ..errors import UmidError
from .step import FLAG, FrameCode, Kind, hexadecimal, option, whole
from .stream import MOST_FRAME_BITS, Frame, number, spelled

CRC_WIDTHS = (8, 16, 24, 32)
# Where no length is known, a check is sought among this many of the last bytes.
LONGEST_TAIL = 8


@dataclass(frozen=True, kw_only=True)
class Check(FrameCode):
    """It covers the frame from bit `skip`, and is removed.

    With `end`, it stands before that bit instead, and the frame is left whole.
    """

    skip: int = option(whole(0, MOST_FRAME_BITS), 0)
    end: int = option(whole(0, MOST_FRAME_BITS), 0)

    @property
    def width(self) -> int:
        return 8

    @property
    def title(self) -> str:
        return self.NAME

    @abstractmethod
    def of(self, data: bytes) -> bytes:
        """The check's bytes, as they are sent."""

    def holds(self, bits: Bits, end: int) -> bool:
        if not self.skip + self.width < end <= len(bits):
            return False
        data, size = _right_aligned(bits[self.skip : end]), self.width // 8
        return self.of(data[:-size]) == data[-size:]

    def undo(self, frame: Frame) -> Frame:
        if self.end:
            return frame.judged(
                frame.bits, self.title, self.width * self.holds(frame.bits, self.end)
            )
        ends = [len(frame.bits)]
        if frame.is_open:
            last = len(frame.bits) - (len(frame.bits) - self.skip) % 8
            ends = [last - 8 * tail for tail in reversed(range(LONGEST_TAIL))]
        for end in ends:
            if self.holds(frame.bits, end):
                evidence = self.width - math.log2(len(ends))
                return frame.cut(end).judged(frame.bits[: end - self.width], self.title, evidence)
        return frame.judged(frame.bits[: None if frame.is_open else -self.width], self.title, 0)

    def apply(self, bits: Bits) -> Bits:
        if not self.end:
            bits = np.pad(bits, (0, (self.skip - len(bits)) % 8))
            return np.r_[bits, self._after(bits)]
        if self.holds(bits, self.end):
            return bits
        first = max(self.end - self.width, 0)
        head = np.pad(bits, (0, first))[:first]
        return np.r_[head, self._after(head), bits[first:]]

    def _after(self, bits: Bits) -> Bits:
        return np.unpackbits(np.frombuffer(self.of(_right_aligned(bits[self.skip :])), np.uint8))


def _right_aligned(bits: Bits) -> bytes:
    return number(bits).to_bytes(-(-len(bits) // 8), "big")


@dataclass(frozen=True)
class Sum(Check):
    """The sum of the bytes and `plus`; with `negate` they are subtracted from it."""

    NAME = "sum"
    plus: int = option(hexadecimal(0xFF), 0)
    negate: bool = option(FLAG, False)

    def of(self, data: bytes) -> bytes:
        return bytes([(self.plus + (-sum(data) if self.negate else sum(data))) % 256])


@dataclass(frozen=True)
class Xor(Check):
    NAME = "xor"
    plus: int = option(hexadecimal(0xFF), 0)

    def of(self, data: bytes) -> bytes:
        return bytes([reduce(operator.xor, data, self.plus)])


def _parse_crc(text: str) -> str:
    if text.lower().startswith("0x"):
        if (polynomial := int(text, 16)).bit_length() - 1 in CRC_WIDTHS and polynomial % 2:
            return hex(polynomial)
    elif text.upper() in catalogue():
        return text.upper()
    raise ValueError


_CRC = Kind(
    "a catalogued name such as CRC-16/IBM-SDLC, or an odd polynomial of degree 8, 16, 24 or 32 "
    "such as 0x11021",
    _parse_crc,
)


@dataclass(frozen=True)
class Crc(Check):
    """A catalogued CRC, or a polynomial with the parameters by which catalogues list them.

    A reflected CRC is sent low byte first and any other high byte first, unless `swap`.
    """

    NAME = "crc"
    name: str = option(_CRC, bare=True)
    init: int = option(hexadecimal(2**32 - 1), 0)
    xor: int = option(hexadecimal(2**32 - 1), 0)
    reflect: bool = option(FLAG, False)
    swap: bool = option(FLAG, False)

    def __post_init__(self) -> None:
        if not self.name.startswith("0x") and (self.init or self.xor or self.reflect):
            raise UmidError(f"{self.name} has its own init, xor and reflect; give a polynomial")
        if self.name.startswith("0x") and (self.init | self.xor) >> self.width:
            raise UmidError(f"init and xor have at most {self.width} bits; give smaller ones")

    @property
    def model(self) -> "Crc":
        """The same, by its polynomial."""
        return self if self.name.startswith("0x") else catalogue()[self.name]

    @property
    def polynomial(self) -> int:
        return int(self.model.name, 16)

    @cached_property
    def width(self) -> int:
        return self.polynomial.bit_length() - 1

    @property
    def title(self) -> str:
        return f"CRC-{self.width}/{self.name}" if self.model is self else self.name

    def register(self) -> tuple[list[int], int, int]:
        """Table, start and final mask of a register that holds the first byte to be sent lowest."""
        model = self.model
        return _register(model.name, model.init, model.xor, model.reflect)

    def of(self, data: bytes) -> bytes:
        table, state, mask = self.register()
        for byte in data:
            state = table[(state ^ byte) & 0xFF] ^ state >> 8
        return (state ^ mask).to_bytes(self.width // 8, "big" if self.swap else "little")


@lru_cache(maxsize=256)
def _register(name: str, init: int, xor: int, is_reflected: bool) -> tuple[list[int], int, int]:
    crc = Crc(name, init, xor, is_reflected)
    width, polynomial = crc.width, crc.polynomial

    def as_sent(value: int, reflect: bool) -> int:
        if reflect:
            return number(spelled(value, width)[::-1])
        return int.from_bytes(value.to_bytes(width // 8, "big"), "little")

    table = [0]
    for place in range(8):
        value = 1 << (width - 1 - place if crc.reflect else width - 8 + place)
        for _ in range(8):
            value = value << 1 ^ polynomial * (value >> width - 1)
        entry = as_sent(value, crc.reflect)
        table += [earlier ^ entry for earlier in table]
    return (
        table,
        as_sent(crc.init, crc.reflect),
        crc.xor if crc.reflect else as_sent(crc.xor, False),
    )


@cache
def catalogue() -> dict[str, Crc]:
    """The CRCs of whole bytes in Greg Cook's catalogue, by their first names."""
    from crccheck.crc import ALLCRCCLASSES

    return {
        crc._names[0]: Crc(
            hex(crc.poly() | 1 << crc.width()),
            crc.initvalue(),
            crc.xor_output(),
            crc.reflect_input(),
        )
        for crc in ALLCRCCLASSES
        if crc.width() in CRC_WIDTHS
    }
