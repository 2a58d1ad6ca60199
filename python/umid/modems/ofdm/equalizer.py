"""Blind equalization of a grid: a row for each symbol, a column for each subcarrier.

A power of the cells strips their data (Viterbi and Viterbi). What is left gives each symbol's phase
and delay, then each subcarrier's channel; decisions refine both. A cell's channel comes from its
neighbours, never from itself, so that a large constellation gains nothing by fitting noise.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.lines import phasors, unwrapped
from ...dsp.spectra import TINY, cycles_of, magnitude, mean_power, moving_sum, pool, power
from ...dsp.statistics import mean, quantile
from ...schemes import Scheme

# Two rows, in cycles: each symbol's phase at the middle subcarrier, and its slope along them.
Ramps = Floats
# Neighbours to each side over which the channel may hold: in symbols (None: all), in subcarriers.
Window = tuple[int | None, int]
WINDOWS: list[Window] = list(product((None, 12, 3), (0, 1, 3, 8)))
# A channel is taken to be steady unless that predicts the cells this many times worse.
STEADY_PREFERENCE = 1.02
# A cell's weight in its power stops growing at this amplitude.
LARGEST_AMPLITUDE = 1.5
# A symbol with this many times the usual error is training, or of another scheme.
STRAY_RATIO = 3.0
# Symbols get delays of their own if those make the powers this many times as coherent.
UNEVEN_GAIN = 1.25
# In useful times, times the power taken: how far a symbol may lie from where the clock puts it,
# and how far the clock may be off in one symbol.
UNEVEN_DELAY, CLOCK_DELAY = 0.05, 0.002
# Over more symbols than this the carrier may drift and wander, which so many cells show.
LONG_GRID, WANDER_CELLS = 32, 300
# A weight that counts only where there is no other.
SLIGHT = 1e-3


@dataclass(frozen=True)
class Equalized:
    cells: Samples  # of about unit power
    noise: Floats  # the variance of each cell
    errors: Floats  # each symbol's mean squared distance from the points, weighted by the channel


@dataclass(frozen=True)
class Aligned:
    """A grid of unit power without its symbols' ramps, as all schemes of one symmetry see it."""

    grid: Samples
    used: Floats
    amplitudes: Floats  # of the channel
    stripped: Samples  # neighbours' means, with the channel's phase times the symmetry


class Equalizer:
    """For one scheme, or with None for the amplitudes alone. The first grid settles the windows."""

    def __init__(self, scheme: Scheme | None) -> None:
        self.scheme = scheme
        self._windows: dict[str, Window] = {}
        self._even_grids = 0  # in a row, whose symbols kept to one clock

    def __call__(self, grid: Samples, is_used: Integers, rounds: int = 3) -> Equalized:
        """`is_used` marks the cells that hold anything."""
        return self.refined(self.aligned(grid, is_used), rounds)

    def aligned(self, grid: Samples, is_used: Integers) -> Aligned:
        used = is_used.astype(np.float32)
        grid = grid * used
        grid *= 1 / (math.sqrt(mean_power(grid.ravel()) / mean(used)) + TINY)
        # Among empty cells, rounding may leave a running sum below zero.
        amplitudes = np.sqrt(abs(self._smoothed("power", power(grid), used).real) + 1e-4)
        if self.scheme is None:
            return Aligned(grid, used, amplitudes, amplitudes)
        order = self.scheme.symmetry
        stripped = _stripped(grid, order, amplitudes)
        # Symbols that have kept to the clock are checked ever more seldom.
        may_be_uneven = len(grid) < LONG_GRID or self._even_grids.bit_count() <= 1
        ramps, is_uneven = _symbol_ramps(stripped, may_be_uneven)
        self._even_grids = 0 if is_uneven else self._even_grids + 1
        stripped = self._smoothed("phase", _without(stripped, ramps), used)
        return Aligned(_without(grid, ramps / order), used, amplitudes, stripped)

    def refined(self, aligned: Aligned, rounds: int = 3) -> Equalized:
        """By so many rounds of decisions."""
        grid, used, amplitudes = aligned.grid, aligned.used, aligned.amplitudes
        if self.scheme is None:
            return Equalized(grid / amplitudes, amplitudes**-2, np.ones(len(grid)))
        points, order = self.scheme.points.astype(np.complex64), self.scheme.symmetry
        phases = _unwrapped(aligned.stripped * _stripped(points[None], order).sum().conjugate())
        channel = amplitudes * phasors(phases * np.float32(1 / order))
        for _ in range(rounds):
            decided, errors, ramps = _decided(grid, channel, points, used)
            grid = _without(grid, ramps)
            decided[errors > STRAY_RATIO * _usual(errors)] = 0
            # The old channel stands where no neighbour is left.
            values, weights = _kernels.compare_cells(grid, decided, channel, SLIGHT)
            channel = self._smoothed("channel", values, weights)
        if rounds > 1:
            errors = _decided(grid, channel, points, used)[1]
        cells, gains = _kernels.divide_cells(grid, channel)
        return Equalized(cells, np.float32(_usual(errors)) / gains, errors)

    def _smoothed(self, stage: str, values: Samples, weights: Floats) -> Samples:
        """The neighbours' weighted mean, in the window that best predicts each cell."""
        values = values.astype(np.complex64, copy=False)

        def means(window: Window, has_own: bool) -> Samples:
            symbols = window[0] or len(values)
            return _kernels.neighbour_means(values, weights, symbols, window[1], has_own, SLIGHT)

        if stage not in self._windows:
            worth = weights - SLIGHT if stage == "channel" else weights
            own = values * (1 / (weights + np.float32(TINY)))
            self._windows[stage] = min(
                ((time, k) for time, k in WINDOWS if time is None or 3 * time < len(values)),
                key=lambda window: (
                    np.vdot(worth, power(own - means(window, False)))
                    * (STEADY_PREFERENCE if window[0] else 1)
                ),
            )
        return means(self._windows[stage], stage != "channel")


