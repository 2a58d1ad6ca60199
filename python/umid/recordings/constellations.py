"""A user's own constellation, from a small file."""

from __future__ import annotations

import cmath
import io
import re
from pathlib import Path
from typing import Any

from ..errors import UmidError
from .bounded_json import load_json
from .formats.text import COMMENT_MARKS, IN_PHASE, POLAR, QUADRATURE
from .formats.text_dialect import Dialect, read_lines, sniff

MAX_BYTES = 2**22
# A word, or a letter that names a column; l and O are more likely slips for 1 and 0.
_NAME = re.compile(r"[^\w#]*(?:[^\W\d]{2}.*|[iqxynk](?:[\W_].*)?)?", re.IGNORECASE)


def read_points(path: Path) -> list[complex]:
    """Points from lines of I and Q, from a JSON list of [I, Q], or from a report's `points`."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise UmidError(f"{path}: it is over {MAX_BYTES >> 20} MiB; keep only the points in it")
    try:
        if data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] not in (b"[", b"{"):
            return _tabled(path)
        return [
            complex(*point) if isinstance(point, list) else complex(point)
            for point in _listed(data)
        ]
    except UmidError as error:
        raise UmidError(f"{path}: {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise UmidError(
            f"{path}: its points are not pairs of numbers; write each as [I, Q]"
        ) from None


def _listed(data: bytes) -> Any:
    lines = data.strip().splitlines()
    is_json_lines = all(line.startswith(b"{") and line.endswith(b"}") for line in lines)
    for text in lines if is_json_lines else [data]:
        document = load_json(io.BytesIO(text), "it")
        if points := document.get("points") if isinstance(document, dict) else document:
            return points
    raise UmidError('it has no "points"; give a list of [I, Q], or a report that has them')


def _tabled(path: Path) -> list[complex]:
    """A row's place is its label, so none is passed over but comments and a header."""
    lines = [(n, line) for n, line in read_lines(path) if not _is_comment(line)]
    separator = sniff([line for _, line in lines], "point").separator
    has_commas = separator != "," and any(re.search(r"\d,\d", line) for _, line in lines)
    dialect = Dialect(separator, "," if has_commas else ".")
    rows = [[cell.strip() for cell in dialect.split(line.rstrip(",;\t|"))] for _, line in lines]
    first = next((i for i, row in enumerate(rows) if not _is_header(row, dialect)), None)
    if first is None:
        raise UmidError("it holds no points; write one a line, as I,Q")
    body = rows[first:]
    width = max(set(widths := [len(row) for row in body]), key=widths.count)
    columns = _columns(rows[:first], body, width)
    points = []
    for (number, line), row in zip(lines[first:], body, strict=True):
        values = [dialect.value(row[column]) for column in columns if len(row) == width]
        parts = [value for value in values if value is not None and cmath.isfinite(value)]
        if not columns or len(parts) < len(columns) or (parts[1:] and any(p.imag for p in parts)):
            raise UmidError(f"line {number}, {line[:60]!r}, is not a point; write it as I,Q")
        points.append(complex(*parts))
    return points


def _is_comment(line: str) -> bool:
    """Not a spreadsheet's error, such as #N/A or #DIV/0!."""
    return line.startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def _is_header(row: list[str], dialect: Dialect) -> bool:
    if row == ["", "0", "1"]:  # pandas numbers its columns
        return True
    is_title = dialect.separator is None and re.match(r"[^\W\d]{4}", row[0])
    return bool(is_title) or all(
        not cell or (_NAME.fullmatch(cell) and dialect.value(cell) is None) for cell in row
    )


def _columns(header: list[list[str]], body: list[list[str]], width: int) -> list[int]:
    """I and Q by name or after the rows' numbers, or the one column; none if that is unclear."""
    for names in reversed(header):
        words = [re.sub(r"[\W_]+", " ", name.lower()).strip() for name in names]
        i, q = ([c for c, w in enumerate(words) if n.match(w)] for n in (IN_PHASE, QUADRATURE))
        if len(i) == len(q) == 1 and len(names) >= width:
            return i + q if max(i + q) < width else []
        if any(map(POLAR.match, words)) and len(names) == width:
            raise UmidError("its points are polar; write each as I,Q")
    counts = [[str(start + index) for index in range(len(body))] for start in (0, 1)]
    if width == 3 and [row[0] for row in body] in counts:
        return [1, 2]
    return list(range(width)) if width <= 2 else []
