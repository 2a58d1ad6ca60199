"""The emitters on the air, as a table that a terminal keeps redrawing."""

from __future__ import annotations

import time

from rich import box
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ..analysis.wording import cells
from ..errors import printable
from ..recordings.results import Finding, Row

_SHOWN = ("emitter", "scheme", "sure", "symbol rate", "carrier", "SNR")
_REDRAW_SECONDS = 0.25
# The title, the header, its rule, the status and the prompt.
_OTHER_LINES = 6


class LiveTable:
    def __init__(self, title: str) -> None:
        self._title = title
        self._latest: dict[int, tuple[Row, int]] = {}  # with a count of reports; the newest last
        self._live = Live(auto_refresh=False)
        self._status = ""
        self._next_draw = 0.0

    def __enter__(self) -> LiveTable:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.update(self._table())
        self._live.stop()

    def write(self, finding: Finding) -> None:
        _, reports = self._latest.pop(finding.row["emitter"], (None, 0))
        self._latest[finding.row["emitter"]] = finding.row, reports + 1
        while len(self._latest) > max(self._live.console.height - _OTHER_LINES, 1):
            del self._latest[next(iter(self._latest))]

    def show(self, status: str) -> None:
        self._status = status
        if time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + _REDRAW_SECONDS
            self._live.update(self._table(), refresh=True)

    def _table(self) -> Table:
        table = Table(
            title=Text(printable(self._title)),
            caption=Text(self._status),
            box=box.SIMPLE_HEAD,
            show_edge=False,
            collapse_padding=True,
        )
        for title in (*_SHOWN, "heard", "last, UTC"):
            table.add_column(title, justify="left" if title == "scheme" else "right", no_wrap=True)
        for _, (row, reports) in sorted(self._latest.items()):
            texts = [*map(cells(row).get, _SHOWN), reports, row["time"][11:19]]
            table.add_row(*(Text(str(text)) for text in texts))
        return table
