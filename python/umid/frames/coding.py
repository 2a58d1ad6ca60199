"""A chain of steps from channel bits to messages, its inverse, and the string that names it."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ..arrays import Bits, Floats
from ..errors import UmidError
from .alphabets import Ascii, Varicode, plain_text
from .checks import Check, Crc, Sum, Xor
from .convolutional import Convolutional
from .framing import Hdlc, Sync, before_fill
from .lengths import Fixed, GolayLength, Length, LsbFirst
from .line_codes import Invert, Manchester, Nrzi, Scrambler
from .morse import Morse
from .pulses import Chips, PulseDistance, PulseWidth, ReturnToZero
from .reed_solomon import ReedSolomon
from .rotations import reading, reading_count
from .start_stop import StartStop
from .step import FrameCode, Framing, LineCode, PulseCode, Step, TimedAlphabet
from .stream import MOST_FRAME_BITS, Burst, Frame, Stream
from .whitening import Whitening

VERSION = 1
MOST_STEPS, LONGEST_STRING = 12, 1024
_KINDS: tuple[type[Step], ...] = (
    *(PulseWidth, PulseDistance, ReturnToZero, Chips),
    *(Invert, Manchester, Nrzi, Scrambler, Convolutional),
    *(Hdlc, Sync, Ascii, Varicode, StartStop, Morse),
    *(Whitening, LsbFirst, Fixed, Length, GolayLength, ReedSolomon, Crc, Sum, Xor),
)
STEPS = {kind.NAME: kind for kind in _KINDS}

# Noise may give a valid frame once in 2^32 bits, and any other once in 2^24.
VALID_BITS, FRAME_BITS = 32, 24
# To follow a valid frame within this many bits is evidence too.
ADJACENT_BITS = 64

_Step = TypeVar("_Step")


@dataclass(frozen=True)
class Coding:
    """Steps in the order in which a receiver undoes them.

    >>> print(Coding.parse("nrzi scrambler hdlc crc:crc-16/ibm-sdlc"))
    v1 nrzi scrambler:12,17 hdlc crc:CRC-16/IBM-SDLC
    """

    steps: tuple[Step, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Coding:
        if not isinstance(text, str) or not text.strip() or len(text) > LONGEST_STRING:
            raise UmidError(
                f"a coding is a line of at most {LONGEST_STRING} characters, "
                "such as 'v1 nrzi hdlc crc:CRC-16/IBM-SDLC'"
            )
        words = text.split()
        if re.fullmatch(r"v\d+", words[0]) and (version := words.pop(0)) != f"v{VERSION}":
            raise UmidError(f"the coding is of version {version}; this gr-umid reads v{VERSION}")
        if len(words) > MOST_STEPS:
            raise UmidError(f"a coding has at most {MOST_STEPS} steps, not {len(words)}")
        coding = cls(tuple(map(_parse_step, words)))
        coding._require_order()
        return coding

    def _require_order(self) -> None:
        for one, other in pairwise(self.steps):
            if one.STAGE > other.STAGE:
                raise UmidError(f"in the coding, {other.NAME} must come before {one.NAME}")
            is_whole = isinstance(one, TimedAlphabet) or isinstance(other, TimedAlphabet)
            if is_whole or (one.STAGE == other.STAGE and not one.REPEATS):
                raise UmidError(f"a coding cannot have both {one.NAME} and {other.NAME}; drop one")
        if len(self._each(Fixed | Length | GolayLength)) > 1:
            raise UmidError("a coding has one of fixed, length and golay-length; drop the others")

    def __str__(self) -> str:
        return self._name

    @cached_property
    def _name(self) -> str:
        return " ".join([f"v{VERSION}", *map(str, self.steps)])

    def then(self, *steps: Step) -> Coding:
        return Coding((*self.steps, *steps))

    def _each(self, kind: Any) -> list[Any]:
        if kind not in self._kinds:
            self._kinds[kind] = [step for step in self.steps if isinstance(step, kind)]
        return self._kinds[kind]

    @cached_property
    def _kinds(self) -> dict[Any, list[Any]]:
        return {}

    @cached_property
    def is_checked(self) -> bool:
        return bool(self._each(Check | ReedSolomon))

    @cached_property
    def is_timed(self) -> bool:
        """It is read from the lengths of runs, and `encode` gives such lengths."""
        return bool(self._each(PulseCode | TimedAlphabet))

    @cached_property
    def is_framed(self) -> bool:
        return self.is_timed or bool(self._each(Framing))

    @property
    def is_text(self) -> bool:
        return bool(self._each(TimedAlphabet | Ascii | Varicode))

    def decode(self, burst: Burst) -> list[Frame]:
        """The burst's frames in time order, under whichever rotation and polarity fits each."""
        if alphabets := self._each(TimedAlphabet):
            return list(alphabets[0].undo(burst.runs))
        count = reading_count(burst) if self._each(Framing | Check | ReedSolomon) else 1
        streams = (stream for turn in range(count) for stream in self.streams(burst, turn))
        frames = self.chosen(frame for stream in streams for frame in self.frames(stream))
        texts = [None if frame.text else plain_text(frame.bits) for frame in frames]
        return [
            replace(f, text=text) if text or f.text == "" else f
            for f, text in zip(frames, texts, strict=True)
        ]

    def streams(self, burst: Burst, turn: int = 0) -> list[Stream]:
        """What the pulse code and the line codes make of one reading."""
        pulse_codes = self._each(PulseCode)
        streams = pulse_codes[0].undo(burst.runs) if pulse_codes else [reading(burst, turn)]
        for step in self._each(LineCode):
            streams = [step.undo(stream) for stream in streams]
        return [stream for stream in streams if len(stream)]

    def frames(self, stream: Stream) -> Iterator[Frame]:
        """All that the framing and the steps after it make of a stream, believable or not."""
        codes = self._each(FrameCode)
        for frame in self._framed(stream):
            for step in codes:
                frame = step.undo(frame)
            if len(frame.bits):
                yield frame if frame.check else replace(frame, valid=None)

    def _framed(self, stream: Stream) -> Iterator[Frame]:
        (framing,) = self._each(Framing) or [None]
        if isinstance(framing, Sync):
            has_length = bool(self._each(Fixed | Length | GolayLength))
            for frame in framing.undo(stream, may_overlap=has_length):
                # A frame's last bits may alternate by chance, so a check looks a little further.
                stop = None if has_length else before_fill(frame.bits) + 24 * self.is_checked
                yield frame if stop is None else replace(frame.cut(stop), is_open=True)
        elif framing:
            yield from framing.undo(stream)
        else:
            for first in range(0, len(stream), MOST_FRAME_BITS):
                frame = stream.frame(first, min(first + MOST_FRAME_BITS, len(stream)))
                yield frame
                if self.is_checked:
                    yield replace(frame, bits=frame.bits ^ 1)

    def chosen(self, frames: Iterable[Frame]) -> list[Frame]:
        """The believable frames in time order; of two that overlap, the more believable."""
        starts: list[float] = []
        kept: list[Frame] = []
        least = FRAME_BITS if self.is_checked else 0
        for frame in sorted(frames, key=lambda f: (not f.valid, -f.evidence - f.check_evidence)):
            place = bisect(starts, frame.start)
            beside = kept[max(place - 1, 0) : place + 1]
            gaps = [max(other.start - frame.stop, frame.start - other.stop) for other in beside]
            bit = (frame.stop - frame.start) / len(frame.bits)
            is_adjacent = any(
                other.valid and gap < ADJACENT_BITS * bit
                for other, gap in zip(beside, gaps, strict=True)
            )
            needed = VALID_BITS - frame.check_evidence - 8 * is_adjacent if frame.valid else least
            if frame.evidence >= needed and min(gaps, default=0) > -2 * bit:
                starts.insert(place, frame.start)
                kept.insert(place, frame)
        return kept

    def encode(self, message: Bits) -> Bits | Floats:
        """Channel bits with their idle fill; if `is_timed`, seconds high and (negative) low."""
        codes = self._each(FrameCode)
        for place, step in enumerate(codes):
            if isinstance(step, Fixed | Length):
                message = _fitted(message, step, Coding(tuple(codes[place + 1 :])))
        for step in reversed(self.steps):
            message = step.apply(message)  # type: ignore[attr-defined]
        return message

    @property
    def capacity(self) -> int:
        """The bytes of a message into which to cut a file."""
        sizes = [
            *(step.bytes for step in self._each(Fixed)),
            *(255 - step.size for step in self._each(Length) if step.size == 1),
            *(255 * step.depth + step.skip for step in self._each(ReedSolomon)),
        ]
        overhead = sum(step.width // 8 for step in self._each(Check) if not step.end)
        overhead += sum(step.parity * step.depth for step in self._each(ReedSolomon))
        sizes += [255] * len(self._each(GolayLength))
        sizes += [overhead + (step.end - step.width) // 8 for step in self._each(Check) if step.end]
        return max(min(sizes, default=256 + overhead) - overhead, 1)


def _fitted(message: Bits, length: Fixed | Length, later: Coding) -> Bits:
    """The message with its length field, or padded with zeros to the fixed length."""
    message = np.pad(message, (0, -len(message) % 8))
    overhead = sum(step.width // 8 for step in later._each(Check) if not step.end)
    overhead += sum(step.parity * step.depth for step in later._each(ReedSolomon))
    if isinstance(length, Length):
        return length.completed(message, overhead)
    if (room := 8 * (length.bytes - overhead) - len(message)) < 0:
        raise UmidError(f"a message of {len(message) // 8} bytes does not fit {length}; change one")
    return np.pad(message, (0, room))


def _parse_step(word: str) -> Step:
    name, _, parameters = word.partition(":")
    if name.lower() not in STEPS:
        raise UmidError(f"the coding has no step {name[:40]!r}; choose {', '.join(STEPS)}")
    try:
        return STEPS[name.lower()].parse(parameters)
    except UmidError as error:
        raise UmidError(f"in the coding's {name}, {error}") from None
