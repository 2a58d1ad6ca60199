"""Blind equalization of a grid: a row for each symbol, a column for each subcarrier.

A power of the cells strips their data (Viterbi and Viterbi). What is left gives each symbol's phase
and delay, then each subcarrier's channel; decisions refine both. A cell's channel comes from its
neighbours, never from itself, so that a large constellation gains nothing by fitting noise.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, transform
from ...dsp.lines import phasors, unwrapped
from ...dsp.spectra import TINY, cycles_of, magnitude, moving_sum, pool, power
from ...dsp.statistics import mean, quantile
from ...schemes import Scheme
from ..coding import nearest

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
# So many cells show a turn closely enough to pool twice as many symbols.
AMPLE_CELLS = 2048


@dataclass(frozen=True)
class Equalized:
    cells: Samples  # of about unit power
    noise: Floats  # the variance of each cell
    errors: Floats  # each symbol's mean squared distance from the points, weighted by the channel


class Equalizer:
    """For one scheme, or with None for the amplitudes alone. The first grid settles the windows."""

    def __init__(self, scheme: Scheme | None) -> None:
        self.scheme = scheme
        self._windows: dict[str, Window] = {}
        self._even_grids = 0  # in a row, whose symbols kept to one clock

    def __call__(self, grid: Samples, is_used: Integers, rounds: int = 3) -> Equalized:
        """`is_used` marks the cells that hold anything."""
        used = is_used.astype(np.float32)
        grid = grid * (used / np.float32(math.sqrt(mean(power(grid) * used) / mean(used)) + TINY))
        amplitudes = np.sqrt(self._smoothed("power", power(grid), used, used) + np.float32(1e-4))
        if self.scheme is None:
            return Equalized(grid / amplitudes, amplitudes**-2, np.ones(len(grid)))
        points, order = self.scheme.points.astype(np.complex64), self.scheme.symmetry
        stripped = _stripped(grid / amplitudes, order)
        # Symbols that have kept to the clock are checked ever more seldom.
        may_be_uneven = len(grid) < LONG_GRID or self._even_grids.bit_count() <= 1
        cycles, is_uneven = _symbol_cycles(stripped, may_be_uneven)
        self._even_grids = 0 if is_uneven else self._even_grids + 1
        stripped *= phasors(-cycles)
        grid *= phasors(cycles * np.float32(-1 / order))
        stripped *= _stripped(points, order).sum().conjugate()
        phases = _unwrapped(self._smoothed("phase", stripped, used, used))
        channel = amplitudes * phasors(phases * np.float32(1 / order))
        for _ in range(rounds):
            decided, errors = _decided(grid, channel, points, used)
            grid *= _symbol_corrections(grid, channel * decided, mean(errors))
            usual = quantile(errors[errors > 0], 0.5) if errors.any() else 0
            decided *= (errors <= STRAY_RATIO * usual)[:, None]
            weights = power(decided)
            # The old channel stands where no neighbour is left.
            slight = np.float32(1e-3)
            values = grid * decided.conj() + slight * channel
            channel = self._smoothed("channel", values, weights + slight, weights)
        if rounds > 1:
            _, errors = _decided(grid, channel, points, used)
        gains = power(channel) + np.float32(1e-6)
        noise = quantile(errors[errors > 0], 0.5) if errors.any() else 1e-6
        return Equalized(grid * channel.conj() / gains, np.float32(noise) / gains, errors)

    def _smoothed(self, stage: str, values: Samples, weights: Floats, worth: Floats) -> Samples:
        """The neighbours' weighted mean, in the window that best predicts each cell."""
        if stage not in self._windows:
            own = values / (weights + np.float32(TINY))
            windows = [(time, k) for time, k in WINDOWS if time is None or 3 * time < len(values)]
            self._windows[stage] = min(
                windows,
                key=lambda window: (
                    mean(worth * power(own - _others(values, weights, window)))
                    * (STEADY_PREFERENCE if window[0] else 1)
                ),
            )
        if stage == "channel":
            return _others(values, weights, self._windows[stage])
        sums = (_sums(each, self._windows[stage]) for each in (values, weights))
        return next(sums) / (next(sums) + np.float32(1e-3))


