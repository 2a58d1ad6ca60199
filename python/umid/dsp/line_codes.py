"""Line codes: bits to levels on a wire, and back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Floats
from ..errors import UmidError, require_choice
from ..schemes.bits import as_bits

MOST_SAMPLES_PER_BIT = 1 << 16


@dataclass(frozen=True)
class _Code:
    """A 1 is the pulse `t2_samples`, one level for each half of the bit; a 0 is `zero` times it."""

    t2_samples: tuple[int, int]
    zero: int
    alternates: bool = False  # every other 1 is upside down
    is_differential: bool = False


_CODES = {
    "unipolar-nrz": _Code((1, 1), zero=0),
    "unipolar-rz": _Code((1, 0), zero=0),
    "polar-nrz": _Code((1, 1), zero=-1),
    "polar-rz": _Code((1, 0), zero=-1),
    "manchester": _Code((-1, 1), zero=-1),
    "ami": _Code((1, 1), zero=0, alternates=True),
    "differential": _Code((1, 1), zero=-1, is_differential=True),
}
LINE_CODES = tuple(_CODES)


def _pulse(code: str, samples_per_bit: int) -> Floats:
    require_choice("the line code", code, LINE_CODES)
    first, second = _CODES[code].t2_samples
    least = 1 if first == second else 2
    if not least <= samples_per_bit <= MOST_SAMPLES_PER_BIT or samples_per_bit % least:
        raise UmidError(
            f"samples per bit of {code} must be {'a whole' if least == 1 else 'an even'} number "
            f"from {least} to {MOST_SAMPLES_PER_BIT}, not {samples_per_bit:g}"
        )
    is_first_half = np.arange(samples_per_bit) < samples_per_bit / 2
    return np.where(is_first_half, first, second).astype(np.float32)


class LineEncoder:
    """Bits, one to a byte, to levels of -1, 0 and 1.

    Args:
        code: "unipolar-nrz", "unipolar-rz", "polar-nrz", "polar-rz", "manchester" (0 falls and
            1 rises), "ami" (the first 1 is positive) or "differential" (each bit XNOR the output
            before it, starting from 1, as polar NRZ).
        samples_per_bit: even for the codes that change in mid-bit.
    """

    def __init__(self, code: str, samples_per_bit: int = 2) -> None:
        self._pulse = _pulse(code, samples_per_bit)
        self._code = _CODES[code]
        self._sign = -1 if self._code.alternates else 1

    def process(self, bits: ArrayLike) -> Floats:
        is_one = as_bits(bits) == 1
        levels = np.where(is_one, 1, self._code.zero)
        if self._code.alternates:
            levels *= self._flipped(is_one)
        elif self._code.is_differential:
            levels = self._flipped(~is_one)
        return np.outer(levels, self._pulse).astype(np.float32).ravel()

    def flush(self) -> Floats:
        return np.empty(0, np.float32)

    def _flipped(self, flips: Bits) -> Floats:
        signs = np.cumprod(np.r_[self._sign, np.where(flips, -1, 1)])
        self._sign = signs[-1]
        return signs[1:]


class LineDecoder:
    """Levels that start on a bit's edge to bits, by a matched filter. See `LineEncoder`."""

    def __init__(self, code: str, samples_per_bit: int = 2) -> None:
        pulse = _pulse(code, samples_per_bit)
        self._matched = pulse / (pulse @ pulse)
        self._code = _CODES[code]
        self._held = np.empty(0, np.float32)
        self._previous = np.ones(1, bool)

    def process(self, samples: ArrayLike) -> Bits:
        held = np.r_[self._held, np.asarray(samples, np.float32)]
        whole, self._held = np.split(held, [len(held) - len(held) % len(self._matched)])
        levels = whole.reshape(-1, len(self._matched)) @ self._matched
        is_one = (abs(levels) if self._code.alternates else levels) > (1 + self._code.zero) / 2
        if self._code.is_differential:
            chain = np.r_[self._previous, is_one]
            is_one, self._previous = chain[1:] == chain[:-1], chain[-1:]
        return is_one.astype(np.uint8)

    def flush(self) -> Bits:
        """A last incomplete bit is dropped."""
        return np.empty(0, np.uint8)
