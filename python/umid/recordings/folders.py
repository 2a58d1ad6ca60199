"""The recordings in a folder."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import UmidError
from . import sigmf_metadata as meta
from .formats import detached_header, format_by_name, is_gnuradio_meta

# Samples of a type that the name does not give.
_UNTYPED_ENDINGS = (".raw", ".bin", ".dat", ".iq", ".data")


def recordings_in(folder: str) -> Iterator[str]:
    """Every recording at any depth, once, in the order of their names.

    A subfolder that cannot be listed is given as it is, so that opening it reports the fault.
    """
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        yield folder
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from recordings_in(entry.path)
        elif os.path.isfile(entry.path) and _is_listed(Path(entry.path)):
            yield entry.path


def _is_listed(path: Path) -> bool:
    if path.suffix.lower() != meta.META:
        return _is_recording(path)
    with suppress(UmidError, OSError):
        pair = meta.partner(path, meta.DATA)
        dataset = pair if pair.is_file() else meta.dataset_of(path, meta.read_metadata(path))
        return not (dataset.is_file() and _is_recording(dataset))
    return True


def _is_recording(path: Path) -> bool:
    ending = path.suffix.lower()
    # Beside recordings, a .txt file is nearly always a note; a .hdr goes with its samples.
    if ending in (".txt", ".hdr"):
        return False
    if ending in _UNTYPED_ENDINGS or format_by_name(path.name):
        return True
    with suppress(OSError):  # File Meta Sink's files have no ending of their own
        return bool(detached_header(path)) or is_gnuradio_meta(path)
    return False
