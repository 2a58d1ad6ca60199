"""CSV and other text: a sample a line, below any title and header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...arrays import Samples
from ...errors import UmidError
from ..channels import channel_index
from ..contents import Contents, Request, listed, numbered
from ..units import format_quantity, parse_quantity
from .matrix import full_scale
from .text_dialect import WITH_UNIT, Dialect, read_lines, sniff

# The dialect and the columns are learned from this many lines.
SNIFFED_LINES = 2000
MAX_FOOTER_LINES = 10
_BLOCK_SAMPLES = 2**13
COMMENT_MARKS = ("#", "%", "//")
# In fewer rows than this, a signal may rise evenly by chance.
_FEWEST_AXIS_ROWS = 32
IN_PHASE = re.compile(r"(i|re|real|in ?phase)\b")
QUADRATURE = re.compile(r"(q|im|imag|imaginary|quadrature)\b")
POLAR = re.compile(r"(phase|angle|arg)\b")
_TIME = re.compile(r"(t|time|timestamp|sec|seconds?|s|ms|us|ns)\b")
_COUNTER = re.compile(r"(n|no|nr|k|idx|index|sample|row|)$")
_SECONDS = {"ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
_STATED_RATE = re.compile(
    r"\b(?:fs|samp(?:le|ling)?[ _]?(?:rate|frequency))(?: ?[(\[]hz[)\]])?[\s\":=,;]+"
    r"(\d+(?:\.\d+)?(?:e[-+]?\d+)? ?[kmg]?(?:hz|sps|s/s)?)(?![\w.]|[, ]\d)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Table:
    """What the first lines show."""

    dialect: Dialect
    preamble: list[str]
    first_line: int
    names: list[str]  # of every column; empty where there is no header
    values: dict[int, list[complex]]  # of the columns that hold numbers
    first_row: list[str]

    def word(self, column: int) -> str:
        return re.sub(r"[\W_]+", " ", self.names[column].lower()).strip()


def read(request: Request) -> Contents:
    table = _learn(request)
    axis = _axis(table)
    columns = _signal_columns(table, axis, request)
    is_complex = any(isinstance(v, complex) for column in columns for v in table.values[column])

    def frames() -> Iterator[Samples]:
        rows = _rows(table, columns, is_complex, request)
        while block := list(islice(rows, _BLOCK_SAMPLES)):
            yield full_scale(np.array(block, complex if is_complex else float))

    sample_rate = _sample_rate(table, axis, request)
    return Contents("CSV", frames, numbered(len(columns)), is_complex, None, sample_rate)


def _learn(request: Request) -> _Table:
    lines = list(islice(read_lines(request.path), SNIFFED_LINES))
    uncommented = [line for _, line in lines if not line.startswith(COMMENT_MARKS)]
    dialect = sniff(uncommented, request.decimal)
    rows = [dialect.split(line) for _, line in lines]
    numbers = [
        {
            i: v
            for i, cell in enumerate(row)
            if cell.strip() and (v := dialect.value(cell)) is not None
        }
        if not line.startswith(COMMENT_MARKS)
        else {}
        for row, (_, line) in zip(rows, lines, strict=True)
    ]
    patterns = Counter(tuple(row) for row in numbers if row)
    if not patterns:
        raise UmidError(
            f"its first {SNIFFED_LINES} lines hold no row of numbers; "
            "write one sample a line, as a real value or as I and Q"
        )
    usual = patterns.most_common(1)[0][0]
    data = [index for index, row in enumerate(numbers) if tuple(row) == usual]
    first, width = data[0], len(rows[data[0]])
    # Rows with a gap may come before the first whole one.
    while first and numbers[first - 1] and len(rows[first - 1]) == width:
        cells = [rows[first - 1][column] for column in usual]
        if cells[:2] == ["", "0"] or any(dialect.value(cell) is None for cell in cells):
            break  # pandas numbers the columns of its header
        first -= 1
    preamble = [line for _, line in lines[:first]]
    if first and len(rows[first - 1]) == width and _is_spoiled(rows[first - 1], dialect):
        request.warn(f"line {lines[first - 1][0]} is not a sample and is left out")
    values = {column: [numbers[index][column] for index in data] for column in usual}
    names = _header(preamble, dialect, width, usual[-1] + 1)
    return _Table(dialect, preamble, lines[first][0], names, values, rows[data[0]])


def _is_spoiled(cells: list[str], dialect: Dialect) -> bool:
    """Whether what stands where a header would is more like a sample with a slip in it."""
    has_text = any(dialect.value(cell) is None for cell in cells)
    has_number = any(re.fullmatch(r"\W*\d[\d.,]*\W*", cell) for cell in cells)
    return has_text and has_number and not _STATED_RATE.search(" ".join(cells))


def _header(preamble: list[str], dialect: Dialect, width: int, fewest: int) -> list[str]:
    """The line of names. A line of units may lie between it and the numbers."""
    rows = [dialect.split(line.lstrip("#%/ ")) for line in preamble[:-3:-1]]
    rows = [[cell.strip(" '\"") for cell in row] for row in rows if fewest <= len(row) <= width + 1]
    known = (row for row in rows if any(IN_PHASE.match(cell.lower()) for cell in row))
    return (next(known, rows[0] if rows else []) + [""] * width)[:width]


def _axis(table: _Table) -> int | None:
    """The column of times or of sample numbers, if there is one."""
    for column in table.values if len(table.values) > 1 else ():
        if _TIME.match(table.word(column)):
            return column
    column = next(iter(table.values))
    is_named = any(table.names) and _COUNTER.match(table.word(column))
    is_likely = is_named or len(table.values) > 2 or len(table.values[column]) >= _FEWEST_AXIS_ROWS
    if len(table.values) == 1 or IN_PHASE.match(table.word(column)) or not is_likely:
        return None
    return column if _step(table.values[column]) else None


def _step(values: list[complex]) -> float | None:
    """The step of values that rise evenly, but for their rounding."""
    times = np.real(values)
    if len(times) < 3 or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        return None
    counts, times = np.arange(len(times)), times - times[0]
    step, start = np.polyfit(counts, times, 1)
    if (
        not times[-1]
        or np.ptp(times - start - step * counts) > 1.1 * np.diff(np.unique(times)).min()
    ):
        return None
    return float(step)


def _signal_columns(table: _Table, axis: int | None, request: Request) -> list[int]:
    names = [name or str(column + 1) for column, name in enumerate(table.names)]
    if request.channels:
        columns = [channel_index(name, names) for name in request.channels]
        if not set(columns) <= set(table.values):
            numeric = listed([names[column] for column in table.values])
            raise UmidError(f"that column holds no numbers; give --channel from {numeric}")
        request.channels = numbered(len(columns))
        return columns
    columns = [column for column in table.values if column != axis]
    i, q = ([c for c in columns if name.match(table.word(c))] for name in (IN_PHASE, QUADRATURE))
    if len(i) == len(q) == 1:
        request.channels = numbered(2)
        return i + q
    columns = [c for c in columns if not (_step(table.values[c]) == 1 and axis)] or columns
    if len(columns) > 2 or (len(columns) == 2 and POLAR.match(table.word(columns[1]))):
        raise UmidError(
            f"its columns ({listed([names[column] for column in columns])}) are not plainly "
            "I and Q; choose one with --channel, or two as --channel I,Q"
        )
    if len(columns) == 2 and any(table.names):
        request.tell(f"columns {names[columns[0]]} and {names[columns[1]]} are taken as I and Q")
    return columns


def _sample_rate(table: _Table, axis: int | None, request: Request) -> float | None:
    for line in table.preamble:
        if stated := _STATED_RATE.search(line):
            with suppress(UmidError):
                rate = parse_quantity(stated[1])
                request.tell(f"sample rate {format_quantity(rate, 'S/s')}, from the title")
                return rate
    if axis is None:
        return None
    step = _step(table.values[axis])
    if step is None:
        request.warn("its times are not evenly spaced, and are ignored")
        return None
    words = [] if WITH_UNIT.fullmatch(table.first_row[axis].strip()) else table.word(axis).split()
    seconds = step * next((_SECONDS[word] for word in words if word in _SECONDS), 1.0)
    if seconds > 0.99:  # it counts samples
        return None
    rate = float(f"{1 / seconds:.7g}")
    request.tell(f"sample rate {format_quantity(rate, 'S/s')}, from the times in column {axis + 1}")
    return rate


def _rows(
    table: _Table, columns: list[int], is_complex: bool, request: Request
) -> Iterator[list[complex | None]]:
    split, value = table.dialect.split, table.dialect.value
    width, last = len(table.names), max(columns)
    unread: list[tuple[int, str]] = []
    for number, line in read_lines(request.path):
        if number < table.first_line:
            continue
        cells = split(line)
        fits = last < len(cells) and not "".join(cells[width:]).strip()
        row = [value(cells[column]) for column in columns if fits]
        is_sample = fits and None not in row and (is_complex or complex not in map(type, row))
        # A totals row has a word where the axis has its number.
        if is_sample and (columns[0] == 0 or 0 not in table.values or value(cells[0]) is not None):
            if not unread:
                yield row
                continue
        elif line.startswith(COMMENT_MARKS) or line in table.preamble:
            continue
        elif len(unread) < MAX_FOOTER_LINES:
            unread.append((number, line))
            continue
        raise UmidError(
            f"line {unread[0][0]}, {unread[0][1][:60]!r}, is not a sample like the lines "
            "before it; correct or delete it"
        )
    if unread:
        request.warn(f"the text from line {unread[0][0]} on is not a sample and is left out")
