"""Finds the slope of linear sweeps, whatever their shifts and timing.

A sweep times itself a lag earlier is a tone at the slope times the lag: a ridge through the origin
of the ambiguity function. Almost any other signal looks the same backwards in time, so that its
ambiguity function is as high at the opposite slope.
"""

import math

import numpy as np

from ... import _kernels
from ...arrays import Samples
from ...dsp.fourier import fast_size, periodogram, smaller_size
from ...dsp.lines import phasors
from ...dsp.spectra import TINY, frames, mean_power, moving_mean, pool, vertex
from ..segment import Segment
from .sweeps import SPREADING_FACTORS

# In independent samples. A long lag measures a slope finely, but must fit within a sweep.
LAGS, LONGEST_LAG_SWEEPS = (6, 24, 96, 384), 0.42
# Slopes are tried that cross the band in from so many to so many independent samples, in this
# many steps to the octave.
SHORTEST_SWEEP, LONGEST_SWEEP, STEPS_PER_OCTAVE = 20, 1 << 18, 96
SLOPES = 2 ** -np.arange(0, math.log2(LONGEST_SWEEP), 1 / STEPS_PER_OCTAVE) / SHORTEST_SWEEP
FEWEST_SWEEPS = 4
# The ridge is this many sweep rates wide to each side.
RIDGE_WIDTH = 0.6
# Standard deviations; noise reaches it at one of the slopes about once in 100,000 segments.
RIDGE_SIGMAS = 5.5
# Dechirped, the spectrum must be this many times as peaked as at the opposite slope, beyond noise.
SHARPER, NOISE_SHARPNESS = 2.0, 2.5
# The rough slope smears a tone over three bins at most, which makes it less peaked by under this.
MISTUNING_LOSS = 2.5
# The parts of the band inside and outside its edges that are compared.
EDGE = 0.12
BANDS_TRIED = 2


def rough_slope(segment: Segment) -> float | None:
    """In cycles a sample per sample, to about one part in a hundred."""
    samples, _ = segment.critically_sampled(1.1 * segment.bandwidth)
    size = smaller_size(len(samples))
    octaves = math.log2(min(LONGEST_SWEEP, 16 * size) / SHORTEST_SWEEP)
    slopes = SLOPES[: max(math.ceil(octaves * STEPS_PER_OCTAVE), 1)]
    scores, lags = np.zeros((2, len(slopes)), np.float32), np.zeros(len(slopes), np.float32)
    for lag in (lag for lag in LAGS if lag < size / 4):
        first = np.count_nonzero(lag * slopes >= LONGEST_LAG_SWEEPS)
        half = max(RIDGE_WIDTH, lag * math.log(2) / STEPS_PER_OCTAVE / 2)
        scores[:, first:] += _kernels.score_ridges(samples[:size], lag, half, slopes[first:])
        lags[first:] += 1
    scores /= np.sqrt(np.maximum(lags, 1))
    side, best = np.unravel_index(scores.argmax(), scores.shape)
    if scores[side, best] < RIDGE_SIGMAS:
        return None
    return (1 - 2 * int(side)) * float(slopes[best]) * (len(samples) / len(segment)) ** 2


def fine_slope(segment: Segment, slope: float) -> float | None:
    """The slope near this one that dechirps into the sharpest tones, if any does."""
    samples, _ = segment.critically_sampled(1.25 * segment.bandwidth)
    scale = (len(segment) / len(samples)) ** 2
    slope *= scale
    longest = min(0.6 / abs(slope), len(samples))
    # A frame of n samples tells slopes 2 / n**2 apart, so each stage lengthens the frames.
    length = min(math.sqrt(150 / abs(slope)), longest)
    rows = frames(samples, round(length), round(length))
    least = SHARPER * max(_sharpness(rows, 0), 0)
    if MISTUNING_LOSS * (_sharpness(rows, slope) + NOISE_SHARPNESS) < least + NOISE_SHARPNESS:
        return None
    least = max(least, SHARPER * _sharpness(rows, -slope))
    while True:
        rows = frames(samples, round(length), round(length))
        trials = slope + np.arange(-3, 4) * 1.5 / length**2
        heights = [_sharpness(rows, trial) for trial in trials]
        best = 1 + int(np.argmax(heights[1:-1]))
        if heights[best] < least:
            return None
        slope = trials[best] + vertex(*heights[best - 1 : best + 2]) * 1.5 / length**2
        if length == longest:
            return float(slope) / scale
        length, least = min(1.7 * length, longest), -math.inf


def _sharpness(rows: Samples, slope: float) -> float:
    """The fourth moment of the dechirped spectra, beyond that of noise."""
    time = np.arange(rows.shape[1]) - rows.shape[1] / 2
    powers = periodogram(rows * phasors(-slope / 2 * time**2), fast_size(2 * rows.shape[1]))
    means = powers.mean(axis=1)
    return mean_power(powers.ravel()) / (mean_power(means) + TINY) - NOISE_SHARPNESS


def likely_bands(segment: Segment, slope: float) -> list[tuple[int, float]]:
    """Spreading factors and carriers, first those whose band at this slope has the best edges."""
    cell = 1 + len(segment.periodogram) // 4096
    powers, size = pool(segment.periodogram, cell), len(segment.spectrum) / cell
    lowest = segment.frequencies[segment.in_band.start] + (cell - 1) / 2 / cell / size
    found = []
    for factor in SPREADING_FACTORS:
        band = math.sqrt(abs(slope) * 2**factor)
        if not 0.15 * segment.bandwidth < band < min(1.6 * segment.bandwidth, 1.05 * segment.fill):
            continue
        half, reach = round(band * size / 2), max(round(EDGE * band * size / 2), 1)
        # Beyond the segment's band is taken to be as quiet as its quietest part.
        padded = np.pad(powers, 3 * reach, constant_values=segment.noise)
        levels = np.log(moving_mean(padded, reach) + np.float32(segment.noise_floor))
        centres = np.arange(half + reach, len(padded) - half - reach)
        if not len(centres):
            continue
        rises = [
            levels[centres + side * (half - reach)] - levels[centres + side * (half + reach)]
            for side in (-1, 1)
        ]
        best = int((rises[0] + rises[1]).argmax())
        # A signal that fills the input has no edges, and only the measured width to go by.
        contrast = min(rises[0][best], rises[1][best]) - 0.1 * abs(
            math.log(band / segment.bandwidth)
        )
        found.append((contrast, factor, lowest + (centres[best] - 3 * reach) / size))
    bands = [(factor, carrier) for _, factor, carrier in sorted(found, reverse=True)]
    # An echo's notches are better edges than the band's own, so the measured width is tried too.
    nearest = round(math.log2(segment.bandwidth**2 / abs(slope)) + 0.2)
    by_width = [(f, c) for f, edges in bands if f == nearest for c in (edges, 0.0)]
    return list(dict.fromkeys(bands[:BANDS_TRIED] + by_width))
