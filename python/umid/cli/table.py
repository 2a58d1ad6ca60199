"""Findings as a table for people to read."""

from __future__ import annotations

import argparse
import sys

from ..analysis.listing import HEADING, line, lines
from ..analysis.totals import Totals
from ..analysis.wording import COLUMNS, cells, remark
from ..errors import printable
from ..recordings.results import Csv, Finding, JsonLines, Row

# With its headings, a longer table scrolls off a terminal of 24 lines.
MOST_LINES = 20
_TOTAL_TITLES = {"start": "bursts", "length": "on air"}


class Table:
    """A line for each burst, printed as soon as it ends."""

    def __init__(self) -> None:
        self._heading: str | None = ""
        self._is_first = True

    def start(self, heading: str) -> None:
        self._heading = heading

    def write(self, finding: Finding) -> None:
        if "error" in finding.row:
            return
        self._head(HEADING)
        own, *inner = lines(finding.row)
        print(own)
        has_bits = False
        for part in finding.bits or ():
            print(part if has_bits else f"   bits  {part}", end="")
            has_bits = True
        print(end="\n" * has_bits)
        print(*(f"{text}\n" for text in inner), sep="", end="", flush=True)

    def end(self) -> None:
        """The file has no more signals."""

    def _head(self, titles: str) -> None:
        if self._heading:
            print(("" if self._is_first else "\n") + printable(self._heading))
        if self._heading is not None:
            print(titles)
        self._heading, self._is_first = None, False


class Summary(Table):
    """Waits for a file's end, and then gives a long result as a line for each emitter."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[str] = []
        self._totals = Totals()

    def write(self, finding: Finding) -> None:
        if "error" in finding.row:
            return
        self._totals.add(finding.row, finding.row["emitter"])
        if len(self._lines) <= MOST_LINES:
            self._lines += lines(finding.row)

    def end(self) -> None:
        texts, totals = self._lines, self._totals
        self._lines, self._totals = [], Totals()
        if len(texts) > MOST_LINES:
            self._head(line(_TOTAL_TITLES.get(title, title) for title in COLUMNS))
            texts = [*_total_lines(totals), "The strongest come first; --bursts lists every burst."]
        elif texts:
            self._head(HEADING)
        print(*(f"{text}\n" for text in texts), sep="", end="", flush=True)


def _total_lines(totals: Totals) -> list[str]:
    texts, shown = [], totals.strongest()
    for total in shown:
        row: Row = total.row | {"length": total.length}
        texts.append(line((cells(row) | {"start": str(total.bursts)}).values(), remark(row)))
        texts += _total_lines(total.inner)
    if others := totals.emitters - len(shown):
        bursts = totals.bursts - sum(total.bursts for total in shown)
        texts.append(line([f"+{others}", str(bursts)], "weaker"))
    return texts


def result_writer(args: argparse.Namespace) -> Table | JsonLines | Csv:
    return JsonLines(sys.stdout) if args.json else Csv(sys.stdout) if args.csv else Table()