def drifts(grid: Samples, order: int) -> tuple[float, float]:
    """From symbol to symbol: the cycles that the middle subcarrier turns, up to 1 / `order`, and
    the useful times by which the symbols fall behind."""
    stripped = _stripped(grid / np.float32(math.sqrt(mean(power(grid))) + TINY), order)
    numbers = np.flatnonzero(stripped.any(axis=1))
    turn, slope = np.polyfit(numbers, _symbol_ramps(stripped)[0].T[numbers] / order, 1)[0]
    return float(turn), -float(slope)


def _decided(
    grid: Samples, channel: Samples, points: Samples, used: Floats
) -> tuple[Samples, Floats, Ramps]:
    """The points; each symbol's mean squared error; and its own phase and delay, as far as those
    vary by more than noise explains."""
    decided, sums = _kernels.decide_cells(grid, channel, used, points)
    errors, information = sums[0] / np.maximum(sums[1], 1), sums[4:] + SLIGHT
    radians = sums[2:4] / information
    spreads = (radians * sums[2:4]).sum(axis=1, keepdims=True) / len(grid) + TINY
    return decided, errors, radians * (np.maximum(1 - mean(errors) / 2 / spreads, 0) / math.tau)


def _usual(errors: Floats) -> float:
    present = errors[errors > 0]
    return quantile(present, 0.5) if len(present) else 1e-6


def _stripped(cells: Samples, order: int, amplitudes: Floats | None = None) -> Samples:
    amplitudes = np.ones(cells.shape[1], np.float32) if amplitudes is None else amplitudes
    return _kernels.strip_cells(cells, amplitudes, order, LARGEST_AMPLITUDE)


def _without(rows: Samples, ramps: Ramps, pooled: int = 1) -> Samples:
    """The sums of each `pooled` rows, without their ramps."""
    return _kernels.turn_rows(rows, -ramps, pooled)


def _unwrapped(values: Samples) -> Floats:
    """In cycles: along the middle symbol's subcarriers, and from there along each subcarrier."""
    cycles = cycles_of(values)
    cycles[1:] -= np.rint(np.diff(cycles, axis=0)).cumsum(axis=0)
    cycles[:, 1:] -= np.rint(np.diff(cycles[len(cycles) // 2])).cumsum()
    return cycles


def _symbol_ramps(stripped: Samples, may_be_uneven: bool = True) -> tuple[Ramps, bool]:
    """By each symbol's carrier phase and delay; and whether those are uneven."""
    ramps = _kernels.steady_ramps(stripped, CLOCK_DELAY, LONG_GRID)
    if len(stripped) >= 2 * LONG_GRID:
        ramps[0] += _wander(_without(stripped, ramps))
    free = _uneven_ramps(stripped, ramps) if may_be_uneven else None
    ramps = ramps if free is None else free
    # The common delay goes too, so that neighbouring subcarriers are alike.
    blocks = _without(stripped, ramps, min(len(stripped), 16))
    ramps[1] += cmath.phase(np.vdot(blocks[:, :-1], blocks[:, 1:])) / math.tau
    return ramps, free is not None


def _uneven_ramps(stripped: Samples, steady: Ramps) -> Ramps | None:
    """With every symbol free, as uneven prefixes need, if that beats a `steady` clock."""
    rows, count = stripped.shape

    def coherence(ramps: Ramps) -> float:
        return mean_power(_without(stripped, ramps, rows)[0])

    chance = rows**2 * mean_power(stripped.ravel()) * (math.log(count) + 2) / count
    needed = UNEVEN_GAIN * coherence(steady) + chance
    if needed >= 0.5 * rows**2 * mean_power(pool(magnitude(stripped), rows)[0]):
        return None
    free = _free_ramps(stripped)
    return free if coherence(free) > needed else None


def _wander(turned: Samples) -> Floats:
    """In cycles: the phase noise that all subcarriers share."""
    middle = len(turned) // 2
    profile = turned[middle - LONG_GRID // 2 : middle + LONG_GRID // 2].sum(axis=0)
    reach = math.ceil(WANDER_CELLS / turned.shape[1] / 2)

    def along(profile: Samples) -> Floats:
        return unwrapped(moving_sum(_kernels.match_rows(turned, profile), reach))

    rough = along(profile)
    return along(_without(turned, np.array([rough, 0 * rough]), len(turned))[0])


def _free_ramps(stripped: Samples) -> Ramps:
    strengths, widest = power(stripped).sum(axis=1), 2 + UNEVEN_DELAY * stripped.shape[1]
    profile, is_there = stripped[strengths.argmax()], strengths > 0
    for _ in range(2):
        ramps = _kernels.fit_ramps(stripped * profile.conj(), widest)
        ramps[0, is_there] = np.unwrap(ramps[0, is_there], period=1)
        profile = _without(stripped, ramps, len(stripped))[0]
    return ramps
