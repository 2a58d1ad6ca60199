"""Findings as the lines of a table. Columns have a fixed width, so each line can stand alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..recordings.results import Row
from .wording import COLUMNS, cells, remark


def line(texts: Iterable[str], note: str = "") -> str:
    return "  ".join([*map(format, texts, COLUMNS.values()), note]).rstrip()


HEADING = line(COLUMNS)


def inner_rows(outer: Row) -> Iterator[Row]:
    """The signals right inside one, marked with a `>` for each layer."""
    marks = ">" * (str(outer["emitter"]).count(">") + 1)
    for inner in outer.get("inner") or ():
        yield inner | {"emitter": marks, "sample_rate": outer["sample_rate"]}


def lines(row: Row) -> Iterator[str]:
    """A signal's line, then those of the signals inside it."""
    yield line(cells(row).values(), remark(row))
    if row.get("bits"):
        yield f"   bits  {row['bits']}"
    for inner in inner_rows(row):
        yield from lines(inner)
