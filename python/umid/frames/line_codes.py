"""Line codes and self-synchronising scramblers, over soft bits."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..dsp.line_codes import LineEncoder
from ..dsp.switching import on_runs
from ..errors import UmidError
from .step import LineCode, option, whole
from .stream import Stream

# Manchester's pairing is taken to have slipped once this many more pairs fit the other way.
SLIP_PAIRS = 3.0
LONGEST_SCRAMBLER = 31


def where_positive(log_odds: Floats, switch_cost: float) -> Integers:
    """The likeliest course of a state that seldom changes, and may begin either way."""
    spans = max(
        (on_runs(sign * log_odds, switch_cost) + (sign,) for sign in (1, -1)),  # noqa: RUF005
        key=lambda found: found[1] - found[2] * log_odds.sum() / 2,
    )
    is_inside = np.searchsorted(spans[0].ravel(), np.arange(len(log_odds)), "right") % 2 == 1
    return is_inside if spans[2] > 0 else ~is_inside


def pair_starts(fits: Floats, slip_cost: float) -> Integers:
    """Where pairs begin, given how well one would fit at each place. The pairing may slip."""
    even = np.pad(fits, (0, len(fits) % 2), constant_values=fits.min()).reshape(-1, 2)
    starts = 2 * np.arange(len(even)) + where_positive(even[:, 1] - even[:, 0], slip_cost)
    return starts[starts < len(fits)]


def _exclusive_or(one: Floats, other: Floats) -> Floats:
    return -np.sign(one) * np.sign(other) * np.minimum(abs(one), abs(other))


def _delayed(soft: Floats, delay: int, first: float) -> Floats:
    return np.r_[np.full(delay, first, np.float32), soft][: len(soft)]


@dataclass(frozen=True)
class Invert(LineCode):
    NAME = "invert"

    def undo(self, stream: Stream) -> Stream:
        return replace(stream, soft=-stream.soft)

    def apply(self, bits: Bits) -> Bits:
        return bits ^ 1


@dataclass(frozen=True)
class Manchester(LineCode):
    """0 falls and 1 rises. Followed by `Nrzi` it is differential Manchester, or biphase."""

    NAME = "manchester"

    def undo(self, stream: Stream) -> Stream:
        changes = np.diff(stream.bits) != 0
        if not changes.any():
            return stream[:0]
        starts = pair_starts(changes.astype(np.float32), SLIP_PAIRS)
        proper = np.flatnonzero(changes[starts])
        starts = starts[proper[0] : proper[-1] + 1] if len(proper) else starts
        soft = stream.soft[starts + 1] - stream.soft[starts]
        return Stream(soft, stream.times[starts], 2 * stream.period)

    def apply(self, bits: Bits) -> Bits:
        return (LineEncoder("manchester").process(bits) > 0).view(np.uint8)


@dataclass(frozen=True)
class Nrzi(LineCode):
    """0 changes the level and 1 keeps it. The level before the first bit is taken to be high."""

    NAME = "nrzi"

    def undo(self, stream: Stream) -> Stream:
        before = _delayed(stream.soft, 1, abs(stream.soft[:1]).sum())
        return replace(stream, soft=-_exclusive_or(stream.soft, before))

    def apply(self, bits: Bits) -> Bits:
        return (LineEncoder("differential", 1).process(bits) > 0).view(np.uint8)


@dataclass(frozen=True)
class Scrambler(LineCode):
    """Self-synchronising, by 1 + x^short + x^long. The register starts empty."""

    NAME = "scrambler"
    short: int = option(whole(1, LONGEST_SCRAMBLER), 12, bare=True)
    long: int = option(whole(2, LONGEST_SCRAMBLER), 17, bare=True)

    def __post_init__(self) -> None:
        if self.short >= self.long:
            raise UmidError("the shorter delay comes first, as in 12,17")

    def undo(self, stream: Stream) -> Stream:
        soft, empty = stream.soft, -abs(stream.soft).max(initial=0)
        for delay in (self.short, self.long):
            soft = _exclusive_or(soft, _delayed(stream.soft, delay, empty))
        return replace(stream, soft=soft)

    def apply(self, bits: Bits) -> Bits:
        # 1 / p(x) = p(x) p(x^2) p(x^4) ... over GF(2).
        for doublings in range(len(bits).bit_length()):
            earlier, bits = bits, bits.copy()
            for delay in (self.short << doublings, self.long << doublings):
                bits[delay:] ^= earlier[:-delay]
        return bits
