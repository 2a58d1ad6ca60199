"""Spectral lines: finding steady ones in coloured noise, and following one that wanders."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from .fourier import fast_size
from .spectra import TINY, cycles_of, mean_power, moving_mean, moving_sum
from .statistics import mean

SHORTEST_BLOCK = 16
# Nats for each half bin that a wandering line moves, and for each block of free phase.
MOVE_COST, BLOCK_COST = 1.0, 1.5
# A path can be drawn through any noise, so a wandering line needs this much evidence.
CLEAR_WANDER_NATS = 10.0
# A line with this share of all the power leaves a shorter block nothing to add.
STEADY_SHARE = 0.95


@dataclass(frozen=True)
class Line:
    frequency: float  # cycles per sample
    strength: float  # its power over the noise around it, which is about its evidence in nats


def find_lines(feature: Samples, *bands: tuple[float, float], most: int = 3) -> list[list[Line]]:
    """For each band of frequencies, the feature's strongest lines there, strongest first."""
    if feature.dtype.kind != "c":
        feature = feature - feature.dtype.type(mean(feature))
    found = _kernels.find_lines(feature, bands, most)
    return [[Line(*line) for line in lines] for lines in found]


def sharpen(feature: Samples, frequency: float) -> float:
    """The exact peak of the periodogram near `frequency`."""
    return _kernels.sharpen(feature, frequency)


@dataclass(frozen=True)
class Trace:
    """The phase of a line at every sample."""

    follow: Callable[[], Floats]  # gives the cycles, which most traces are too faint to need
    evidence: float  # nats in favour of a line being there
    penalty: float  # nats spent on the freedom of the phase

    @cached_property
    def cycles(self) -> Floats:
        return self.follow()

    def at(self, positions: Floats) -> Floats:
        return phase_at(self.cycles, positions)


def phase_at(cycles: Floats, positions: Floats) -> Floats:
    """A phase between its samples, carried on at its last slope a little beyond them."""
    return np.interp(positions, np.arange(-2.0, len(cycles) + 2), _extended(cycles, 2))


def follow_line(
    samples: Samples, widest: float, shortest: int = SHORTEST_BLOCK, occupied: float = 1.0
) -> Trace:
    """The phase of the one line within `widest` cycles per sample of zero, steady or wandering.

    The line may hold still over the whole input, or over ever shorter blocks; the block length
    with the best evidence wins. The noise takes the share `occupied` of the band.
    """
    count = len(samples)
    samples = samples * np.float32(1 / (math.sqrt(mean_power(samples) / occupied) + TINY))
    lengths = [count] + [count >> s for s in range(2, 16, 2) if count >> s >= shortest]
    evidence, length, ridge = _ridge(samples, count, widest)
    for shorter in lengths[1:]:
        if evidence > STEADY_SHARE * count * occupied:
            break
        wandering = _ridge(samples, shorter, widest)
        if wandering[0] > max(evidence, CLEAR_WANDER_NATS):
            evidence, length, ridge = wandering
        elif evidence > 2 * max(wandering[0], CLEAR_WANDER_NATS):
            break
    penalty = math.log(1 + 4 * widest * count) + (BLOCK_COST * len(ridge) if length < count else 0)
    return Trace(partial(_phase_along, samples, length, ridge), evidence, penalty)


def _phase_along(samples: Samples, length: int, ridge: Floats) -> Floats:
    time = np.arange(float(len(samples)))
    if length == len(samples):
        return sharpen(samples, ridge[0]) * time
    centres = (np.arange(len(ridge)) + 0.5) * length
    cycles = np.cumsum(np.interp(time, centres, ridge))
    # The first pass takes out the ridge's coarseness, so that the second sees a steady line.
    for reach in (length // 3, length // 2):
        smooth = moving_sum(moving_sum(samples * phasors(-cycles), reach), reach)
        hop = max(length // 8, 1)
        cycles += np.interp(time, time[::hop], unwrapped(smooth[::hop]))
        cycles = _straighten(cycles, reach // 2)
    return cycles


def phasors(cycles: Floats) -> Samples:
    return _kernels.phasors(cycles)


def unwrapped(samples: Samples) -> Floats:
    """The phase in cycles, which moves the short way from each sample to the next."""
    cycles = cycles_of(samples).astype(float)
    cycles[1:] -= np.rint(cycles[1:] - cycles[:-1]).cumsum()
    return cycles


def _ridge(samples: Samples, length: int, widest: float) -> tuple[float, int, Floats]:
    """The evidence for a line steady over `length` samples, and its frequency in each block."""
    size = fast_size((4 if length == len(samples) else 2) * length)
    edge = min(int(widest * size + 0.5), (size - 1) // 2)
    bins, height, moves = _kernels.ridge(samples, length, size, edge, MOVE_COST)
    snr, cost = max(height - 1, 0), MOVE_COST * (moves + 0.7 * len(bins)) + math.log(2 * edge + 1)
    return len(bins) * (snr - math.log1p(snr)) - cost, length, bins / size


def _straighten(cycles: Floats, reach: int) -> Floats:
    """Smooths a phase without bending its ends."""
    return moving_mean(_extended(cycles, reach), reach)[reach : reach + len(cycles)]


def _extended(cycles: Floats, reach: int) -> Floats:
    if len(cycles) <= reach:
        return np.pad(cycles, reach, mode="reflect", reflect_type="odd")
    before, after = cycles[reach:0:-1], cycles[-2 : -2 - reach : -1]
    return np.concatenate([2 * cycles[0] - before, cycles, 2 * cycles[-1] - after])
