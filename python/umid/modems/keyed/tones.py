"""A first guess at a keyed signal's timing and tones, from the histogram of frequencies."""

import math

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.resampling import interpolate, lowpass_bank
from ...dsp.spectra import frames, sharpness
from ...hcmi.features import strongest_tones
from ..segment import Segment

TIMING_TRIALS = 6
MOST_SYMBOLS = 2048
# In symbol rates: one symbol's spectrum cannot tell apart the tones of a narrower signal.
WIDEST_UNRESOLVED = 1.7
# The outer tones are sought at these quantiles, over the number of tones.
OUTER_SHARES = np.linspace(0.03, 1.2, 12)
# How far noise moves a symbol's measured frequency, in symbol rates.
FREQUENCY_SPREAD = 0.22
NARROWEST_COMB = 0.12


def symbol_rows(
    samples: Samples, period: float, edge: float, length: int, most: int = MOST_SYMBOLS
) -> Samples:
    """`length` samples of each whole symbol, one symbol a row."""
    edge %= period
    count = min(int((len(samples) - edge) / period), most)
    step = period / length
    rows = interpolate(samples, lowpass_bank(0.3, 0.7), edge + step / 2, step, count * length)
    return rows.reshape(count, length)


def find_edge(samples: Samples, period: float, bandwidth: float) -> float:
    """Where a symbol starts: there, its spectrum is sharpest, or close tones are furthest apart."""
    shift = math.ceil(period / TIMING_TRIALS * 0.6)
    length = shift * TIMING_TRIALS
    stream = symbol_rows(samples, period, 0, length).ravel()[:-shift]
    if len(stream) < length:
        return 0.0
    if bandwidth * period > WIDEST_UNRESOLVED:
        merits = sharpness(stream, length, shift)
    else:
        turns = frames(stream[1:] * stream[:-1].conj(), length - 1, shift).sum(axis=1)
        merits = (turns * turns.sum().conj()).imag.astype(float) ** 2
    by_delay = merits.reshape(-1, TIMING_TRIALS).sum(axis=0)
    return float(-np.angle(np.fft.fft(by_delay)[1]) / (2 * np.pi) * period)


def symbol_frequencies(segment: Segment, period: float, edge: float) -> Floats:
    """Each symbol's frequency, in symbol rates."""
    return strongest_tones(symbol_rows(segment.denoised, period, edge, math.ceil(period) + 1))[0]


def fit_comb(frequencies: Floats, tones: int) -> tuple[float, float]:
    """The centre and spacing of the evenly spaced tones that best explain the frequencies."""
    ordered, ranks = np.sort(frequencies), np.arange(len(frequencies))
    places = OUTER_SHARES * ((len(ranks) - 1) / tones)
    lows, highs = np.interp(places, ranks, ordered), np.interp(places[::-1], ranks, ordered[::-1])
    return _kernels.fit_comb(frequencies, tones, lows, highs, FREQUENCY_SPREAD, NARROWEST_COMB)
