"""GNU Radio's File Meta Sink: a header before each segment, or all headers in NAME.hdr."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ...arrays import Samples
from ...errors import UmidError
from ..contents import Capture, Contents, Extent, Request, numbered, read_extents, unix_time
from ..pmt import Reader
from ..sample_types import SampleType
from . import META_SIGNATURES, detached_header

MAX_SEGMENTS, MAX_HEADER_BYTES = 100_000, 2**16
# The fixed dictionary; one of the user's tags may follow it.
_FIXED_BYTES = 149
# By GNU Radio's numbers: byte, short, int, long, long long, float, double.
_NUMBERS = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 3: ("i", 4), 5: ("f", 4), 6: ("f", 8)}


@dataclass(frozen=True)
class _Segment:
    sample_type: SampleType
    rate: float | None
    frequency: float | None
    seconds: float
    extent: Extent


def read(request: Request) -> Contents:
    path = request.path
    headers = detached_header(path)
    if path.suffix.lower() == ".hdr":
        headers, path = path, path.with_suffix("")
        if not path.is_file():
            raise UmidError(f"its samples, {path.name}, are missing; put that file beside it")
    segments = [each for each in _segments(path, headers, request) if each.extent[1]]
    if not segments:
        raise UmidError("it holds no samples; record it again")
    first = segments[0]
    sample_type = request.sample_type or first.sample_type
    extents, captures, size = [], [], 0
    for segment in segments:
        if (segment.rate, segment.sample_type) != (first.rate, first.sample_type):
            request.warn(f"its rate or type changes after {size} bytes; the rest is left out")
            break
        start = size // sample_type.size
        captures.append(Capture(start, segment.frequency, unix_time(segment.seconds)))
        extents.append(segment.extent)
        size += segment.extent[1]

    def frames() -> Iterator[Samples]:
        with path.open("rb") as file:
            yield from sample_type.frames(read_extents(file, extents))

    return Contents(
        f"{sample_type} GNU Radio",
        frames,
        numbered(1),
        sample_type.is_complex,
        request.whole_samples(size, sample_type.size),
        first.rate,
        tuple(captures),
    )


def _segments(path: Path, headers: Path | None, request: Request) -> Iterator[_Segment]:
    end, position, offset = path.stat().st_size, 0, 0
    with (headers or path).open("rb") as file:
        for _ in range(MAX_SEGMENTS):
            fields = _header(file, position)
            position += fields["strt"]
            offset = min(offset if headers else position, end)
            size = min(fields["bytes"], end - offset)
            position += 0 if headers else size
            file.seek(position)
            is_last = not file.read(_FIXED_BYTES).startswith(META_SIGNATURES)
            # A sink that is not closed never writes the size of its last segment.
            if is_last and fields["bytes"] != end - offset:
                request.warn("the last header has the wrong length; all that follows it is read")
                size = end - offset
            yield _segment(fields, (offset, size))
            if is_last:
                return
            offset += size
    raise UmidError(f"it has over {MAX_SEGMENTS} segments; record it with a larger segment size")


def _header(file: IO[bytes], position: int) -> dict[str, Any]:
    file.seek(position)
    fields = Reader(file.read(_FIXED_BYTES)).dictionary()
    is_whole = all(type(fields.get(key)) is int for key in ("strt", "bytes", "type"))
    if (
        not is_whole
        or fields["bytes"] < 0
        or not _FIXED_BYTES <= fields["strt"] <= MAX_HEADER_BYTES
    ):
        raise UmidError(
            f"the header at byte {position} is damaged or over {MAX_HEADER_BYTES >> 10} KiB; "
            "record or copy it again"
        )
    extra = file.read(fields["strt"] - _FIXED_BYTES)
    return (Reader(extra).dictionary() if extra else {}) | fields


def _segment(fields: dict[str, Any], extent: Extent) -> _Segment:
    def number(value: object) -> float:
        return float(value) if isinstance(value, int | float) and math.isfinite(value) else 0.0

    if fields["type"] not in _NUMBERS:
        raise UmidError(f"its data type, {fields['type']}, is not read; record floats or shorts")
    time = fields.get("rx_time")
    return _Segment(
        SampleType(*_NUMBERS[fields["type"]], is_complex=fields.get("cplx") is True),
        number(fields.get("rx_rate")) or None,
        number(fields.get("rx_freq")) or None,
        sum(map(number, time)) if isinstance(time, list) else 0.0,
        extent,
    )
