"""The spectrogram of a recording or of a signal's message, with its controls."""

from functools import partial

from PyQt5 import QtWidgets
from PyQt5.QtCore import Qt

from ..pictures.store import SampleStore
from ..pictures.waterfall import SIZES, Waterfall
from ..recordings.units import format_quantity
from ..widgets import parts
from .activity import Activity
from .forms import AUTOMATIC
from .spectrogram import SpectrogramView

# The sliders' reach, in percent of the range that the picture chose for itself.
FLOOR_RANGE, CONTRAST_RANGE = (-50, 90), (-100, 90)


class BandView(QtWidgets.QWidget):
    """`extras` stand at the right end of the controls."""

    def __init__(self, activity: Activity, *extras: QtWidgets.QWidget) -> None:
        super().__init__()
        self._activity, self.plot = activity, SpectrogramView()
        self.store: SampleStore | None = None
        self._is_drawn = False
        self.resolution, self.bin_width = parts.choice([AUTOMATIC, *map(str, SIZES)]), parts.faint()
        self.floor, self.contrast = (
            _slider("Floor", *FLOOR_RANGE),
            _slider("Contrast", *CONTRAST_RANGE),
        )
        self.resolution.setAccessibleName("FFT size")
        controls = parts.row(
            *(parts.faint("FFT"), self.resolution, self.bin_width),
            *(parts.faint("  Floor"), self.floor, parts.faint("Contrast"), self.contrast),
            *(None, *extras),
        )
        self.setLayout(parts.column(controls, (self.plot, 1)))
        self.plot.view.settled.connect(self._redraw)
        activity.cancelled.connect(self._resume)
        self.resolution.currentIndexChanged.connect(self._redraw)
        for slider in (self.floor, self.contrast):
            slider.valueChanged.connect(self._shade)

    def empty(self) -> None:
        self._activity.drop("spectrogram", "zoom")
        self.store = None
        self.plot.empty()
        self.bin_width.clear()

    def display(self, store: SampleStore) -> None:
        def deliver(waterfall: Waterfall) -> None:
            self._is_drawn = True
            self.plot.show_whole(waterfall, store.outer_rate)
            self._show(store, None)
            self.plot.view.settle()

        self.store, self._is_drawn = store, False
        self._activity.drop("zoom")
        work = partial(Waterfall.of, store, store.extent)
        self._activity.run("spectrogram", "Drawing", work, deliver)

    def _resume(self) -> None:
        """Cancelling a search must not leave its signals without a picture under them."""
        if self.store and not self._is_drawn:
            self.display(self.store)

    def _redraw(self) -> None:
        """Only what is in view is drawn afresh, over the whole."""
        store, plot = self.store, self.plot
        if store is None or not self._is_drawn:
            return
        size = int(self.resolution.currentText()) if self.resolution.currentIndex() else None
        if size is None and plot.shows_all:
            self._activity.drop("zoom")
            self._show(store, None)
        else:
            work = partial(Waterfall.of, store, plot.in_view, size=size)
            self._activity.run("zoom", "Zooming", work, partial(self._show, store))

    def _show(self, store: SampleStore, detail: Waterfall | None) -> None:
        self.plot.show_detail(detail)
        shown = detail or self.plot.overview
        assert shown
        width = format_quantity(store.sample_rate / shown.size, "Hz", 3)
        self.bin_width.setText(f"{shown.size} bins" + f" of {width}" * (store.outer_rate != 1))

    def _shade(self) -> None:
        floor = self.floor.value() / 100
        self.plot.shade(floor, floor + (1 - floor) * (1 - self.contrast.value() / 100))


def _slider(name: str, lowest: int, highest: int) -> QtWidgets.QSlider:
    slider = QtWidgets.QSlider(Qt.Orientation.Horizontal)
    slider.setRange(lowest, highest)
    slider.setAccessibleName(name)
    slider.setMinimumWidth(50)
    slider.setMaximumWidth(110)
    return slider
