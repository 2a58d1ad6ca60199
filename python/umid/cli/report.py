"""Write one self-contained web page with the pictures and figures of every signal."""

from __future__ import annotations

import argparse

from ..analysis.interrupt import Interrupt
from ..analysis.page import page
from ..analysis.study import Study
from ..recordings import open_recording
from ..recordings.output import create, require_distinct, require_free
from . import arguments
from .terminal import INTERRUPTED, Progress, say

_BAR_STEPS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or - for a pipe")
    arguments.add_output(parser, "the page, such as report.html; - for a pipe")
    parser.add_argument(
        "--pictures",
        type=arguments.count,
        default=500,
        metavar="N",
        help="draw the N strongest signals, and only list the rest (default: %(default)s)",
    )
    arguments.add_source(parser)
    arguments.add_search(parser)


def run(args: argparse.Namespace) -> int:
    options = arguments.search(args).options()
    require_distinct(args.file, args.output)
    require_free(args.output, args.force)

    def progress(done: float | None) -> None:
        bar.show(args.file, round((done or 0) * _BAR_STEPS), _BAR_STEPS)

    with Progress() as bar:
        study = Study(open_recording(args.file, **arguments.source_keywords(args)), progress)
        with Interrupt() as interrupt:
            found = {each.key: each for each in study.search(options, progress, interrupt)}
        with create(args.output, args.force) as file:
            for part in page(study, list(found.values()), args.pictures, progress):
                file.write(part.encode())
    for notice in study.notices:
        say(f"{args.file}: {notice}")
    return INTERRUPTED if interrupt.requested else 0
