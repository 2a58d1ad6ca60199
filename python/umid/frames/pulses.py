"""Codes in the lengths of pulses and gaps. A run that fits no symbol ends the row."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..dsp.switching import runs as true_runs
from ..errors import UmidError
from .step import TIME, PulseCode, option
from .stream import Runs, Stream, signs

SHORTEST_ROW_BITS = 8
# A pulse of one width may be this many times longer or shorter.
WIDTH_TOLERANCE = 1.7
# Between rows that we send, in the longest gaps within one.
ROW_GAP = 3.0
LONGEST_RUN_BITS = 256


def _require_order(*times: float) -> None:
    if sorted(set(times)) != list(times):
        raise UmidError("its times must grow in the order short, long, limit; correct them")


def _between(lengths: Floats, short: float, long: float) -> tuple[Floats, Integers]:
    """Soft bits that are 1 for `long`, and whether each length is near either."""
    soft = (2 * lengths - short - long) / (long - short)
    return soft, (soft > -2) & (soft < 2) & (lengths > short / 3) | (abs(lengths / long - 1) < 0.2)


def _rows(soft: Floats, times: Floats, is_data: Integers, is_last: Integers) -> list[Stream]:
    """Stretches of data, which also end after each symbol that `is_last`."""
    is_joined = is_data[:-1] & is_data[1:] & ~is_last[:-1]
    soft = soft.astype(np.float32)
    return [
        Stream(soft[a : b + 1], times[a : b + 1], float(times[b] - times[a]) / (b - a))
        for a, b in true_runs(is_joined).tolist()
        if b + 1 - a >= SHORTEST_ROW_BITS
    ]


def _counted(levels: Floats, counts: Integers, times: Floats, period: float) -> Stream:
    """Each level `counts` times."""
    places = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    soft = levels.astype(np.float32).repeat(counts)
    return Stream(soft, times.repeat(counts) + period * places, period)


@dataclass(frozen=True)
class PulseWidth(PulseCode):
    """A `long` pulse is 1. `gap0` and `gap1` follow a 0 and a 1; one over `limit` ends the row."""

    NAME = "pulse-width"
    short: float = option(TIME)
    long: float = option(TIME)
    gap0: float = option(TIME, 0.0)
    gap1: float = option(TIME, 0.0)
    limit: float = option(TIME, 0.0)

    def __post_init__(self) -> None:
        _require_order(self.short, self.long)

    @property
    def _gaps(self) -> tuple[float, float, float]:
        """The period is constant unless the gaps say otherwise."""
        zero, one = self.gap0 or self.long, self.gap1 or self.gap0 or self.short
        return zero, one, self.limit or 1.5 * max(zero, one)

    def undo(self, runs: Runs) -> list[Stream]:
        starts, widths, gaps = runs.pulses
        soft, is_data = _between(widths, self.short, self.long)
        return _rows(soft, starts, is_data, gaps > self._gaps[2])

    def apply(self, bits: Bits) -> Floats:
        zero, one, limit = self._gaps
        runs = np.array([[self.short, -zero], [self.long, -one]])[bits].ravel()
        return np.r_[runs[:-1], -ROW_GAP * limit]


@dataclass(frozen=True)
class PulseDistance(PulseCode):
    """A `long` gap between two pulses is 1."""

    NAME = "pulse-distance"
    pulse: float = option(TIME)
    short: float = option(TIME)
    long: float = option(TIME)

    def __post_init__(self) -> None:
        _require_order(self.short, self.long)

    def undo(self, runs: Runs) -> list[Stream]:
        starts, widths, gaps = runs.pulses
        soft, is_data = _between(gaps, self.short, self.long)
        is_data &= widths < 2 * WIDTH_TOLERANCE * self.pulse
        return _rows(soft, starts, is_data, np.zeros(len(gaps), bool))

    def apply(self, bits: Bits) -> Floats:
        runs = np.array([[self.pulse, -self.short], [self.pulse, -self.long]])[bits].ravel()
        return np.r_[runs, self.pulse, -ROW_GAP * self.long]


@dataclass(frozen=True)
class ReturnToZero(PulseCode):
    """A pulse is 1 and a period without one 0. A row runs from its first 1 to its last."""

    NAME = "return-to-zero"
    pulse: float = option(TIME)
    period: float = option(TIME)
    limit: float = option(TIME)

    def __post_init__(self) -> None:
        if not self.pulse < self.period < self.limit <= LONGEST_RUN_BITS * self.period:
            raise UmidError("pulse, period and limit must grow, the last up to 256 periods")

    def undo(self, runs: Runs) -> list[Stream]:
        starts, widths, gaps = runs.pulses
        is_last = gaps > self.limit
        zeros = np.maximum(np.rint(np.where(is_last, 0, widths + gaps) / self.period) - 1, 0)
        counts = np.c_[np.ones(len(zeros)), zeros].astype(int).ravel()
        times = np.c_[starts, starts + self.period].ravel()
        stream = _counted(np.resize([1, -1], len(counts)), counts, times, self.period)
        return _split(stream, np.cumsum(counts)[1::2][is_last], SHORTEST_ROW_BITS)

    def apply(self, bits: Bits) -> Floats:
        runs = np.c_[self.pulse * signs(bits), np.full(len(bits), self.pulse - self.period)]
        return np.r_[runs.ravel(), -ROW_GAP * self.limit]


@dataclass(frozen=True)
class Chips(PulseCode):
    """Each run is a whole number of periods, and a lone 1 lasts `pulse`.

    A gap or a pulse over `limit` ends the row. A row has a 0 at each end, since a line code's first
    or last half may be silent.
    """

    NAME = "chips"
    period: float = option(TIME)
    limit: float = option(TIME)
    pulse: float = option(TIME, 0.0)

    def __post_init__(self) -> None:
        if not self.period < self.limit <= LONGEST_RUN_BITS * self.period:
            raise UmidError("limit must lie between 1 and 256 periods; correct it")
        if self.pulse >= 2 * self.period:
            raise UmidError("pulse must be shorter than two periods; correct it")

    @property
    def _bias(self) -> float:
        return self.pulse - self.period if self.pulse else 0.0

    def undo(self, runs: Runs) -> list[Stream]:
        starts, widths, gaps = runs.pulses
        is_data = widths - self._bias <= self.limit + self._bias
        is_last = gaps > self.limit
        is_last[:-1] |= ~is_data[1:]
        is_last = is_last[is_data]
        starts, widths, gaps = starts[is_data], widths[is_data], gaps[is_data]
        lengths = np.array([widths - self._bias, np.where(is_last, 0, gaps + self._bias)])
        chips = np.minimum(np.maximum(np.rint(lengths / self.period), 1), LONGEST_RUN_BITS)
        opens_row = np.concatenate([is_last[-1:], is_last[:-1]])
        counts = np.array([opens_row, *chips], int).ravel("F")
        times = np.array([starts - self.period, starts, starts + widths]).ravel("F")
        levels = np.full(len(counts), -1)
        levels[1::3] = 1
        stream = _counted(levels, counts, times, self.period)
        return _split(stream, np.cumsum(counts)[2::3][is_last], 2 * SHORTEST_ROW_BITS)

    def apply(self, bits: Bits) -> Floats:
        runs = Runs.of(self.period * signs(bits)).signed + self._bias
        return np.r_[runs, -ROW_GAP * self.limit]


def _split(stream: Stream, stops: Integers, shortest: int) -> list[Stream]:
    spans = pairwise([0, *stops.tolist()])
    return [stream[first:stop] for first, stop in spans if stop - first >= shortest]
