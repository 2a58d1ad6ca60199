"""Files shared out among the workers of a Dask cluster, which see them at the same paths."""

from __future__ import annotations

import gzip
import io
import logging
import os
import queue
import shutil
from collections.abc import Callable, Generator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import UmidError
from .examination import Task, examine, write_journal
from .interrupt import Interrupt
from .workers import POLL_SECONDS, Job, Outcome, give_up

# Enough to keep a large cluster busy, few enough that an archive does not flood its scheduler.
_MOST_SUBMITTED = 2000
_CONNECT_SECONDS = 10


def run_on_cluster(
    task: Task, jobs: Sequence[Job], interrupt: Interrupt, address: str, say: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Dask itself runs a lost worker's files again elsewhere."""
    if not jobs:
        return
    waiting = list(reversed(jobs))
    submitted: dict[Any, Job] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with _connect(address) as client:
        if not client.nthreads():
            say(f"{address} has no workers yet; waiting for one")
        lost = UmidError(f"the scheduler at {address} was lost; start it and run this again")
        while (waiting or submitted) and not interrupt.requested:
            while waiting and len(submitted) < _MOST_SUBMITTED and client.status == "running":
                job = waiting.pop()
                path = os.path.abspath(job.name)
                future = client.submit(_examine_remotely, task, job.name, path, pure=False)
                submitted[future] = job
                future.add_done_callback(finished.put)
            if client.status != "running":
                raise lost
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                yield None
                continue
            if future.cancelled():
                raise lost
            yield _collect(future, submitted.pop(future))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise UmidError(
            "--scheduler needs Dask; install it with `pip install distributed`"
        ) from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what we report
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        resolve_address(address)  # a client made with a bad one hangs as it closes
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise UmidError(
            f"no Dask scheduler answers at {address} ({error}); check the address"
        ) from None


def _collect(future: Any, job: Job) -> Outcome:
    try:
        succeeded, packed = future.result()
    except Exception as error:
        return give_up(job, f"the cluster failed on it ({error}); check that workers have gr-umid")
    with gzip.open(io.BytesIO(packed)) as journal, job.journal.open("wb") as file:
        shutil.copyfileobj(journal, file)
    return job, succeeded


def _examine_remotely(task: Task, name: str, path: str) -> tuple[bool, bytes]:
    packed = io.BytesIO()
    with threadpool_limits(1), gzip.open(packed, "wt", compresslevel=1) as file:
        succeeded = write_journal(examine(task, name, path, Interrupt(), lambda *_: None), file)
    return succeeded, packed.getvalue()
