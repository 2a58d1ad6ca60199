"""Every signal's output, held on disk until the end shows which emitter is the strongest."""

from __future__ import annotations

import errno
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

from ..reception import Report

_SCHEMA = """
    CREATE TABLE piece (signal, data);
    CREATE INDEX piece_of_signal ON piece (signal);
    CREATE TABLE signal (id, emitter, start, energy, scheme, symbol_rate, carrier);
"""


@dataclass(frozen=True)
class Emitter:
    number: int
    scheme: str
    symbol_rate: float | None
    carrier: float | None
    bursts: int
    has_output: bool


class Spool:
    def __init__(self) -> None:
        # Without a name, SQLite uses a temporary file that no crash can leave behind.
        self._database = sqlite3.connect("")
        self._database.executescript(_SCHEMA)

    def __enter__(self) -> Spool:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._database.close()
        if isinstance(error, sqlite3.OperationalError):
            raise OSError(errno.ENOSPC, f"the temporary file failed ({error})") from None

    def add(self, signal: int, data: bytes) -> None:
        if data:
            self._database.execute("INSERT INTO piece VALUES (?, ?)", (signal, data))

    def finish(self, signal: int, emitter: int, report: Report) -> None:
        measures = [
            None if value is None else float(value)
            for value in (report.symbol_rate, report.carrier)
        ]
        row = signal, emitter, int(report.start), float(report.energy), report.scheme, *measures
        self._database.execute("INSERT INTO signal VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def emitters(self) -> Iterator[Emitter]:
        """The strongest first."""
        rows = self._database.execute(
            """SELECT emitter, scheme, avg(symbol_rate), avg(carrier), count(*),
                      max(EXISTS (SELECT 1 FROM piece WHERE piece.signal = id))
               FROM signal GROUP BY emitter ORDER BY sum(energy) DESC"""
        )
        return (Emitter(*row) for row in rows)

    def bursts(self, emitter: int) -> Iterator[Iterator[bytes]]:
        """Each burst's pieces, in order of time."""
        query = self._database.execute
        for (signal,) in query(
            "SELECT id FROM signal WHERE emitter = ? ORDER BY start", (emitter,)
        ):
            rows = query("SELECT data FROM piece WHERE signal = ? ORDER BY rowid", (signal,))
            yield (data for (data,) in rows)
