"""Findings as a table for people to read."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable

from ..analysis.wording import COLUMNS, cells, remark
from ..errors import printable
from ..recordings.results import Csv, Finding, JsonLines, Row


class Table:
    """Columns of fixed width, so that a line is printed as soon as its signal ends."""

    def __init__(self) -> None:
        self._heading: str | None = ""
        self._is_first = True

    def start(self, heading: str) -> None:
        self._heading = heading

    def write(self, finding: Finding) -> None:
        if "error" in finding.row:
            return
        if self._heading:
            print(("" if self._is_first else "\n") + printable(self._heading))
        if self._heading is not None:
            print(_line(COLUMNS))
        self._heading, self._is_first = None, False
        print(f"{_line(cells(finding.row).values())}  {remark(finding.row)}".rstrip())
        has_bits = False
        for part in finding.bits or ():
            print(part if has_bits else f"   bits  {part}", end="")
            has_bits = True
        print(end="\n" * has_bits)
        _print_inner(finding.row, 1)
        sys.stdout.flush()


def _print_inner(outer: Row, depth: int) -> None:
    for inner in outer.get("inner", ()):
        row = inner | {"emitter": ">" * depth, "sample_rate": outer["sample_rate"]}
        print(f"{_line(cells(row).values())}  {remark(row)}".rstrip())
        if row.get("bits"):
            print(f"   bits  {row['bits']}")
        _print_inner(row, depth + 1)


def _line(texts: Iterable[str]) -> str:
    return "  ".join(map(format, texts, COLUMNS.values()))


def result_writer(args: argparse.Namespace) -> Table | JsonLines | Csv:
    return JsonLines(sys.stdout) if args.json else Csv(sys.stdout) if args.csv else Table()
