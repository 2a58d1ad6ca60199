"""WAV and RF64.

Audio libraries stop at the first data chunk and trust its size; radio recorders need more.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

from ...arrays import Samples
from ...errors import UmidError
from ..contents import (
    TO_THE_END,
    Capture,
    Contents,
    Extent,
    Pipe,
    Request,
    numbered,
    read_extents,
    read_pipe,
)
from ..sample_types import SampleType
from . import coded_audio

MAX_HEADER_BYTES = 2**24
MAX_HEADER_CHUNKS = 1000
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
# Programs that write to a pipe put a size near 2 GB or 4 GB, and then go past it.
_LEAST_PLACEHOLDER_SIZE = 0x7FFF0000
# Tags and padding may trail the last chunk; more than this is samples that the header missed.
_MOST_TRAILER_BYTES = 512
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_AUXI_FREQUENCY_OFFSET = 32


@dataclass(frozen=True)
class _Header:
    sample_type: SampleType | None  # None for a codec
    channels: int
    sample_rate: int
    frequency: float | None
    data: Extent


def read(request: Request) -> Contents:
    if request.pipe:
        header = _read_header(request.pipe)
    else:
        with request.path.open("rb") as file:
            header = _read_header(file)
    sample_type, channels = header.sample_type, header.channels
    if request.sample_type:
        sample_type = request.sample_type
        channels = max(channels // 2, 1) if sample_type.is_complex else channels
    if sample_type is None:
        if request.pipe:
            raise UmidError("a compressed WAV cannot be read from a pipe; save it to a file first")
        return coded_audio.read(request)

    def frames() -> Iterator[Samples]:
        if request.pipe:
            blocks = _piped_data(request.pipe, header.data[1])
            yield from read_pipe(request, blocks, sample_type, channels)
            return
        with request.path.open("rb") as file:
            yield from sample_type.frames(
                read_extents(file, _data_chunks(file, header.data, request)), channels
            )

    captures = (Capture(frequency=header.frequency),)
    contents = Contents(
        f"{sample_type} WAV",
        frames,
        numbered(channels),
        sample_type.is_complex,
        None,
        header.sample_rate,
        captures,
    )
    if request.pipe:
        return contents
    size = count = 0
    with request.path.open("rb") as file:
        for _, chunk_size in _data_chunks(file, header.data, request):
            size, count = size + chunk_size, count + 1
    length = request.whole_samples(size, sample_type.size * channels)
    extent = header.data[0], length * sample_type.size * channels
    return replace(contents, length=length, layout=(sample_type, extent) if count == 1 else None)


def _read_header(stream: IO[bytes] | Pipe) -> _Header:
    """Read up to the first sample, without seeking."""
    start = stream.read(12)
    if start[:4] not in (b"RIFF", b"RF64", b"BW64") or start[8:] != b"WAVE":
        raise UmidError(
            "it has no WAV header; if it holds bare samples, pass --format cu8, cs16, cf32 or s16"
        )
    chunks: dict[bytes, bytes] = {}
    position = 12
    for _ in range(MAX_HEADER_CHUNKS):
        head = stream.read(8)
        if len(head) < 8:
            raise UmidError("the WAV file ends before its samples start; record or copy it again")
        name, size = struct.unpack("<4sI", head)
        position += 8
        if name == b"data":
            return _interpret(chunks, (position, size))
        position += size + size % 2
        if position > MAX_HEADER_BYTES:
            break
        chunks[name] = stream.read(size + size % 2)[:64]
    raise UmidError(
        f"its WAV header is over {MAX_HEADER_BYTES >> 20} MiB or {MAX_HEADER_CHUNKS} chunks; "
        "save it without the extras"
    )


def _interpret(chunks: dict[bytes, bytes], data: Extent) -> _Header:
    if b"fmt " not in chunks:
        raise UmidError("its WAV header does not say how the samples are stored; save it again")
    tag, channels, sample_rate, _, frame_size, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", chunks[b"fmt "], 24)
    sample_type = None
    if tag in (_PCM, _FLOAT):
        width = frame_size // max(channels, 1)
        widths = (4, 8) if tag == _FLOAT else (1, 2, 3, 4)
        if (
            width not in widths
            or width * channels != frame_size
            or not 8 * width - 16 < bits <= 8 * width
        ):
            raise UmidError(
                f"its WAV header contradicts itself ({channels} channels of {bits} bits in "
                f"{frame_size} bytes); "
                "save it again"
            )
        sample_type = SampleType("f" if tag == _FLOAT else "u" if width == 1 else "i", width)
    if data[1] == _UNKNOWN_SIZE and b"ds64" in chunks:
        data = data[0], struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
    return _Header(
        sample_type, channels, sample_rate, _tuned_frequency(chunks.get(b"auxi", b"")), data
    )


def _tuned_frequency(auxi: bytes) -> float | None:
    """SpectraVue's chunk, which HDSDR also writes, opens with a year. Others put XML there."""
    if (
        len(auxi) < _AUXI_FREQUENCY_OFFSET + 4
        or not 1990 < struct.unpack_from("<H", auxi)[0] < 2200
    ):
        return None
    return float(struct.unpack_from("<I", auxi, _AUXI_FREQUENCY_OFFSET)[0]) or None


def _data_chunks(file: IO[bytes], first: Extent, request: Request) -> Iterator[Extent]:
    """Every run of samples. A size that cannot be right means "to the end of the file"."""
    end = file.seek(0, 2)
    name, (offset, size) = b"data", first
    others = 0
    while others < MAX_HEADER_CHUNKS:
        following = _chunk_at(file, offset + size + size % 2, end)
        left = end - offset - size
        if name != b"data":
            others += 1
        elif following is None and (left < 0 or left > _MOST_TRAILER_BYTES or (left and not size)):
            request.warn(
                "the WAV header has the wrong length, as a cut or streamed recording does; "
                "all of it is read"
            )
            yield offset, end - offset
        else:
            others = 0 if size else others + 1
            yield offset, size
        if following is None:
            return
        name, offset, size = following


def _piped_data(pipe: Pipe, size: int) -> Iterator[bytes]:
    """As `_data_chunks`, where the end is not known beforehand."""
    name = b"data"
    while size or name != b"data":
        blocks = pipe.blocks(size if size < _LEAST_PLACEHOLDER_SIZE else TO_THE_END)
        yield from (block for block in blocks if name == b"data")
        head = pipe.read(size % 2 + 8)
        if len(head) < 8:
            return
        name, size = struct.unpack("<4sI", head[-8:])
        if name != b"data" and not (_CHUNK_NAME.fullmatch(name) and size < MAX_HEADER_BYTES):
            if len(head := head + pipe.read(_MOST_TRAILER_BYTES)) > _MOST_TRAILER_BYTES:
                yield head
            break
    yield from pipe.blocks()


def _chunk_at(file: IO[bytes], position: int, end: int) -> tuple[bytes, int, int] | None:
    if position + 8 > end:
        return None
    file.seek(position)
    name, size = struct.unpack("<4sI", file.read(8))
    if name == b"data" or (_CHUNK_NAME.fullmatch(name) and position + 8 + size <= end):
        return name, position + 8, size
    return None
