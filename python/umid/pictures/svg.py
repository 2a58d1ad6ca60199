"""Charts and the spectrogram as SVG. The page's style sheet gives the colours."""

import base64
import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

import numpy as np

from ..arrays import Floats, Integers
from .box import Box
from .chart import Chart, Kind, Span, frequency_axis, ticks, time_axis
from .trace import Trace
from .waterfall import PALETTE, Waterfall

# In the drawing's own units, which are half a pixel so that whole numbers are fine enough.
CHART_SIZE, WATERFALL_SIZE, TRACE_SIZE = (560, 430), (2300, 760), (2300, 360)
LEFT, RIGHT, TOP, BOTTOM = 84, 24, 16, 76
LETTER_WIDTH, LINE_HEIGHT = 15, 30


@dataclass(frozen=True)
class _Frame:
    size: tuple[int, int]
    across: Span
    up: Span

    @property
    def width(self) -> int:
        return self.size[0] - LEFT - RIGHT

    @property
    def height(self) -> int:
        return self.size[1] - TOP - BOTTOM

    def x(self, values: Floats | float) -> Integers:
        return np.rint(np.interp(values, self.across, (LEFT, LEFT + self.width))).astype(int)

    def y(self, values: Floats | float) -> Integers:
        return np.rint(np.interp(values, self.up, (TOP + self.height, TOP))).astype(int)

    def drawn(self, title: str, x_label: str, body: str) -> str:
        base = TOP + self.height
        labels = [
            f'<text x="{self.x(tick)}" y="{base + 30}">{tick:.9g}</text>'
            for tick in ticks(self.across, max(self.width / 200, 4))
        ] + [
            f'<text class="end" x="{LEFT - 10}" y="{self.y(tick) + 7}">{tick:.9g}</text>'
            for tick in ticks(self.up, 5)
        ]
        return (
            f'<svg viewBox="0 0 {self.size[0]} {self.size[1]}" role="img" '
            f'aria-label="{escape(title)}">{body}'
            f'<path class="axes" d="M{LEFT} {TOP}V{base}h{self.width}"/>{"".join(labels)}'
            f'<text x="{LEFT + self.width // 2}" y="{base + 64}">{escape(x_label)}</text></svg>'
        )


def chart_svg(chart: Chart) -> str:
    frame = _Frame(CHART_SIZE, *chart.spans)
    if not chart.y.size:
        return f'<svg viewBox="0 0 {CHART_SIZE[0]} {CHART_SIZE[1]}"></svg>'
    if chart.kind is Kind.PLANE:
        reach = frame.up[1] * frame.width / frame.height
        frame = _Frame(CHART_SIZE, (-reach, reach), frame.up)
    x, y = frame.x(chart.x), frame.y(chart.y)
    if chart.kind is Kind.BARS:
        base = frame.y(0)
        body = _path("bars", np.repeat(x, 2), np.r_[base, np.repeat(y, 2), base])
    elif chart.kind is Kind.TRACES:
        body = "".join(_path("trace", x, trace) for trace in y)
    elif chart.kind is Kind.LINE:
        body = _path("line", x, y)
    else:
        dots = "".join(f"M{a} {b}h0" for a, b in sorted(set(zip(x, y, strict=True))))
        body = f'<path class="points" d="{dots}"/>'
    marks = "".join(f"M{frame.x(mark)} {TOP}v{frame.height}" for mark in chart.marks)
    return frame.drawn(chart.title, chart.x_label, f'{body}<path class="mark" d="{marks}"/>')


