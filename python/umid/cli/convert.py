"""Save a recording in another format, such as SigMF for a viewer."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from ..analysis.interrupt import Interrupt
from ..arrays import Samples
from ..recordings import open_recording
from ..recordings.output import require_distinct
from ..recordings.writing import Destination
from . import arguments
from .terminal import Progress, conclude_writing, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or - for a pipe")
    arguments.add_output(parser, "such as x.sigmf-data, x.cf32, x.cs16 or x.wav; - for a pipe")
    arguments.add_source(parser)


def run(args: argparse.Namespace) -> int:
    recording = open_recording(args.file, **arguments.source_keywords(args))
    require_distinct(args.file, args.output)
    destination = Destination.of(args.output, recording.is_complex, force=args.force)
    sample_rate = recording.sample_rate if recording.has_sample_rate else None

    def chunks() -> Iterator[Samples]:
        done = 0
        for chunk in interrupt.until(recording.chunks()):
            yield chunk
            progress.show(args.file, done := done + len(chunk), recording.length)

    with Interrupt() as interrupt, Progress() as progress:
        clipped = destination.write(chunks(), sample_rate, recording.captures)
    for notice in recording.notices:
        say(f"{args.file}: {notice}")
    return conclude_writing(args.output, clipped, interrupt.requested)
