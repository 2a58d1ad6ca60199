"""Sweeps without data, of any length and bandwidth, as radars and sounders send."""

import math

import numpy as np

from ...dsp.fourier import fast_size, inverse, periodogram, transform
from ...dsp.lines import phasors
from ...dsp.spectra import magnitude, power, vertex
from ..segment import Segment
from .search import FEWEST_SWEEPS
from .sweeps import Sweeps

# A period within this part of the time to cross the band leaves no pause between sweeps.
CONTINUOUS = 0.15
# The autocorrelation at the period is at least this part of the signal's power.
LEAST_CORRELATION = 0.4
# A lone sweep is a drifting carrier unless it has this time-bandwidth product, and is faster in
# Hz a second than any Doppler shift of a satellite.
LONE_TIME_BANDWIDTH, SLOWEST_LONE_SWEEP = 64, 2e4


def repeated_sweeps(segment: Segment, slope: float) -> Sweeps | None:
    """`slope` is in cycles a sample per sample."""
    samples, crossing = segment.denoised, segment.bandwidth / abs(slope)
    first, stop = round(crossing / 2), len(samples) // FEWEST_SWEEPS
    if stop < first + 3:
        return None
    size = fast_size(len(samples) + stop)
    correlation = magnitude(transform(periodogram(samples, size), size)[: stop + 1])
    heights = correlation[first:stop]
    noise = segment.noise * segment.bandwidth * len(samples) * size
    if heights.max() < LEAST_CORRELATION * max(correlation[0] - 1.2 * noise, 0.05 * correlation[0]):
        return None
    # The first of its multiples.
    lag = first + int((heights > 0.6 * heights.max()).argmax())
    lag += int(correlation[lag : min(lag + 8, stop)].argmax())
    period = lag + vertex(*correlation[lag - 1 : lag + 2])
    duration = period if period < (1 + CONTINUOUS) * crossing else crossing
    time = np.arange(math.ceil(duration)) - duration / 2
    matched = transform(samples, size) * transform(phasors(slope / 2 * time**2 % 1), size).conj()
    compressed = power(inverse(matched, 1 / size)[: len(samples)])
    # A line through each period's compressed pulse.
    guesses = compressed.argmax() % period + period * np.arange(len(samples) // period - 1)
    reach = 4 + round(len(guesses) / 8)
    near = (np.rint(guesses).astype(int)[:, None] + np.arange(-reach, reach + 1)).clip(
        0, len(samples) - 1
    )
    peaks = near[np.arange(len(near)), compressed[near].argmax(axis=1)]
    period, start = np.polyfit(np.arange(len(peaks)), peaks, 1, w=np.sqrt(compressed[peaks]))
    if abs(period / lag - 1) > CONTINUOUS:
        return None
    starts = np.arange(start - period, len(samples), period)
    zeros = np.zeros(len(starts), int)
    duration = min(duration, period)
    signs = zeros + (1 if slope > 0 else -1)
    return Sweeps(starts, zeros, signs, zeros * 0.0, duration, abs(slope) * duration**2)


def lone_sweep(segment: Segment, slope: float) -> Sweeps | None:
    """One that fills the segment, as each pulse of a radar does."""
    count = len(segment)
    band = abs(slope) * count
    is_fast = abs(slope) * segment.sample_rate**2 > SLOWEST_LONE_SWEEP
    is_whole = not segment.retune and band < min(1.5 * segment.bandwidth, segment.fill)
    if not (is_fast and is_whole and band * count > LONE_TIME_BANDWIDTH):
        return None
    time, size = np.arange(count) - count / 2, fast_size(8 * count)
    tone = periodogram(segment.samples * phasors(-slope / 2 * time**2 % 1), size).argmax()
    carriers, signs = np.array([(tone / size + 0.5) % 1 - 0.5]), np.array([1 if slope > 0 else -1])
    return Sweeps(np.zeros(1), np.zeros(1, int), signs, carriers, count, band * count)
