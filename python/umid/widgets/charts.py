"""The widgets that draw a portrait."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import QRectF, Qt

from ..pictures import captions
from ..pictures.chart import DATA, FAINT_TEXT, MARK, PANEL, RULE, TEXT, Chart, Kind, ticks
from ..pictures.portrait import CANDIDATES, SHOWN, Portrait, prominence
from . import parts

SMALLEST_CHART = (130, 90)
TITLE_HEIGHT = 22
FEWEST_TICKS, ACROSS_TICK_PIXELS, UP_TICK_PIXELS = 4.5, 90, 26
# Of plots that stand over each other, so that they start at one place.
AXIS_WIDTH = 52
FEW_POINTS = 300
TRACE_ALPHA, POINT_ALPHA = "48", "b0"
_UNBREAKING = str.maketrans({" ": "\N{NO-BREAK SPACE}", "-": "-\N{WORD JOINER}"})


class _Axis(pg.AxisItem):
    """pyqtgraph's own ticks are often too few to read a scale from."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if not low < high:
            return []
        pixels = ACROSS_TICK_PIXELS if self.orientation == "bottom" else UP_TICK_PIXELS
        values = ticks((low * self.scale, high * self.scale), max(size / pixels, FEWEST_TICKS))
        return [(1.0, [value / self.scale for value in values])]

    def tickStrings(self, values: list[float], scale: float, _: float) -> list[str]:
        return [f"{value * scale:.9g}" for value in values]


class Plot(pg.PlotWidget):
    """Axes in our colours, with no menus."""

    caption = time_unit = ""  # written into the top right corner, and beside the bottom axis

    def __init__(self, view: pg.ViewBox | None = None) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        super().__init__(background=PANEL, viewBox=view, enableMenu=False, axisItems=axes)
        self.hideButtons()
        self.setAcceptDrops(False)  # so that a dropped file reaches the window
        self.plotItem.layout.setContentsMargins(2, 4, 10, 2)
        font = self.font()
        font.setPointSize(8)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(RULE)
            axis.setTextPen(FAINT_TEXT)
            axis.setStyle(tickFont=font, maxTickLevel=1)
            axis.enableAutoSIPrefix(False)

    def set_unit(self, unit: str) -> None:
        axis = self.getAxis("left")
        axis.setLabel(unit, color=FAINT_TEXT, **{"font-size": "8pt"})
        axis.resizeEvent()  # which alone centres the label

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        super().paintEvent(event)
        if not (self.caption or self.time_unit) or not self.getAxis("bottom").isVisible():
            return
        with QtGui.QPainter(self.viewport()) as painter:
            align = Qt.AlignmentFlag
            tag = painter.boundingRect(
                self.rect().adjusted(0, 8, -16, 0), align.AlignRight, self.caption
            )
            if self.caption:
                painter.fillRect(tag.adjusted(-5, -2, 5, 2), QtGui.QColor(PANEL))
                painter.drawText(tag, align.AlignRight, self.caption)
            painter.setFont(self.getAxis("bottom").style["tickFont"])
            painter.setPen(QtGui.QColor(FAINT_TEXT))
            unit = self.time_unit if self.time_unit == "samples" else f"time, {self.time_unit}"
            painter.drawText(self.rect().adjusted(4, 0, 0, -3), align.AlignBottom, unit)


class Overlay(pg.GraphicsObject):
    """Covers a plot, and draws in pixels."""

    def draw(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform, visible: QRectF) -> None:
        raise NotImplementedError

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QtGui.QPainter, *_: object) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        self.draw(painter, to_pixels, to_pixels.mapRect(self.boundingRect()))


class ChartView(Plot):
    """Its items are made once: one collected in another thread would crash Qt."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setMinimumSize(*SMALLEST_CHART)
        self.setMouseEnabled(False, False)
        self.plotItem.layout.setContentsMargins(2, TITLE_HEIGHT, 10, 2)
        self._blank = self.chart = Chart.blank(title)
        dashes = pg.mkPen(MARK, style=Qt.PenStyle.DashLine)
        self._marks = pg.PlotCurveItem(pen=dashes, connect="pairs")
        self._line = pg.PlotCurveItem(antialias=True)
        self._bars = pg.PlotCurveItem(pen=None, brush=DATA, fillLevel=0)
        self._points = pg.ScatterPlotItem(pen=None, brush=DATA + POINT_ALPHA, size=2)
        for item in (self._line, self._bars, self._points, self._marks):
            self.addItem(item)
        self.display(None)

    def display(self, chart: Chart | None) -> None:
        chart = self.chart = chart or self._blank
        x, y, is_blank = chart.x.astype(float), chart.y.astype(float), not chart.y.size
        for item in (self._line, self._bars, self._points):
            item.setData([], [])
        if chart.kind is Kind.BARS:
            self._bars.setData(np.repeat(x, 2), np.r_[0, np.repeat(y, 2), 0])
        elif chart.kind is Kind.TRACES:
            joins = np.tile(np.arange(len(x)) < len(x) - 1, len(y))
            self._line.setData(np.tile(x, len(y)), y.ravel(), connect=joins, pen=DATA + TRACE_ALPHA)
        elif chart.kind is Kind.LINE:
            self._line.setData(x, y, connect="all", pen=DATA)
        else:
            self._points.setData(x, y, size=2 if len(x) > FEW_POINTS else 4)
        across, up = chart.spans
        self._marks.setData(np.repeat(chart.marks, 2), np.tile(up, len(chart.marks)))
        self.setAspectLocked(chart.kind is Kind.PLANE)
        self.setRange(xRange=across, yRange=up, padding=0)
        for side in ("left", "bottom"):
            self.showAxis(side, not is_blank)
        self.viewport().update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        """pyqtgraph's own title is markup, and a long one pushes the plot out of its cell."""
        super().paintEvent(event)
        chart = self.chart
        unit = f"  ({chart.x_label})" if chart.x_label and chart.kind is not Kind.PLANE else ""
        with QtGui.QPainter(self.viewport()) as painter:
            _draw_title(painter, self.width(), chart.title, unit, is_blank=not chart.y.size)


