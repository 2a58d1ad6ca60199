"""A trace, with the boundaries and the bits of its symbols."""

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtGui
from PyQt5.QtCore import QLineF, QRectF, Qt

from ..pictures.chart import DATA, FAINT_TEXT, MARK, time_axis
from ..pictures.trace import Trace
from ..widgets.charts import AXIS_WIDTH, Overlay, Plot
from .gestures import DragView

# Boundaries that are closer than this would hide the trace.
LEAST_SYMBOL_PIXELS, BOUNDARY_ALPHA = 5, "50"
# Of the trace's span: room above it for the bits, and below it.
HEADROOM, FOOTROOM = 0.26, 0.05
FEWEST_SAMPLES_SHOWN = 16


class _Symbols(Overlay):
    trace: Trace | None = None

    def draw(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform, visible: QRectF) -> None:
        if not self.trace or not self.trace.labels:
            return
        lefts, rights = (
            to_pixels.m11() * times + to_pixels.dx()
            for times in (self.trace.starts, self.trace.stops)
        )
        width, metrics = np.median(rights - lefts), painter.fontMetrics()
        if width < LEAST_SYMBOL_PIXELS:
            return
        painter.setPen(pg.mkPen(FAINT_TEXT + BOUNDARY_ALPHA))
        for place in np.unique(np.r_[lefts, rights].round()):
            painter.drawLine(QLineF(place, visible.top(), place, visible.bottom()))
        if metrics.horizontalAdvance(max(self.trace.labels, key=len)) <= width:
            painter.setPen(QtGui.QColor(MARK))
            for left, right, label in zip(lefts, rights, self.trace.labels, strict=True):
                cell = QRectF(left - 1, visible.top(), right - left + 2, metrics.height())
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, label)


class TracePlot(Plot):
    """Its times are samples; only the axis shows seconds."""

    def __init__(self) -> None:
        view = DragView(shows_area=False)
        super().__init__(view)
        self.view, self._symbols = view, _Symbols()
        self._curve = pg.PlotCurveItem(pen=DATA)
        for item in (self._symbols, self._curve):
            self.addItem(item, ignoreBounds=True)
        self.setMouseEnabled(True, False)
        self.getAxis("left").setWidth(AXIS_WIDTH)
        self.setMinimumHeight(90)
        self.empty()

    @property
    def trace(self) -> Trace | None:
        return self._symbols.trace

    def empty(self) -> None:
        self.display(None)
        for side in ("left", "bottom"):
            self.hideAxis(side)

    def frame(self, start: float, stop: float, sample_rate: float) -> None:
        """Sets how far it may be panned."""
        samples, unit = time_axis(stop, sample_rate)
        self.getAxis("bottom").setScale(1 / samples)
        self.time_unit = unit
        for side in ("left", "bottom"):
            self.showAxis(side)
        fewest = min(FEWEST_SAMPLES_SHOWN, stop - start)
        self.view.setLimits(xMin=start, xMax=stop, minXRange=fewest)

    def display(self, trace: Trace | None) -> None:
        self._symbols.trace = trace
        self._symbols.update()
        self._curve.setData(*((trace.times, trace.values.astype(float)) if trace else ([], [])))
        if trace:
            low, high = trace.span
            span = high - low
            self.view.setYRange(low - FOOTROOM * span, high + HEADROOM * span, padding=0)
            self.set_unit(trace.unit)
