"""Results as JSON lines and CSV. A line's bits pass through in parts, however many there are."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TextIO

from ..errors import printable

Row = dict[str, Any]

COUNTS = ("amplitudes", "normalized_amplitudes", "phases", "frequencies")
CSV_COLUMNS = (
    *("file", "start", "length", "time", "emitter", "scheme", "family", "confidence"),
    *("alternatives", "symbol_rate", "carrier", "frequency", "bandwidth", "power_db", "snr_db"),
    *COUNTS,
    *("sample_rate", "error", "bits"),
)
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")
# Control characters steer a terminal; tabs and line ends are only quoted.
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Finding:
    """One signal, or one file's failure. `bits` is text of 0 and 1, and can be read once."""

    row: Row
    bits: Iterable[str] | None = None


class JsonLines:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, finding: Finding) -> None:
        line = json.dumps(finding.row, allow_nan=False)
        if finding.bits is None:
            self._stream.write(f"{line}\n")
        else:
            self._stream.write(f'{line[:-1]}, "bits": "')
            self._stream.writelines(finding.bits)
            self._stream.write('"}\n')
        self._stream.flush()


class Csv:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        stream.write(",".join(CSV_COLUMNS) + "\n")

    def write(self, finding: Finding) -> None:
        row = finding.row | (finding.row.get("counts") or {})
        others = row.get("alternatives") or ()
        row["alternatives"] = " ".join(f"{a['scheme']}:{a['confidence']:.3g}" for a in others)
        self._stream.write("".join(f"{csv_cell(row.get(column))}," for column in CSV_COLUMNS[:-1]))
        for index, part in enumerate(finding.bits or ()):
            # Without the prefix a spreadsheet rounds the bits like a number.
            self._stream.write(part if index else f"0b{part}")
        self._stream.write("\n")
        self._stream.flush()


def csv_cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    value = _CONTROL.sub(lambda match: printable(match[0]), value)
    if value != "-" and value.lstrip(" ").startswith(_STARTS_A_FORMULA):
        value = f"'{value}"
    needs_quotes = any(character in value for character in '",;\t\r\n')
    return '"' + value.replace('"', '""') + '"' if needs_quotes else value
