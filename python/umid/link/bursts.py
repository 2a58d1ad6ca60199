"""A burst is `filler mark frame mark ... frame mark filler`, all in one scheme.

The mark is the same run of bits in every scheme. It names nothing: it parts the frames, and shows
which of a constellation's rotations is the right one.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Bits, Floats, Samples
from ..dsp.spectra import frames as windows
from ..dsp.spectra import mean_power, power
from ..modems.coding import Coding, Demapper, Mapper, nearest
from ..schemes import Scheme, Waveform
from ..schemes.bits import ungroup
from .correction import MOST_BYTES, Code, coded_length, pseudorandom_bits, size_within
from .frames import is_intact

MARK_SYMBOLS = 64
# A burst opens and closes at full power, since ask has a silent point.
EDGE_SYMBOLS = 4
# The part of the symbols' variance that a mark must explain. Random psk2, the worst case, does so
# in 1 of 300 million places; a true mark does down to an Es/N0 where no frame would be correct.
MARK_LIKENESS = 0.5
# A frame may end at any of this many marks after its own, in case one of them is false.
ENDS_TRIED = 2
SEARCH_SYMBOLS = 512  # in one transform
# Enough to weigh the soft bits by.
NOISE_SYMBOLS = 256


class _Mark(NamedTuple):
    start: int
    turns: int  # of the constellation, by which it arrived rotated


def frame_sizes(scheme: Scheme, symbols: int) -> list[int]:
    """Bytes of the fewest equal frames that, with their marks, fill so many symbols."""
    room = symbols - MARK_SYMBOLS
    count = max(-(-room // (_longest_frame(scheme) + MARK_SYMBOLS)), 1)
    return [size_within((room // count - MARK_SYMBOLS) * scheme.bits_per_symbol)] * count


def marked(scheme: Scheme, frames: Sequence[Bits]) -> Bits:
    """Coded frames, each in whole symbols and between two marks."""
    mark = _mark_bits(scheme)
    padded = (np.pad(frame, (0, -len(frame) % scheme.bits_per_symbol)) for frame in frames)
    return np.concatenate([mark, *(part for frame in padded for part in (frame, mark))])


def filler(scheme: Scheme, symbols: int, random: np.random.Generator) -> Bits:
    """Bits for so many symbols that carry nothing, with the strongest point at both ends."""
    labels = random.integers(0, scheme.order, symbols)
    labels[:EDGE_SYMBOLS] = labels[-EDGE_SYMBOLS:] = scheme.labels()[abs(scheme.points).argmax()]
    return ungroup(labels, scheme.bits_per_symbol)


def extract(
    scheme: Scheme, symbols: Samples, soft_bits: Floats, code: Code
) -> tuple[list[bytes], int]:
    """The intact frames in a demodulated burst, and the symbol at which the last one ends."""
    frames, stop = [], 0
    for reading in _readings(scheme, symbols):
        marks = _find_marks(scheme, reading)
        for place, mark in enumerate(marks):
            first = mark.start + MARK_SYMBOLS
            for end, _ in marks[place + 1 : place + 1 + ENDS_TRIED]:
                if not 0 < end - first <= _longest_frame(scheme):
                    continue
                if scheme.waveform is Waveform.KEYED:
                    soft = soft_bits.reshape(-1, scheme.bits_per_symbol)[first:end].ravel()
                else:
                    soft = _soft_bits(scheme, reading[first:end], mark.turns)
                if is_intact(frame := code.decode(soft)):
                    frames.append((first, frame))
                    stop = max(stop, end)
                    break
    return [frame for _, frame in sorted(frames)], stop


def _readings(scheme: Scheme, symbols: Samples) -> Iterator[Samples]:
    yield symbols
    if scheme.waveform is Waveform.OFFSET:
        # A quarter turn makes the late rail the early one.
        yield -np.roll(symbols.imag, 1) + 1j * symbols.real


def _soft_bits(scheme: Scheme, symbols: Samples, turns: int) -> Floats:
    symbols = symbols * np.complex64(np.exp(-2j * np.pi * turns / scheme.symmetry))
    sample = symbols[:: max(len(symbols) // NOISE_SYMBOLS, 1)]
    noise = mean_power(sample - scheme.points[nearest(sample, scheme.points)])
    return Demapper(scheme, Coding()).process(symbols, max(noise, 1e-4))[1]


def _longest_frame(scheme: Scheme) -> int:
    """In symbols."""
    return -(-coded_length(MOST_BYTES) // scheme.bits_per_symbol)


def _mark_bits(scheme: Scheme) -> Bits:
    return pseudorandom_bits(b"umid link mark", MARK_SYMBOLS * scheme.bits_per_symbol)


@lru_cache(maxsize=64)
def _matched_filter(scheme: Scheme) -> Samples:
    """The conjugate spectrum of the mark's points, less their mean and at unit energy."""
    points = Mapper(scheme, Coding()).process(_mark_bits(scheme))[-MARK_SYMBOLS:]
    varying = points - points.mean()
    return fft.fft(varying / np.linalg.norm(varying), SEARCH_SYMBOLS).conj().astype(np.complex64)


def _find_marks(scheme: Scheme, symbols: Samples) -> list[_Mark]:
    hop = SEARCH_SYMBOLS - MARK_SYMBOLS
    padded = np.pad(symbols.astype(np.complex64, copy=False), (0, SEARCH_SYMBOLS))
    spectra = fft.fft(windows(padded, SEARCH_SYMBOLS, hop)) * _matched_filter(scheme)
    matches = fft.ifft(spectra, overwrite_x=True)[:, :hop].ravel()[: len(symbols)]
    explained = power(matches)
    # The symbols are at the scale of the points, which rules out nearly all places at once.
    starts = np.flatnonzero(explained > MARK_LIKENESS * MARK_SYMBOLS * scheme.points.var() / 2)
    variances = windows(padded, MARK_SYMBOLS, 1)[starts].var(axis=1)
    starts = starts[explained[starts] > MARK_LIKENESS * MARK_SYMBOLS * variances]
    turns = np.round(np.angle(matches[starts]) / (2 * np.pi) * scheme.symmetry).astype(int)
    return list(map(_Mark, starts.tolist(), turns.tolist()))
