"""FLAC, MP3, Ogg, Opus and compressed WAV, decoded by libsndfile."""

from __future__ import annotations

import os
from collections.abc import Iterator

from ...arrays import Samples
from ...errors import UmidError
from ..contents import Contents, Request, numbered

# Small, because a decoding error costs the whole block.
_BLOCK_SAMPLES = 2**13
_UNKNOWN_LENGTH = 2**62
_LOSSY = ("MP3", "OGG")


def read(request: Request) -> Contents:
    import soundfile

    class Sequential(soundfile.SoundFile):
        def seekable(self) -> bool:
            """Else soundfile seeks after each block, which empties an MP3's bit reservoir."""
            return False

    path = os.fsencode(request.path)
    try:
        with soundfile.SoundFile(path) as file:
            description, channels, sample_rate = file.format, file.channels, file.samplerate
            length, is_lossy = file.frames, file.format in _LOSSY
    except soundfile.LibsndfileError as error:
        raise UmidError(
            f"it cannot be decoded ({error.error_string.strip('. ')}); save it again as WAV"
        ) from None

    known_length = length if 0 < length < _UNKNOWN_LENGTH else None

    def frames() -> Iterator[Samples]:
        count, is_whole = 0, True
        with Sequential(path) as file:
            try:
                while len(block := file.read(_BLOCK_SAMPLES, "float32", always_2d=True)):
                    count += len(block)
                    yield block
            except soundfile.LibsndfileError:
                is_whole = False
        # Some versions stop early without a word; a lossy file's length may be only an estimate.
        if not is_whole or (not is_lossy and count < (known_length or 0)):
            request.warn("it is damaged or cut short, and is read as far as it can be decoded")

    return Contents(
        description, frames, numbered(channels), False, known_length, sample_rate, is_lossy=is_lossy
    )