class CandidatesView(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(*SMALLEST_CHART)
        self.candidates: Sequence[tuple[str, float]] = ()

    def display(self, candidates: Sequence[tuple[str, float]]) -> None:
        self.candidates = candidates
        self.update()

    def paintEvent(self, _: QtGui.QPaintEvent | None) -> None:
        align, margin, heading = Qt.AlignmentFlag, 10, TITLE_HEIGHT
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), QtGui.QColor(PANEL))
            _draw_title(painter, self.width(), "Candidates", "", is_blank=not self.candidates)
            room, metrics = self.height() - heading - margin / 2, painter.fontMetrics()
            count = max(min(int(room / metrics.height()), CANDIDATES), 1)
            height = min(room / count, 28)
            names, shares = (metrics.horizontalAdvance(text) + 6 for text in ("unknown", "100.0%"))
            for rank, (name, chance) in enumerate(self.candidates[:count]):
                line = QRectF(margin, heading + rank * height, self.width() - 2 * margin, height)
                painter.setPen(QtGui.QColor(FAINT_TEXT if rank else TEXT))
                painter.drawText(line, align.AlignVCenter, name)
                share = captions.percent(chance)
                painter.drawText(line, align.AlignVCenter | align.AlignRight, share)
                bar = line.adjusted(names, height / 2 - 3, -shares, 3 - height / 2)
                painter.fillRect(bar, QtGui.QColor(RULE))
                bar.setWidth(bar.width() * chance)
                painter.fillRect(bar, QtGui.QColor(DATA))


class VerdictView(QtWidgets.QWidget):
    """A signal's name, and its figures in a line beside it."""

    def __init__(self) -> None:
        super().__init__()
        self.name = parts.label(style=f"font-size: 17pt; font-weight: bold; color: {MARK}")
        self.figures = parts.label(style=f"color: {TEXT}; padding-left: 8px", wraps=True)
        self.setLayout(parts.row(self.name, (self.figures, 1)))
        self.setMinimumHeight(self.name.sizeHint().height() + parts.SPACING)

    def display(self, portrait: Portrait) -> None:
        report = portrait.report
        figures = captions.figures(report, portrait.sample_rate).items()
        phrases = [f"{captions.percent(report.confidence)} sure", *map(" ".join, figures)]
        if inner := sorted(report.inner, key=prominence, reverse=True):
            more = f" and {len(inner) - 1} more" * (len(inner) > 1)
            phrases.append(f"Inside: {captions.outline(inner[0], portrait.sample_rate)}{more}")
        unbroken = (phrase.translate(_UNBREAKING) for phrase in phrases)
        self.name.setText(report.scheme)
        self.figures.setText("  ·  ".join(unbroken))

    def remark(self, text: str) -> None:
        self.name.clear()
        self.figures.setText(text)


class ChartGrid(QtWidgets.QWidget):
    """A portrait's charts in two rows."""

    def __init__(self) -> None:
        super().__init__()
        self.candidates = CandidatesView()
        self.charts = {name: ChartView(title) for name, title in SHOWN.items()}
        panels: list[QtWidgets.QWidget] = list(self.charts.values())
        panels.insert(3, self.candidates)
        self.setLayout(parts.column(in_grid(panels, 4)))

    def display(self, portrait: Portrait | None) -> None:
        self.candidates.display(portrait.candidates if portrait else ())
        for name, view in self.charts.items():
            view.display(portrait.charts[name] if portrait else None)


def _draw_title(painter: QtGui.QPainter, width: int, title: str, unit: str, is_blank: bool) -> None:
    """The unit follows where there is room for it."""
    line = QRectF(10, 0, width - 14, TITLE_HEIGHT)
    measure = painter.fontMetrics().horizontalAdvance
    painter.setPen(QtGui.QColor(FAINT_TEXT if is_blank else TEXT))
    painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, title)
    if measure(title + unit) < line.width():
        painter.setPen(QtGui.QColor(FAINT_TEXT))
        painter.drawText(line.translated(measure(title), 0), Qt.AlignmentFlag.AlignVCenter, unit)


def in_grid(panels: Sequence[QtWidgets.QWidget], columns: int) -> QtWidgets.QGridLayout:
    """In cells of equal size."""
    grid, ignored = QtWidgets.QGridLayout(), QtWidgets.QSizePolicy.Policy.Ignored
    grid.setSpacing(parts.SPACING)
    for index, panel in enumerate(panels):
        panel.setSizePolicy(ignored, ignored)
        grid.addWidget(panel, *divmod(index, columns))
        grid.setRowStretch(index // columns, 1)
        grid.setColumnStretch(index % columns, 1)
    return grid
