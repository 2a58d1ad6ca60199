"""Fourier transforms in single precision, along the last axis, padded with zeros to `size`."""

from functools import lru_cache

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples

# Up to this size, a transform is quick even where 8 does not divide it.
SMALL_SIZE = 1024
ODD_PARTS = [3**threes * 5**fives for threes in range(6) for fives in range(5)]


@lru_cache(maxsize=1024)
def fast_size(count: int) -> int:
    """The least size from `count` up that runs at full speed: 8 times powers of 2, 3 and 5."""
    return _kernels.fast_size(count)


def snug_size(count: int) -> int:
    """As `fast_size`, but a small size need only be even, so that less of it is padding."""
    return fast_size(count) if count > SMALL_SIZE else fast_size(4 * count) // 4


@lru_cache(maxsize=1024)
def smaller_size(count: int) -> int:
    """The largest size up to `count` that the transforms take quickly."""
    least = 8 if count > SMALL_SIZE else 1
    return max(odd << (count // odd).bit_length() - 1 for odd in ODD_PARTS if least * odd <= count)


def transform(samples: Samples, size: int, scale: float = 1.0) -> Samples:
    return _kernels.transform(samples, size, scale, False)


def inverse(spectrum: Samples, scale: float) -> Samples:
    """`scale` stands in place of the usual 1 / size."""
    return _kernels.transform(spectrum, spectrum.shape[-1], scale, True)


def periodogram(samples: Samples, size: int) -> Floats:
    """The squared magnitudes of the transform."""
    return _kernels.periodogram(samples, size)


def around(spectrum: Samples, first: int, count: int) -> Samples:
    """Up to one turn of bins from `first` on, which may lie anywhere around the circle."""
    first %= len(spectrum)
    beyond = first + count - len(spectrum)
    part = spectrum[first : first + count]
    return np.concatenate([part, spectrum[:beyond]]) if beyond > 0 else part


def centred(bins: Samples, size: int) -> Samples:
    """A spectrum of this size that holds the bins, with their middle one at zero frequency."""
    below = len(bins) // 2
    return np.concatenate([bins[below:], np.zeros(size - len(bins), bins.dtype), bins[:below]])
