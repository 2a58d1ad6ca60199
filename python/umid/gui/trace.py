"""The selected signal's trace, and the cursors on it."""

from functools import partial

import pyqtgraph as pg
from PyQt5 import QtWidgets
from PyQt5.QtCore import QPointF, QRectF, pyqtSignal

from ..analysis.study import Sighting
from ..pictures import captions
from ..pictures.chart import TEXT, Span
from ..pictures.payload import symbol_period
from ..pictures.trace import Tracing, quantities
from ..recordings.units import format_quantity
from ..widgets import parts
from .activity import Activity
from .trace_plot import TracePlot

HINT = "Drag to place the cursors; the wheel zooms."
# It opens on as many bits as have this many pixels each.
BIT_PIXELS = 12
# Of the signal's length, to each side; and of the cursors' span, when it is brought into view.
MARGIN = 0.05


class TraceView(QtWidgets.QWidget):
    bits_chosen = pyqtSignal(object)  # the range of bits between the cursors, as the user set them
    moved = pyqtSignal()  # the cursors or the view

    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self._activity, self._is_clear = activity, True
        self._sighting: Sighting | None = None
        self._preferred: dict[str, str] = {}  # the user's quantity for each scheme
        self.plot, self.quantity = TracePlot(), parts.choice([])
        self.quantity.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.quantity.setAccessibleName("Trace")
        self.readout = parts.label()
        self.readout.setMinimumWidth(1)
        self._region = pg.LinearRegionItem(brush=TEXT + "22", pen=TEXT, swapMode="sort")
        # Only the two lines move, so that a drag between them starts a new selection.
        self._region.movable = False
        self.plot.addItem(self._region, ignoreBounds=True)
        self.zoom_button = activity.button("Zoom to cursors", self.zoom_to_cursors)
        self.all_button = activity.button("Whole signal", self.plot.view.show_all)
        bar = parts.row(self.quantity, (self.readout, 1), self.zoom_button, self.all_button)
        self.setLayout(parts.column(bar, (self.plot, 1)))
        self.quantity.activated.connect(self._prefer)
        self.quantity.currentIndexChanged.connect(self._redraw)
        self.plot.view.settled.connect(self._redraw)
        self.plot.view.sigXRangeChanged.connect(self.moved)
        self.plot.view.dragged.connect(self._dragged)
        self.plot.view.clicked.connect(self._clicked)
        self._region.sigRegionChanged.connect(self._cursors_moved)
        self.display(None)

    @property
    def cursors(self) -> Span | None:
        return None if self._sighting is None or self._is_clear else self._region.getRegion()

    @property
    def in_view(self) -> Span | None:
        start, stop = self.plot.view.viewRange()[0]
        return (start, stop) if self._sighting else None

    def display(self, sighting: Sighting | None) -> None:
        """More of the same signal leaves the view and the cursors as they are."""
        is_same = bool(sighting and self._sighting and sighting.key == self._sighting.key)
        self._sighting = sighting
        self.setEnabled(sighting is not None)
        self._activity.drop("trace")
        if not is_same:
            self.plot.display(None)
            self._place(None)
        if sighting is None:
            self.plot.empty()
            return
        whole, box = sighting.payload.store.extent, sighting.box
        margin = max(MARGIN * box.length, 4 * self._period)
        start, stop = max(box.start - margin, whole.start), min(box.stop + margin, whole.stop)
        self.plot.frame(start, max(stop, start + 1), self._rate)
        if not is_same:
            choices = quantities(sighting.report, sighting.payload)
            self.quantity.blockSignals(True)
            self.quantity.clear()
            self.quantity.addItems(choices)
            self.quantity.setCurrentText(self._preferred.get(sighting.report.scheme, choices[0]))
            self.quantity.blockSignals(False)
            opening = self._tracing().opening(self.plot.width() / BIT_PIXELS)
            self.plot.view.setXRange(*opening, padding=0)
        self._redraw()

    def show_bits(self, bits: range) -> None:
        """Puts the cursors around the symbols that gave these bits."""
        payload = self._sighting.payload if self._sighting else None
        if not payload or not bits or not (symbols := payload.symbols_of(bits)):
            self._place(None)
            return
        start = payload.edges(symbols[:1], self._period)[0][0]
        self._place((start, payload.edges(symbols[-1:], self._period)[1][0]))
        self._bring_into_view()

    def choose(self, start: float, stop: float) -> None:
        """Puts the cursors there, as the user would."""
        self._place((start, stop))
        self.bits_chosen.emit(self._bits())

    def zoom_to_cursors(self) -> None:
        if self.cursors:
            self.plot.view.setXRange(*self.cursors, padding=MARGIN)

    @property
    def _rate(self) -> float:
        assert self._sighting
        return self._sighting.payload.store.outer_rate

    @property
    def _period(self) -> float:
        assert self._sighting
        return symbol_period(self._sighting.report, self._rate)

    def _tracing(self) -> Tracing:
        assert self._sighting
        return Tracing(self._sighting.report, self._sighting.payload, self.quantity.currentText())

    def _bring_into_view(self) -> None:
        assert self.cursors and self.in_view
        (start, stop), (left, right) = self.cursors, self.in_view
        if start < left or stop > right:
            half = max(right - left, (stop - start) * (1 + 2 * MARGIN)) / 2
            self.plot.view.setXRange(
                (start + stop) / 2 - half, (start + stop) / 2 + half, padding=0
            )

    def _prefer(self) -> None:
        if self._sighting:
            self._preferred[self._sighting.report.scheme] = self.quantity.currentText()

    def _redraw(self) -> None:
        if self._sighting and self.in_view:
            work = partial(self._tracing().trace, *self.in_view)
            self._activity.run("trace", "Tracing", work, self.plot.display)

    def _dragged(self, area: QRectF) -> None:
        self.choose(area.left(), area.right())

    def _clicked(self, point: QPointF) -> None:
        """A click takes the symbol under it."""
        if self._sighting:
            payload, half = self._sighting.payload, self._period / 2
            bits = payload.bits_of(payload.symbols_between(point.x() - half, point.x() + half)[:1])
            self.show_bits(bits)
            self.bits_chosen.emit(bits)

    def _cursors_moved(self) -> None:
        self._read_out()
        self.bits_chosen.emit(self._bits())

    def _place(self, span: Span | None) -> None:
        self._is_clear = span is None
        self._region.setVisible(span is not None)
        self._region.blockSignals(True)
        self._region.setRegion(span or (0, 0))
        self._region.blockSignals(False)
        self._read_out()

    def _bits(self) -> range:
        if not (self._sighting and self.cursors):
            return range(0)
        payload = self._sighting.payload
        return payload.bits_of(payload.symbols_between(*self.cursors))

    def _read_out(self) -> None:
        self.zoom_button.setEnabled(self.cursors is not None)
        self.moved.emit()
        if not (self._sighting and self.cursors):
            self.readout.setText(HINT if self._sighting else "")
            return
        length, bits = self.cursors[1] - self.cursors[0], self._bits()
        facts = [captions.duration(length, self._rate)]
        if length and self._rate != 1:
            facts[0] += f" (1 / {format_quantity(self._rate / length, 'Hz', 4)})"
        if self._sighting.report.symbol_rate:
            facts.append(f"{length / self._period:,.1f} symbols")
        if bits:
            facts.append(
                f"bits {bits.start:,} to {bits.stop - 1:,}" if bits[1:] else f"bit {bits.start:,}"
            )
        self.readout.setText("  ·  ".join(facts))
