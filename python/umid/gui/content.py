"""What can be sent, as bytes in which errors show instead of spoiling the whole."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QBuffer, Qt
from PyQt5.QtGui import QImage, QImageReader

from ..analysis.transmission import MOST_BYTES
from ..errors import UmidError
from ..pictures import speech
from ..pictures.store import Progress
from ..recordings import open_recording
from ..recordings.output import create
from ..recordings.writing import Destination
from . import sound

TEXT, IMAGE, AUDIO, MICROPHONE, VIDEO = "Text", "Image", "Audio file", "Microphone", "Video"
LARGEST_SIDE, MOST_PIXELS = 256, 10**8
LONGEST_SECONDS, RECORDED_SECONDS = 30, 4
# Only these are ever handed to the desktop's player.
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mpg", ".ts", ".ogv", ".gif")
_RGB = QImage.Format.Format_RGB888


@dataclass(frozen=True)
class Content:
    kind: str  # TEXT, IMAGE, AUDIO or VIDEO
    data: bytes
    suffix: str  # of a file that would hold it
    width: int = 0  # of an image, in pixels

    def image(self) -> QImage:
        line = 3 * self.width
        return QImage(self.data, self.width, len(self.data) // line, line, _RGB).copy()

    def save(self, path: Path) -> None:
        if self.kind == AUDIO:
            Destination.of(path, False, force=True).write([speech.decode(self.data)], speech.RATE)
            return
        with create(path, force=True) as file:
            file.write(_png(self.image()) if self.kind == IMAGE else self.data)


def load(kind: str, source: str, progress: Progress) -> Content:
    """`source` is the text itself, or a file's path."""
    if kind == TEXT:
        return Content(TEXT, source.encode(errors="replace"), ".txt")
    if kind == MICROPHONE:
        heard = sound.record(RECORDED_SECONDS, progress)
        return Content(AUDIO, speech.encode(heard, sound.DEVICE_RATE), ".wav")
    if not source:
        raise UmidError("no file is chosen; choose one to send")
    return {IMAGE: _image, AUDIO: _audio, VIDEO: _video}[kind](Path(source))


def _image(path: Path) -> Content:
    reader = QImageReader(str(path))
    reader.setAutoTransform(True)
    if reader.size().width() * reader.size().height() > MOST_PIXELS:
        raise UmidError(f"{path}: it has over {MOST_PIXELS:,} pixels; choose a smaller image")
    image = reader.read()
    if image.isNull():
        raise UmidError(f"{path}: {reader.errorString().lower()}; choose a PNG or JPEG image")
    if (side := max(image.width(), image.height())) > LARGEST_SIDE:
        width, height = (max(n * LARGEST_SIDE // side, 1) for n in (image.width(), image.height()))
        image = image.scaled(
            width, height, transformMode=Qt.TransformationMode.SmoothTransformation
        )
    image = image.convertToFormat(_RGB)
    padded = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    pixels = padded.reshape(image.height(), -1)[:, : 3 * image.width()]
    return Content(IMAGE, pixels.tobytes(), ".png", image.width())


def _audio(path: Path) -> Content:
    recording = open_recording(path, channel="1")
    if recording.is_complex or not speech.RATE / 8 <= recording.sample_rate <= 48 * speech.RATE:
        raise UmidError(f"{path}: it is not a sound; choose a WAV, FLAC or Ogg file")
    most, chunks = round(LONGEST_SECONDS * recording.sample_rate), []
    for chunk in recording.chunks():
        chunks.append(chunk)
        if sum(map(len, chunks)) >= most:
            break
    return Content(
        AUDIO, speech.encode(np.concatenate(chunks)[:most], recording.sample_rate), ".wav"
    )


def _video(path: Path) -> Content:
    if path.suffix.lower() not in VIDEO_SUFFIXES:
        raise UmidError(f"{path}: it is not named as a video; choose {', '.join(VIDEO_SUFFIXES)}")
    if path.stat().st_size > MOST_BYTES:
        raise UmidError(f"{path}: it has over {MOST_BYTES:,} bytes; shorten it, or use `umid send`")
    return Content(VIDEO, path.read_bytes(), path.suffix.lower())


def _png(image: QImage) -> bytes:
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return buffer.data().data()
