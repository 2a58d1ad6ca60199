"""Run an experiment of the link laboratory, or list them."""

from __future__ import annotations

import argparse
import json
from dataclasses import Field, asdict, fields
from pathlib import Path
from typing import Any

from ..errors import UmidError
from ..lab import drawing
from ..lab.counting import Bench
from ..lab.experiments import EXPERIMENTS
from ..lab.results import Results
from ..recordings.output import create
from ..recordings.writing import Destination
from . import arguments
from .rows import Columns, add_bench, csv_line, numbers
from .terminal import Progress, say

HAS_SUBCOMMANDS = True
RESULTS_VERSION = 1
# A longer table is a curve: it is drawn and saved, but not printed.
MOST_PRINTED_ROWS = 80
_PARSERS: dict[type, Any] = {int: arguments.count, float: arguments.number, str: str}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(title="experiments", metavar="NAME", dest="experiment")
    for name, experiment in EXPERIMENTS.items():
        command = commands.add_parser(name, help=experiment.__doc__, description=experiment.__doc__)
        add, folder = command.add_argument, Path(f"lab-{name}")
        add(
            "-o",
            "--output",
            type=Path,
            default=folder,
            metavar="FOLDER",
            help=f"(default: {folder})",
        )
        add("--force", action="store_true", help="replace the files of an earlier run there")
        add("--json", action="store_true", help="print results.json on one line, not tables")
        group = command.add_argument_group("parameters (lists as 3,6,10 or FIRST:LAST:STEP)")
        for each in fields(experiment.Parameters):
            group.add_argument("--" + each.name.replace("_", "-"), **_option(each))
        add_bench(command, "1M" if experiment.COUNTS_ERRORS else None)


def run(args: argparse.Namespace) -> int:
    if args.experiment is None:
        for name, experiment in EXPERIMENTS.items():
            print(f"{name:<17}{experiment.__doc__}")
        print("\nRun one with `umid lab NAME`; `umid lab NAME --help` lists its parameters.")
        return 0
    experiment = EXPERIMENTS[args.experiment]
    given = arguments.given(args, *(each.name for each in fields(experiment.Parameters)))
    parameters = experiment.Parameters(
        **{name: tuple(v) if isinstance(v, list) else v for name, v in given.items()}
    )
    drawing.require_matplotlib()
    _require_room(args.output, args.force)
    limits = arguments.given(args, "seed", "errors", "max_bits")
    with Progress() as progress:
        bench = Bench(**limits, progress=progress.show)
        results = experiment.run(parameters, bench)
    record = {
        "version": RESULTS_VERSION,
        "experiment": args.experiment,
        "parameters": asdict(parameters),
        **{name: getattr(bench, name) for name in ("seed", "errors", "max_bits")},
        "tables": results.tables,
    }
    for notice in results.notices:
        say(notice)
    written = _save(results, record, args.output, args.force)
    print(json.dumps(record, allow_nan=False) if args.json else _as_text(results), flush=True)
    say(f"{args.output} now holds {', '.join(written)}")
    return 0


def _option(field: Field[Any]) -> dict[str, Any]:
    """How a parameter is typed follows from its default."""
    default: Any = field.default
    if not isinstance(default, tuple):
        reading: dict[str, Any] = {"type": _PARSERS[type(default)]}
    elif isinstance(default[0], tuple):
        reading = {"type": numbers, "nargs": "+"}
    else:
        reading = {"type": arguments.comma_separated if isinstance(default[0], str) else numbers}
    shown = f" (default: {_typed(default)})" if default != "" else ""
    value = field.metadata["value"] + ",..." * isinstance(default, tuple)
    return reading | {"metavar": value, "help": field.metadata["help"] + shown}


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return (" " if isinstance(value[0], tuple) else ",").join(map(_typed, value))
    return value if isinstance(value, str) else f"{value:g}"


def _require_room(folder: Path, force: bool) -> None:
    if not folder.parent.is_dir():
        raise UmidError(f"{folder}: there is no folder {folder.parent}; create it first")
    if folder.exists() and not folder.is_dir():
        raise UmidError(f"{folder}: it is a file; name a folder")
    if folder.is_dir() and any(folder.iterdir()) and not force:
        raise UmidError(f"{folder}: it is not empty; pass --force, or another folder with -o")


def _save(results: Results, record: dict[str, Any], folder: Path, force: bool) -> list[str]:
    written = []

    def path(name: str) -> Path:
        written.append(name)
        return folder / name

    folder.mkdir(exist_ok=True)
    for name, figure in results.figures.items():
        with create(path(f"{name}.png"), force) as file:
            drawing.draw(figure, file)
    for name, (audio, rate) in results.sounds.items():
        Destination.of(path(f"{name}.wav"), False, force=force).write([audio.clip(-1, 1)], rate)
    for name, rows in results.tables.items():
        lines = [csv_line(rows[0]), *(csv_line(row.values()) for row in rows), ""]
        with create(path(f"{name}.csv"), force) as file:
            file.write("\n".join(lines).encode())
    with create(path("results.json"), force) as file:
        file.write(json.dumps(record, allow_nan=False, indent=1).encode() + b"\n")
    return written


def _as_text(results: Results) -> str:
    tables = []
    for name, rows in results.tables.items():
        if len(rows) <= MOST_PRINTED_ROWS:
            columns = Columns(rows)
            tables.append("\n".join([name, columns.heading, *map(columns.line, rows)]))
        else:
            tables.append(f"{name}: {len(rows)} rows, in {name}.csv")
    return "\n\n".join(tables)
