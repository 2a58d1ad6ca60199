"""A first guess at a keyed signal's timing and tones, from the histogram of frequencies."""

import math

import numpy as np
from scipy import fft

from ...arrays import Floats, Samples
from ...dsp.resampling import interpolate, lowpass_bank
from ...dsp.spectra import TINY, power
from ...hcmi.features import strongest_tones
from ..segment import Segment

TIMING_TRIALS = 6
MOST_SYMBOLS = 2048
HISTOGRAM_BINS = 64
GRID = 12
# How far noise moves a symbol's measured frequency, in symbol rates, and how often anywhere.
FREQUENCY_SPREAD, OUTLIER_SHARE = 0.22, 0.2
NARROWEST_SPACING = 0.12


def symbol_rows(samples: Samples, period: float, edge: float, length: int) -> Samples:
    """`length` samples of each whole symbol, one symbol a row."""
    edge %= period
    count = min(int((len(samples) - edge) / period), MOST_SYMBOLS)
    step = period / length
    rows = interpolate(samples, lowpass_bank(0.3, 0.7), edge + step / 2, step, count * length)
    return rows.reshape(count, length)


def find_edge(segment: Segment, period: float) -> float:
    """Where a symbol starts: there, its spectrum has the highest peak."""
    shift = math.ceil(period / TIMING_TRIALS * 0.6)
    length = shift * TIMING_TRIALS
    stream = symbol_rows(segment.denoised, period, 0, length).ravel()
    count = len(stream) // length - 1
    if count < 1:
        return 0.0
    heights = [
        power(fft.fft(stream[start:][: count * length].reshape(count, length), 3 * length))
        .max(axis=1)
        .sum()
        for start in range(0, length, shift)
    ]
    return float(-np.angle(np.fft.fft(heights)[1]) / (2 * np.pi) * period)


def symbol_frequencies(segment: Segment, period: float, edge: float) -> Floats:
    """Each symbol's frequency, in symbol rates."""
    return strongest_tones(symbol_rows(segment.denoised, period, edge, math.ceil(period) + 1))[0]


def fit_comb(frequencies: Floats, tones: int) -> tuple[float, float]:
    """The centre and spacing of the evenly spaced tones that best explain the frequencies."""
    shares = np.linspace(0.03, 1.2, GRID) / tones
    lowest, highest = np.quantile(frequencies, [shares, 1 - shares[::-1]])
    counts, edges = np.histogram(frequencies, HISTOGRAM_BINS, (lowest[0] - 0.5, highest[-1] + 0.5))
    bins = ((edges[1:] + edges[:-1]) / 2).astype(np.float32)
    levels = np.arange(tones, dtype=np.float32) - (tones - 1) / 2

    def memberships(centre: Floats, spacing: Floats) -> tuple[Floats, Floats]:
        spread = np.minimum(spacing / 3, max(FREQUENCY_SPREAD, edges[1] - edges[0]))
        offsets = (bins[:, None] - centre - spacing * levels) / spread
        parts = np.exp(-np.minimum(offsets**2, 60) / 2) / (np.sqrt(2 * np.pi) * spread * tones)
        return parts, parts.sum(axis=-1) + OUTLIER_SHARE / (edges[-1] - edges[0])

    centres = (np.add.outer(lowest, highest) / 2).ravel().astype(np.float32)
    spans = np.add.outer(-lowest, highest).ravel().astype(np.float32)
    spacings = np.maximum(spans / (tones - 1), NARROWEST_SPACING)
    densities = memberships(centres[:, None, None], spacings[:, None, None])[1]
    best = int((np.log(densities) @ counts).argmax())
    centre, spacing = centres[best], spacings[best]
    for _ in range(3):
        parts, density = memberships(centre, spacing)
        weights = parts * (counts / density)[:, None] + TINY
        by_tone, sums = weights.sum(axis=0), bins @ weights
        deviations = levels - by_tone @ levels / by_tone.sum()
        spacing = np.maximum(
            sums @ deviations / (by_tone @ deviations**2 + TINY), NARROWEST_SPACING
        )
        centre = (sums.sum() - spacing * (by_tone @ levels)) / by_tone.sum()
    return float(centre), float(spacing)
