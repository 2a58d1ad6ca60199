"""The widgets that draw a portrait."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import QRectF, Qt

from ..pictures import captions
from ..pictures.chart import DATA, FAINT_TEXT, MARK, PANEL, RULE, TEXT, Chart, Kind, ticks
from ..pictures.portrait import CANDIDATES, SHOWN, Portrait
from . import parts

SMALLEST_CHART = (150, 120)
TITLE_HEIGHT, TICKS = 26, 4
TRACE_ALPHA, POINT_ALPHA = "48", "b0"
_UNBREAKING = str.maketrans({" ": "\N{NO-BREAK SPACE}", "-": "-\N{WORD JOINER}"})


class Plot(pg.PlotWidget):
    """Axes in our colours, with no menus."""

    def __init__(self, view: pg.ViewBox | None = None) -> None:
        super().__init__(background=PANEL, viewBox=view, enableMenu=False)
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
            self._points.setData(x, y)
        across, up = chart.spans
        self._marks.setData(np.repeat(chart.marks, 2), np.tile(up, len(chart.marks)))
        self.setAspectLocked(chart.kind is Kind.PLANE)
        self.setRange(xRange=across, yRange=up, padding=0)
        for side, span in (("left", up), ("bottom", across)):
            self.showAxis(side, not is_blank)
            self.getAxis(side).setTicks([[(tick, f"{tick:.9g}") for tick in ticks(span, TICKS)]])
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
            height = min((self.height() - heading - margin / 2) / CANDIDATES, 28)
            for rank, (name, chance) in enumerate(self.candidates):
                line = QRectF(margin, heading + rank * height, self.width() - 2 * margin, height)
                painter.setPen(QtGui.QColor(FAINT_TEXT if rank else TEXT))
                painter.drawText(line, align.AlignVCenter, name)
                share = captions.percent(chance)
                painter.drawText(line, align.AlignVCenter | align.AlignRight, share)
                bar = line.adjusted(66, height / 2 - 3, -54, 3 - height / 2)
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
        unbroken = (phrase.translate(_UNBREAKING) for phrase in phrases)
        self.name.setText(report.scheme)
        self.figures.setText("  ·  ".join(unbroken))

    def remark(self, text: str) -> None:
        self.name.clear()
        self.figures.setText(text)


class PortraitView(QtWidgets.QWidget):
    """The verdict over two rows of charts."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.candidates = VerdictView(), CandidatesView()
        self.charts = {name: ChartView(title) for name, title in SHOWN.items()}
        panels: list[QtWidgets.QWidget] = list(self.charts.values())
        panels.insert(3, self.candidates)
        self.setLayout(parts.column(self.verdict, (in_grid(panels, 4), 1)))

    def display(self, portrait: Portrait) -> None:
        self.verdict.display(portrait)
        self.candidates.display(portrait.candidates)
        for name, view in self.charts.items():
            view.display(portrait.charts[name])

    def clear(self, remark: str) -> None:
        self.verdict.remark(remark)
        self.candidates.display(())
        for view in self.charts.values():
            view.display(None)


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
