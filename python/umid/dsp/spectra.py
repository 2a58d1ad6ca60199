"""Power spectra, smoothing, and the entropy of Gaussian noise."""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from .fourier import fast_size

Number = TypeVar("Number", int, float)

TINY = 1e-30
# The entropy of a complex Gaussian sample of unit power.
UNIT_NOISE_NATS = 1 + float(np.log(np.pi))
# Power fades when its slow variance is this many times what chance gives.
FADING_SIGNIFICANCE, DEEPEST_FADE = 4.0, 0.03
# No prediction of a sample leaves less than this part of its power.
WHITE_SHARE = 1e-4


def power(samples: Samples) -> Floats:
    if samples.dtype == np.complex64:
        return _kernels.power(samples)
    return (samples * samples.conj()).real


def magnitude(samples: Samples) -> Floats:
    """abs(), which for complex samples is several times slower."""
    return np.sqrt(power(samples))


def cycles_of(samples: Samples) -> Floats:
    """The phases, from -1/2 to 1/2."""
    return _kernels.cycles(samples)


def mean_power(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real) / (len(samples) or 1)


def clamp(value: Number, lowest: Number, highest: Number) -> Number:
    """np.clip for one number, at a fiftieth of its cost."""
    return min(max(value, lowest), highest)


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, TINY))


def frames(samples: Samples, length: int, hop: int) -> Samples:
    """Rows of this length that start `hop` apart. They share memory, so they are for reading."""
    samples = np.ascontiguousarray(samples)
    shape, size = ((len(samples) - length) // hop + 1, length), samples.itemsize
    return np.ndarray(shape, samples.dtype, samples, 0, (hop * size, size))


def spectrogram(samples: Samples, size: int, hop: int | None = None) -> Floats:
    """Power by frame and bin, scaled so that white noise reads its variance; bin 0 is DC."""
    if size == fast_size(size):
        return _kernels.spectrogram(samples, hann(size), hop or size // 2, size)
    rows = frames(samples, size, hop or size // 2) * hann(size)
    return power(np.fft.fft(rows).astype(np.complex64))


def sharpness(samples: Samples, length: int, hop: int) -> Floats:
    """The sum of each frame's squared periodogram: highest where it holds one steady tone."""
    return _kernels.sharpness(samples, length, hop)


@lru_cache(maxsize=16)
def hann(size: int) -> Floats:
    """A Hann window of unit energy."""
    window = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2
    return window / np.sqrt(np.sum(window**2))


def pool(values: Samples, count: int) -> Samples:
    """The means of each `count` neighbours along the first axis; a short last group is dropped."""
    groups, shape = len(values) // count, values.shape[1:]
    if values.dtype.char not in "fF" or not values.size:
        return values[: groups * count].reshape(groups, count, *shape).sum(axis=1) / count
    rows = np.ascontiguousarray(values).view(np.float32).reshape(len(values), -1)
    return _kernels.pool(rows, count).view(values.dtype).reshape(groups, *shape)


def moving_sum(values: Samples, reach: int) -> Samples:
    """The sum over `reach` neighbours to each side; fewer at the ends."""
    return _kernels.moving_sum(values, reach, False)


def moving_mean(values: Samples, reach: int) -> Samples:
    return _kernels.moving_sum(values, reach, True)


def moving_median(values: Floats, reach: int) -> Floats:
    """A wide one is taken at a few places within its reach, and interpolated."""
    reach = min(reach, len(values))
    mirrored = np.concatenate([values[:reach][::-1], values, values[::-1][:reach]])
    hop = 1 + reach // 8
    medians = np.partition(frames(mirrored, 2 * reach + 1, hop), reach, axis=1)[:, reach]
    places = np.arange(len(values))
    return np.interp(places, places[::hop], medians) if hop > 1 else medians


def levelling(values: Samples, reach: int) -> Floats:
    """The gain for each value that gives unit power, through fading slower than `reach`."""
    return _kernels.levelling(values, reach, FADING_SIGNIFICANCE, DEEPEST_FADE)


def vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three values at -1, 0 and 1 peaks, within that span."""
    curvature = 2 * peak - before - after
    if curvature <= 0:
        return float(np.sign(after - before))
    return clamp((after - before) / (2 * curvature), -1, 1)


def colour(samples: Samples, order: int = 8) -> float:
    """Nats a sample that Gaussian noise of this spectrum holds less than white noise."""
    return _kernels.colour(samples, min(order, len(samples) // 8), WHITE_SHARE)


def noise_likelihood(energy: float, time_bandwidth: float, floor: float) -> float:
    """Log-likelihood of complex white noise whose variance is fitted, but at least `floor`."""
    level = max(energy / max(time_bandwidth, TINY), floor)
    return float(-time_bandwidth * math.log(math.pi * level) - energy / level)


def spectrum_likelihood(periodogram: Floats, floor: float | Floats) -> float:
    """Whittle log-likelihood of complex Gaussian noise with a free spectrum of at least `floor`.

    The resolution is the one with the best AIC: a nat for each free level.
    """
    return _kernels.spectrum_likelihood(periodogram, np.asarray(floor, np.float32))
