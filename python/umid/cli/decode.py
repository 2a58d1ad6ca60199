"""Find the messages in recordings: their coding, their bytes and their text."""

from __future__ import annotations

import argparse

from ..analysis.examination import Task
from . import arguments, identify, messages


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a recording, a folder of them, or - for a pipe")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="one JSON object a line")
    add("--csv", action="store_true", help="comma-separated values")
    messages.add_arguments(parser)
    arguments.add_source(parser)
    arguments.add_search(parser)
    identify.add_many_files(parser)


def run(args: argparse.Namespace) -> int:
    source, search = arguments.source_keywords(args), arguments.search(args)
    task = Task(source, search, with_bits=False, annotate=False, decodes=True, coding=args.coding)
    with messages.writer(args, args.files) as writer:
        return identify.examine_files(task, args, writer.write, writer.start)
