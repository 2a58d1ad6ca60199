"""Find every signal in recordings and name its modulation."""

from __future__ import annotations

import argparse
import os
import sys
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from pathlib import Path

from ..analysis.examination import End, Event, Heading, Inference, Notice, Task, examine, failure
from ..analysis.interrupt import Interrupt
from ..recordings.folders import recordings_in
from ..recordings.output import is_stream
from ..recordings.results import Finding
from . import arguments
from .table import Summary, Table, result_writer
from .terminal import FAILED, INTERRUPTED, Progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a recording, a folder of them, or - for a pipe")
    arguments.add_results(parser)
    add("--bursts", action="store_true", help="on a terminal, list every burst of a long result")
    add("--annotate", action="store_true", help="also write the results into SigMF metadata")
    arguments.add_source(parser)
    arguments.add_search(parser)
    add_many_files(parser)


def add_many_files(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("many files").add_argument
    add("--jobs", type=arguments.jobs, metavar="N", help="files at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--fresh", action="store_true", help="do not reuse a folder's earlier results")


def run(args: argparse.Namespace) -> int:
    search = arguments.search(args)
    task = Task(arguments.source_keywords(args), search, args.bits, args.annotate)
    writer = result_writer(args)
    if not isinstance(writer, Table):
        return examine_files(task, args, writer.write, None)
    # A pipe may never end, so its lines cannot wait.
    is_live = any(is_stream(Path(name)) for name in args.files)
    if sys.stdout.isatty() and not (args.bursts or args.bits or is_live):
        writer = Summary()
    return examine_files(task, args, writer.write, writer.start, writer.end)


def examine_files(
    task: Task,
    args: argparse.Namespace,
    write: Callable[[Finding], None],
    start: Callable[[str], None] | None,
    end: Callable[[], None] | None = None,
) -> int:
    """`start` takes each file's heading, and `end` follows its findings. Returns the status."""
    status, inferences = 0, Counter[str]()
    with (
        Interrupt() as interrupt,
        Progress() as progress,
        closing(_events(task, args, interrupt, progress)) as events,
    ):
        for event in events:
            progress.hide()
            if isinstance(event, Notice):
                say(event.text)
            elif isinstance(event, Inference):
                if event.text not in inferences:
                    say(f"{event.file}: {event.text}")
                inferences[event.text] += 1
            elif isinstance(event, End) and end:
                end()
            elif isinstance(event, Finding):
                if "error" in event.row:
                    say(event.row["error"])
                    status = FAILED
                write(event)
            elif isinstance(event, Heading) and start:
                start(event.text)
    for text, files in inferences.items():
        if files > 1:
            say(f"{files} files in all: {text}")
    return INTERRUPTED if interrupt.requested else status


def _is_our_output(path: str) -> bool:
    """As in `umid identify . --csv > results.csv`."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


def _events(
    task: Task, args: argparse.Namespace, interrupt: Interrupt, progress: Progress
) -> Generator[Event, None, None]:
    names: list[str] = []
    from_folders: set[str] = set()
    for name in args.files:
        if name == "-" or not os.path.isdir(name):
            names.append(name)
            continue
        found = [path for path in recordings_in(name) if not _is_our_output(path)]
        if not found:
            yield failure(
                name, "no file in it is named like a recording; name the files themselves"
            )
        names += found
        from_folders.update(found)
    is_small = (len(names) == 1 or args.jobs == 1) and not (from_folders or args.scheduler)
    if is_small or any(is_stream(Path(name)) for name in args.files):
        for name in names:
            if not interrupt.requested:
                yield from examine(task, name, name, interrupt, progress.show)
        return

    from ..analysis.batch import Runner, examine_all
    from ..analysis.cluster import run_on_cluster
    from ..analysis.workers import available_cores, run_locally

    processes = args.jobs or available_cores()
    runner: Runner = partial(run_locally, task, interrupt=interrupt, processes=processes)
    if args.scheduler:
        runner = partial(run_on_cluster, task, interrupt=interrupt, address=args.scheduler, say=say)
    yield from examine_all(task, names, from_folders, args.fresh, runner, progress.show)
    if interrupt.requested:
        yield Notice("interrupted" + ("; the same command resumes" if from_folders else ""))
