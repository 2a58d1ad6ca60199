"""Spectral lines: finding steady ones in coloured noise, and following one that wanders."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from .spectra import cycles_of
from .statistics import mean

SHORTEST_BLOCK = 16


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
    evidence, penalty, length, ridge = _kernels.ridge(samples, widest, shortest, occupied)
    return Trace(partial(_kernels.phase_along, samples, length, ridge), evidence, penalty)


def phasors(cycles: Floats) -> Samples:
    return _kernels.phasors(cycles)


def unwound(samples: Samples, cycles: Floats, first: float = 0.0, rate: float = 1.0) -> Samples:
    """Turned back by a phase that is known at first + i / rate, and linear between and beyond."""
    return _kernels.unwind(samples, cycles, first, rate)


def unwrapped(samples: Samples) -> Floats:
    """The phase in cycles, which moves the short way from each sample to the next."""
    cycles = cycles_of(samples).astype(float)
    if len(cycles) > 1:
        cycles[1:] -= np.rint(cycles[1:] - cycles[:-1]).cumsum()
    return cycles


def _extended(cycles: Floats, reach: int) -> Floats:
    if len(cycles) <= reach:
        return np.pad(cycles, reach, mode="reflect", reflect_type="odd")
    before, after = cycles[reach:0:-1], cycles[-2 : -2 - reach : -1]
    return np.concatenate([2 * cycles[0] - before, cycles, 2 * cycles[-1] - after])
