"""A signal's bits or audio: to read, to hear and to save."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import pyqtSignal

from ..analysis.study import Sighting
from ..pictures import captions
from ..pictures.payload import Payload
from ..pictures.store import Progress
from ..recordings.output import create, require_distinct
from ..recordings.writing import Destination
from ..widgets import parts
from . import sound
from .activity import Activity

PAGE_BITS = 1 << 15
PLAYED_SECONDS = 120


class PayloadView(QtWidgets.QWidget):
    bits_chosen = pyqtSignal(object)  # the range of bits that the user has selected

    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self._activity, self._reason = activity, ""
        self._payload: Payload | None = None
        self._first, self._chosen = 0, range(0)  # the page's first bit, and the selected ones
        self._starts = np.zeros(1, int)  # the bit of each character
        self.notation, self.text = parts.choice(captions.NOTATIONS), parts.listing()
        self.notation.currentTextChanged.connect(self._write)
        self.text.selectionChanged.connect(self._selected)
        self.extent = parts.faint()
        self.earlier_button = activity.button("Earlier", lambda: self._turn(-PAGE_BITS))
        self.later_button = activity.button("Later", lambda: self._turn(PAGE_BITS))
        self.play_button = activity.button("Play", self._play)
        self.save_button = activity.button("Save…", self._save)
        paging = self.earlier_button, self.later_button
        bar = parts.row(
            self.notation, self.play_button, (self.extent, 1), *paging, self.save_button
        )
        self.setLayout(parts.column(bar, self.text))
        self.display(None)

    def display(self, sighting: Sighting | None) -> None:
        payload = sighting.payload if sighting else None
        if payload is not self._payload:
            self._payload, self._first, self._chosen = payload, 0, range(0)
        has_audio, has_bits = (bool(payload and n) for n in _counts(payload))
        self._reason = ""
        if sighting and not has_audio and not has_bits:
            self._reason = captions.why_no_bits(sighting.report, sighting.options.sync_word)
        self.play_button.setVisible(has_audio)
        self.notation.setVisible(not has_audio)
        self.save_button.setText("Save audio…" if has_audio else "Save bits…")
        self.save_button.setEnabled(has_audio or has_bits)
        self._write()

    def show_bits(self, bits: range) -> None:
        self._chosen = bits
        if bits and not self._first <= bits.start < self._first + PAGE_BITS:
            self._first = bits.start // PAGE_BITS * PAGE_BITS
            self._write()
        else:
            self._highlight()

    def _turn(self, bits: int) -> None:
        self._first += bits
        self._write()

    def _write(self) -> None:
        payload, notation, (samples, count) = (
            self._payload,
            self.notation.currentText(),
            _counts(self._payload),
        )
        bits = payload.bits(self._first, self._first + PAGE_BITS) if payload else np.empty(0, "u1")
        self._starts = self._first + captions.first_bits(bits, notation)
        extent = f"{count:,} bits" * bool(count)
        if payload and samples:
            extent = f"{samples / payload.audio_rate:.2f} s of audio"
        elif count > PAGE_BITS:
            extent = f"bits {self._first:,} to {self._first + len(bits) - 1:,} of {count:,}"
        self.extent.setText(extent)
        for button, is_possible in (
            (self.earlier_button, self._first > 0),
            (self.later_button, self._first + PAGE_BITS < count),
        ):
            button.setVisible(count > PAGE_BITS)
            button.setEnabled(is_possible)
        self.text.blockSignals(True)
        self.text.setPlainText(captions.written(bits, notation))
        self.text.blockSignals(False)
        self.text.setPlaceholderText(self._reason)
        self._highlight()

    def _highlight(self) -> None:
        cursor, bits, starts = self.text.textCursor(), self._chosen, self._starts
        cursor.clearSelection()
        if bits and bits.start < starts[-1] and bits.stop > starts[0]:
            # Of a space and the character after it, which start at one bit, take the character.
            first = max(int(starts.searchsorted(bits.start, "right")) - 1, 0)
            cursor.setPosition(min(int(starts.searchsorted(bits.stop)), len(starts) - 1))
            cursor.setPosition(first, QtGui.QTextCursor.MoveMode.KeepAnchor)
        self.text.blockSignals(True)
        self.text.setTextCursor(cursor)
        self.text.blockSignals(False)

    def _selected(self) -> None:
        cursor = self.text.textCursor()
        start, stop = self._starts.take(
            [cursor.selectionStart(), cursor.selectionEnd()], mode="clip"
        )
        self._chosen = range(start, stop)
        self.bits_chosen.emit(self._chosen)

    def _play(self) -> None:
        if payload := self._payload:

            def work(progress: Progress) -> None:
                sound.play(payload.first_audio(PLAYED_SECONDS), payload.audio_rate, progress)

            self._activity.run("sound", "Playing", work, lambda _: None)

    def _save(self) -> None:
        payload = self._payload
        assert payload
        recording = payload.store.recording.name
        name = Path(recording).stem + ("-audio.wav" if len(payload.audio) else ".bits")
        if not (path := parts.ask_to_save(self, self.save_button.text(), name)):
            return
        require_distinct(recording, path)

        def work(progress: Progress) -> str:
            if len(payload.audio):
                blocks = _watched(payload.audio.blocks(), progress)
                Destination.of(path, False, force=True).write(blocks, payload.audio_rate)
            else:
                with create(path, force=True) as file:
                    file.writelines(_watched(payload.packed(), progress))
            return f"Saved {path.name}."

        self._activity.run("save", "Saving", work, self._activity.tell, replaces=False)


def _counts(payload: Payload | None) -> tuple[int, int]:
    """Of its audio samples and its bits."""
    return (len(payload.audio), payload.bit_count) if payload else (0, 0)


def _watched(blocks: Iterable[Any], progress: Progress) -> Iterator[Any]:
    for block in blocks:
        progress(None)
        yield block
