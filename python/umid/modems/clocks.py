"""Candidate symbol rates, from the spectral lines that a clock leaves in a signal's products."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Floats, Integers
from ..dsp.lines import Line, find_lines, sharpen
from ..dsp.spectra import frames, moving_sum, power
from .segment import Segment

FEWEST_SYMBOLS = 6
# A signal is at most this many symbol rates wide.
WIDEST_SIGNAL = 100
# Noise's strongest line is about the logarithm of the length; a clear one, and one worth a try,
# are this much stronger.
CLEAR_LINE_NATS, HOPEFUL_LINE_NATS = 5.0, 2.5
FAINT_LINE = 8.0
SHORT_BURST_DIMENSIONS = 1500
MOST_REPETITION, ALIGNED_SHARE = 8, 0.75
# A long window pays only where the noise hides the tones from a short one.
WINDOWS = (4, 8, 16, 32, 64, 128)


def slowest_rate(segment: Segment) -> float:
    return max(FEWEST_SYMBOLS / len(segment), segment.bandwidth / WIDEST_SIGNAL)


def clock_lines(feature: Floats, lowest: float, highest: float, hop: int = 1) -> list[Line]:
    """The lines of a feature that has one value in `hop` samples."""
    if len(feature) < 4 * FEWEST_SYMBOLS:
        return []
    lines = find_lines(feature, lowest * hop, min(highest * hop, 0.5), most=4)
    centred = feature - feature.mean()
    return [
        Line(sharpen(centred, line.frequency) / hop, line.strength)
        for line in lines
        if line is lines[0] or line.strength > FAINT_LINE
    ]


@lru_cache(maxsize=1)
def pulse_clocks(segment: Segment) -> list[Line]:
    """The power of a train of pulses rises and falls with the symbols."""
    return clock_lines(power(segment.whitened), slowest_rate(segment), 0.5)


def tone_clocks(segment: Segment) -> list[Line]:
    """A short spectrum is sharpest within a symbol, and the frequency moves between symbols."""
    samples, lines = segment.denoised, []
    turns = samples[1:] * samples[:-1].conj()
    for window in WINDOWS:
        if window * FEWEST_SYMBOLS > len(segment):
            break
        hop, lowest = window // 4, max(slowest_rate(segment), 0.2 / window)
        spectra = power(fft.fft(frames(samples, window, hop), 2 * window))
        lines += clock_lines(np.sum(spectra**2, axis=1), lowest, 1.1 / window, hop)
        smooth = moving_sum(turns, hop)[::hop]
        lines += clock_lines(power(smooth[2:] - smooth[:-2]), lowest, 1.1 / window, hop)
    return lines


@lru_cache(maxsize=1)
def square_lines(segment: Segment) -> tuple[Line, Line] | None:
    """Offset rails, as in oqpsk and msk, put a line to each side in the signal's square."""
    squares, nearest = segment.whitened**2, slowest_rate(segment)
    nearest = max(nearest, segment.bandwidth / 16)
    lower, upper = find_lines(squares, -0.5, -nearest, 1), find_lines(squares, nearest, 0.5, 1)
    if not lower or not upper:
        return None
    is_balanced = abs(upper[0].frequency + lower[0].frequency) < upper[0].frequency / 2
    return (lower[0], upper[0]) if is_balanced else None


def is_clear(line: Line, segment: Segment) -> bool:
    return bool(line.strength > np.log(len(segment)) + CLEAR_LINE_NATS)


def likeliest_rates(lines: Iterable[Line], segment: Segment, most: int) -> list[float]:
    """The distinct rates of the lines that noise seldom makes, strongest first.

    A short burst cannot make a clear line, so there the strongest is taken regardless.
    """
    least = np.log(len(segment)) + HOPEFUL_LINE_NATS
    distinct: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.strength):
        is_new = all(
            abs(line.frequency - other.frequency) * len(segment) > 1.5 for other in distinct
        )
        is_short = segment.dimensions < SHORT_BURST_DIMENSIONS and len(distinct) < 2
        if is_new and (is_short or line.strength > least):
            distinct.append(line)
    rates = [line.frequency for line in distinct[:most]]
    # Beats between tones and spurs can outshine the clock, but they are much faster than it.
    slower = [line for line in distinct[most:] if line.frequency < min(rates) / MOST_REPETITION]
    return rates + [line.frequency for line in slower[:1]]


def repetition(symbols: Integers) -> int:
    """How often each symbol stands, as it does when the clock is a harmonic of the true one."""
    runs = np.diff(np.flatnonzero(np.diff(symbols)))
    for times in range(min(MOST_REPETITION, len(runs) // 2), 1, -1):
        if np.mean(runs % times == 0) > ALIGNED_SHARE:
            return times
    return 1


def uses_all(symbols: Integers, order: int) -> bool:
    """Whether half as many levels would not do; the rest may only catch the transitions."""
    shares = np.bincount(symbols) / max(len(symbols), 1)
    entropy = -np.sum(shares * np.log2(np.maximum(shares, 1e-9)))
    return bool(entropy > np.log2(order) - 0.8 and np.count_nonzero(np.diff(symbols)) >= 4)
