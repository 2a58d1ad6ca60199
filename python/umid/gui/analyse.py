"""The Analyse view: a recording's spectrogram, its signals, and the one that is selected."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt5 import QtWidgets
from PyQt5.QtCore import Qt, QTimer

from ..analysis.study import Numbers, Sighting, Study
from ..errors import UmidError, printable
from ..modems.options import MOST_LAYERS
from ..pictures.box import Box
from ..pictures.store import Progress
from ..reception import Options
from ..recordings import open_recording
from ..widgets import parts
from .activity import Activity
from .band import BandView
from .detail import DetailView
from .export import export, suggested_name
from .forms import OverrideForm, SourceForm
from .signals import SignalList

HINT = "Click a signal, or drag a box around one. The wheel zooms; a double click shows all."
REMARK_MILLISECONDS = 100


class AnalyseView(QtWidgets.QWidget):
    def __init__(self, activity: Activity, source: dict[str, Any], options: Options) -> None:
        super().__init__()
        self._activity, self._options, self._path = activity, options, ""
        self.study: Study | None = None
        self._is_searching = False
        # The signals that the user has removed or replaced, which the search may go on about.
        self._dismissed: set[Numbers] = set()
        self._scene: Numbers = ()  # the signal whose message the spectrogram shows
        self.source, self.overrides = SourceForm(source, options), OverrideForm()
        self.signals, self.detail = SignalList(), DetailView(activity)
        self.heading = parts.label(wraps=True)
        self.reload_button = activity.button("Reload", lambda: self.open(self._path))
        self.annotate_button = activity.button("Save annotations", self._annotate)
        self.remove_button = activity.button("Remove", self._remove)
        self.apply_button = activity.button("Apply", self._override)
        self.enter_button = activity.button("Look inside", self._enter)
        self.back_button = activity.button("Back", self._leave)
        exports: dict[str, Callable[[], Box]] = {
            "The selected signal": partial(self._signal_box, False),
            "The selected signal, between the cursors": partial(self._signal_box, True),
            "What the spectrogram shows": lambda: self.band.plot.in_view,
        }
        self.export_button = parts.menu(
            "Export", {title: partial(self._export, box) for title, box in exports.items()}
        )
        self.band: BandView = BandView(
            activity, self.back_button, self.enter_button, self.export_button
        )
        self._marking = QTimer(self)
        self._marking.setSingleShot(True)
        self._lay_out()
        self._connect()
        self._reset()

    @property
    def selected(self) -> Sighting | None:
        return self.signals.selected

    def choose_file(self) -> None:
        if path := parts.ask_to_open(self, "Open a recording"):
            self.open(path)

    def open(self, path: str) -> None:
        if self._path not in ("", path):
            # What was said of one recording is not true of the next.
            self.source.forget()
            self._options = Options()
        self._path = path
        self._reset()
        keywords = self.source.keywords()
        options = self._options = self.source.applied(self._options)

        def work(progress: Progress) -> Iterator[Any]:
            try:
                study = Study(open_recording(path, **keywords), progress)
            except UmidError as error:
                yield partial(self.source.offer_for, str(error))
                raise
            yield partial(self._opened, study)
            try:
                yield from (partial(self._add, each) for each in study.search(options, progress))
            except Exception:
                yield self._searched  # what was found stays, and the error takes the status line
                raise
            yield self._searched

        self._activity.run("search", "Searching", work, lambda step: step())

    def _lay_out(self) -> None:
        open_button = self._activity.button("Open…", self.choose_file)
        bar = parts.row(open_button, (self.heading, 1), self.source, self.reload_button)
        shown = QtWidgets.QSplitter(Qt.Orientation.Vertical)
        for part in (self.band, *self.detail.panes):
            shown.addWidget(part)
        shown.setSizes([2300, 2250, 3300])
        side = parts.column(
            (self.signals, 1),
            parts.row(self.remove_button, None, self.annotate_button),
            parts.label("Override", "padding-top: 6px"),
            self.overrides,
            self.apply_button,
        )
        halves = QtWidgets.QSplitter()
        halves.addWidget(shown)
        halves.addWidget(parts.holding(side))
        halves.setStretchFactor(0, 1)
        halves.setSizes([900, self.signals.full_width])
        self.setLayout(parts.column(bar, (halves, 1)))

    def _connect(self) -> None:
        attempt, plot, trace = self._activity.attempt, self.band.plot, self.detail.trace
        self.signals.currentItemChanged.connect(lambda: attempt(self._show_selected))
        self.signals.itemDoubleClicked.connect(self.enter_button.click)
        plot.picked.connect(lambda sighting: self.signals.select(sighting.key))
        plot.drawn.connect(self._drawn)
        trace.moved.connect(lambda: plot.mark_times(trace.in_view, trace.cursors))
        self.detail.wanted.connect(self.signals.select)
        self._marking.timeout.connect(self._mark)
        self._activity.cancelled.connect(self._cancelled)
        for field in self.source.fields.values():
            field.returnPressed.connect(self.reload_button.click)
        for field in self.overrides.typed:
            field.returnPressed.connect(self.apply_button.click)

    def _reset(self) -> None:
        self._activity.drop("search", "inspect")
        self._activity.tell("")
        self.study, self._dismissed, self._scene, self._is_searching = None, set(), (), False
        self.signals.empty()
        self.band.empty()
        self.detail.messages.empty()
        self.heading.clear()
        self.reload_button.setEnabled(bool(self._path))
        self._show_selected()

    def _opened(self, study: Study) -> None:
        self.study, self._is_searching = study, True
        self.heading.setText(f"{printable(study.name)}\n{printable(study.description)}")
        self._show_selected()

    def _add(self, sighting: Sighting) -> None:
        key = sighting.key
        if not any(key[:depth] in self._dismissed for depth in range(1, len(key) + 1)):
            self.signals.put(sighting)
        if not self._marking.isActive():
            self._marking.start(REMARK_MILLISECONDS)

    def _searched(self, outcome: str = "") -> None:
        assert self.study
        self._is_searching, outermost = False, self.signals.inside(())
        count, inner = len(outermost), len(self.signals.sightings) - len(outermost)
        summary = (
            f"{count or 'No'} signal{'s' * (count > 1)} found"
            + f", and {inner} inside" * bool(inner)
        )
        self._activity.tell("; ".join([outcome or summary, *self.study.notices]) + ".")
        if self._scene:
            self.band.display(self.study.store_of(self.signals.at(self._scene)))
        if self.selected or not outermost:
            self._show_selected()
        else:
            self.signals.select(max(outermost, key=lambda each: each.prominence).key)
        self._decode()

    def _cancelled(self) -> None:
        if self._is_searching:
            self._searched("Cancelled")

    def _decode(self) -> None:
        if not self._is_searching:
            self.detail.messages.decode(self.signals.sightings)

    def _mark(self) -> None:
        self.band.plot.mark(self.signals.inside(self._scene), self.selected)

    def _show_selected(self) -> None:
        study, sighting = self.study, self.selected
        self._show_scene(sighting.key[:-1] if sighting else self._scene)
        self.detail.display(sighting, HINT if study else "")
        for widget in (self.overrides, self.apply_button, self.remove_button):
            widget.setEnabled(sighting is not None)
        for widget in (self.annotate_button, self.band):
            widget.setEnabled(study is not None)
        if study and sighting:
            self.overrides.display(sighting.options, sighting.report, study.store.sample_rate)

    def _show_scene(self, key: Numbers) -> None:
        parent, sighting = self.signals.at(key), self.selected
        self._scene = key if parent else ()
        if self.study and (store := self.study.store_of(parent)) is not self.band.store:
            self.band.display(store)
        self.band.plot.caption = f"The message of {parent.report.scheme}" if parent else ""
        self.back_button.setVisible(parent is not None)
        has_message = bool(sighting and sighting.payload.inside and sighting.payload.inside.length)
        self.enter_button.setVisible(has_message and sighting is not parent)
        self._mark()

    def _enter(self) -> None:
        sighting = self.selected
        if sighting and sighting.payload.inside:
            if inner := self.signals.inside(sighting.key):
                self.signals.select(max(inner, key=lambda each: each.prominence).key)
            else:
                self._show_scene(sighting.key)

    def _leave(self) -> None:
        key = self._scene
        self.signals.select(key)
        self._show_scene(key[:-1])

    def _drawn(self, box: Box) -> None:
        """It is read as the nearest signal was: as a receiver's audio, or as it is."""
        parent = self.signals.at(self._scene)
        options = replace(parent.options, layers=MOST_LAYERS).inner if parent else self._options
        middle = (box.start + box.stop) / 2
        nearest = min(
            self.signals.inside(self._scene),
            key=lambda each: max(each.box.start - middle, middle - each.box.stop),
            default=None,
        )
        if nearest:
            options = replace(options, discriminator=nearest.payload.is_levels)
        self._inspect(box, options, self._scene, ())

    def _override(self) -> None:
        sighting = self.selected
        assert self.study and sighting
        box = sighting.box if sighting.is_marked else sighting.box.with_skirts()
        box = self.overrides.moved(box, self.study.store.sample_rate)
        self._inspect(box, self.overrides.options(), sighting.key[:-1], sighting.key)

    def _inspect(self, box: Box, options: Options, scene: Numbers, replaced: Numbers) -> None:
        def deliver(sightings: list[Sighting]) -> None:
            for sighting in sightings:
                self._add(sighting)
            self.signals.select(sightings[0].key)
            self._dismiss(replaced)

        if self.study:
            self._activity.tell("")
            work = partial(self.study.inspect, box, options, parent=self.signals.at(scene))
            self._activity.run("inspect", "Demodulating", work, deliver)

    def _remove(self) -> None:
        assert self.selected
        self._dismiss(self.selected.key)

    def _dismiss(self, key: Numbers) -> None:
        self._dismissed.add(key)
        self.signals.remove(key)
        self._show_selected()
        self._decode()

    def _signal_box(self, is_between_cursors: bool) -> Box:
        sighting, cursors = self.selected, self.detail.trace.cursors
        if not sighting or sighting.key[:-1] != self._scene:
            raise UmidError("no signal is selected here; click one, or drag a box around it")
        box = sighting.box if sighting.is_marked else sighting.box.with_skirts()
        if not is_between_cursors:
            # A burst is found again more surely with some of the quiet around it.
            start, stop = self.detail.trace.plot.view.state["limits"]["xLimits"]
            return box if sighting.is_marked else replace(box, start=round(start), stop=round(stop))
        if not cursors:
            raise UmidError("the cursors are not placed; drag across the trace first")
        return replace(box, start=round(cursors[0]), stop=round(cursors[1]))

    def _export(self, chosen: Callable[[], Box]) -> None:
        def ask() -> None:
            store, box = self.band.store, chosen()
            assert store
            if path := parts.ask_to_save(self, "Export", suggested_name(store)):
                work = partial(export, store, box, path)
                self._activity.run("save", "Exporting", work, self._activity.tell, replaces=False)

        self._activity.attempt(ask)

    def _annotate(self) -> None:
        study, sightings = self.study, self.signals.sightings
        assert study

        def work(_: Progress) -> str:
            return f"The annotations are in {study.annotate(sightings).name}."

        self._activity.run("save", "Saving", work, self._activity.tell, replaces=False)
