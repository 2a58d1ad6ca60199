"""A signal's bits or audio: to read, to hear and to save."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from PyQt5 import QtWidgets

from ..pictures import captions
from ..pictures.store import Payload, Progress
from ..recordings.output import create, require_distinct
from ..recordings.writing import Destination
from ..widgets import parts
from . import sound
from .activity import Activity

SHOWN_BITS = 1 << 15
PLAYED_SECONDS = 120


class PayloadView(QtWidgets.QWidget):
    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self._activity, self._recording = activity, ""
        self._payload: Payload | None = None
        self.notation, self.text = parts.choice(captions.NOTATIONS), parts.listing(4)
        self.notation.setCurrentText("Hex")
        self.notation.currentTextChanged.connect(self._write)
        self.extent = parts.faint()
        self.play_button = activity.button("Play", self._play)
        self.save_button = activity.button("Save…", self._save)
        bar = parts.row(self.notation, self.play_button, (self.extent, 1), self.save_button)
        self.setLayout(parts.column(bar, self.text))
        self.display(None, "")

    def display(self, payload: Payload | None, recording: str) -> None:
        self._payload, self._recording = payload, recording
        has_audio = bool(payload and payload.audio_count)
        self.play_button.setVisible(has_audio)
        self.notation.setVisible(not has_audio)
        self.save_button.setText("Save audio…" if has_audio else "Save bits…")
        self.save_button.setEnabled(has_audio or bool(payload and payload.bit_count))
        self._write()

    def _write(self) -> None:
        payload, text, extent = self._payload, "", ""
        if payload and payload.audio_count:
            extent = f"{payload.audio_count / payload.audio_rate:.2f} s of audio"
        elif payload:
            bits = payload.first_bits(SHOWN_BITS)
            text = captions.written(bits, self.notation.currentText())
            extent = captions.extent(len(bits), payload.bit_count)
        self.text.setPlainText(text)
        self.extent.setText(extent)

    def _play(self) -> None:
        if payload := self._payload:

            def work(progress: Progress) -> None:
                sound.play(payload.first_audio(PLAYED_SECONDS), payload.audio_rate, progress)

            self._activity.run("sound", "Playing", work, lambda _: None)

    def _save(self) -> None:
        payload = self._payload
        assert payload
        name = Path(self._recording).stem + ("-audio.wav" if payload.audio_count else ".bits")
        if not (path := parts.ask_to_save(self, self.save_button.text(), name)):
            return
        require_distinct(self._recording, path)

        def work(progress: Progress) -> str:
            if payload.audio_count:
                blocks = _watched(payload.audio_blocks(), progress)
                Destination.of(path, False, force=True).write(blocks, payload.audio_rate)
            else:
                with create(path, force=True) as file:
                    file.writelines(_watched(payload.blocks(), progress))
            return f"Saved {path.name}."

        self._activity.run("save", "Saving", work, self._activity.tell, replaces=False)


def _watched(blocks: Iterable[Any], progress: Progress) -> Iterator[Any]:
    for block in blocks:
        progress(None)
        yield block
