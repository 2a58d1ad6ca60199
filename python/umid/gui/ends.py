"""One end of a transmission: its content and its bits."""

import tempfile
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import QBuffer, Qt, QUrl

from ..arrays import Bits
from ..errors import UmidError
from ..pictures import captions, speech
from ..pictures.chart import BACKGROUND, FAULT, PANEL, Chart, Kind
from ..widgets import parts
from ..widgets.charts import ChartView
from . import sound
from .activity import Activity
from .content import AUDIO, IMAGE, TEXT, VIDEO, Content

SHOWN_BITS, SHOWN_TEXT_BYTES, WAVEFORM_POINTS = 2048, 1 << 14, 4000


class _Picture(QtWidgets.QWidget):
    """An image as large as fits, or a remark."""

    def __init__(self) -> None:
        super().__init__()
        self.image, self.remark = QtGui.QImage(), ""

    def display(self, image: QtGui.QImage, remark: str = "") -> None:
        self.image, self.remark = image, remark
        self.update()

    def paintEvent(self, _: QtGui.QPaintEvent | None) -> None:
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), QtGui.QColor(PANEL))
            area = self.rect()
            area.setSize(self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
            area.moveCenter(self.rect().center())
            painter.drawImage(area, self.image)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.remark)


class EndView(QtWidgets.QWidget):
    def __init__(self, title: str, activity: Activity) -> None:
        super().__init__()
        self._title, self._activity = title, activity
        self.content: Content | None = None
        self.text, self.bits = parts.listing(), parts.listing(3)
        self.picture, self._waveform = _Picture(), ChartView("Audio")
        self._movie, self._film = QtGui.QMovie(self), QBuffer(self)
        self._movie.frameChanged.connect(lambda: self.picture.display(self._movie.currentImage()))
        self._pages = QtWidgets.QStackedWidget()
        for page in (self.text, self.picture, self._waveform):
            self._pages.addWidget(page)
        self.play_button = activity.button("Play", self._play)
        self.save_button = activity.button("Save…", self._save)
        self._extent = parts.faint()
        bar = parts.row(parts.label(title), (self._extent, 1), self.play_button, self.save_button)
        self.setLayout(parts.column(bar, (self._pages, 1), self.bits))
        self.clear()

    def clear(self) -> None:
        self.content = None
        self._movie.stop()
        for part in (self.text, self.bits, self._extent):
            part.clear()
        self._pages.setCurrentWidget(self.text)
        self.play_button.hide()
        self.save_button.setEnabled(False)

    def display(self, content: Content, bits: Bits | None, right_bits: Bits | None) -> None:
        """Bits that differ from `right_bits` are marked. An analog scheme has neither."""
        self.clear()
        self.content = content
        self.play_button.setVisible(content.kind in (AUDIO, VIDEO))
        self.save_button.setEnabled(True)
        self._show_content(content)
        self.bits.setVisible(bits is not None)
        if bits is None or right_bits is None:
            return
        shown = bits[:SHOWN_BITS]
        self._extent.setText(captions.extent(len(shown), len(bits)))
        self.bits.setPlainText(captions.written(shown, "Binary"))
        wrong = np.flatnonzero(shown != right_bits[: len(shown)])
        self.bits.setExtraSelections([self._marked(int(bit + bit // 8)) for bit in wrong])

    def _show_content(self, content: Content) -> None:
        if content.kind == TEXT:
            bits = np.unpackbits(np.frombuffer(content.data[:SHOWN_TEXT_BYTES], np.uint8))
            self.text.setPlainText(captions.written(bits, "Text"))
        elif content.kind == AUDIO:
            step = len(content.data) // WAVEFORM_POINTS + 1
            audio = speech.decode(content.data[::step])
            time = np.arange(len(audio)) * step / speech.RATE
            self._waveform.display(Chart("Audio", Kind.LINE, time, audio, "s"))
            self._pages.setCurrentWidget(self._waveform)
        else:
            image = content.image() if content.kind == IMAGE else QtGui.QImage()
            self.picture.display(image, f"A video of {len(content.data):,} bytes" * image.isNull())
            self._pages.setCurrentWidget(self.picture)
            if content.suffix == ".gif":
                self._film.close()
                self._film.setData(content.data)
                self._movie.setDevice(self._film)
                self._movie.start()

    def _marked(self, position: int) -> QtWidgets.QTextEdit.ExtraSelection:
        selection = QtWidgets.QTextEdit.ExtraSelection()
        selection.cursor = QtGui.QTextCursor(self.bits.document())
        selection.cursor.setPosition(position)
        selection.cursor.setPosition(position + 1, QtGui.QTextCursor.MoveMode.KeepAnchor)
        selection.format.setBackground(QtGui.QColor(FAULT))
        selection.format.setForeground(QtGui.QColor(BACKGROUND))
        return selection

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="umid-")

    def _play(self) -> None:
        content = self.content
        assert content
        if content.kind == AUDIO:
            work = partial(sound.play, speech.decode(content.data), speech.RATE)
            self._activity.run("sound", "Playing", work, lambda _: None)
            return
        path = Path(self._scratch.name, self._title.lower() + content.suffix)
        content.save(path)
        if not QtGui.QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
            raise UmidError("this desktop has no video player; save the video instead")

    def _save(self) -> None:
        content = self.content
        assert content
        if path := parts.ask_to_save(self, "Save", self._title.lower() + content.suffix):
            content.save(path)
            self._activity.tell(f"Saved {path.name}.")
