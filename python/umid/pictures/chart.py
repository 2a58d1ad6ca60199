"""The axes and the colours that every drawing of a chart uses."""

import math

from ..modems.charts import Chart, Kind, Span

__all__ = ["Chart", "Kind", "Span"]

BACKGROUND, PANEL, RULE = "#14171c", "#1c2129", "#343c49"
TEXT, FAINT_TEXT = "#e4e8ee", "#98a3b3"
DATA, MARK, FAULT, GOOD = "#56c1f0", "#ffb74d", "#ff8a80", "#8bd99a"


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
