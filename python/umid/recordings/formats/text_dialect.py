"""How a text file spells its numbers: encoding, separator and decimal mark."""

from __future__ import annotations

import codecs
import csv
import json
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import UmidError

MAX_LINE_CHARACTERS = 2**14
MARKS = {"point": ".", "comma": ","}
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "#num!", "#div/0!", "-nan(ind)"}
_MISSING |= {"#value!", "#ref!", "#name?"}
_DASHES = str.maketrans("\u2212\u2013", "--")
_NUMBER_LIKE = re.compile(r"[-+(]*[.,]?\d[-+\d.,eEij)]*(?<!,)|[-+]?(?:nan|inf)", re.IGNORECASE)
_ONE_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
WITH_UNIT = re.compile(r"([-+\d.,e]*\d) ?([mu\u03bcnp]?)(?:s|sec|v)", re.IGNORECASE)
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\u03bc": 1e-6, "n": 1e-9, "p": 1e-12}
_SPACED_IMAGINARY = re.compile(r" ([-+]) (?=[\d.,]+(?:[eE][-+]?\d+)?[ij]\b)")


def read_lines(path: Path, longest: int = MAX_LINE_CHARACTERS) -> Iterator[tuple[int, str]]:
    """Numbered lines, without the blank ones."""
    with path.open("rb") as raw:
        encoding = json.detect_encoding(raw.read(4))
    with path.open(encoding=encoding, errors="umid-legacy") as file:
        for number, line in enumerate(iter(lambda: file.readline(longest), ""), 1):
            if "\0" in line.rstrip("\0"):
                raise UmidError("it is not text; pass --format cu8, cs16, cf32 or f32")
            if len(line) == longest:
                raise UmidError(
                    f"line {number} is over {longest} characters; put one sample a line"
                )
            if not line.isascii():
                line = unicodedata.normalize("NFKC", line).translate(_DASHES).lstrip("\ufeff")
            if (line := line.strip(" \r\n\0\x1a")).strip('\t,;|" '):
                yield number, line


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, so a wrong guess can only garble a title."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("umid-legacy", _as_windows_text)


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for runs of spaces
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.separator is None:
            return [cell.strip('"') for cell in _SPACED_IMAGINARY.sub(r"\1", line).split()]
        if '"' in line:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return line.split(self.separator)

    def value(self, cell: str) -> complex | None:
        """A cell's number, NaN for a missing one, or None for text."""
        if self.decimal == "." or "." not in cell:
            try:
                return float(cell if self.decimal == "." else cell.replace(",", "."))
            except ValueError:
                pass
        cell = cell.strip(" \t'").lower()
        if cell in _MISSING:
            return math.nan
        if measure := WITH_UNIT.fullmatch(cell):  # seconds or volts
            value = self.value(measure[1])
            return None if value is None else value * _PREFIXES[measure[2]]
        other = "," if self.decimal == "." else "."
        if _is_grouped(cell, f"{other} '\u2019"):
            cell = re.sub(f"[{other} '\u2019]", "", cell)
        cell = _SPACED_IMAGINARY.sub(r"\1", cell).replace("+-", "-")
        # Python would take an accountant's (5) for plus five.
        if other in cell or not re.search(r"\d", cell) or re.search(r"[^ij]\)", cell):
            return None
        try:
            number = complex(re.sub(r"i(?=\)?$)", "j", cell.replace(",", ".")))
        except ValueError:
            return None
        return number if cell.rstrip(")")[-1] in "ij" else number.real


def sniff(lines: list[str], decimal: str | None) -> Dialect:
    """The dialect of a file that starts with these lines."""
    if decimal is not None and decimal not in MARKS:
        raise UmidError(f"the decimal mark {decimal!r} is not known; choose point or comma")
    mark = MARKS.get(decimal or "")
    numeric = [line for line in lines if re.search(r"\d|nan|inf", line, re.IGNORECASE)]
    body = numeric[len(numeric) // 2 :]  # clear of any title
    dialect = Dialect(_separator(body, lines, mark))
    cells = [cell.strip() for line in numeric for cell in dialect.split(line)]
    numbers = [cell for cell in cells[len(cells) // 10 :] if _NUMBER_LIKE.fullmatch(cell)]
    return Dialect(dialect.separator, mark or _decimal_mark(numbers, dialect.separator))


def _separator(body: list[str], lines: list[str], mark: str | None) -> str | None:
    def mostly(matches: Iterator[object]) -> bool:
        return sum(map(bool, matches)) > len(body) / 2

    for separator in ";\t|":
        if mostly(separator in line.strip() for line in body):
            return separator
    spaced = (Dialect(None).split(line) for line in body)
    if mostly(len(cells) > 1 and all(map(_NUMBER_LIKE.fullmatch, cells)) for cells in spaced):
        return None
    if not mostly("," in line for line in body):
        return None
    if sum(not _ONE_COMMA.fullmatch(line) for line in body) > len(body) // 100:
        return ","
    return None if (mark or _mark_of_lone_comma(lines)) == "," else ","


def _mark_of_lone_comma(lines: list[str]) -> str:
    """Whether lines like `12,5` are one number or two."""
    rows = [line for line in lines if _ONE_COMMA.fullmatch(line)]
    if any(re.search(r",0\d|^-0,|[eE]", row) for row in rows):
        return ","
    if header := lines[: lines.index(rows[0])]:
        if re.fullmatch(r'"?\w+"?, ?"?\w+"?', header[-1]):
            return "."
        if re.fullmatch(r'"?\w+"?', header[-1]) and any("," not in row for row in rows[:-1]):
            return ","
    raise UmidError(
        f"{rows[-1]!r} may be one number or I and Q; "
        "pass --decimal comma for one number, or --decimal point for two"
    )


def _decimal_mark(numbers: list[str], separator: str | None) -> str:
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ".,"}
    # A mark is decimal wherever it cannot be grouping thousands.
    votes = {mark: sum(not _is_grouped(cell, mark) for cell in marked[mark]) for mark in ".,"}
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    for mark, other in (".,", ",."):
        if any(cell.count(mark) > 1 for cell in marked[mark]):
            return other
    if doubtful := marked[","] or (separator == ";" and marked["."]):
        raise UmidError(
            f"{doubtful[0]!r} may have a decimal mark or a thousands mark; "
            "pass --decimal point or --decimal comma"
        )
    return "."


def _is_grouped(cell: str, marks: str) -> bool:
    return bool(
        re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+(?:(?![{marks}])[.,]\d+)?", cell)
    )
