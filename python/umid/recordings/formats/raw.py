"""Bare samples, with nothing before or after them."""

from __future__ import annotations

from collections.abc import Iterator

from ...arrays import Samples
from ...errors import UmidError
from ..contents import Capture, Contents, Extent, Request, numbered, read_extents, read_pipe
from ..names import read_name
from ..sample_types import SampleType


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
    return plain_samples(request, sample_type, "", (0, request.path.stat().st_size))


def plain_samples(
    request: Request,
    sample_type: SampleType,
    container: str,
    extent: Extent,
    channels: int = 1,
    sample_rate: float | None = None,
    capture: Capture | None = None,
) -> Contents:
    """Samples that lie in one run of the file's bytes."""
    names, frame_size = numbered(channels), sample_type.size * channels
    length = request.whole_samples(extent[1], frame_size)
    extent = extent[0], length * frame_size

    def frames() -> Iterator[Samples]:
        with request.path.open("rb") as file:
            yield from sample_type.frames(read_extents(file, [extent]), channels)

    return Contents(
        f"{sample_type} {container}".strip(),
        frames,
        names,
        sample_type.is_complex,
        length,
        sample_rate,
        (capture or Capture(),),
        layout=(sample_type, extent),
    )
