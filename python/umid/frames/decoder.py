"""One emitter's messages: search once over its first bursts, then only apply what was found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Generic, TypeVar

from .coding import Coding
from .search import SEARCHED_BITS, SEARCHED_BURSTS, find_coding
from .stream import MOST_FRAME_BITS, Burst, Frame

# Channel bits that are kept for a frame that has not ended: the longest, at a rate of 1/2.
HELD_BITS = 2 * MOST_FRAME_BITS + 1024
# A frame is over when this many more channel bits have come. Codes need as many to settle.
GUARD_BITS = 192
# One channel may carry the messages of several kinds of transmitter.
MOST_CODINGS = 4
# After a fruitless search, twice as many bits as before pass unsearched, up to this many.
_LONGEST_REST_BITS = 64 * SEARCHED_BITS
_SHORTEST_BURST_BITS = 8
# Unexplained bursts are remembered for later searches, up to this many bits in all.
_REMEMBERED_BITS = 1 << 14
_SPOILED = 3

Tag = TypeVar("Tag")


@dataclass(frozen=True)
class Decoded(Generic[Tag]):
    """A frame, the chain that gave it, and the tag that its burst came with."""

    frame: Frame
    coding: Coding
    tag: Tag
    repeats: int = 1


@dataclass
class _Signal(Generic[Tag]):
    burst: Burst
    tag: Tag
    has_ended: bool = False
    given_until: float = -math.inf
    coding: Coding | None = None  # the last that framed any of it


class EmitterDecoder(Generic[Tag]):
    """Holds bursts until there are enough to search, or until `release` asks for their frames.

    Args:
        coding: replaces the search.
        proven: chains that hold for other emitters, and are tried before a search. Those that are
            found here are added.
    """

    def __init__(self, coding: Coding | None = None, proven: list[Coding] | None = None) -> None:
        self._proven = [] if proven is None else proven
        self._is_told = coding is not None
        self._codings = [] if coding is None else [coding]
        self._signals: dict[int, _Signal[Tag]] = {}
        # Bursts that gave nothing valid, which a later search may yet explain with others.
        self._unexplained: list[Burst] = []
        self.new_bits = 0  # since the last release
        self._searches = self._searched_bits = self._rest_bits = 0
        self._latest: Decoded[Tag] | None = None

    def add(self, number: int, burst: Burst, tag: Tag, is_last: bool) -> list[Decoded[Tag]]:
        """Takes the next stretch of the signal with this number."""
        signal = self._signals.get(number)
        if signal:
            signal.burst, signal.tag = signal.burst.then(burst), tag
        self._signals.setdefault(number, _Signal(burst, tag)).has_ended = is_last
        self.new_bits += len(burst.stream)
        # What a proven chain reads need not wait for others.
        if is_last and len(self._signals) == 1 and (self._proven or self._is_told):
            coding, frames = self._read(signal := self._signals[number])
            if self._is_told or _is_valid(frames):
                self._signals, self.new_bits = {}, 0
                found = [Decoded(frame, coding, tag) for frame in _taken(signal, coding, frames)]
                return list(self._folded(found, is_idle=False))
        is_full = self.new_bits >= SEARCHED_BITS or len(self._signals) >= SEARCHED_BURSTS
        return self.release() if is_full else []

    def release(self, is_idle: bool = False) -> list[Decoded[Tag]]:
        """The frames that are complete. The last waits for its repeats, unless `is_idle`."""
        signals, self.new_bits = list(self._signals.values()), 0
        readings = [self._read(signal) for signal in signals]
        if not self._is_told:
            readings = self._searched(signals, readings)
        found = []
        for signal, (coding, frames) in zip(signals, readings, strict=True):
            found += [
                Decoded(frame, coding, signal.tag) for frame in _taken(signal, coding, frames)
            ]
        self._signals = {n: signal for n, signal in self._signals.items() if not signal.has_ended}
        return list(self._folded(sorted(found, key=lambda one: one.frame.start), is_idle))

    def flush(self) -> list[Decoded[Tag]]:
        """Ends every signal. What was learned is kept."""
        for signal in self._signals.values():
            signal.has_ended = True
        return self.release(is_idle=True)

    def _read(self, signal: _Signal[Tag]) -> tuple[Coding, list[Frame]]:
        """By the known chain that does best; bits that none explains are one frame."""
        burst, readings = signal.burst, []
        for coding in self._known():
            if _is_valid(frames := coding.decode(burst)):
                self._learn(coding)
                return coding, frames
            if coding in self._codings and (frames or self._is_told):
                readings.append((coding, frames))
        if readings:
            return readings[0]
        if signal.coding and len(burst.stream) < HELD_BITS:
            return signal.coding, []
        return Coding(), Coding().decode(burst) if len(burst.stream) >= _SHORTEST_BURST_BITS else []

    def _known(self) -> Iterator[Coding]:
        yield from list(self._codings)
        yield from [coding for coding in self._proven if coding not in self._codings]

    def _learn(self, coding: Coding) -> None:
        if self._codings[:1] == self._proven[:1] == [coding]:
            return
        others = [known for known in self._codings if known != coding]
        self._codings = sorted([coding, *others], key=lambda c: not c.is_checked)[:MOST_CODINGS]
        # A row of pulses has no framing that would keep a stranger's rows from a short check.
        if coding.is_checked and not coding.is_timed and not self._is_told:
            self._proven[:] = list(dict.fromkeys([coding, *self._proven]))[:MOST_CODINGS]

    def _searched(
        self, signals: list[_Signal[Tag]], readings: list[tuple[Coding, list[Frame]]]
    ) -> list[tuple[Coding, list[Frame]]]:
        """The readings after searching the bursts that no check has vouched for."""
        doubtful = [
            index
            for index, (coding, frames) in enumerate(readings)
            if (frames or not coding.steps) and not _is_valid(frames)
        ]
        bursts = [signals[index].burst for index in doubtful]
        size = sum(len(burst.stream) for burst in bursts)
        earlier = self._unexplained
        ended = [signals[index].burst for index in doubtful if signals[index].has_ended]
        self._unexplained = _latest(earlier + ended)
        self._rest_bits -= size
        # A few frames that fail a known check were merely spoiled.
        is_spoiled = all(readings[index][0].is_checked for index in doubtful)
        if not size or self._rest_bits > 0 or (is_spoiled and len(bursts + earlier) <= _SPOILED):
            return readings
        for _ in range(MOST_CODINGS):
            self._searches += 1
            # The chances of a false alarm in all searches then sum to less than twice the first's.
            coding = find_coding(bursts + earlier[::-1], 2 * math.log2(self._searches))
            # Timings differ a little from one search to the next, which is no news.
            is_known = all(_kinds(readings[index][0]) == _kinds(coding) for index in doubtful)
            if not coding.steps or (is_known and not coding.is_checked):
                break
            self._learn(coding)
            for index in doubtful:
                readings[index] = self._read(signals[index])
            if coding.is_checked:
                self._unexplained, earlier, self._searched_bits, size = [], [], 0, 0
            doubtful = [index for index in doubtful if not readings[index][0].steps]
            if len(doubtful) in (0, len(bursts)):
                break
            bursts, earlier = [signals[index].burst for index in doubtful], []
        self._rest_bits = min(self._searched_bits // 2, _LONGEST_REST_BITS)
        self._searched_bits += size + self._rest_bits
        return readings

    def _folded(self, found: list[Decoded[Tag]], is_idle: bool) -> Iterator[Decoded[Tag]]:
        for one in found:
            latest = self._latest
            if latest and _message(latest) == _message(one):
                self._latest = replace(latest, repeats=latest.repeats + 1)
                continue
            if latest:
                yield latest
            self._latest = one
        if is_idle and self._latest:
            yield self._latest
            self._latest = None


def _latest(bursts: list[Burst]) -> list[Burst]:
    bursts = [burst for burst in bursts if len(burst.stream) < _REMEMBERED_BITS / 2]
    totals = accumulate(len(burst.stream) for burst in reversed(bursts[-SEARCHED_BURSTS:]))
    return bursts[len(bursts) - sum(total <= _REMEMBERED_BITS for total in totals) :]


def _is_valid(frames: list[Frame]) -> bool:
    return any(frame.valid for frame in frames)


def _kinds(coding: Coding) -> list[str]:
    return [step.NAME for step in coding.steps]


def _message(one: Decoded[Tag]) -> tuple[bytes, bool | None]:
    return one.frame.bits.tobytes(), one.frame.valid


def _taken(signal: _Signal[Tag], coding: Coding, frames: list[Frame]) -> list[Frame]:
    """The frames that are new and complete. The signal keeps only what later ones need."""
    stream = signal.burst.stream
    frames = [f for f in frames if f.start >= signal.given_until - 2 * stream.period]
    if signal.has_ended or not len(stream):
        return frames
    end = float(stream.times[-1])
    # Bits without framing wait long, in case a later search finds some.
    guard = (GUARD_BITS if coding.is_framed else HELD_BITS - MOST_FRAME_BITS) * stream.period
    frames = [frame for frame in frames if frame.valid or frame.stop < end - guard]
    if frames:
        signal.given_until, signal.coding = frames[-1].stop, coding if coding.is_framed else None
    # Framing and line codes need the bits before a frame, but timed codes begin with their own.
    lead = 0 if coding.is_timed or not coding.is_framed else GUARD_BITS * stream.period
    oldest = float(stream.times[max(len(stream) - HELD_BITS, 0)])
    signal.burst = signal.burst.since(max(signal.given_until - lead, oldest))
    return frames
