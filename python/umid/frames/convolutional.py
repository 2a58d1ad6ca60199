"""Convolutional codes of rate 1/2."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..arrays import Bits, Floats
from ..dsp.spectra import TINY
from ..errors import UmidError
from .line_codes import pair_starts, where_positive
from .step import FLAG, LineCode, octal, option
from .stream import Stream, signs, spelled

SHORTEST_CODE, LONGEST_CODE = 3, 9
# Parity checks are averaged over this many pairs to tell how the bits pair up.
AVERAGED_PAIRS = 128
# So many more checks must hold the other way before a slip of the clock or the carrier is believed.
SLIP_CHECKS = 24.0
# No bit counts for more than this many typical ones, or a click would steer the decoder.
SUREST = 3.0


@dataclass(frozen=True)
class Convolutional(LineCode):
    """The generators are in octal, with the newest input highest; `invert` is of the second."""

    NAME = "convolutional"
    first: int = option(octal(2**LONGEST_CODE - 1), 0o171, bare=True)
    second: int = option(octal(2**LONGEST_CODE - 1), 0o133, bare=True)
    invert: bool = option(FLAG, False)

    def __post_init__(self) -> None:
        if self.length < SHORTEST_CODE or self.first == self.second:
            raise UmidError("it needs two different generators of 3 to 9 bits, such as 171,133")

    @property
    def length(self) -> int:
        return (self.first | self.second).bit_length()

    def checks(self, soft: Floats) -> Floats:
        """From each place: positive as far as the bits there pass the code's parity check.

        It is the product of the soft bits that the check taps, scaled to a mean square of 1.
        """
        taps = np.c_[spelled(self.second, self.length), spelled(self.first, self.length)][::-1]
        zeros = np.pad(np.clip(-soft / (abs(soft).mean() + TINY), -1, 1), (0, taps.size))
        product = np.prod([zeros[tap:][: len(soft)] for tap in np.flatnonzero(taps)], axis=0)
        is_odd = self.invert * self.first.bit_count() % 2
        return product * ((-1) ** is_odd / (np.sqrt(np.mean(product**2)) + TINY))

    def undo(self, stream: Stream) -> Stream:
        if len(stream) < 2 * self.length:
            return stream[:0]
        checks = self.checks(stream.soft)[:-1]
        kernel = np.resize(np.array([1 / AVERAGED_PAIRS, 0], np.float32), 2 * AVERAGED_PAIRS + 1)
        means = np.convolve(checks, kernel)[AVERAGED_PAIRS:-AVERAGED_PAIRS]
        starts = pair_starts(abs(means), SLIP_CHECKS)
        limit = SUREST * abs(stream.soft).mean()
        pairs = np.clip(stream.soft, -limit, limit)[starts[:, None] + [0, 1]]
        pairs[:, 1] *= -1 if self.invert else 1
        # Where every check fails, a branch is upside down: all of them, if that is what it takes.
        is_odd = [self.second.bit_count() % 2, self.first.bit_count() % 2]
        turn = [-1, -1] if sum(is_odd) == 1 else [1, -1]
        pairs[where_positive(-checks[starts], SLIP_CHECKS)] *= np.array(turn, np.float32)
        bits = _kernels.viterbi(pairs.ravel(), self.first, self.second)
        return Stream(signs(bits), stream.times[starts], 2 * stream.period)

    def apply(self, bits: Bits) -> Bits:
        """With the tail that empties the register."""
        branches = [
            np.convolve(bits, spelled(g, self.length)) % 2 for g in (self.first, self.second)
        ]
        return np.c_[branches[0], branches[1] ^ self.invert].astype(np.uint8).ravel()
