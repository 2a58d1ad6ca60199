"""Power spectra, smoothing, and the entropy of Gaussian noise."""

from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .. import _kernels
from ..arrays import Floats, Samples

Number = TypeVar("Number", int, float)

TINY = 1e-30
# The entropy of a complex Gaussian sample of unit power.
UNIT_NOISE_NATS = 1 + float(np.log(np.pi))
# Power fades when its slow variance is this many times what chance gives.
FADING_SIGNIFICANCE, DEEPEST_FADE = 4.0, 0.03


def power(samples: Samples) -> Floats:
    if samples.dtype == np.complex64:
        return _kernels.power(samples)
    return (samples * samples.conj()).real


def mean_power(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real) / max(len(samples), 1)


def clamp(value: Number, lowest: Number, highest: Number) -> Number:
    """np.clip for one number, at a fiftieth of its cost."""
    return min(max(value, lowest), highest)


def decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, TINY)))


def frames(samples: Samples, length: int, hop: int) -> Samples:
    return sliding_window_view(samples, length)[::hop]


def spectrogram(samples: Samples, size: int, hop: int | None = None) -> Floats:
    """Power by frame and bin, scaled so that white noise reads its variance; bin 0 is DC."""
    window = hann(size).astype(np.result_type(samples, np.float32))
    return power(fft.fft(frames(samples, size, hop or size // 2) * window, overwrite_x=True))


@lru_cache(maxsize=16)
def hann(size: int) -> Floats:
    """A Hann window of unit energy."""
    window = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2
    return window / np.sqrt(np.sum(window**2))


def pool(values: Samples, count: int) -> Samples:
    """The means of each `count` neighbours along the first axis; a short last group is dropped."""
    groups = len(values) // count
    grouped = values[: groups * count].reshape(groups, count, *values.shape[1:])
    if values.ndim == 1 and count <= 64:
        # A product is several times faster than a reduction over so short an axis.
        return grouped @ np.full(count, 1 / count, values.dtype)
    return grouped.sum(axis=1) / values.real.dtype.type(count)


def pool_columns(table: Floats, count: int) -> Floats:
    """As `pool`, along the second axis."""
    if count == 1:
        return table
    kept = table[:, : table.shape[1] // count * count]
    return pool(kept.ravel(), count).reshape(len(table), -1)


def moving_sum(values: Samples, reach: int) -> Samples:
    """The sum over `reach` neighbours to each side; fewer at the ends."""
    totals = np.cumsum(values, dtype=np.result_type(values, np.float64))
    padded = np.concatenate([np.zeros(reach + 1), totals, np.full(reach, totals[-1])])
    return padded[2 * reach + 1 :] - padded[: len(values)]


def moving_mean(values: Samples, reach: int) -> Samples:
    before = np.minimum(np.arange(len(values), dtype=float), reach)
    counts = before + before[::-1] + 1
    return moving_sum(values, reach) / counts


def moving_median(values: Floats, reach: int) -> Floats:
    windows = frames(np.pad(values, reach, mode="symmetric"), 2 * reach + 1, 1)
    return np.partition(windows, reach, axis=1)[:, reach]


def levelling(values: Samples, reach: int) -> Floats:
    """The gain for each value that gives unit power, through fading slower than `reach`."""
    powers = power(values).astype(float)
    slow = moving_mean(powers, reach)
    if np.var(slow) < FADING_SIGNIFICANCE * np.var(powers) / (2 * reach):
        slow = np.full(len(values), powers.mean())
    gains = 1 / np.sqrt(np.maximum(slow, DEEPEST_FADE * powers.mean()) + TINY)
    return (gains / (np.sqrt(mean_power(values * gains)) + TINY)).astype(np.float32)


def vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three values at -1, 0 and 1 peaks, within that span."""
    curvature = 2 * peak - before - after
    if curvature <= 0:
        return float(np.sign(after - before))
    return clamp((after - before) / (2 * curvature), -1, 1)


def colour(samples: Samples, order: int = 8) -> float:
    """Nats a sample that Gaussian noise of this spectrum holds less than white noise."""
    lags = np.arange(min(order, len(samples) // 8) + 1)
    correlation = np.array(
        [np.vdot(samples[: len(samples) - lag], samples[lag:]) for lag in lags], complex
    )
    apart = lags[:, None] - lags
    matrix = np.where(apart < 0, correlation[abs(apart)].conj(), correlation[abs(apart)])
    matrix = matrix / (correlation[0].real + TINY) + 1e-4 * np.eye(len(lags))
    # The corner of the inverse is the gain of the best linear predictor.
    return float(np.log(np.linalg.inv(matrix)[0, 0].real))


def noise_likelihood(energy: float, dimensions: float, floor: float) -> float:
    """Log-likelihood of complex white noise whose variance is fitted, but at least `floor`."""
    variance = max(energy / max(dimensions, TINY), floor)
    return float(-dimensions * np.log(np.pi * variance) - energy / variance)


def spectrum_likelihood(periodogram: Floats, floor: float | Floats) -> float:
    """Log-likelihood of complex Gaussian noise with a free spectrum of at least `floor`.

    The resolution is the one that pays best at a nat for each free level.
    """
    count, best, width = len(periodogram), -np.inf, len(periodogram)
    floors = np.broadcast_to(floor, count)
    while True:
        starts = np.arange(0, count, width)
        sizes = np.diff(starts, append=count)
        means = np.add.reduceat(periodogram, starts, dtype=float) / sizes
        levels = np.maximum(means, floors[starts + sizes // 2])
        price = len(starts)
        best = max(best, -np.sum(sizes * (np.log(np.pi * levels) + means / levels)) - price)
        width = -(-width // 4)
        if width < 4:
            return float(best)