def drifts(grid: Samples, order: int) -> tuple[float, float]:
    """From symbol to symbol: the cycles that the middle subcarrier turns, up to 1 / `order`, and
    the useful times by which the symbols fall behind."""
    stripped = _stripped(grid / np.float32(math.sqrt(mean(power(grid))) + TINY), order)
    numbers = np.flatnonzero(stripped.any(axis=1))
    cycles, middle = _symbol_cycles(stripped)[0][numbers] / order, grid.shape[1] // 2
    turn = np.polyfit(numbers, cycles[:, middle], 1)[0]
    return float(turn), float(np.polyfit(numbers, cycles[:, 0] - cycles[:, 1], 1)[0])


def _decided(
    grid: Samples, channel: Samples, points: Samples, used: Floats
) -> tuple[Samples, Floats]:
    cells = grid * (channel.conj() / (power(channel) + np.float32(1e-6)))
    decided = points[nearest(cells.ravel(), points)].reshape(grid.shape) * used
    return decided, power(grid - channel * decided).sum(axis=1) / np.maximum(used.sum(axis=1), 1)


def _stripped(cells: Samples, order: int) -> Samples:
    weights = np.minimum(magnitude(cells), np.float32(LARGEST_AMPLITUDE)) ** 2
    return phasors(cycles_of(cells) * np.float32(order)) * (weights**2 if order == 4 else weights)


def _sums(values: Samples, window: Window) -> Samples:
    time, frequency = window
    values = values.sum(axis=0, keepdims=True) if time is None else _box(values, time)
    return _box(values.T, frequency).T if frequency else values


def _box(values: Samples, reach: int) -> Samples:
    totals = np.zeros((len(values) + 2 * reach + 1, values.shape[1]), values.dtype)
    np.cumsum(values, axis=0, out=totals[reach + 1 : -reach])
    totals[-reach:] = totals[-reach - 1]
    return totals[2 * reach + 1 :] - totals[: len(values)]


def _others(values: Samples, weights: Floats, window: Window) -> Samples:
    share = 1 / np.maximum(_sums(weights, window) - weights, np.float32(1e-3))
    return (_sums(values, window) - values) * share


