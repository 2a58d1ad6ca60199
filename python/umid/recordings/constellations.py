"""A user's own constellation, from a small file."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from ..errors import UmidError
from .bounded_json import load_json
from .recording import open_recording

MAX_BYTES = 2**22


def read_points(path: Path) -> list[complex]:
    """Points from lines of I and Q, from a JSON list of [I, Q], or from a report's `points`."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise UmidError(f"{path}: it is over {MAX_BYTES >> 20} MiB; keep only the points in it")
    if data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] not in (b"[", b"{"):
        recording = open_recording(path, format="csv", sample_rate=1)
        return [complex(point) for chunk in recording.chunks() for point in chunk]
    try:
        return [
            complex(*point) if isinstance(point, list) else complex(point)
            for point in _listed(data)
        ]
    except UmidError as error:
        raise UmidError(f"{path}: {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise UmidError(
            f"{path}: its points are not pairs of numbers; write each as [I, Q]"
        ) from None


def _listed(data: bytes) -> Any:
    lines = data.strip().splitlines()
    is_json_lines = all(line.startswith(b"{") and line.endswith(b"}") for line in lines)
    for text in lines if is_json_lines else [data]:
        document = load_json(io.BytesIO(text), "it")
        if points := document.get("points") if isinstance(document, dict) else document:
            return points
    raise UmidError('it has no "points"; give a list of [I, Q], or a report that has them')