def waterfall_svg(
    waterfall: Waterfall, sample_rate: float, boxes: Iterable[tuple[Box, str, str]]
) -> str:
    """Each box comes with its label and the address that it links to."""
    whole = waterfall.box
    samples, time_unit = time_axis(whole.stop, sample_rate)
    hertz, frequency_unit = frequency_axis(sample_rate * max(whole.high, -whole.low), sample_rate)
    scale = sample_rate / hertz
    frame = _Frame(
        WATERFALL_SIZE,
        (whole.start / samples, whole.stop / samples),
        (whole.low * scale, whole.high * scale),
    )
    image = base64.b64encode(_png(waterfall.shades[::-1])).decode()
    parts = [
        f'<image x="{LEFT}" y="{TOP}" width="{frame.width}" height="{frame.height}" '
        f'preserveAspectRatio="none" href="data:image/png;base64,{image}"/>'
    ]
    labelled: list[tuple[int, int, int]] = []
    for box, label, address in boxes:
        left, right = frame.x(np.array([box.start, box.stop]) / samples)
        top, bottom = frame.y(np.array([box.high, box.low]) * scale)
        length = LETTER_WIDTH * len(label)
        x, y = min(left + 4, LEFT + frame.width - length), max(top - 8, TOP + LINE_HEIGHT)
        has_room = not any(
            abs(y - row) < LINE_HEIGHT and x < end and start < x + length
            for start, end, row in labelled
        )
        labelled += [(x, x + length, y)] * has_room
        text = f'<text class="name" x="{x}" y="{y}">{escape(label)}</text>' * has_room
        parts.append(
            f'<a href="{escape(address)}"><title>{escape(label)}</title><rect x="{left}" y="{top}" '
            f'width="{max(right - left, 2)}" height="{max(bottom - top, 2)}"/>{text}</a>'
        )
    caption = f"time in {time_unit}; frequency, upwards, in {frequency_unit}"
    return frame.drawn("Spectrogram", caption, "".join(parts))


def trace_svg(trace: Trace, sample_rate: float) -> str:
    """With each symbol's boundaries and, where they fit, its bits."""
    samples, unit = time_axis(trace.times[-1], sample_rate)
    (low, high), times = trace.span, trace.times / samples
    frame = _Frame(TRACE_SIZE, (times[0], times[-1]), (low, high + 0.25 * (high - low)))
    lefts, rights = frame.x(trace.starts / samples), frame.x(trace.stops / samples)
    edges = "".join(f"M{x} {TOP}v{frame.height}" for x in np.union1d(lefts, rights))
    bits = "".join(
        f'<text class="bit" x="{(left + right) // 2}" y="{TOP + 24}">{label}</text>'
        for left, right, label in zip(lefts, rights, trace.labels, strict=True)
        if right - left >= LETTER_WIDTH * len(label)
    )
    x, y = frame.x(times), frame.y(trace.values)
    # Of the points in one column, the lowest and the highest draw the same.
    firsts = np.flatnonzero(np.diff(x // 2, prepend=-1))
    extremes = np.c_[np.minimum.reduceat(y, firsts), np.maximum.reduceat(y, firsts)]
    is_rising = np.r_[y[firsts[1:]], y[-1]] < y[firsts]
    line = _path(
        "line",
        x[firsts].repeat(2),
        np.where(is_rising[:, None], extremes[:, ::-1], extremes).ravel(),
    )
    return frame.drawn("Trace", f"time in {unit}", f'<path class="axes" d="{edges}"/>{line}{bits}')


def _path(style: str, x: Integers, y: Integers) -> str:
    points = " ".join(map(str, np.column_stack([x, y]).ravel().tolist()))
    return f'<path class="{style}" d="M{points}"/>'


def _png(shades: Integers) -> bytes:
    def chunk(name: bytes, data: bytes) -> bytes:
        checksum = zlib.crc32(name + data)
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", checksum)

    height, width = shades.shape
    bit_depth, with_palette = 8, 3
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", struct.pack(">IIBBxxx", width, height, bit_depth, with_palette))
        + chunk(b"PLTE", PALETTE.tobytes())
        # Each row opens with a zero, which says that it is not filtered.
        + chunk(b"IDAT", zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes()))
        + chunk(b"IEND", b"")
    )
