"""The spectrogram, with each signal boxed and named."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt5 import QtGui
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal

from ..analysis.study import Sighting
from ..dsp.spectra import clamp
from ..pictures.box import Box
from ..pictures.chart import BACKGROUND, FAINT_TEXT, MARK, TEXT, Span, frequency_axis, time_axis
from ..pictures.waterfall import PALETTE, SIZES, Waterfall
from ..widgets.charts import AXIS_WIDTH, Overlay, Plot
from .gestures import DragView

FEWEST_SAMPLES_SHOWN, FEWEST_BINS_SHOWN = 256, 16
CLICK_PIXELS = 4
# With more boxes in view, they are drawn at this opacity and only the selected one is named.
MOST_LABELS, FAINT = 60, "50"


class _Boxes(Overlay):
    """One item for all boxes, since there may be thousands."""

    def __init__(self) -> None:
        super().__init__()
        self.named: list[tuple[QRectF, str, bool]] = []  # with whether it is the selected one
        self.traced: Span | None = None
        self.cursors: Span | None = None

    def draw(self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform, visible: QRectF) -> None:
        self._draw_times(painter, to_pixels, visible)
        boxes = [
            (to_pixels.mapRect(area).adjusted(-1, -1, 1, 1), name, is_selected)
            for area, name, is_selected in self.named
        ]
        boxes = [entry for entry in boxes if entry[0].intersects(visible)]
        is_crowded = len(boxes) > MOST_LABELS
        pens = pg.mkPen(MARK + FAINT * is_crowded), pg.mkPen(TEXT, width=2)
        for box, _, is_selected in reversed(boxes):
            painter.setPen(pens[is_selected])
            painter.drawRect(box.intersected(visible.adjusted(-3, -3, 3, 3)))
        taken = list[QRectF]()
        for box, name, is_selected in boxes:
            if is_selected or not is_crowded:
                tag = QRectF(painter.fontMetrics().boundingRect(name)).adjusted(-4, 0, 4, 0)
                left = clamp(box.left(), visible.left(), visible.right() - tag.width())
                tag.moveTo(left, max(box.top() - tag.height(), visible.top()))
                if not any(map(tag.intersects, taken)):
                    taken.append(tag)
                    painter.fillRect(tag, pens[is_selected].color())
                    painter.setPen(QtGui.QColor(BACKGROUND))
                    painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, name)

    def _draw_times(
        self, painter: QtGui.QPainter, to_pixels: QtGui.QTransform, visible: QRectF
    ) -> None:
        """A bar under what the trace shows, and the trace's cursors."""

        def places(span: Span | None) -> list[float]:
            pixels = (to_pixels.map(QPointF(time, 0)).x() for time in span or ())
            return [clamp(x, visible.left() - 1, visible.right() + 1) for x in pixels]

        if self.traced:
            left, right = places(self.traced)
            bar = QRectF(left, visible.bottom() - 4, max(right - left, 3), 4)
            painter.fillRect(bar, QtGui.QColor(TEXT))
        painter.setPen(pg.mkPen(TEXT, style=Qt.PenStyle.DashLine))
        for place in places(self.cursors):
            painter.drawLine(QLineF(place, visible.top(), place, visible.bottom()))


class SpectrogramView(Plot):
    """Its coordinates are samples and cycles a sample; only the axes show seconds and hertz."""

    picked = pyqtSignal(object)  # a Sighting
    drawn = pyqtSignal(object)  # a Box

    def __init__(self) -> None:
        view = DragView(shows_area=True)
        super().__init__(view)
        self.view, self._whole = view, Box(0, 1, -0.5, 0.5)
        self._sightings: Sequence[Sighting] = ()
        self.overview: Waterfall | None = None
        self.detail: Waterfall | None = None
        self._shares = 0.0, 1.0
        self.images = [pg.ImageItem(autoDownsample=True, axisOrder="row-major") for _ in range(2)]
        self._boxes = _Boxes()
        for item in (*self.images, self._boxes):
            self.addItem(item, ignoreBounds=True)
        view.dragged.connect(self._dragged)
        view.clicked.connect(self._clicked)
        self.getAxis("left").setWidth(AXIS_WIDTH)
        self.setMinimumHeight(100)
        self.empty()

    @property
    def in_view(self) -> Box:
        (start, stop), (low, high) = self.view.viewRange()
        return Box(round(start), round(stop), low, high)

    @property
    def shows_all(self) -> bool:
        shown, whole = self.in_view, self._whole
        return shown.length * shown.width > 0.999 * whole.length * whole.width

    def empty(self) -> None:
        self.overview = self.detail = None
        self._paint()
        self.mark((), None)
        self.setTitle("Open a recording, or drop one here", color=FAINT_TEXT, size="14pt")
        for side in ("left", "bottom"):
            self.hideAxis(side)

    def show_whole(self, waterfall: Waterfall, sample_rate: float) -> None:
        whole = self._whole = waterfall.box
        samples, self.time_unit = time_axis(whole.stop, sample_rate)
        hertz, unit = frequency_axis(sample_rate * max(whole.high, -whole.low), sample_rate)
        for side, scale in (("bottom", 1 / samples), ("left", sample_rate / hertz)):
            self.showAxis(side)
            self.getAxis(side).setScale(scale)
        self.set_unit(unit)
        self.setTitle(None)
        self.overview, self.detail = waterfall, None
        self._paint()
        self.view.setLimits(
            xMin=whole.start,
            xMax=whole.stop,
            yMin=whole.low,
            yMax=whole.high,
            minXRange=min(FEWEST_SAMPLES_SHOWN, whole.length),
            minYRange=whole.width * FEWEST_BINS_SHOWN / SIZES[-1],
        )
        self.view.show_all()

    def show_detail(self, waterfall: Waterfall | None) -> None:
        self.detail = waterfall
        self._paint()

    def shade(self, darkest: float, brightest: float) -> None:
        """Where the palette starts and ends, in parts of each picture's own range."""
        self._shares = darkest, brightest
        self._paint()

    def mark_times(self, traced: Span | None, cursors: Span | None) -> None:
        self._boxes.traced, self._boxes.cursors = traced, cursors
        self._boxes.update()

    def mark(self, sightings: Sequence[Sighting], selected: Sighting | None) -> None:
        self._sightings = sightings
        named = [(_area(each.box), each.report.scheme, each is selected) for each in sightings]
        self._boxes.named = sorted(named, key=lambda entry: not entry[2])
        self._boxes.update()

    def _paint(self) -> None:
        for image, waterfall in zip(self.images, (self.overview, self.detail), strict=True):
            image.setVisible(waterfall is not None)
            if waterfall:
                floor, span = waterfall.floor, waterfall.top - waterfall.floor
                levels = [floor + share * span for share in self._shares]
                image.setImage(waterfall.levels, levels=levels, lut=PALETTE)
                image.setRect(_area(waterfall.box))

    def _dragged(self, area: QRectF, is_finished: bool) -> None:
        area = area.intersected(_area(self._whole))
        if is_finished and not area.isEmpty():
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
