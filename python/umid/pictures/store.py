"""Data that may be too large for memory, read back from any place."""

import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import LARGEST_SAMPLE, Samples
from ..errors import UmidError
from ..recordings import Recording
from ..recordings.contents import Contents, Request
from ..recordings.sample_types import CF32, F32
from .box import Box

BLOCK_SAMPLES = 1 << 20

# Told how much of a job is done, from 0 to 1 or None if that is unknown. It raises to end the job.
Progress = Callable[[float | None], None]


class SharedFile:
    """A file that several threads use; a scratch file if no name is given."""

    def __init__(self, name: str | None = None) -> None:
        self._file = open(name, "rb") if name else tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes) -> tuple[int, int]:
        """Returns the data's offset and size."""
        with self._lock:
            return self._file.seek(0, 2), self._file.write(data)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)


class Tape:
    """An array in a scratch file. One thread may append to it while others read."""

    def __init__(self, scratch: SharedFile, dtype: DTypeLike) -> None:
        self._scratch, self._type = scratch, np.dtype(dtype)
        self._offsets: list[int] = []  # in the file, of each part
        self._firsts = [0]  # the index at which each part starts, and the length

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, index: int) -> Any:
        return self.read(index, index + 1)[0]

    def append(self, values: Samples) -> None:
        if len(values):
            self._offsets.append(self._scratch.append(values.astype(self._type).tobytes())[0])
            self._firsts.append(len(self) + len(values))

    def read(self, start: int, stop: int) -> Samples:
        start, stop, data, size = (
            max(start, 0),
            min(stop, len(self)),
            bytearray(),
            self._type.itemsize,
        )
        while start < stop:
            part = bisect_right(self._firsts, start) - 1
            count = min(stop, self._firsts[part + 1]) - start
            offset = self._offsets[part] + size * (start - self._firsts[part])
            data += self._scratch.read(offset, size * count)
            start += count
        return np.frombuffer(data, self._type)

    def blocks(self) -> Iterator[Samples]:
        return (self.read(at, at + BLOCK_SAMPLES) for at in range(0, len(self), BLOCK_SAMPLES))


class SampleStore:
    """A recording's samples by position. One that cannot seek is first copied to a scratch file.

    Its sample n is sample `origin` + `step` n of the outermost recording, which boxes count in.
    """

    origin, step = 0, 1

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self.recording = recording
        self.sample_rate, self.is_complex = recording.sample_rate, recording.is_complex
        self._is_copy = recording.layout is None or recording.name == "-"
        if recording.layout and not self._is_copy:
            self._type, (self._offset, size) = recording.layout
            self._file, self._length = SharedFile(recording.name), size // self._type.size
            return
        self._type, self._offset = CF32 if self.is_complex else F32, 0
        self._file, self._length = SharedFile(), 0
        for chunk in recording.chunks():
            self._file.append(chunk.tobytes())
            self._length += len(chunk)
            progress(self.length / recording.length if recording.length else None)

    @property
    def length(self) -> int:
        return self._length

    @property
    def outer_rate(self) -> float:
        return self.sample_rate * self.step

    @property
    def extent(self) -> Box:
        return Box(0, self.length, -0.5 * self.is_complex, 0.5).moved(self.origin, self.step)

    def read(self, start: int, stop: int) -> Samples:
        size = self._type.size
        wanted = max(min(stop, self.length) - start, 0) * size
        data = self._file.read(self._offset + start * size, wanted)
        if len(data) < wanted:
            raise UmidError(f"{self.recording.name}: it has become shorter; open it again")
        samples = self._type.decode(data)
        with np.errstate(invalid="ignore", over="ignore"):
            samples[~(abs(samples) < LARGEST_SAMPLE)] = 0
        return samples

    def chunks(self) -> Iterator[Samples]:
        """As `Recording.chunks`, also for a pipe that has been read."""
        if not self._is_copy:
            return self.recording.chunks()
        starts = range(0, self.length, BLOCK_SAMPLES)
        return (self.read(start, start + BLOCK_SAMPLES) for start in starts)


class MessageStore(SampleStore):
    """The message of an am, fm or pm signal, as a recording of its own."""

    def __init__(self, tape: Tape, origin: int, step: int, outer: SampleStore) -> None:
        self._tape, self.origin, self.step = tape, origin, step
        self.sample_rate, self.is_complex = outer.outer_rate / step, False
        known_rate = self.sample_rate if outer.recording.has_sample_rate else None
        contents = Contents("a detector's output", tape.blocks, ["1"], False, None, known_rate)
        self.recording = Recording(outer.recording.name, contents, Request(Path()))

    @property
    def length(self) -> int:
        return len(self._tape)

    def read(self, start: int, stop: int) -> Samples:
        return self._tape.read(start, stop)

    def chunks(self) -> Iterator[Samples]:
        return self._tape.blocks()
