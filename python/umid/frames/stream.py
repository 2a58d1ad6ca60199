"""What passes along a chain of steps. Times are in seconds, and soft bits are positive for 1."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..schemes import Scheme

MOST_FRAME_BYTES = 4096
MOST_FRAME_BITS = 8 * MOST_FRAME_BYTES


@dataclass(frozen=True, eq=False)
class Stream:
    """Soft bits, each with the time at which it begins."""

    soft: Floats
    times: Floats
    period: float

    @classmethod
    def of(cls, soft: Floats, start: float = 0.0, period: float = 1.0) -> Stream:
        times = start + period * np.arange(float(len(soft)))
        return cls(np.asarray(soft, np.float32), times, period)

    def __len__(self) -> int:
        return len(self.soft)

    def __getitem__(self, span: slice | Integers) -> Stream:
        return Stream(self.soft[span], self.times[span], self.period)

    @cached_property
    def bits(self) -> Bits:
        return (self.soft > 0).view(np.uint8)

    def frame(self, first: int, stop: int, bits: Bits | None = None) -> Frame:
        """A frame where bits `first` to `stop` are, holding them or `bits`."""
        own = self.bits[first:stop] if bits is None else bits
        return Frame(own, *self.span(first, stop))

    def span(self, first: int, stop: int) -> tuple[float, float]:
        """When these bits begin and end."""
        return float(self.times[first]), float(self.times[stop - 1]) + self.period


@dataclass(frozen=True, eq=False)
class Runs:
    """Times spent high and low by turns: `edges` has one entry more than there are runs."""

    edges: Floats
    starts_high: bool

    @classmethod
    def of(cls, signed: Floats, start: float = 0.0) -> Runs:
        """From lengths that are positive where high. Neighbours of one sign are merged."""
        signed = np.asarray(signed, float)[np.asarray(signed) != 0]
        edges = start + np.concatenate([[0], abs(signed).cumsum()])
        return cls._between(edges, signed > 0)

    @classmethod
    def of_bits(cls, stream: Stream) -> Runs:
        return cls._between(np.r_[stream.times, stream.times[-1:] + stream.period], stream.bits > 0)

    @classmethod
    def _between(cls, edges: Floats, is_high: Integers) -> Runs:
        if not len(is_high):
            return cls(np.zeros(1), True)
        is_edge = np.concatenate([[True], is_high[1:] != is_high[:-1], [True]])
        return cls(np.maximum.accumulate(edges[is_edge]), bool(is_high[0]))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def signed(self) -> Floats:
        lengths = self.edges[1:] - self.edges[:-1]
        lengths[int(self.starts_high) :: 2] *= -1
        return lengths

    def since(self, time: float) -> Runs:
        """From the run that is going on at `time`."""
        first = max(int(np.searchsorted(self.edges, time, "right")) - 1, 0)
        return Runs(self.edges[first:], self.starts_high ^ bool(first % 2))

    @cached_property
    def pulses(self) -> tuple[Floats, Floats, Floats]:
        """Each pulse's start, its width, and the gap after it; the last gap is endless."""
        edges = self.edges[not self.starts_high :]
        rises, falls = edges[: len(edges) // 2 * 2].reshape(-1, 2).T
        return rises, falls - rises, np.append(rises[1:], np.inf)[: len(rises)] - falls


@dataclass(frozen=True, eq=False)
class Burst:
    """What a receiver made of one transmission, or of a stretch of it.

    Attributes:
        scheme: tells which rotations the bits may have undergone.
        measured: the lengths of pulses and gaps, where the receiver timed them.
    """

    stream: Stream
    scheme: Scheme | None = None
    measured: Runs | None = None

    @cached_property
    def runs(self) -> Runs:
        return self.measured or Runs.of_bits(self.stream)

    @property
    def width(self) -> int:
        """Bits in a symbol."""
        return max(self.scheme.bits_per_symbol, 1) if self.scheme else 1

    @property
    def is_on_off(self) -> bool:
        return self.scheme is not None and self.scheme.name == "ask2"

    def then(self, later: Burst) -> Burst:
        own, theirs = self.stream, later.stream
        times = theirs.times
        if len(own) and len(theirs):
            # A stretch's start is known only roughly; the step would lengthen or shorten a run.
            step = own.times[-1] + own.period - times[0]
            is_small = abs(step) < len(times) * theirs.period / 2
            times = times + (np.linspace(step, 0, len(times)) if is_small else max(step, 0))
        stream = Stream(np.r_[own.soft, theirs.soft], np.r_[own.times, times], theirs.period)
        runs = self.measured or later.measured
        if self.measured and later.measured:
            runs = Runs.of(np.r_[self.runs.signed, later.runs.signed], self.runs.edges[0])
        return Burst(stream, later.scheme, runs)

    def since(self, time: float) -> Burst:
        first = int(np.searchsorted(self.stream.times, time))
        stream = self.stream[first - first % self.width :]
        return Burst(stream, self.scheme, self.measured and self.measured.since(time))

    def head(self, count: int) -> Burst:
        """No more than `count` bits, and as many runs."""
        if max(len(self.stream), len(self.measured or ())) <= count - count % self.width:
            return self
        runs = self.measured and replace(self.measured, edges=self.measured.edges[: count + 1])
        return Burst(self.stream[: count - count % self.width], self.scheme, runs)


@dataclass(frozen=True, eq=False)
class Frame:
    """One message, or what is on its way to becoming one.

    Attributes:
        evidence: noise gives such framing once in 2 ** evidence bits.
        check_evidence: random bytes pass its checks once in 2 ** check_evidence tries.
        is_open: nothing has said where it ends, so its last bits may be no part of it.
    """

    bits: Bits
    start: float
    stop: float
    text: str | None = None
    valid: bool | None = None
    check: str | None = None
    evidence: float = np.inf
    check_evidence: float = 0.0
    is_open: bool = False

    @property
    def data(self) -> Integers:
        """The whole bytes."""
        return np.packbits(self.bits[: len(self.bits) // 8 * 8])

    def cut(self, count: int) -> Frame:
        """Ended after `count` bits."""
        share = min(count / max(len(self.bits), 1), 1)
        stop = self.start + share * (self.stop - self.start)
        return Frame(
            self.bits[:count],
            self.start,
            stop,
            self.text,
            self.valid,
            self.check,
            self.evidence,
            self.check_evidence,
        )

    def judged(self, bits: Bits, check: str, evidence: float) -> Frame:
        """After a check, which failed if it gives no evidence."""
        return Frame(
            bits,
            self.start,
            self.stop,
            self.text,
            evidence > 0 and self.valid is not False,
            f"{self.check} + {check}" if self.check else check,
            self.evidence,
            self.check_evidence + evidence,
            self.is_open,
        )


def signs(bits: Bits) -> Floats:
    """Soft bits for hard ones."""
    return 2 * np.asarray(bits, np.float32) - 1


def windows(bits: Bits, width: int) -> Integers:
    """The number that `width` bits spell from each place, high bit first; at most 62."""
    values, have = np.asarray(bits, np.int64), 1
    while have < width:
        more = min(have, width - have)
        values, have = values[:-more] << more | values[more:], have + more
    return values


def spelled(value: int, width: int) -> Bits:
    return np.array([value >> place & 1 for place in reversed(range(width))], np.uint8)


def number(bits: Bits) -> int:
    return int.from_bytes(np.packbits(bits).tobytes(), "big") >> -len(bits) % 8


def reflected(bits: Bits) -> Bits:
    """Each whole byte in the other bit order."""
    return bits[: len(bits) // 8 * 8].reshape(-1, 8)[:, ::-1].ravel()
