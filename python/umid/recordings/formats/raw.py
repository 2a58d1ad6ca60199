"""Bare samples, with nothing before or after them."""

from __future__ import annotations

from collections.abc import Iterator

from ...arrays import Samples
from ...errors import UmidError
from ..contents import Contents, Request, numbered, read_extents, read_pipe
from ..names import read_name


def read(request: Request) -> Contents:
    sample_type = request.sample_type or read_name(request.path.name).sample_type
    if sample_type is None:
        raise UmidError(
            "the sample format is not in the name; pass --format cu8, cs8, cs16, cf32 or f32"
        )
    if pipe := request.pipe:
        samples = read_pipe(request, pipe.blocks(), sample_type, 1)
        return Contents(
            str(sample_type), lambda: samples, numbered(1), sample_type.is_complex, None
        )
    length = request.whole_samples(request.path.stat().st_size, sample_type.size)
    extent = 0, length * sample_type.size

    def frames() -> Iterator[Samples]:
        with request.path.open("rb") as file:
            yield from sample_type.frames(read_extents(file, [extent]))

    return Contents(
        str(sample_type),
        frames,
        numbered(1),
        sample_type.is_complex,
        length,
        layout=(sample_type, extent),
    )
