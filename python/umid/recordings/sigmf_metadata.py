"""SigMF metadata files: finding, loading and starting them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

from ..errors import UmidError
from .bounded_json import MAX_BYTES, load_json
from .contents import Capture
from .output import create
from .sample_types import SampleType

META, DATA = ".sigmf-meta", ".sigmf-data"
Metadata = dict[str, Any]
_TIME = re.compile(r"([\d-]{10})[T ]([\d:]{8})(?:\.(\d{1,6})\d*)?(Z|[-+]\d\d:?\d\d)?")


def load_metadata(file: IO[bytes]) -> Metadata:
    """Metadata whose three sections are there and have the right shape."""
    metadata = load_json(file, "its SigMF metadata")
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise UmidError('its SigMF metadata has no "global" object; add one with core:datatype')
    for section in ("captures", "annotations"):
        rows = metadata[section] = metadata.get(section) or []
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise UmidError(
                f'"{section}" in its SigMF metadata is not a list of objects; correct it'
            )
    return metadata


def read_metadata(path: Path) -> Metadata:
    with path.open("rb") as file:
        return load_metadata(file)


def number(fields: Metadata, key: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise UmidError(f"{key} in its SigMF metadata is {value!r:.40}, not a number; correct it")


def count(fields: Metadata, key: str, default: int = 0) -> int:
    value = number(fields, key)
    if value is not None and (value < 0 or value % 1):
        raise UmidError(f"{key} in its SigMF metadata is {value:g}, not a count; correct it")
    return default if value is None else int(value)


def first_index(metadata: Metadata) -> int:
    """The index that the metadata gives to the dataset's first sample."""
    offset = count(metadata["global"], "core:offset")
    # Some writers set an offset and yet count from 0.
    from_zero = any(count(row, "core:sample_start") < offset for row in metadata["captures"][:1])
    return 0 if from_zero else offset


def dataset_name(metadata: Metadata) -> str | None:
    """The name of a dataset that is not a .sigmf-data file."""
    name = metadata["global"].get("core:dataset")
    if name and (not isinstance(name, str) or re.search(r"[/\\\0]", name) or name in (".", "..")):
        raise UmidError(
            "core:dataset in its SigMF metadata must be a bare file name; "
            "remove the folders from it"
        )
    return name or None


def partner(path: Path, ending: str) -> Path:
    """The other file of a pair, whichever letter case its extension has."""
    upper = path.with_suffix(ending.upper())
    return upper if path.suffix.isupper() and upper.exists() else path.with_suffix(ending)


def dataset_of(metadata_path: Path, metadata: Metadata) -> Path:
    name = dataset_name(metadata)
    return metadata_path.with_name(name) if name else partner(metadata_path, DATA)


def sidecar_names(path: Path) -> tuple[Path, Path]:
    """Where another format's metadata may be; the second serves when two files share a stem."""
    return path.with_suffix(META), path.with_name(path.name + META)


def metadata_of(path: Path) -> Path | None:
    """The metadata file that describes this file, if there is one."""
    if path.suffix.lower() == META:
        return path
    if path.suffix.lower() == DATA:
        return found if (found := partner(path, META)).is_file() else None
    for candidate in sidecar_names(path):
        try:
            if candidate.is_file() and dataset_name(read_metadata(candidate)) == path.name:
                return candidate
        except (UmidError, OSError):
            continue  # it may well belong to another file
    return None


def parse_time(text: object) -> datetime | None:
    """SigMF asks for UTC and a Z; recorders also write offsets, or no zone at all."""
    if match := _TIME.fullmatch(str(text).strip()):
        day, clock, fraction, zone = match.groups()
        with suppress(ValueError, OverflowError):
            spelled = f"{day} {clock}.{fraction or 0}{zone or 'Z'}"
            return datetime.strptime(spelled, "%Y-%m-%d %H:%M:%S.%f%z").astimezone(timezone.utc)
    return None


def format_time(time: datetime) -> str:
    return time.astimezone(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def new_metadata(
    sample_type: SampleType, sample_rate: float | None, captures: Sequence[Capture]
) -> Metadata:
    import sigmf

    def known(fields: Metadata) -> Metadata:
        return {key: value for key, value in fields.items() if value is not None}

    described = {
        "core:datatype": sample_type.sigmf_name,
        "core:version": sigmf.__specification__,
        "core:sample_rate": sample_rate,
    }
    rows = [
        {
            "core:sample_start": capture.start,
            "core:frequency": capture.frequency or 0.0,  # IQEngine draws no box without one
            "core:datetime": capture.time and format_time(capture.time),
        }
        for capture in captures
    ]
    return {"global": known(described), "captures": [known(row) for row in rows], "annotations": []}


def write_metadata(path: Path, metadata: Metadata, force: bool) -> None:
    text = json.dumps(metadata, indent=2, ensure_ascii=False) + "\n"
    data = text.encode(errors="backslashreplace")
    if len(data) > MAX_BYTES:
        raise UmidError(
            f"{path}: the metadata would pass the limit of {MAX_BYTES >> 20} MiB; "
            "split the recording, or use --json"
        )
    with create(path, force) as file:
        file.write(data)
