"""The taps of a linear equalizer at two samples a symbol."""

import numpy as np

from ..arrays import Samples

MOST_TAPS = 25
SYMBOLS_PER_TAP = 16


def tap_count(symbols: int) -> int:
    return min(symbols // SYMBOLS_PER_TAP, MOST_TAPS) // 2 * 2 + 1


def centre_spike(count: int) -> Samples:
    taps = np.zeros(count, complex)
    taps[count // 2] = 1
    return taps


def widened(taps: Samples, count: int) -> Samples:
    """With as many zeros on both sides as make this count."""
    zeros = np.zeros(max(count - len(taps), 0) // 2)
    return np.concatenate([zeros, taps, zeros])


def trimmed(taps: Samples) -> Samples:
    """Without the zeros that stand on both sides."""
    spare = int((abs(taps) + abs(taps[::-1]) > 0).argmax())
    return taps[spare : len(taps) - spare]