def _unwrapped(values: Samples) -> Floats:
    """In cycles: along the middle symbol's subcarriers, and from there along each subcarrier."""
    cycles = cycles_of(values)
    cycles[1:] -= np.rint(np.diff(cycles, axis=0)).cumsum(axis=0)
    cycles[:, 1:] -= np.rint(np.diff(cycles[len(cycles) // 2])).cumsum()
    return cycles


def _offsets(count: int) -> Floats:
    return np.arange(count, dtype=np.float32) - count // 2


def _ramps(rows: Samples, widest: float) -> tuple[Floats, Floats]:
    """Each row's phase at its middle and slope along it, in cycles, up to `widest` in all."""
    count = rows.shape[1]
    size = fast_size(4 * count)
    reach = min(math.ceil(widest * size / count), size // 2 - 1)
    bins = np.arange(-reach, reach + 1)
    powers = power(transform(rows, size)[:, bins])
    best = powers[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (np.sqrt(powers[np.arange(len(rows)), best + d]) for d in (-1, 0, 1))
    between = (after - before) / (2 * np.maximum(2 * peak - before - after, TINY))
    slopes = ((bins[best] + between.clip(-1, 1)) / size).astype(np.float32)
    return cycles_of((rows * phasors(-slopes[:, None] * _offsets(count))).sum(axis=1)), slopes


def _symbol_cycles(stripped: Samples, may_be_uneven: bool = True) -> tuple[Floats, bool]:
    """Each cell's phase by its symbol's carrier phase and delay, and whether those are uneven."""
    offsets = _offsets(stripped.shape[1])
    cycles = _steady_cycles(stripped)
    turned = stripped * phasors(-cycles)
    if len(turned) >= 2 * LONG_GRID:
        wander = _wander(turned)
        cycles += wander
        turned *= phasors(-wander)
    free = _uneven_cycles(stripped, turned) if may_be_uneven else None
    if free is not None:
        cycles, turned = free, stripped * phasors(-free)
    # The common delay goes too, so that neighbouring subcarriers are alike.
    blocks = pool(turned, min(len(turned), 16))
    delay = np.float32(np.angle(np.vdot(blocks[:, :-1], blocks[:, 1:])) / (2 * np.pi))
    return cycles + delay * offsets, free is not None


def _uneven_cycles(stripped: Samples, steady: Samples) -> Floats | None:
    """With every symbol free, as uneven prefixes need, if that beats a `steady` clock."""
    rows, count = stripped.shape
    chance = rows * float(power(stripped).sum()) * (math.log(count) + 2) / count
    needed = UNEVEN_GAIN * float(power(steady.sum(axis=0)).sum()) + chance
    if needed >= 0.5 * float((magnitude(stripped).sum(axis=0) ** 2).sum()):
        return None
    free = _free_cycles(stripped)
    return free if float(power((stripped * phasors(-free)).sum(axis=0)).sum()) > needed else None


def _steady_cycles(stripped: Samples) -> Floats:
    """For a steady clock and a drifting carrier. Each step pools the symbols, and errs less."""
    offsets, rows, span = _offsets(stripped.shape[1]), stripped, 1
    rates, common = np.zeros(len(offsets), np.float32), np.zeros(len(stripped), np.float32)
    while len(rows) > 1:
        steps, time = rows[1:] * rows[:-1].conj(), _offsets(len(rows))
        halves = np.array([half.sum(axis=0) for half in np.array_split(steps, 2)])
        phase, slope = _ramps(
            halves.sum(axis=0, keepdims=True), 0.5 + CLOCK_DELAY * len(offsets) / span
        )
        change, bend = phase + slope * offsets, 0.0
        if len(rows) >= LONG_GRID:
            first, second = (halves * phasors(-change)).sum(axis=1)
            bend = float(np.angle(second * first.conjugate())) / (2 * np.pi) / len(rows)
            common += bend * (_offsets(len(stripped)) / span) ** 2
        rates += change / span
        pooled = 4 if rows.size > AMPLE_CELLS and len(rows) >= LONG_GRID else 2
        rows = pool(rows * phasors(-time[:, None] * (change + bend * time[:, None])), pooled)
        span *= pooled
    return _offsets(len(stripped))[:, None] * rates + common[:, None]


def _wander(turned: Samples) -> Floats:
    """In cycles: the phase noise that all subcarriers share."""
    middle = len(turned) // 2
    profile = turned[middle - LONG_GRID // 2 : middle + LONG_GRID // 2].sum(axis=0)
    reach = math.ceil(WANDER_CELLS / turned.shape[1] / 2)
    for _ in range(2):
        cycles = unwrapped(moving_sum(np.einsum("mk,k->m", turned, profile.conj()), reach))
        profile = np.einsum("mk,m->k", turned, phasors(-cycles))
    return cycles.astype(np.float32)[:, None]


def _free_cycles(stripped: Samples) -> Floats:
    offsets, strengths = _offsets(stripped.shape[1]), power(stripped).sum(axis=1)
    profile, is_there = stripped[strengths.argmax()], strengths > 0
    for _ in range(2):
        phases, slopes = _ramps(stripped * profile.conj(), 2 + UNEVEN_DELAY * len(offsets))
        phases[is_there] = np.unwrap(2 * np.pi * phases[is_there]) / (2 * np.pi)
        cycles = phases[:, None] + slopes[:, None] * offsets
        profile = (stripped * phasors(-cycles)).sum(axis=0)
    return cycles


def _symbol_corrections(grid: Samples, expected: Samples, noise: float) -> Samples:
    """For each symbol's own phase and delay, as far as those vary by more than noise explains."""
    offsets, turns, weights = (
        _offsets(grid.shape[1]),
        (grid * expected.conj()).imag,
        power(expected),
    )
    cycles = np.zeros(grid.shape, np.float32)
    for shape in (np.ones_like(offsets), offsets):
        information = np.einsum("mk,k->m", weights, shape**2) + np.float32(1e-3)
        radians = np.einsum("mk,k->m", turns, shape) / information
        share = max(1 - noise / 2 / (mean(radians**2 * information) + TINY), 0)
        cycles -= (radians * np.float32(share / (2 * np.pi)))[:, None] * shape
    return phasors(cycles)
