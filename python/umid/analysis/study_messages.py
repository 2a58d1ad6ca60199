"""A study's messages, as the window and the page show them: a row a frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from ..errors import printable
from ..pictures import captions
from ..pictures.store import Progress
from ..reception import Piece
from .decoding import Message, decode_pieces
from .study import Numbers, Sighting

# Of one emitter.
MOST_FRAMES, MOST_BITS = 10_000, 1 << 22
NOTATIONS = ("Hex", "Bits", "Text")
VERDICTS = {True: "valid", False: "failed", None: ""}


@dataclass(frozen=True, eq=False)
class Heard:
    """A message, and the signal that carried it."""

    message: Message
    sighting: Sighting

    @property
    def has_structure(self) -> bool:
        return " " in self.message.coding

    def written(self, notation: str) -> str:
        message = self.message
        if notation == "Bits":
            return captions.written(message.bits, "Binary")
        if notation == "Hex":
            digits = message.hex
            return " ".join(digits[start : start + 2] for start in range(0, len(digits), 2))
        return printable(message.text or captions.written(message.bits, "Text").replace("\n", "·"))


def by_emitter(sightings: Iterable[Sighting]) -> dict[Numbers, list[Sighting]]:
    """The most prominent emitter first, and its signals in time order."""
    groups = defaultdict(list)
    for sighting in sorted(sightings, key=lambda each: each.report.start):
        groups[sighting.emitter].append(sighting)
    ranked = sorted(groups, key=lambda n: max(s.prominence for s in groups[n]), reverse=True)
    return {emitter: groups[emitter] for emitter in ranked}


def messages_of(
    sightings: Sequence[Sighting], coding: str | None, progress: Progress
) -> list[Heard]:
    """Of one emitter's signals, from the bits that were kept. A `coding` replaces the search."""

    def pieces() -> Iterator[Piece]:
        for number, sighting in enumerate(sightings):
            for piece in sighting.payload.pieces(number, sighting.report):
                progress(number / len(sightings))
                yield piece

    carriers = {id(sighting.report): sighting for sighting in sightings}
    frames, bits = [], 0
    for message in decode_pieces(pieces(), sightings[0].payload.store.outer_rate, coding):
        frames.append(Heard(message, carriers[id(message.report)]))
        bits += len(message.bits)
        if len(frames) >= MOST_FRAMES or bits >= MOST_BITS:
            break
    return sorted(frames, key=lambda frame: frame.message.start)


def are_cut(frames: Sequence[Heard]) -> bool:
    """Whether `messages_of` stopped at its limit."""
    return len(frames) >= MOST_FRAMES or sum(len(f.message.bits) for f in frames) >= MOST_BITS


def neighbours(frames: Sequence[Heard]) -> dict[Heard, Heard]:
    """The frame to compare each of an emitter's with: the one before, if possible as long.

    The first of a length takes the next of that length.
    """
    found, alike = _paired(frames), defaultdict(list)
    for frame in frames:
        alike[len(frame.message.bits)].append(frame)
    for group in alike.values():
        found |= _paired(group)
    return found


def _paired(frames: Sequence[Heard]) -> dict[Heard, Heard]:
    return dict(zip(frames, [*frames[1:2], *frames[:-1]], strict=False))


def differences(text: str, other: str) -> list[tuple[str, bool]]:
    """The text in runs, each with whether it differs. What the other lacks is not marked."""
    differs = [a != b for a, b in zip(text, other, strict=False)]
    differs += [False] * (len(text) - len(differs))
    runs = groupby(zip(text, differs, strict=True), lambda pair: pair[1])
    return [("".join(character for character, _ in run), is_marked) for is_marked, run in runs]
