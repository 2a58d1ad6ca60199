"""From a file to the messages that a coding sends, and from timed runs to samples."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from ..arrays import Bits, Floats, Samples
from ..errors import UmidError
from ..schemes.bits import as_bits
from .coding import Coding
from .stream import MOST_FRAME_BITS, MOST_FRAME_BYTES, spelled

_CHUNK_SAMPLES = 1 << 18
# A shorter run could not be told from one of twice its length.
FEWEST_RUN_SAMPLES = 4
MOST_RUN_SAMPLES = 1e9


def file_messages(file: IO[bytes], coding: Coding) -> Iterator[Bits]:
    """Text by the line, and other data in parts that fill the coding's frames."""
    if coding.is_framed:
        read = file.readline if coding.is_text else file.read
        yield from map(as_bits, iter(lambda: read(coding.capacity), b""))
    elif len(data := file.read(MOST_FRAME_BYTES + 1)) > MOST_FRAME_BYTES:
        raise UmidError(
            f"a coding without framing sends at most {MOST_FRAME_BYTES} bytes; add hdlc or sync"
        )
    elif data:
        yield as_bits(data)


def listed_messages(file: IO[bytes]) -> Iterator[Bits]:
    """One from each line, in hexadecimal or, after `bits:`, in binary."""
    longest = MOST_FRAME_BITS + 16
    for number, line in enumerate(iter(lambda: file.readline(longest), b""), 1):
        text = "".join(line.decode("utf-8-sig", "replace").lower().split())
        if match := re.fullmatch("bits:([01]+)", text):
            bits = as_bits(match[1])
        elif match := re.fullmatch("(?:0x)?([0-9a-f]+)", text):
            bits = np.concatenate([spelled(int(digit, 16), 4) for digit in match[1]])
        elif text:
            raise UmidError(f"line {number} is no message; write it as b510bef47 or as bits:10110")
        else:
            continue
        if len(bits) > MOST_FRAME_BITS or len(line) == longest:
            raise UmidError(f"line {number} has more than {MOST_FRAME_BYTES} bytes; split it")
        yield bits


class Keyer:
    """Switches a carrier on and off, or between two tones, for runs of any length.

    Args:
        sample_rate, carrier: in Hz.
        spacing: of the tones, in Hz; 0 for on-off keying.
    """

    def __init__(self, sample_rate: float, carrier: float, spacing: float, real: bool) -> None:
        self._rate, self._is_real, self._is_on_off = sample_rate, real, not spacing
        self._tones = (carrier + np.array([-0.5, 0.5]) * spacing) / sample_rate
        if abs(self._tones).max() >= 0.5 or (real and self._tones.min() <= 0):
            lowest = 0 if real else -sample_rate / 2
            raise UmidError(
                f"the tones must lie between {lowest:g} and {sample_rate / 2:g} Hz; "
                "change the carrier, the spacing or the sample rate"
            )
        self._cycles = self._overhang = 0.0

    def samples(self, runs: Floats) -> Iterator[Samples]:
        """`runs` are seconds high and (negative) low."""
        runs = runs[runs != 0]
        lengths = abs(runs) * self._rate
        if not FEWEST_RUN_SAMPLES <= lengths.min() <= lengths.max() <= MOST_RUN_SAMPLES:
            raise UmidError(
                f"the coding's runs would last {lengths.min():.3g} to {lengths.max():.3g} samples, "
                f"not {FEWEST_RUN_SAMPLES} to {MOST_RUN_SAMPLES:g}; change the sample rate"
            )
        ends = self._overhang + np.cumsum(lengths)
        count, self._overhang = int(ends[-1]), ends[-1] % 1
        for first in range(0, count, _CHUNK_SAMPLES):
            places = np.arange(first, min(first + _CHUNK_SAMPLES, count)) + 0.5
            is_high = runs[np.searchsorted(ends, places)] > 0
            cycles = self._cycles + np.cumsum(self._tones[1 * is_high])
            self._cycles = cycles[-1] % 1
            wave = np.exp(2j * np.pi * cycles) * (is_high if self._is_on_off else 1)
            yield wave.real.astype(np.float32) if self._is_real else wave.astype(np.complex64)
