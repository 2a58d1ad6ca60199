"""The Messages view: every emitter's frames, and the coding that gave them."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from PyQt5 import QtWidgets
from PyQt5.QtCore import pyqtSignal

from ..analysis.study import Numbers, Sighting
from ..analysis.study_messages import (
    NOTATIONS,
    Heard,
    are_cut,
    by_emitter,
    messages_of,
    neighbours,
)
from ..frames.coding import STEPS, Coding
from ..pictures.store import Progress
from ..recordings.output import create, require_distinct
from ..widgets import parts
from .activity import Activity
from .frames import FrameList, FrameTable

BEFORE, SELECTED, NOTHING = COMPARISONS = (
    "Against the frame before",
    "Against the selected frame",
    "No differences",
)


class MessagesView(QtWidgets.QWidget):
    picked = pyqtSignal(object)  # a Heard
    counted = pyqtSignal(int)

    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self._activity = activity
        self._signals: dict[Numbers, list[Sighting]] = {}  # all three by emitter
        self._heard: dict[Numbers, list[Heard]] = {}
        self._told: dict[Numbers, str] = {}  # the user's codings
        self._emitter: Numbers = ()
        self.frames = FrameList()
        self.table, self.remark = FrameTable(self.frames), parts.faint()
        self.remark.setMinimumWidth(1)
        self.notation, self.comparison = parts.choice(NOTATIONS), parts.choice(COMPARISONS)
        self.comparison.setToolTip("What each frame is compared with; the differences are marked")
        self.only_one = QtWidgets.QCheckBox("Only this emitter")
        self.coding, self._title = QtWidgets.QLineEdit(), parts.faint()
        self.coding.setAccessibleName("Coding")
        self.coding.setPlaceholderText(
            "no known structure; type steps, such as: manchester sync:0x2DD4"
        )
        self.apply_button = activity.button("Apply", self._apply)
        self.search_button = activity.button("Search", self._search)
        self.save_button = activity.button("Save…", self._save)
        self.step_button = parts.menu(
            "Add step", {name: partial(self._add_step, name) for name in STEPS}
        )
        editing = self.coding, self.step_button, self.apply_button, self.search_button
        self._editor = parts.holding(parts.row(self._title, *editing))
        choices = self.notation, self.comparison, self.only_one
        bar = parts.row(*choices, (self.remark, 1), self.save_button)
        self.setLayout(parts.column(self._editor, (self.table, 1), bar))
        self.coding.returnPressed.connect(self.apply_button.click)
        self.notation.currentIndexChanged.connect(self._restyle)
        self.comparison.currentIndexChanged.connect(self._restyle)
        self.only_one.toggled.connect(self._list)
        self.table.selectionModel().currentRowChanged.connect(self._pick)
        self.empty()

    @property
    def current(self) -> Heard | None:
        row = self.table.currentIndex().row()
        return self.frames.frames[row] if row >= 0 else None

    def empty(self) -> None:
        self._activity.drop("decode")
        self._signals, self._heard, self._told, self._emitter = {}, {}, {}, ()
        self._list()
        self._show_coding()

    def decode(self, sightings: list[Sighting]) -> None:
        """Decodes the emitters whose signals have changed since the last call."""
        signals = by_emitter(each for each in sightings if each.payload.bit_count)
        self._heard = {n: h for n, h in self._heard.items() if signals.get(n) == self._signals[n]}
        self._signals = signals
        self._list()
        self._decode()

    def follow(self, sighting: Sighting | None) -> None:
        """The coding that is shown is this signal's emitter's."""
        emitter = sighting.emitter if sighting else ()
        if emitter != self._emitter:
            self._emitter = emitter
            if self.only_one.isChecked():
                self._list()
            self._show_coding()

    def _decode(self) -> None:
        # The selected emitter goes first.
        waiting = sorted(self._signals, key=lambda emitter: emitter != self._emitter)
        due = [(n, self._signals[n], self._told.get(n)) for n in waiting if n not in self._heard]

        def work(progress: Progress) -> Iterator[tuple[Numbers, list[Heard]]]:
            for emitter, signals, coding in due:
                yield emitter, messages_of(signals, coding, progress)

        self._activity.run("decode", "Decoding", work, self._decoded)
        self._show_coding()

    def _decoded(self, result: tuple[Numbers, list[Heard]]) -> None:
        emitter, self._heard[emitter] = result
        self._list()
        if emitter == self._emitter:
            self._show_coding()

    def _list(self) -> None:
        current, depth = self.current, len(self._emitter) * self.only_one.isChecked()
        shown = (own for n, own in self._heard.items() if n[:depth] == self._emitter[:depth])
        frames = sorted((each for own in shown for each in own), key=lambda f: f.message.start)
        self.frames.put(frames)
        if current in frames:
            self.blockSignals(True)
            self.table.selectRow(frames.index(current))
            self.blockSignals(False)
        self.save_button.setEnabled(bool(frames))
        self.counted.emit(sum(map(len, self._heard.values())))
        self._restyle()

    def _restyle(self) -> None:
        frames, comparison = self.frames, self.comparison.currentText()
        frames.notation, frames.others = self.notation.currentText(), {}
        if comparison == BEFORE:
            for own in self._heard.values():
                frames.others |= neighbours(own)
        elif comparison == SELECTED and self.current:
            frames.others = dict.fromkeys(frames.frames, self.current)
        self.table.fit()

    def _pick(self) -> None:
        if frame := self.current:
            self.picked.emit(frame)
            if self.comparison.currentText() == SELECTED:
                self._restyle()
            if not self.coding.isModified():
                self._show_coding()

    def _show_coding(self) -> None:
        emitter, own = self._emitter, self._heard.get(self._emitter)
        self._editor.setEnabled(emitter in self._signals)
        name = ".".join(map(str, emitter))
        self._title.setText(f"Coding of emitter {name}" if emitter in self._signals else "Coding")
        framed = [frame for frame in own or () if frame.has_structure]
        example = self.current if self.current in framed else next(iter(framed), None)
        self.coding.setText(self._told.get(emitter) or (example.message.coding if example else ""))
        self.coding.setCursorPosition(0)
        self.remark.setText("" if own is None else _summary(own, emitter in self._told))

    def _add_step(self, name: str) -> None:
        """Where its kind belongs among the others."""
        words = self.coding.text().split()
        stages = [getattr(STEPS.get(word.partition(":")[0]), "STAGE", -1) for word in words]
        place = sum(stage <= STEPS[name].STAGE for stage in stages)
        self.coding.setText(" ".join([*words[:place], name, *words[place:]]))
        self.coding.setCursorPosition(len(" ".join([*words[:place], name])))
        self.coding.setModified(True)
        self.coding.setFocus()

    def _apply(self) -> None:
        self._told[self._emitter] = str(Coding.parse(self.coding.text().strip() or "v1"))
        self._again()

    def _search(self) -> None:
        self._told.pop(self._emitter, None)
        self._again()

    def _again(self) -> None:
        self._activity.tell("")
        self._heard.pop(self._emitter, None)
        self._decode()

    def _save(self) -> None:
        frames = self.frames.frames
        recording = frames[0].sighting.payload.store.recording.name
        if path := parts.ask_to_save(self, "Save messages", Path(recording).stem + ".jsonl"):
            require_distinct(recording, path)
            with create(path, force=True) as file:
                for frame in frames:
                    row = frame.message.as_dict() | {"emitter": frame.sighting.emitter[0]}
                    file.write(json.dumps({"file": Path(recording).name, **row}).encode() + b"\n")
            self._activity.tell(f"Saved {path.name}.")


def _summary(frames: list[Heard], is_told: bool) -> str:
    if not frames:
        return "This coding finds no frame." if is_told else "Too few bits for a frame."
    count = sum(frame.message.repeats for frame in frames)
    valid = [frame.message for frame in frames if frame.message.valid]
    text = f"{'The first ' * are_cut(frames)}{count:,} frame{'s' * (count > 1)}"
    if valid:
        return f"{text}, {sum(each.repeats for each in valid):,} valid: {valid[0].check}"
    is_checked = any(frame.message.valid is False for frame in frames)
    return f"{text}, {'none valid' if is_checked else 'without a check'}"
