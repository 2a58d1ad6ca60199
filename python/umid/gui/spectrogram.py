"""The spectrogram, with each signal boxed and named."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PyQt5 import QtGui
from PyQt5.QtCore import QPointF, QRectF, Qt, QTimer, pyqtSignal

from ..analysis.study import Sighting
from ..dsp.spectra import clamp
from ..pictures.box import Box
from ..pictures.chart import BACKGROUND, FAINT_TEXT, MARK, TEXT, frequency_axis, time_axis
from ..pictures.waterfall import PALETTE, Waterfall
from ..widgets.charts import Plot

SETTLE_MILLISECONDS = 200
FEWEST_SAMPLES_SHOWN = 256
CLICK_PIXELS = 4
MOST_LABELS = 60


class _View(pg.ViewBox):
    """Dragging draws a box; with Shift or the middle button it pans."""

    dragged = pyqtSignal(QRectF)
    clicked = pyqtSignal(QPointF)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        is_plain = event.modifiers() == Qt.KeyboardModifier.NoModifier and axis is None
        if event.button() != Qt.MouseButton.LeftButton or not is_plain:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        self.updateScaleBox(event.buttonDownPos(), event.pos())
        if event.isFinish():
            self.rbScaleBox.hide()
            corners = self.mapToView(event.buttonDownPos()), self.mapToView(event.pos())
            self.dragged.emit(QRectF(*corners).normalized())

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double():
            limits = self.state["limits"]
            self.setRange(xRange=limits["xLimits"], yRange=limits["yLimits"], padding=0)
        else:
            self.clicked.emit(self.mapToView(event.pos()))

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        is_frequency = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, int(bool(is_frequency)) if axis is None else axis)


class _Boxes(pg.GraphicsObject):
    """One item for all boxes, since there may be thousands."""

    def __init__(self) -> None:
        super().__init__()
        self.named: list[tuple[QRectF, str, bool]] = []  # with whether it is the selected one

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QtGui.QPainter, *_: object) -> None:
        to_pixels, taken = painter.transform(), list[QRectF]()
        painter.resetTransform()
        visible = to_pixels.mapRect(self.boundingRect())
        pens = pg.mkPen(MARK), pg.mkPen(TEXT, width=2)
        for area, name, is_selected in self.named:
            box = to_pixels.mapRect(area).adjusted(-1, -1, 1, 1)
            if not box.intersects(visible):
                continue
            painter.setPen(pens[is_selected])
            painter.drawRect(box.intersected(visible.adjusted(-3, -3, 3, 3)))
            if len(taken) < MOST_LABELS:
                tag = QRectF(painter.fontMetrics().boundingRect(name)).adjusted(-4, 0, 4, 0)
                left = clamp(box.left(), visible.left(), visible.right() - tag.width())
                tag.moveTo(left, max(box.top() - tag.height(), visible.top()))
                if not any(map(tag.intersects, taken)):
                    taken.append(tag)
                    painter.fillRect(tag, pens[is_selected].color())
                    painter.setPen(QtGui.QColor(BACKGROUND))
                    painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, name)


class SpectrogramView(Plot):
    """Its coordinates are samples and cycles a sample; only the axes show seconds and hertz."""

    picked = pyqtSignal(object)  # a Sighting
    drawn = pyqtSignal(object)  # a Box
    zoomed = pyqtSignal(int, int)  # the samples in view, once it has come to rest

    def __init__(self) -> None:
        view = _View(enableMenu=False)
        super().__init__(view)
        self.view, self._whole = view, Box(0, 1, -0.5, 0.5)
        self._sightings: Sequence[Sighting] = ()
        self._overview, self._detail, self._boxes = pg.ImageItem(), pg.ImageItem(), _Boxes()
        for item in (self._overview, self._detail, self._boxes):
            self.addItem(item, ignoreBounds=True)
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._settled)
        view.sigXRangeChanged.connect(lambda: self._settling.start(SETTLE_MILLISECONDS))
        view.dragged.connect(self._dragged)
        view.clicked.connect(self._clicked)
        self.setMinimumHeight(160)
        self.empty()

    def empty(self) -> None:
        self._overview.hide()
        self._detail.hide()
        self.mark((), None)
        self.setEnabled(False)
        self.setTitle("Open a recording, or drop one here", color=FAINT_TEXT, size="14pt")
        for side in ("left", "bottom"):
            self.hideAxis(side)

    def show_whole(self, waterfall: Waterfall, sample_rate: float) -> None:
        whole = self._whole = waterfall.box
        samples, time_unit = time_axis(whole.stop, sample_rate)
        hertz, frequency_unit = frequency_axis(sample_rate / 2, sample_rate)
        for side, scale, title in (
            ("bottom", 1 / samples, f"time ({time_unit})"),
            ("left", sample_rate / hertz, f"frequency ({frequency_unit})"),
        ):
            self.showAxis(side)
            self.getAxis(side).setScale(scale)
            self.getAxis(side).setLabel(title, color=FAINT_TEXT, **{"font-size": "8pt"})
        self.setTitle(None)
        self.setEnabled(True)
        _paint(self._overview, waterfall)
        fewest = min(FEWEST_SAMPLES_SHOWN, whole.stop)
        self.view.setLimits(
            xMin=0, xMax=whole.stop, yMin=whole.low, yMax=whole.high, minXRange=fewest
        )
        self.view.setRange(_area(whole), padding=0)

    def show_detail(self, waterfall: Waterfall) -> None:
        _paint(self._detail, waterfall)

    def mark(self, sightings: Sequence[Sighting], selected: Sighting | None) -> None:
        self._sightings = sightings
        named = [(_area(each.box), each.report.scheme, each is selected) for each in sightings]
        self._boxes.named = sorted(named, key=lambda entry: not entry[2])
        self._boxes.update()

    def _settled(self) -> None:
        start, stop = (round(edge) for edge in self.view.viewRange()[0])
        if self.isEnabled() and 0 < stop - start < self._whole.length:
            self.zoomed.emit(max(start, 0), min(stop, self._whole.stop))
        else:
            self._detail.hide()

    def _dragged(self, area: QRectF) -> None:
        area = area.intersected(_area(self._whole))
        if not area.isEmpty():
            self.drawn.emit(Box(round(area.left()), round(area.right()), area.top(), area.bottom()))

    def _clicked(self, point: QPointF) -> None:
        across, up = (CLICK_PIXELS * size for size in self.view.viewPixelSize())
        hits = [
            each
            for each in self._sightings
            if _area(each.box).adjusted(-across, -up, across, up).contains(point)
        ]
        if hits:
            self.picked.emit(min(hits, key=lambda each: each.box.length * each.box.width))


def _area(box: Box) -> QRectF:
    return QRectF(box.start, box.low, box.length, box.width)


def _paint(image: pg.ImageItem, waterfall: Waterfall) -> None:
    image.setImage(waterfall.shades, levels=(0, 255), lut=PALETTE, axisOrder="row-major")
    image.setRect(_area(waterfall.box))
    image.show()
