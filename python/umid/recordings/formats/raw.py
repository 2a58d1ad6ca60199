"""Bare samples, with nothing before or after them."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from ...arrays import Integers, Samples
from .. import inference
from ..contents import Capture, Contents, Extent, Request, numbered, read_extents, read_pipe
from ..inference import CHECKED_BYTES, PROBED_BYTES, probe
from ..names import read_name
from ..sample_types import SampleType
from . import portapack

_PIPE_PROBE_BYTES = 2**17


def read(request: Request) -> Contents:
    stated = request.sample_type or read_name(request.path.name).sample_type
    if pipe := request.pipe:
        sample_type = stated or _inferred(_probed(pipe.peek(_PIPE_PROBE_BYTES)), request)
        blocks = _checked(pipe.blocks(), stated, request) if stated else pipe.blocks()
        samples = read_pipe(request, blocks, sample_type, 1)
        return Contents(
            str(sample_type), lambda: samples, numbered(1), sample_type.is_complex, None
        )
    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        runs = probe(file, size, 0, CHECKED_BYTES if stated else PROBED_BYTES)
    if stated:
        _check(runs, stated, request)
    rate, centre = portapack.settings(request)
    sample_type = stated or _inferred(runs, request)
    return plain_samples(request, sample_type, "", (0, size), 1, rate, Capture(0, centre))


def check_given_type(request: Request, file: IO[bytes], extent: Extent) -> None:
    """For a file that states a type of its own, which `--format` has replaced."""
    if request.sample_type:
        _check(probe(file, extent[1], extent[0], CHECKED_BYTES), request.sample_type, request)


def _probed(data: bytes) -> Integers:
    return probe(io.BytesIO(data), len(data))


def _inferred(runs: Integers, request: Request) -> SampleType:
    sample_type, is_pairing_seen = inference.infer(runs)
    real = replace(sample_type, is_complex=False)
    doubt = "" if is_pairing_seen else f"; if they are not I and Q, pass --format {real}"
    request.tell(f"sample type {sample_type}, from the bytes{doubt}")
    return sample_type


def _check(runs: Integers, stated: SampleType, request: Request) -> None:
    if likely := inference.contradiction(runs, stated):
        request.warn(
            f"it is read as {stated}, but its bytes look like {likely}; try --format {likely}"
        )


def _checked(blocks: Iterator[bytes], stated: SampleType, request: Request) -> Iterator[bytes]:
    """A pipe's bytes are checked as they pass, so that a slow source is not waited for."""
    head = b""
    for block in blocks:
        head += block
        yield block
        if len(head) >= _PIPE_PROBE_BYTES:
            break
    _check(_probed(head), stated, request)
    yield from blocks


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
