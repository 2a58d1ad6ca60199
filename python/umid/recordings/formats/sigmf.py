"""SigMF pairs and archives.

The `sigmf` library interprets the datatype. The samples are streamed here, because the library
holds a compressed archive in memory. Nothing is ever extracted.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

from sigmf.error import SigMFError
from sigmf.sigmffile import dtype_info

from ...arrays import Samples
from ...errors import UmidError
from .. import sigmf_metadata as meta
from ..archives import Member, members_of
from ..contents import Capture, Contents, Extent, Request, numbered, read_extents
from ..sample_types import SampleType
from . import raw

# Hashing is slower than demodulating, so a longer dataset goes unchecked.
MAX_HASHED_BYTES = 2**26


def read(request: Request) -> Contents:
    path = request.path
    if metadata_path := meta.metadata_of(path):
        metadata = meta.read_metadata(metadata_path)
        dataset = meta.dataset_of(metadata_path, metadata) if path == metadata_path else path
        if not dataset.is_file():
            raise UmidError(f"its samples, {dataset.name}, are missing; put that file beside it")
        return _contents(
            metadata, Member(dataset.stat().st_size, lambda: dataset.open("rb")), request
        )
    if path.suffix.lower() != meta.DATA:
        return _contents(*_from_archive(request), request)
    if request.sample_type is None:
        raise UmidError(
            f"its metadata, {path.stem}{meta.META}, is missing; "
            "put that file beside it or pass --format"
        )
    return raw.read(request)


def _contents(metadata: meta.Metadata, dataset: Member, request: Request) -> Contents:
    fields = metadata["global"]
    sample_type = request.sample_type or _sample_type(fields.get("core:datatype"))
    channels = numbered(meta.count(fields, "core:num_channels", 1))
    frame_size = sample_type.size * len(channels)
    rows = sorted(metadata["captures"], key=lambda row: meta.count(row, "core:sample_start")) or [
        {}
    ]
    first = meta.first_index(metadata)
    starts = [0] + [max(meta.count(row, "core:sample_start") - first, 0) for row in rows[1:]]
    headers = [meta.count(row, "core:header_bytes") for row in rows]
    end = dataset.size - meta.count(fields, "core:trailing_bytes")
    if dataset.size and headers[0] > end:
        raise UmidError(
            "its SigMF metadata skips more header and trailing bytes than there are; correct it"
        )
    extents = _extents(starts, headers, frame_size, end)
    if len(extents) < len(rows):
        request.warn("the samples end before the last capture of the metadata starts")
    if request.sample_type and extents:
        with dataset.open() as file:
            raw.check_given_type(request, file, extents[0])
    _check_hash(fields.get("core:sha512"), dataset, request)

    def frames() -> Iterator[Samples]:
        with dataset.open() as file:
            yield from sample_type.frames(read_extents(file, extents), len(channels))

    captures = tuple(
        Capture(
            start,
            meta.number(row, "core:frequency") or None,
            meta.parse_time(row.get("core:datetime")),
        )
        for start, row in zip(starts, rows, strict=True)
    )
    length = request.whole_samples(sum(size for _, size in extents), frame_size)
    sample_rate = meta.number(fields, "core:sample_rate")
    return Contents(
        f"{sample_type} SigMF",
        frames,
        channels,
        sample_type.is_complex,
        length,
        sample_rate,
        captures,
        False,
    )


def _sample_type(datatype: object) -> SampleType:
    try:
        dtype_info(str(datatype).strip().lower())
        sample_type = SampleType.named(str(datatype))
    except (SigMFError, ValueError, LookupError):
        sample_type = None
    if sample_type is None:
        raise UmidError(
            f"core:datatype is {datatype!r:.40}, not a SigMF datatype; correct it or pass --format"
        )
    return sample_type


def _extents(starts: list[int], headers: list[int], frame_size: int, end: int) -> list[Extent]:
    """Each capture's samples follow its own header bytes."""
    extents, offset = [], 0
    for start, stop, header in zip(starts, [*starts[1:], None], headers, strict=True):
        offset += header
        if offset > end:
            break
        size = end - offset if stop is None else (stop - start) * frame_size
        extents.append((offset, min(size, end - offset)))
        offset += size
    return extents


def _check_hash(stated: object, dataset: Member, request: Request) -> None:
    if not stated or dataset.size > MAX_HASHED_BYTES:
        return
    digest = hashlib.sha512()
    with dataset.open() as file:
        for block in read_extents(file, [(0, dataset.size)]):
            digest.update(block)
    if digest.hexdigest() != str(stated).lower():
        request.warn(
            "the samples do not match core:sha512, so they were cut or changed after the metadata "
            "was written"
        )


def _from_archive(request: Request) -> tuple[meta.Metadata, Member]:
    members = members_of(request.path)
    described = {name.stem: name for name in members if name.suffix.lower() == meta.META}
    if not described:
        raise UmidError(f"the archive holds no {meta.META} file; unpack it and name the recording")
    name = described[request.pick(list(described), "recordings")]
    with members[name].open() as file:
        metadata = meta.load_metadata(file)
    for dataset in (
        name.with_suffix(meta.DATA),
        name.with_name(meta.dataset_name(metadata) or meta.DATA),
    ):
        if dataset in members:
            return metadata, members[dataset]
    raise UmidError(
        f"the archive holds no samples for {name.name}; make it again with the {meta.DATA} file"
    )
