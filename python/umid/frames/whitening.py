"""Additive scramblers, which start afresh in each frame."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from ..arrays import Bits, Integers
from ..errors import UmidError
from .step import FrameCode, choice, hexadecimal, option, whole
from .stream import Frame, windows

# Each bit is the sum of those at these delays; the flag says that bytes are read low bit first.
REGISTERS = {
    "ccsds": ((1, 3, 5, 8), False),
    "pn9": ((4, 9), True),
    "pn9-serial": ((4, 9), False),
    "bluetooth": ((3, 7), False),
    "pn7": ((4, 7), False),
}


@cache
def _period(delays: tuple[int, ...]) -> tuple[Bits, dict[int, int]]:
    """The sequence from all ones, and the place at which each seed stands in it."""
    degree = max(delays)
    bits = [1] * degree
    for _ in range(2**degree - 2):
        bits.append(sum(bits[-delay] for delay in delays) % 2)
    sequence = np.array(bits, np.uint8)
    seeds = windows(sequence, degree).tolist()
    return sequence[: len(seeds)], {seed: place for place, seed in enumerate(seeds)}


@dataclass(frozen=True)
class Whitening(FrameCode):
    """`seed` is the register's first bits, all ones if 0; the first `skip` bytes are left alone."""

    NAME = "whitening"
    register: str = option(choice(*REGISTERS), bare=True)
    seed: int = option(hexadecimal(0x1FF), 0)
    skip: int = option(whole(0, 15), 0)

    def __post_init__(self) -> None:
        if self.seed >= 1 << self.degree:
            raise UmidError(f"the seed of {self.register} has {self.degree} bits; give a smaller")

    @property
    def degree(self) -> int:
        return max(REGISTERS[self.register][0])

    def sequence(self, count: int) -> Bits:
        return _sequence(self, 1 << max(count, 1 << 10).bit_length())[:count]

    def mask(self, count: int) -> Integers:
        """Its first `count` bytes."""
        delays, is_reflected = REGISTERS[self.register]
        place = _period(delays)[1].get(self.seed, 0)
        packed = _packed(delays, is_reflected, place % 8, count)[place // 8 :]
        return np.pad(packed, (self.skip, 0))[:count] if self.skip else packed[:count]

    def undo(self, frame: Frame) -> Frame:
        return replace(frame, bits=self.apply(frame.bits))

    def apply(self, bits: Bits) -> Bits:
        return bits ^ self.sequence(len(bits))


@lru_cache(maxsize=32)
def _sequence(whitening: Whitening, count: int) -> Bits:
    return np.unpackbits(whitening.mask(count // 8))


@lru_cache(maxsize=64)
def _packed(delays: tuple[int, ...], is_reflected: bool, first: int, count: int) -> Integers:
    """The bytes from this bit on, of which at least `count` follow any seed."""
    period = _period(delays)[0]
    bits = np.tile(period, 8 * count // len(period) + 3)[first:]
    return np.packbits(bits, bitorder="little" if is_reflected else "big")
