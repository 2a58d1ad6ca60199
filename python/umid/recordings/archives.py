"""The members of a tar or zip archive, read in place."""

from __future__ import annotations

import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import UmidError

MAX_ARCHIVE_MEMBERS = 1000


@dataclass(frozen=True)
class Member:
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]


def members_of(path: Path) -> dict[PurePosixPath, Member]:
    return {
        PurePosixPath(name): member
        for name, member in _members(path).items()
        if not PurePosixPath(name).name.startswith("._")  # macOS adds these
    }


def _members(path: Path) -> dict[str, Member]:
    """The archive's regular files; links are not followed."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK" and zipfile.is_zipfile(path)
    if is_zip:
        with zipfile.ZipFile(path) as zipped:
            entries = zipped.infolist()
        members = {e.filename: Member(e.file_size, partial(_open_zipped, path, e)) for e in entries}
        total = len(entries)
    elif tarfile.is_tarfile(path):
        with tarfile.open(path) as tar:
            headers = list(islice(tar, MAX_ARCHIVE_MEMBERS + 1))
        members = {
            h.name: Member(h.size, partial(_open_tarred, path, h)) for h in headers if h.isfile()
        }
        total = len(headers)
    else:
        raise UmidError(
            "it is not a tar or zip archive; if it holds bare samples, rename it or pipe it to -"
        )
    if total > MAX_ARCHIVE_MEMBERS:
        raise UmidError(
            f"the archive has over {MAX_ARCHIVE_MEMBERS} members; unpack it and name the folder"
        )
    return members


@contextmanager
def _open_zipped(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as zipped:
        try:
            file = zipped.open(entry)
        except RuntimeError:
            raise UmidError(
                "the archive is encrypted or packed by an unusual method; unpack it first"
            ) from None
        with file:
            yield file


@contextmanager
def _open_tarred(path: Path, header: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with tarfile.open(path) as tar:
        file = tar.extractfile(header)
        assert file  # only regular files are listed
        yield file
