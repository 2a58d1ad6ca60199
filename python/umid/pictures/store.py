"""Data that may be too large for memory, read back from any place."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import LARGEST_SAMPLE, Samples
from ..errors import UmidError
from ..reception import Piece
from ..recordings import Recording
from ..recordings.sample_types import CF32, F32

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


class SampleStore:
    """A recording's samples by position. One that cannot seek is first copied to a scratch file."""

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self.recording = recording
        self.sample_rate, self.is_complex = recording.sample_rate, recording.is_complex
        self._is_copy = recording.layout is None or recording.name == "-"
        if recording.layout and not self._is_copy:
            self._type, (self._offset, size) = recording.layout
            self._file, self.length = SharedFile(recording.name), size // self._type.size
            return
        self._type, self._offset = CF32 if self.is_complex else F32, 0
        self._file, self.length = SharedFile(), 0
        for chunk in recording.chunks():
            self._file.append(chunk.tobytes())
            self.length += len(chunk)
            progress(self.length / recording.length if recording.length else None)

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


class Payload:
    """One signal's bits, packed, or its audio, kept in a scratch file."""

    def __init__(self, scratch: SharedFile, audio_rate: float) -> None:
        self.audio_rate = audio_rate
        self.bit_count = self.audio_count = 0
        self._scratch = scratch
        self._extents: list[tuple[int, int]] = []
        self._loose_bits = np.empty(0, np.uint8)

    def add(self, piece: Piece) -> None:
        bits = np.r_[self._loose_bits, piece.bits]
        whole, loose = np.split(bits, [len(bits) // 8 * 8])
        if data := np.packbits(whole).tobytes() + piece.audio.astype(np.float32).tobytes():
            self._extents.append(self._scratch.append(data))
        self._loose_bits = loose.copy()
        self.bit_count += len(piece.bits)
        self.audio_count += len(piece.audio)

    def blocks(self) -> Iterator[bytes]:
        """A last part of a byte is filled out with zeros."""
        extents, last = list(self._extents), np.packbits(self._loose_bits).tobytes()
        yield from (self._scratch.read(*extent) for extent in extents)
        yield last

    def audio_blocks(self) -> Iterator[Samples]:
        return (np.frombuffer(block, np.float32) for block in self.blocks())

    def first_bits(self, most: int) -> Samples:
        data = np.frombuffer(self._opening(-(-most // 8)), np.uint8)
        return np.unpackbits(data)[: min(most, self.bit_count)]

    def first_audio(self, seconds: float) -> Samples:
        count = min(round(seconds * self.audio_rate), self.audio_count)
        return np.frombuffer(self._opening(F32.size * count), np.float32)

    def _opening(self, size: int) -> bytes:
        data, blocks = bytearray(), self.blocks()
        while len(data) < size and (block := next(blocks, None)) is not None:
            data += block
        return bytes(data[:size])
