"""A fit's pictures, as plain data."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.spectra import frames

MARGIN = 0.06
MOST_POINTS = 2500
EYE_TRACES, EYE_POINTS_A_SYMBOL = 160, 12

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


def plane(title: str, points: Samples) -> Chart:
    shown = points[:: len(points) // MOST_POINTS + 1]
    return Chart(title, Kind.PLANE, shown.real, shown.imag, "in phase")


def eye(title: str, wave: Floats) -> Chart:
    """`wave` starts in the middle of a symbol, and has `EYE_POINTS_A_SYMBOL`."""
    length = 2 * EYE_POINTS_A_SYMBOL + 1
    if len(wave) < length:
        return Chart.blank(title)
    traces = frames(wave, length, EYE_POINTS_A_SYMBOL)
    # The middle of a burst is clear of its ramps.
    first = max((len(traces) - EYE_TRACES) // 2, 0)
    chosen = traces[first : first + EYE_TRACES].copy()
    return Chart(title, Kind.TRACES, np.linspace(-1, 1, length), chosen, "symbols")
