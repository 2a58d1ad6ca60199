"""Characters in a stream of bits: plain ASCII and PSK31's Varicode."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..dsp.switching import on_runs
from ..errors import UmidError
from ..schemes.bits import as_bits
from .step import FLAG, Framing, option
from .stream import Frame, Stream, reflected, windows

# A line without an end is broken at the first space after this many characters.
LINE_CHARACTERS = 80
UNREADABLE = "\ufffd"
IS_TEXT = np.array([32 <= byte < 127 or byte in b"\t\n\r" for byte in range(256)])
_SHORTEST_TEXT = 4
_IDLE_BITS = 32

# The code word of each ASCII character, in hexadecimal.
_VARICODE_TABLE = """
2ab 2db 2ed 377 2eb 35f 2ef 2fd 2ff ef 1d 36f 2dd 1f 375 3ab 2f7 2f5 3ad 3af 35b 36b 36d 357 37b
37d 3b7 355 35d 3bb 2fb 37f 1 1ff 15f 1f5 1db 2d5 2bb 17f fb f7 16f 1df 75 35 57 1af b7 bd ed ff
177 15b 16b 1ad 1ab 1b7 f5 1bd 1ed 55 1d7 2af 2bd 7d eb ad b5 77 db fd 155 7f 1fd 17d d7 bb dd ab
d5 1dd af 6f 6d 157 1b5 15d 175 17b 2ad 1f7 1ef 1fb 2bf 16d 2df b 5f 2f 2d 3 3d 5b 2b d 1eb bf 1b
3b f 7 3f 1bf 15 17 5 37 7b 6b df 5d 1d5 2b7 1bb 2b5 2d7 3b5
"""
_VARICODES = [f"{int(word, 16):b}" for word in _VARICODE_TABLE.split()]
_FROM_VARICODE = {word: chr(value) for value, word in enumerate(_VARICODES)}


def _text_odds() -> Floats:
    """Bits by which each byte is likelier in text than in noise."""
    weights = np.where(IS_TEXT, 1.5, 0.002)
    weights[[chr(byte).isalnum() and byte < 128 for byte in range(256)]] = 4
    weights[list(b" -.,\r\n")] = 6
    return np.log2(256 * weights / weights.sum())


TEXT_BITS = _text_odds()


def plain_text(bits: Bits) -> str | None:
    """The characters, if the bytes are plainly text."""
    data = np.packbits(bits).tobytes().rstrip(b"\0")
    if len(bits) % 8 or len(data) < _SHORTEST_TEXT:
        return None
    # The first byte may be a length.
    first = int(not IS_TEXT[data[0]] and len(data) > 2 * _SHORTEST_TEXT)
    try:
        text = data[first:].decode()
    except UnicodeDecodeError:
        return None
    odds = TEXT_BITS[np.frombuffer(text.encode("ascii", "ignore"), np.uint8)].sum()
    return text if odds > _SHORTEST_TEXT and re.sub("[\t\n\r]", "", text).isprintable() else None


def text_frame(text: str, start: float, stop: float) -> Frame:
    return Frame(as_bits(text.encode("ascii", "replace")), float(start), float(stop), text)


def lines(text: str, is_last: Integers) -> Iterator[slice]:
    """Where lines lie. They end after line feeds, after characters that are last, and when long."""
    first = 0
    for index, character in enumerate(text):
        is_long = index - first >= LINE_CHARACTERS * (1 if character == " " else 4)
        if character == "\n" or is_last[index] or is_long or index == len(text) - 1:
            yield slice(first, index + 1)
            first = index + 1


@dataclass(frozen=True)
class Ascii(Framing):
    """Bytes of text, back to back. They settle the polarity and where a byte begins."""

    NAME = "ascii"
    lsb: bool = option(FLAG, False)

    def undo(self, stream: Stream) -> Iterator[Frame]:
        values = windows(stream.bits[::-1], 8)[::-1] if self.lsb else windows(stream.bits, 8)
        for data in (values, values ^ 0xFF):
            for offset in range(8):
                yield from self._texts(stream, data[offset::8].astype(np.uint8), offset)

    def _texts(self, stream: Stream, data: Integers, offset: int) -> Iterator[Frame]:
        # A preamble may spell one letter over and over.
        odds = TEXT_BITS[data]
        is_repeat = np.r_[False, False, (data[2:] == data[1:-1]) & (data[2:] == data[:-2])]
        odds[is_repeat[: len(data)] & (odds > 0)] = 0.1
        for first, stop in on_runs(np.r_[-8, odds, -8], _SHORTEST_TEXT / 3)[0] - 1:
            text = data[first:stop].tobytes().decode("ascii", "replace")
            for line in lines(text, np.zeros(len(text), bool)):
                if len(set(text[line])) <= 2 < len(text[line]):
                    continue
                span = offset + 8 * (first + line.start), offset + 8 * (first + line.stop)
                evidence = odds[first:stop].sum()
                yield replace(
                    stream.frame(*span),
                    bits=np.unpackbits(data[first:stop][line]),
                    text=text[line],
                    evidence=evidence,
                )

    def apply(self, bits: Bits) -> Bits:
        fill = np.resize(np.array([1, 1, 0, 1, 0, 1, 0, 1], np.uint8), 2 * _IDLE_BITS)
        return np.r_[fill, reflected(bits) if self.lsb else bits, fill[:_IDLE_BITS]]


@dataclass(frozen=True)
class Varicode(Framing):
    """Words without two zeros in a row, parted by two or more."""

    NAME = "varicode"

    @staticmethod
    def words(bits: Bits) -> list[re.Match[str]]:
        return list(re.finditer("(?<=00)1(?:0?1)*(?=00)", (bits + ord("0")).tobytes().decode()))

    @staticmethod
    def text(words: list[re.Match[str]]) -> str:
        return "".join(_FROM_VARICODE.get(word[0], UNREADABLE) for word in words)

    def undo(self, stream: Stream) -> Iterator[Frame]:
        # A steady carrier is no character.
        words = [word for word in self.words(stream.bits) if "1" * 12 not in word[0]]
        text, spans = self.text(words), np.array([word.span() for word in words]).reshape(-1, 2)
        for line in lines(text, np.r_[spans[1:, 0] - spans[:-1, 1] > 2 * _IDLE_BITS, True]):
            place = stream.frame(spans[line.start, 0], spans[line.stop - 1, 1])
            yield text_frame(text[line], place.start, place.stop)

    def apply(self, bits: Bits) -> Bits:
        data = np.packbits(bits)
        if data.max(initial=0) >= len(_VARICODES):
            raise UmidError("Varicode has only ASCII characters; take the others out")
        idle = "0" * 2 * _IDLE_BITS
        return as_bits(idle + "00".join(_VARICODES[byte] for byte in data) + idle)
