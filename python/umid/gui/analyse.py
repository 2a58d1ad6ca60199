"""The Analyse view: a recording's spectrogram, its signals, and the one that is selected."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt5 import QtWidgets
from PyQt5.QtCore import Qt, QTimer

from ..analysis.study import Sighting, Study
from ..errors import printable
from ..pictures.box import Box
from ..pictures.store import Progress
from ..pictures.waterfall import Waterfall
from ..reception import Options
from ..recordings import open_recording
from ..widgets import parts
from ..widgets.charts import PortraitView
from .activity import Activity
from .forms import OverrideForm, SourceForm
from .payload import PayloadView
from .signals import SignalList, table_of
from .spectrogram import SpectrogramView

HINT = "Click a signal, or drag a box around one. The wheel zooms; a double click shows all."
REMARK_MILLISECONDS = 100


class AnalyseView(QtWidgets.QWidget):
    def __init__(self, activity: Activity, source: dict[str, Any], options: Options) -> None:
        super().__init__()
        self._activity, self._options, self._path = activity, options, ""
        self.study: Study | None = None
        # What the search last said of each signal; one that the user has changed is not listed.
        self._found: dict[int | None, Sighting] = {}
        self.source, self.overrides = SourceForm(source, options.discriminator), OverrideForm()
        self.spectrogram, self.portrait = SpectrogramView(), PortraitView()
        self.signals, self.payload = SignalList(), PayloadView(activity)
        self.table, self.heading = table_of(self.signals), parts.label(wraps=True)
        self.reload_button = activity.button("Reload", lambda: self.open(self._path))
        self.annotate_button = activity.button("Save annotations", self._annotate)
        self.remove_button = activity.button("Remove", self._remove)
        self.apply_button = activity.button("Apply", self._override)
        self._marking = QTimer(self)
        self._marking.setSingleShot(True)
        self._lay_out()
        self._connect()
        self._reset()

    @property
    def selected(self) -> Sighting | None:
        place = self.table.currentIndex().row()
        return self.signals.sightings[place] if place >= 0 else None

    def choose_file(self) -> None:
        if path := parts.ask_to_open(self, "Open a recording"):
            self.open(path)

    def open(self, path: str) -> None:
        self._path = path
        self._reset()
        is_audio = self.source.discriminator.isChecked()
        options = self._options = replace(self._options, discriminator=is_audio)
        keywords = self.source.keywords()

        def work(progress: Progress) -> Iterator[Any]:
            study = Study(open_recording(path, **keywords), progress)
            yield partial(
                self._opened, study, Waterfall.of(study.store, 0, study.store.length, progress)
            )
            yield from (partial(self._add, each) for each in study.search(options, progress))
            yield self._searched

        self._activity.run("search", "Searching", work, lambda step: step())

    def _lay_out(self) -> None:
        open_button = self._activity.button("Open…", self.choose_file)
        bar = parts.row(open_button, (self.heading, 1), self.source, self.reload_button)
        listed = parts.column(self.table, parts.row(self.remove_button, None, self.annotate_button))
        overrides = parts.holding(
            parts.column(parts.label("Override"), self.overrides, self.apply_button, None)
        )
        overrides.setFixedWidth(230)
        below = parts.row((parts.column((self.portrait, 1), self.payload), 1), overrides)
        above = QtWidgets.QSplitter()
        above.addWidget(self.spectrogram)
        above.addWidget(parts.holding(listed))
        above.setSizes([900, 410])
        above.setStretchFactor(0, 1)
        halves = QtWidgets.QSplitter(Qt.Orientation.Vertical)
        halves.addWidget(above)
        halves.addWidget(parts.holding(below))
        halves.setSizes([3000, 5200])
        self.setLayout(parts.column(bar, (halves, 1)))

    def _connect(self) -> None:
        attempt = self._activity.attempt
        self.table.selectionModel().currentRowChanged.connect(lambda: attempt(self._show_selected))
        self.spectrogram.picked.connect(self._select)
        self.spectrogram.drawn.connect(lambda box: self._inspect(box, self._options, None))
        self.spectrogram.zoomed.connect(self._zoom)
        self._marking.timeout.connect(self._mark)
        self._activity.cancelled.connect(self._cancelled)
        for field in self.source.fields.values():
            field.returnPressed.connect(self.reload_button.click)
        for field in self.overrides.typed:
            field.returnPressed.connect(self.apply_button.click)

    def _reset(self) -> None:
        self._activity.drop("search", "zoom", "portrait", "inspect")
        self._activity.tell("")
        self.study, self._found = None, {}
        self.signals.clear()
        self.spectrogram.empty()
        self.heading.clear()
        self.reload_button.setEnabled(bool(self._path))
        self.annotate_button.setEnabled(False)
        self._show_selected()

    def _opened(self, study: Study, waterfall: Waterfall) -> None:
        self.study = study
        self.heading.setText(f"{printable(study.name)}\n{printable(study.description)}")
        self.spectrogram.show_whole(waterfall, study.store.sample_rate)
        self.annotate_button.setEnabled(True)
        self._show_selected()

    def _add(self, sighting: Sighting) -> None:
        sightings, earlier = self.signals.sightings, self._found.get(sighting.number)
        self._found[sighting.number] = sighting
        if earlier is None:
            self.signals.put(len(sightings), sighting)
        elif earlier in sightings:
            self.signals.put(sightings.index(earlier), sighting)
        if not self._marking.isActive():
            self._marking.start(REMARK_MILLISECONDS)

    def _searched(self) -> None:
        assert self.study
        count = len(self._found)
        summary = f"{count or 'No'} signal{'s' * (count > 1)} found"
        self._activity.tell("; ".join([summary, *self.study.notices]) + ".")
        if self.selected:
            self.payload.display(self.selected.payload, self._path)
        elif self.signals.sightings:
            self._select(max(self.signals.sightings, key=lambda each: each.report.energy))

    def _cancelled(self) -> None:
        if self.study and self.study.searched < self.study.store.length:
            self._activity.tell(f"Cancelled: {self.study.notices[-1]}.")

    def _select(self, sighting: Sighting) -> None:
        if sighting in self.signals.sightings:
            self.table.selectRow(self.signals.sightings.index(sighting))

    def _mark(self) -> None:
        self.spectrogram.mark(list(self.signals.sightings), self.selected)

    def _show_selected(self) -> None:
        study, sighting = self.study, self.selected
        self._mark()
        self._activity.drop("portrait")
        self.portrait.clear(HINT if study and not sighting else "")
        self.payload.display(sighting.payload if sighting else None, self._path)
        for widget in (self.overrides, self.apply_button, self.remove_button):
            widget.setEnabled(sighting is not None)
        if study and sighting:
            self.overrides.display(sighting.options, sighting.report, study.store.sample_rate)
            draw = self.portrait.display
            self._activity.run("portrait", "Drawing", lambda _: study.portrait(sighting), draw)

    def _zoom(self, start: int, stop: int) -> None:
        if self.study:
            work = partial(Waterfall.of, self.study.store, start, stop)
            self._activity.run("zoom", "Zooming", work, self.spectrogram.show_detail)

    def _override(self) -> None:
        sighting = self.selected
        assert self.study and sighting
        box = sighting.box if sighting.number is None else sighting.box.with_skirts()
        box = self.overrides.moved(box, self.study.store.sample_rate)
        self._inspect(box, self.overrides.options(), sighting)

    def _inspect(self, box: Box, options: Options, replaced: Sighting | None) -> None:
        def deliver(sighting: Sighting) -> None:
            # The search may have renewed the replaced signal meanwhile.
            old = replaced and self._found.get(replaced.number, replaced)
            listed = self.signals.sightings
            place = listed.index(old) if old and old in listed else len(listed)
            was_selected = place == self.table.currentIndex().row()
            self.signals.put(place, sighting)
            self._show_selected() if was_selected else self._select(sighting)

        if self.study:
            self._activity.tell("")
            work = partial(self.study.inspect, box, options)
            self._activity.run("inspect", "Demodulating", work, deliver)

    def _remove(self) -> None:
        self.signals.remove(self.table.currentIndex().row())
        self._show_selected()

    def _annotate(self) -> None:
        study, sightings = self.study, list(self.signals.sightings)
        assert study

        def work(_: Progress) -> str:
            return f"The annotations are in {study.annotate(sightings).name}."

        self._activity.run("save", "Saving", work, self._activity.tell, replaces=False)
