"""A chart apart from whatever draws it, and the colours that every drawing uses."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..arrays import Floats

BACKGROUND, PANEL, RULE = "#14171c", "#1c2129", "#343c49"
TEXT, FAINT_TEXT = "#e4e8ee", "#98a3b3"
DATA, MARK, FAULT = "#56c1f0", "#ffb74d", "#ff8a80"
MARGIN = 0.06

Span = tuple[float, float]


class Kind(Enum):
    LINE = auto()
    TRACES = auto()  # `y` has a row for each trace
    POINTS = auto()
    PLANE = auto()  # points, on equal axes around zero
    BARS = auto()  # `x` holds the edges


@dataclass(frozen=True, eq=False)
class Chart:
    """`marks` are places on the x axis."""

    title: str
    kind: Kind
    x: Floats
    y: Floats
    x_label: str
    marks: tuple[float, ...] = ()

    @classmethod
    def blank(cls, title: str) -> "Chart":
        return cls(title, Kind.LINE, np.empty(0), np.empty(0), "")

    @property
    def spans(self) -> tuple[Span, Span]:
        if not self.y.size:
            return (0, 1), (0, 1)
        if self.kind is Kind.PLANE:
            reach = 1.15 * float(np.quantile(np.maximum(abs(self.x), abs(self.y)), 0.999)) or 1
            return (-reach, reach), (-reach, reach)
        if self.kind is Kind.BARS:
            return _span(self.x, MARGIN), (0, (1 + MARGIN) * float(self.y.max()) or 1)
        return _span(self.x, 0), _span(self.y, MARGIN)


def _span(values: Floats, margin: float) -> Span:
    low, high = float(values.min()), float(values.max())
    pad = margin * (high - low) if high > low else 0.5
    return low - pad, high + pad


def ticks(span: Span, most: float) -> list[float]:
    """Round numbers: multiples of 1, 2 or 5 times a power of ten."""
    least = (span[1] - span[0]) / most
    decade = 10 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= 0.8 * least)
    return [n * step for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


def _scaled_unit(largest: float, unit: str) -> tuple[float, str]:
    """What to divide an axis by so that its numbers are short, and the unit that it then has."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0), ("m", 1e-3)):
        if largest >= scale:
            return scale, prefix + unit
    return 1e-6, "µ" + unit


def frequency_axis(largest: float, sample_rate: float) -> tuple[float, str]:
    return (1.0, "cycles a sample") if sample_rate == 1 else _scaled_unit(max(largest, 1), "Hz")


def time_axis(samples: float, sample_rate: float) -> tuple[float, str]:
    """Samples to a unit of the axis, and that unit."""
    if sample_rate == 1:
        return 1.0, "samples"
    seconds, unit = _scaled_unit(min(samples / sample_rate, 1), "s")
    return seconds * sample_rate, unit
