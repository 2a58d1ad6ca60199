"""Files shared out among this machine's cores.

The standard pools give up on every file when one process dies; here only its own file fails.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ..recordings.processes import PROCESSES
from .examination import Task, examine, failure, write_journal
from .interrupt import Interrupt

POLL_SECONDS = 0.2
_DIED = "the process reading it died with status {}; check free memory and space, and try it alone"


@dataclass(frozen=True)
class Job:
    name: str
    journal: Path  # where its events go


# A finished job, and whether it ran to its end without a failure; None while nothing has finished.
Outcome = tuple[Job, bool] | None


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def give_up(job: Job, cause: str) -> Outcome:
    with job.journal.open("w") as file:
        return job, write_journal([failure(job.name, cause)], file)


def run_locally(
    task: Task, jobs: Sequence[Job], interrupt: Interrupt, processes: int
) -> Generator[Outcome, None, None]:
    waiting = list(reversed(jobs))
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, Job]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                worker = idle.pop() if idle else _Worker(task)
                busy[worker.pipe] = worker, waiting.pop()
                with suppress(OSError):  # a dead worker shows below
                    worker.pipe.send(busy[worker.pipe][1])
            for pipe in wait(list(busy), POLL_SECONDS):
                worker, job = busy.pop(pipe)
                try:
                    outcome = job, worker.pipe.recv()
                except (EOFError, OSError):
                    worker.kill()
                    if not interrupt.requested:
                        yield give_up(job, _DIED.format(worker.process.exitcode))
                else:
                    idle.append(worker)
                    yield outcome
            if interrupt.requested:
                waiting.clear()
                for worker, _ in busy.values():
                    worker.ask_to_stop()
            yield None
    finally:
        for worker in idle + [worker for worker, _ in busy.values()]:
            worker.kill()


class _Worker:
    def __init__(self, task: Task) -> None:
        self.pipe, other_end = PROCESSES.Pipe()
        self.process = PROCESSES.Process(target=_serve, args=(task, other_end), daemon=True)
        self.process.start()
        other_end.close()
        self._was_asked = False

    def ask_to_stop(self) -> None:
        if not self._was_asked:
            self._was_asked = True
            os.kill(self.process.pid, signal.SIGUSR1)

    def kill(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(task: Task, pipe: Connection) -> None:
    # A terminal or a service manager signals every process; the parent passes that on once.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent

    def end_if_orphaned(*_: object) -> None:
        if os.getppid() != parent.pid:
            raise SystemExit

    with (
        Interrupt([signal.SIGUSR1]) as interrupt,
        threadpool_limits(1),
        suppress(OSError, EOFError),
    ):
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            job = pipe.recv()
            with job.journal.open("w") as file:
                events = examine(task, job.name, job.name, interrupt, end_if_orphaned)
                succeeded = write_journal(events, file)
            pipe.send(succeeded and not interrupt.requested)
