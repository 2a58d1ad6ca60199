"""What `identify` or `decode` does with one file, in whichever process it runs."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import partial
from itertools import takewhile
from typing import IO, Any

from ..errors import explain
from ..reception import Options
from ..recordings import open_recording
from ..recordings.annotations import Annotator
from ..recordings.results import Finding
from .findings import Findings, Setting
from .interrupt import Interrupt
from .reading import OnProgress, Reading
from .search import Search
from .wording import summary

JOURNAL_VERSION = 1


@dataclass(frozen=True)
class Task:
    source: dict[str, Any]
    search: Search
    with_bits: bool
    annotate: bool
    decodes: bool = False
    coding: str | None = None


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Inference:
    """How a file was read. Unlike a warning, it is often true of a whole folder."""

    file: str
    text: str


@dataclass(frozen=True)
class End:
    """A file has no more findings."""


Event = Heading | Notice | Inference | Finding | End
_PLAIN_EVENTS = {kind.__name__.lower(): kind for kind in (Heading, Notice, Inference, End)}


def examine(
    task: Task, name: str, path: str, interrupt: Interrupt, on_progress: OnProgress
) -> Iterator[Event]:
    """Events as they happen. A failure is one of them, so that other files go on."""
    try:
        yield from _examine(task, name, path, interrupt, on_progress)
    except Exception as error:
        yield End()
        yield failure(name, explain(error).removeprefix(f"{path}: "))


def failure(name: str, cause: str) -> Finding:
    return Finding({"file": name, "error": f"{name}: {cause}"})


def _examine(
    task: Task, name: str, path: str, interrupt: Interrupt, on_progress: OnProgress
) -> Iterator[Event]:
    options = replace(task.search.options(), count_levels=not task.decodes)
    # Opening a pipe waits for its first bytes, and Ctrl-C must end that wait too.
    recording = next(interrupt.until(open_recording(p, **task.source) for p in [path]), None)
    if recording is None:
        return
    annotator = Annotator(recording) if task.annotate else None
    told = len(recording.notices)
    yield from _told(name, recording.notices)
    yield Heading(f"{name}: {summary(recording)}")
    reading = Reading(recording, interrupt, on_progress)
    if task.decodes:
        yield from _messages(task, name, reading, options)
    else:
        yield from _signals(task, name, reading, options, annotator)
    yield End()
    yield from _told(name, recording.notices[told:])
    if interrupt.requested:
        yield Notice(f"{name}: interrupted after {reading.position} samples")
    if annotator:
        annotator.save(reading.position if interrupt.requested else math.inf)
        yield Notice(f"{name}: annotations are in {annotator.path.name}")


def _told(name: str, notices: list[str]) -> Iterator[Event]:
    for text in notices:
        yield Notice(f"{name}: {text}") if text.startswith("warning") else Inference(name, text)


def _signals(
    task: Task, name: str, reading: Reading, options: Options, annotator: Annotator | None
) -> Iterator[Event]:
    locate = partial(Setting.at, reading.recording)
    findings = Findings(name, task.with_bits, options.discriminator)
    is_quiet = True
    for piece in reading.pieces(options):
        if finding := findings.add(piece, locate):
            is_quiet = False
            if annotator:
                annotator.add(finding.row)
            yield finding
    if is_quiet and reading.position:
        row = findings.row(reading.noise(), locate(0), None)
        yield Finding(row, () if task.with_bits else None)


def _messages(task: Task, name: str, reading: Reading, options: Options) -> Iterator[Event]:
    from .decoding_rows import Transcript

    locate, is_live = partial(Setting.at, reading.recording), reading.recording.length is None
    transcript, is_quiet = Transcript(name, locate, task.coding, is_live), True
    for pieces, settled in reading.batches(options):
        for finding in transcript.add(pieces, settled):
            is_quiet = False
            yield finding
    last = list(transcript.flush())
    yield from last
    if is_quiet and not last:
        yield Notice(f"{name}: no messages; `umid identify` shows which signals it holds")


def write_journal(events: Iterable[Event], file: IO[str]) -> bool:
    """Keep events for another process or a later run. Returns whether none was a failure."""

    def write(*record: object) -> None:
        file.write(json.dumps(record) + "\n")

    succeeded = True
    write("version", JOURNAL_VERSION)
    for event in events:
        if not isinstance(event, Finding):
            write(type(event).__name__.lower(), *astuple(event))
            continue
        succeeded &= "error" not in event.row
        write("row" if event.bits is None else "row and bits", event.row)
        if event.bits is not None:
            file.writelines(f"{part}\n" for part in event.bits)
            file.write("\n")
    return succeeded


def read_journal(file: IO[str]) -> Iterator[Event]:
    """A finding's bits must be read before the next event."""
    for line in file:
        kind, *values = json.loads(line)
        if kind in _PLAIN_EVENTS:
            yield _PLAIN_EVENTS[kind](*values)
        elif kind != "version":
            bits = takewhile(bool, (part.rstrip("\n") for part in file))
            yield Finding(values[0], None if kind == "row" else bits)
