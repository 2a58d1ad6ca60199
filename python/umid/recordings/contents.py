"""What a file format's reader is asked, and what it answers."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import IO

from ..arrays import Samples
from ..errors import UmidError
from .sample_types import SampleType

BLOCK_BYTES = 2**20
MAX_CHANNELS = 64
TO_THE_END = sys.maxsize
# An earlier time counts from the device's power-on, not from 1970; a later one is garbage.
PLAUSIBLE_UNIX_SECONDS = 1e9, 1e10
_LISTED_NAMES, _LISTED_CHARACTERS = 8, 40

Extent = tuple[int, int]  # offset and size, in bytes


@dataclass(frozen=True)
class Capture:
    """From sample `start`, which was taken at `time`, the radio was tuned to `frequency` Hz."""

    start: int = 0
    frequency: float | None = None
    time: datetime | None = None


@dataclass
class Request:
    path: Path
    sample_type: SampleType | None = None  # replaces the file's own
    channels: list[str] = field(default_factory=list)  # the user's choice, by name or number
    decimal: str | None = None
    pipe: Pipe | None = None  # set when the input can be read only once
    notices: list[str] = field(default_factory=list)

    def tell(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def warn(self, text: str) -> None:
        self.tell(f"warning: {text}")

    def pick(self, names: Sequence[str], what: str) -> str:
        """One of a container's several signals: the only one, or the one that the user named."""
        if self.channels and self.channels[0] in names:
            return self.channels.pop(0)
        if len(names) > 1:
            raise UmidError(
                f"it holds several {what} ({listed(names)}); choose one with --channel NAME"
            )
        return names[0]

    def whole_samples(self, size: int, sample_size: int) -> int:
        """How many samples `size` bytes hold."""
        count, rest = divmod(size, sample_size)
        if rest and count:
            self.warn(
                f"the last sample is cut short ({rest} of {sample_size} bytes) and is left out"
            )
        return count


@dataclass(frozen=True)
class Contents:
    description: str
    read: Callable[[], Iterator[Samples]]  # a row a sample, a column a channel
    channels: Sequence[str]
    is_complex: bool
    length: int | None
    sample_rate: float | None = None
    captures: tuple[Capture, ...] = (Capture(),)
    pair_is_iq: bool = True  # whether two real channels are I and Q
    is_lossy: bool = False  # coded for the ear, so more likely stereo sound than I and Q
    # Where the samples lie in one plain run of bytes, SigMF metadata can describe them in place.
    layout: tuple[SampleType, Extent] | None = None

    def scaled(self, gain: float) -> Contents:
        return replace(self, read=lambda: (gain * each for each in self.read()), layout=None)


class Pipe:
    """An input that cannot seek, whose first bytes can be looked at."""

    def __init__(self, stream: IO[bytes], peek: int) -> None:
        self._stream = stream
        self.head = self._unread = stream.read(peek)

    def peek(self, size: int) -> bytes:
        self._unread += self._stream.read(max(size - len(self._unread), 0))
        return self._unread

    def read(self, size: int) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        return data + self._stream.read(size - len(data))

    def blocks(self, size: int = TO_THE_END) -> Iterator[bytes]:
        """Bytes as they arrive, so that a slow source is not kept waiting for a full block."""
        read = getattr(self._stream, "read1", self._stream.read)
        block, self._unread = self._unread[:size], self._unread[size:]
        while size and (block := block or read(min(size, BLOCK_BYTES))):
            size -= len(block)
            yield block
            block = b""


def read_extents(file: IO[bytes], extents: Iterable[Extent]) -> Iterator[bytes]:
    """The extents' bytes, in blocks of about BLOCK_BYTES however small or large the extents are."""
    parts, held = [], 0
    for offset, size in extents:
        file.seek(offset)
        while size and (part := file.read(min(size, BLOCK_BYTES))):
            size -= len(part)
            parts.append(part)
            held += len(part)
            if held >= BLOCK_BYTES:
                yield b"".join(parts)
                parts, held = [], 0
    yield b"".join(parts)


def read_pipe(
    request: Request, blocks: Iterator[bytes], sample_type: SampleType, channels: int
) -> Iterator[Samples]:
    def counted() -> Iterator[bytes]:
        size = 0
        for block in blocks:
            size += len(block)
            yield block
        request.whole_samples(size, sample_type.size * channels)

    return sample_type.frames(counted(), channels)


def unix_time(seconds: float) -> datetime | None:
    earliest, latest = PLAUSIBLE_UNIX_SECONDS
    return datetime.fromtimestamp(seconds, timezone.utc) if earliest < seconds < latest else None


def numbered(count: int) -> list[str]:
    """Names for channels that have none."""
    if not 1 <= count <= MAX_CHANNELS:
        raise UmidError(
            f"it has {count} channels and 1 to {MAX_CHANNELS} can be read; "
            "save the signal by itself"
        )
    return [str(number + 1) for number in range(count)]


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(name[:_LISTED_CHARACTERS] for name in names[:_LISTED_NAMES])
    return shown + (", ..." if len(names) > _LISTED_NAMES else "")
