"""Morse code, whose speed may wander as a hand's does."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..errors import UmidError
from .alphabets import LINE_CHARACTERS, UNREADABLE, text_frame
from .step import TIME, TimedAlphabet, option
from .stream import Frame, Runs

# ITU-R M.1677, with the usual additions.
_TABLE = """A.- B-... C-.-. D-.. E. F..-. G--. H.... I.. J.--- K-.- L.-.. M-- N-. O--- P.--. Q--.-
R.-. S... T- U..- V...- W.-- X-..- Y-.-- Z--.. 0----- 1.---- 2..--- 3...-- 4....- 5..... 6-....
7--... 8---.. 9----. ..-.-.- ,--..-- :---... ?..--.. '.----. --....- /-..-. (-.--. )-.--.- ".-..-.
=-...- +.-.-. @.--.-. !-.-.-- &.-... ;-.-.-. _..--.- $...-..- *...-.-"""
CODES = {entry[0]: entry[1:] for entry in _TABLE.split()}
_CHARACTERS = {code: character for character, code in CODES.items()}

# In dots.
DASH, LETTER_GAP, WORD_GAP = 3, 3, 7
# A pause of this many gaps between letters ends the line.
LINE_GAP = 7
# The speed is the mean over this many pulses either side.
SPEED_PULSES = 8
# Shorter runs than this part of a dot are noise.
GLITCH = 0.3


@dataclass(frozen=True)
class Morse(TimedAlphabet):
    """`space` is the gap between letters, where that is not three dots."""

    NAME = "morse"
    dot: float = option(TIME)
    space: float = option(TIME, 0.0)

    def elements(self, runs: Runs) -> tuple[Floats, Floats, Floats, Floats]:
        """Each pulse's start and stop, then its width and gap in dots, at the present speed."""
        signed = runs.signed
        is_glitch = abs(signed) < GLITCH * self.dot
        starts, widths, gaps = Runs.of(np.where(is_glitch, -signed, signed), runs.edges[0]).pulses
        dots, bias = np.full(len(widths), self.dot), 0.0
        for _ in range(3 if len(widths) else 0):
            units = np.where(widths - bias > DASH**0.5 * dots, DASH, 1)
            is_inner = gaps + bias < LETTER_GAP**0.5 * dots
            is_sound = widths < 2 * DASH * dots
            lengths = is_sound * (widths - bias) + np.where(is_inner, gaps + bias, 0)
            dots = (_around(lengths) + self.dot) / (_around(is_sound * units + is_inner) + 1)
            if is_inner.any():
                bias = float(np.median((dots - gaps)[is_inner]))
        return starts, starts + widths, (widths - bias) / dots, (gaps + bias) / dots

    def undo(self, runs: Runs) -> Iterator[Frame]:
        starts, stops, widths, gaps = self.elements(runs)
        space = self.space / self.dot or LETTER_GAP
        text, code, first = "", "", 0
        for index, (width, gap) in enumerate(zip(widths.tolist(), gaps.tolist(), strict=True)):
            code += "." if width < DASH**0.5 else "-" if width < 3 * DASH else ""
            if gap > LETTER_GAP**0.5 and code:
                text, code = text + _CHARACTERS.get(code, UNREADABLE), ""
            if gap > space * (WORD_GAP / LETTER_GAP) ** 0.5 or len(text) >= 2 * LINE_CHARACTERS:
                if gap > LINE_GAP * space or len(text) >= LINE_CHARACTERS or not text:
                    if text:
                        yield text_frame(text.rstrip(), starts[first], stops[index])
                    text, first = "", index + 1
                else:
                    text += " "

    def apply(self, bits: Bits) -> Floats:
        text = np.packbits(bits).tobytes().decode(errors="replace").upper()
        if missing := sorted(set("".join(text.split())) - set(CODES)):
            raise UmidError(f"Morse has no {missing[0]!r}; take it out of the message")
        space, runs = self.space or LETTER_GAP * self.dot, [0.0]
        for word in text.split():
            for letter in word:
                for sign in CODES[letter]:
                    runs += [self.dot * (DASH if sign == "-" else 1), -self.dot]
                runs[-1] = -space
            runs[-1] = -space * WORD_GAP / LETTER_GAP
        runs[-1] = -1.5 * LINE_GAP * space
        return np.array(runs)


def _around(values: Floats | Integers) -> Floats:
    return np.convolve(values, np.ones(2 * SPEED_PULSES + 1))[SPEED_PULSES:-SPEED_PULSES]
