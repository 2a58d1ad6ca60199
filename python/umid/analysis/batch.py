"""Many files at once: results in the order given, and kept so that a rerun resumes."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
import time
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from ..errors import UmidError
from ..recordings.formats.portapack import note_of
from ..recordings.sigmf_metadata import META, sidecar_names
from .examination import JOURNAL_VERSION, Event, Notice, Task, read_journal
from .reading import OnProgress
from .workers import Job, Outcome

KEPT_SECONDS = 30 * 24 * 3600
Runner = Callable[[Sequence[Job]], Generator[Outcome, None, None]]


def examine_all(
    task: Task,
    names: Sequence[str],
    resumable: Collection[str],
    fresh: bool,
    runner: Runner,
    on_progress: OnProgress,
) -> Generator[Event, None, None]:
    """Events of every file. Those in `resumable` are kept, and reused unless `fresh`."""
    store = None
    try:
        store = _Store.open(task) if resumable else None
    except UmidError as error:
        yield Notice(f"warning: {error}")
    with tempfile.TemporaryDirectory(
        prefix="umid-", dir=store.folder if store else None
    ) as scratch:
        jobs = [Job(name, Path(scratch, str(index))) for index, name in enumerate(names)]
        stamps = {name: _stamp(Path(name)) for name in resumable} if store else {}
        ready = {
            job: journal
            for job in jobs
            if store and job.name in stamps and not fresh
            if (journal := store.find(job.name, stamps[job.name]))
        }
        if ready:
            yield Notice(
                f"resuming: {len(ready)} of {len(jobs)} files were done before; --fresh redoes them"
            )
        done, unprinted = len(ready), deque(jobs)
        outcomes = runner([job for job in jobs if job not in ready])
        with closing(outcomes):
            for outcome in outcomes:
                if outcome:
                    job, succeeded = outcome
                    done, ready[job] = done + 1, job.journal
                    if store and succeeded and job.name in stamps:
                        ready[job] = store.keep(job, stamps[job.name])
                while unprinted and unprinted[0] in ready:
                    yield from _replay(unprinted[0], ready.pop(unprinted.popleft()))
                on_progress(f"{done} of {len(jobs)} files", done, len(jobs))
        for job in unprinted:
            if job in ready:
                yield from _replay(job, ready[job])


def _replay(job: Job, journal: Path) -> Iterator[Event]:
    with journal.open() as file:
        yield from read_journal(file)
    job.journal.unlink(missing_ok=True)


def _stamp(path: Path) -> tuple[int, ...] | None:
    """A copy can be given the old size and time, but never the old time of its inode's change."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


class _Store:
    """Journals, named by all that they depend on: the file, its metadata, the options, the code."""

    def __init__(self, folder: Path, task: Task) -> None:
        self.folder = folder
        package = Path(__file__).parents[1]
        code = [_stamp(path) for path in sorted([*package.rglob("*.py"), *package.glob("*.so")])]
        self._basis = hashlib.sha256(repr((task, code)).encode())

    @classmethod
    def open(cls, task: Task) -> _Store:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        folder = Path(cache, "umid", f"results-{JOURNAL_VERSION}")
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise UmidError(
                f"{folder}: {error.strerror}; set XDG_CACHE_HOME for a rerun to resume"
            ) from None
        for entry in folder.iterdir():
            with suppress(OSError):
                if entry.stat().st_mtime < time.time() - KEPT_SECONDS:
                    shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        return cls(folder, task)

    def find(self, name: str, stamp: object) -> Path | None:
        journal = self._journal(name, stamp)
        # Metadata's own stamp says nothing of its samples; a power cut can leave an empty journal.
        if name.lower().endswith(META) or not journal.is_file() or not journal.stat().st_size:
            return None
        journal.touch()
        return journal

    def keep(self, job: Job, stamp: object) -> Path:
        return job.journal.replace(self._journal(job.name, stamp))

    def _journal(self, name: str, stamp: object) -> Path:
        """The metadata is looked at now, not before the work, because annotating changes it."""
        path = Path(name)
        sidecars = [*sidecar_names(path), path.with_suffix(META.upper())]
        sidecars += filter(None, [note_of(path), path.with_name(f"{path.name}.hdr")])
        digest = self._basis.copy()
        digest.update(ascii((name, path.absolute(), stamp, *map(_stamp, sidecars))).encode())
        return self.folder / digest.hexdigest()
