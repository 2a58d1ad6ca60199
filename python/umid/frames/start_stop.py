"""Start-stop characters, each timed from its own start bit, in ASCII or Baudot (ITA2)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..errors import UmidError
from ..schemes.bits import ungroup
from .alphabets import IS_TEXT, UNREADABLE, lines
from .step import TIME, Kind, TimedAlphabet, option
from .stream import Frame, Runs, signs

LETTERS = "\0E\nA SIU\rDRJNFCKTZLWHYPQOBG\0MXV\0"
FIGURES = "\0003\n- '87\r$4\a,!:(5+)2#6019?&\0./=\0"
TO_FIGURES, TO_LETTERS = 27, 31
BAUDOT_BITS = 5
# A pause of this many bits ends a line. We idle for half as many on either side of one.
PAUSE_BITS = 64
# Bytes are text if this share of them are characters.
TEXT_SHARE = 0.85


def _parse_format(text: str) -> str:
    if not re.fullmatch(r"[5-8][NEO](1|1\.5|2)", text.upper()):
        raise ValueError
    return text.upper()


@dataclass(frozen=True, eq=False)
class Characters:
    starts: Floats
    values: Integers  # with the parity bit highest
    is_framed: Integers  # whether the stop bit was there


@dataclass(frozen=True)
class StartStop(TimedAlphabet):
    """`format` is data bits, parity and stop bits. The line idles on whichever level fits."""

    NAME = "start-stop"
    format: str = option(Kind("a format such as 8N1, 7E1 or 5N1.5", _parse_format), bare=True)
    bit: float = option(TIME)

    @property
    def width(self) -> int:
        return int(self.format[0])

    @property
    def _slots(self) -> int:
        """Bits between the start bit and the stop bit."""
        return self.width + (self.format[1] != "N")

    @property
    def character_bits(self) -> float:
        return 1 + self._slots + float(self.format[2:])

    def characters(self, runs: Runs, is_inverted: bool) -> Characters:
        edges, is_high = runs.edges, (runs.signed > 0) ^ is_inverted
        starts = edges[1:-1][~is_high[1:]]
        # Each bit is the level's mean over its middle half.
        area = np.r_[0, np.cumsum(np.diff(edges) * signs(is_high))]
        centres = starts[:, None] + self.bit * (np.arange(self._slots + 2) + 0.5)
        early, late = (np.interp(centres + side * self.bit / 4, edges, area) for side in (-1, 1))
        is_start = (late < early)[:, 0] & (centres[:, -2] < edges[-1])
        starts, levels = starts[is_start], (late >= early)[is_start]
        following = np.searchsorted(starts, starts + (self._slots + 1.5) * self.bit).tolist()
        chosen, index, is_framed = [], 0, levels[:, -1].tolist()
        while index < len(starts):
            chosen.append(index)
            # After a framing error any edge may be the next start, as in a UART.
            index = following[index] if is_framed[index] else index + 1
        values = levels[chosen, 1:-1] @ (1 << np.arange(self._slots))
        return Characters(starts[chosen], values, levels[chosen, -1])

    def is_even(self, values: Integers) -> Integers:
        return ungroup(values, self._slots).reshape(-1, self._slots).sum(axis=1) % 2 == 0

    def undo(self, runs: Runs) -> Iterator[Frame]:
        if len(runs) < 2:
            return
        readings = [self.characters(runs, is_inverted) for is_inverted in (False, True)]
        # Only the idle level lasts longer than a character.
        idle = np.sign(runs.signed[abs(runs.signed) > (self._slots + 2) * self.bit]).sum()
        errors = [np.count_nonzero(~reading.is_framed) for reading in readings]
        found = readings[int(errors[1] + idle < errors[0])]
        starts, values = found.starts[found.is_framed], found.values[found.is_framed]
        data = (values % 2**self.width).astype(np.uint8)
        characters = _from_baudot(data) if self.width == BAUDOT_BITS else list(map(chr, data))
        if self.format[1] != "N":
            for index in np.flatnonzero(self.is_even(values) != (self.format[1] == "E")):
                characters[index] = UNREADABLE
        is_last = np.diff(starts, append=np.inf) > (PAUSE_BITS + self._slots) * self.bit
        is_text = self.width == BAUDOT_BITS or IS_TEXT[data].sum() >= TEXT_SHARE * len(data)
        for line in lines("".join(characters) if is_text else "." * len(data), is_last):
            text = "".join(characters[line]).replace("\0", "")
            text = re.sub("[\x80-\xff]", UNREADABLE, text)
            stop = starts[line][-1] + (self._slots + 1.5) * self.bit
            bits = np.unpackbits(data[line])
            if text or not is_text:
                yield Frame(bits, starts[line.start], stop, text if is_text else None)

    def apply(self, bits: Bits) -> Floats:
        data = np.packbits(bits).astype(int)
        if self.width == BAUDOT_BITS:
            data = np.array(_to_baudot(np.packbits(bits).tobytes().decode(errors="replace")))
        if data.max(initial=0) >> self.width:
            raise UmidError(f"the byte {data.max():#x} does not fit {self.format}; use 8 bits")
        if self.format[1] != "N":
            data |= (self.is_even(data) != (self.format[1] == "E")) << self.width
        levels = signs(ungroup(data, self._slots)).reshape(-1, self._slots)[:, ::-1]
        ones = np.ones(len(data))
        runs = np.c_[-ones, levels, float(self.format[2:]) * ones].ravel()
        return self.bit * np.r_[PAUSE_BITS / 4, runs, 2.0]


def _from_baudot(codes: Integers) -> list[str]:
    """One character a code, with nulls for the shifts. A space shifts back to letters."""
    table, characters = LETTERS, []
    for code in codes.tolist():
        characters.append(table[code])
        if code in (TO_FIGURES, TO_LETTERS) or table[code] == " ":
            table = FIGURES if code == TO_FIGURES else LETTERS
    return characters


def _to_baudot(text: str) -> list[int]:
    table, codes = LETTERS, [TO_LETTERS]
    for character in text.upper():
        if character not in LETTERS + FIGURES:
            raise UmidError(f"Baudot has no {character!r}; take it out of the message")
        if character not in table:
            table = LETTERS if table is FIGURES else FIGURES
            codes.append(TO_LETTERS if table is LETTERS else TO_FIGURES)
        codes.append(table.index(character))
        if character == " " and table is FIGURES:
            table = LETTERS
            codes.append(TO_LETTERS)
    return codes
