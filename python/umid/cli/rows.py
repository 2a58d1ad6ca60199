"""The laboratory's lists of numbers on the way in, and its tables on the way out."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterable

from ..errors import printable
from ..lab.results import MOST_VALUES, Row
from ..recordings.results import csv_cell
from . import arguments

# Rates span many decades, and are easiest to compare when all are written alike.
_RATES = ("ber", "ber_low", "ber_high", "theory", "ser", "ser_theory")
_NARROWEST_NUMBER = 8


def numbers(text: str) -> tuple[float, ...]:
    """`8`, `3,6,10`, or `0:12:2`: from 0 to 12 in steps of 2, which are 1 when left out."""
    values: list[float] = []
    for item in text.split(","):
        first, *rest = map(arguments.number, item.split(":"))
        last, step = (*rest, 1.0)[:2] if rest else (first, 1.0)
        steps = (last - first) / step if step else -1
        if len(rest) > 2 or steps < 0:
            raise argparse.ArgumentTypeError(f"{item!r} is not a range; write one like 0:12:2")
        if len(values) + steps >= MOST_VALUES:
            raise argparse.ArgumentTypeError(f"it is more than {MOST_VALUES} values; give fewer")
        values += [round(first + step * n, 12) for n in range(math.floor(steps + 1e-9) + 1)]
    return tuple(values)


def add_bench(parser: argparse.ArgumentParser, max_bits: str | None) -> None:
    """`max_bits` describes its default; None where no errors are counted."""
    add = parser.add_argument_group("chance").add_argument
    add("--seed", type=arguments.seed, help="another gives other bits and noise (default: 0)")
    if max_bits:
        add("--errors", type=arguments.count, metavar="N", help="to count a point (default: 200)")
        text = f"after which a point ends anyway (default: {max_bits})"
        add("--max-bits", type=arguments.count, metavar="N", help=text)


def csv_line(values: Iterable[object]) -> str:
    return ",".join(map(csv_cell, values))


class Columns:
    """Lays rows out under their keys, as wide as the `examples` need."""

    def __init__(self, examples: list[Row]) -> None:
        self._layouts = {}
        for key, value in examples[0].items():
            width = max(len(key), *(len(_text(key, row[key])) for row in examples))
            is_text = isinstance(value, str)
            self._layouts[key] = f"<{width}" if is_text else f">{max(width, _NARROWEST_NUMBER)}"
        self.heading = self.line({key: key for key in self._layouts})

    def line(self, row: Row) -> str:
        cells = (format(_text(key, row[key]), layout) for key, layout in self._layouts.items())
        return "  ".join(cells).rstrip()


def _text(key: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2e}" if key in _RATES else f"{float(f'{value:.4g}'):g}"
    return "-" if value is None else printable(str(value))
