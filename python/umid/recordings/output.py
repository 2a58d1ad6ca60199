"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..errors import UmidError, remedy

STANDARD_STREAM = Path("-")
_drafts: set[Path] = set()


def is_stream(path: Path) -> bool:
    """Whether it is standard output, a device or a pipe, and so is written in place."""
    return path == STANDARD_STREAM or (path.exists() and not path.is_file() and not path.is_dir())


def require_free(path: Path, force: bool) -> None:
    """Refuse now, before long work, what `create` would refuse after it."""
    if is_stream(path):
        return
    if path.is_dir():
        raise UmidError(f"{path}: it is a folder; name a file in it")
    if not path.parent.is_dir():
        raise UmidError(f"{path}: there is no folder {path.parent}; create it first")
    if os.path.lexists(path) and not force:
        raise UmidError(f"{path}: it exists; pass --force to replace it")


def require_distinct(source: str, output: Path) -> None:
    if Path(source).is_file() and output.is_file() and output.samefile(source):
        raise UmidError(f"{output}: it is the input too; write to another file")


@contextmanager
def create(path: Path, force: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes its name only when the block ends without an exception."""
    require_free(path, force)
    try:
        if path == STANDARD_STREAM:
            # Python's own may be unbuffered, and would then pass over a short write in silence.
            with open(sys.stdout.fileno(), "wb", closefd=False) as file:
                yield file
        elif is_stream(path):
            with path.open("wb") as file:
                yield file
        else:
            with _draft(path, force) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UmidError(
            f"{path}: it cannot be written ({error.strerror or error}); {remedy(error)}"
        ) from None


@contextmanager
def _draft(path: Path, force: bool) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".umid-{secrets.token_hex(6)}.part")
    try:
        with _removed_on_signal(draft), draft.open("xb+") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
        require_free(path, force)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _removed_on_signal(draft: Path) -> Iterator[None]:
    """A signal that nobody handles, as when the terminal closes, runs no `finally`."""
    fatal = []
    if threading.current_thread() is threading.main_thread():
        endings = signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT
        fatal = [each for each in endings if signal.getsignal(each) == signal.SIG_DFL]
    _drafts.add(draft)
    for number in fatal:
        signal.signal(number, _remove_drafts_and_die)
    try:
        yield
    finally:
        _drafts.discard(draft)
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _remove_drafts_and_die(number: int, _: object) -> None:
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
