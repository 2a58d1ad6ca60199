"""Where the symbols lie: van de Beek's prefix correlation, followed from symbol to symbol."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.spectra import TINY, clamp, moving_sum, power
from ...dsp.statistics import mean, quantile
from ...dsp.switching import on_runs

# Multipath and windowing spoil part of any real prefix, so none is trusted beyond this.
HIGHEST_COHERENCE = 0.95
# In nats. One symbol says at most so much, since training symbols repeat everywhere, and at
# least so much, since it may be empty or hit by a click.
SYMBOL_NATS, SPOILED_NATS = 10.0, -3.0
# In nats: for the timing to slip by one step, to start afresh, and for symbols to stop or resume.
SLIP_COST, JUMP_COST, SWITCH_COST = 4.0, 14.0, 5.0
STEPS_PER_PREFIX = 4
# A symbol without a prefix is empty if it has less than this part of the usual power.
FAINT = 0.3


@dataclass(frozen=True)
class Burst:
    """Symbols on one clock. Positions are those of the prefixes' middles, in samples."""

    first: float
    period: float
    is_present: Integers  # for each symbol from the first to the last
    correlation: complex  # its angle is the carrier offset, in turns a subcarrier spacing

    def __len__(self) -> int:
        return len(self.is_present)

    @property
    def positions(self) -> Floats:
        return self.first + self.period * np.arange(len(self))


class Prefixes:
    """How well each stretch of a prefix's length is repeated one useful time later.

    `late` is `early` that much later; `density` is the independent values a sample.
    """

    def __init__(self, early: Samples, late: Samples, length: float, density: float) -> None:
        self.length, reach = length, max(round(length) - 1, 0) // 2
        self._values = max((2 * reach + 1) * density, 1.0)
        self._energies = moving_sum(power(early) + power(late), reach)
        self._products = moving_sum(late * early.conj(), reach)
        self._floor = np.float32(1e-6 * mean(self._energies) + TINY)
        hop = 1 + int(length / STEPS_PER_PREFIX)
        total = (self._products[::hop] * (1 / (self._energies[::hop] + self._floor))).sum()
        self._phase = np.complex64(total.conjugate() / (abs(total) + TINY))

    def __len__(self) -> int:
        return len(self._products)

    def _in_phase(self, positions: Floats) -> Floats:
        places = (positions + 0.5).astype(np.intp)
        products = (self._products.take(places, mode="clip") * (2 * self._phase)).real
        return products / (self._energies.take(places, mode="clip") + self._floor)

    def odds(self, positions: Floats, coherence: float) -> Floats:
        """The log-likelihood ratio of a prefix at each position, whatever the power there."""
        coherence = min(coherence, HIGHEST_COHERENCE)
        alike = np.minimum(self._in_phase(positions), 1)
        return self._values * (math.log1p(-(coherence**2)) - 2 * np.log1p(-coherence * alike))

    def expected(self, coherence: float) -> float:
        """The usual `odds` of a prefix."""
        return -self._values * math.log1p(-(min(coherence, HIGHEST_COHERENCE) ** 2))

    def coherence(self, positions: Floats) -> float:
        return float(self._in_phase(positions).mean())

    def bursts(self, period: float, coherence: float, inertia: float = 1.0) -> list[Burst]:
        """`inertia` holds the period: a run of n symbols weighs n**3 / 12 against it."""
        steps = math.ceil(period / max(self.length / STEPS_PER_PREFIX, 1))
        rows = math.ceil(len(self) / period)
        grid = np.arange(rows * steps) * (period / steps)
        expected = self.expected(coherence)
        scores = self.odds(grid, coherence) * np.float32(min(SYMBOL_NATS / (expected + TINY), 1))
        scores[grid.searchsorted(len(self)) :] = 0
        scores = scores.reshape(rows, steps)
        path = _kernels.best_path(np.maximum(scores, SPOILED_NATS), SLIP_COST, JUMP_COST)
        moves = (np.diff(path) + steps // 2) % steps - steps // 2
        tracks = []
        for run in np.split(np.arange(rows), 1 + np.flatnonzero(abs(moves) > 1)):
            # Unwrapped, since a path may slip over the end of a row.
            columns = path[run[0]] + np.r_[0, np.cumsum(moves[run[:-1]])]
            positions = (run + columns / steps) * period
            is_present = self._presence(positions, coherence, expected)
            if is_present.any():
                tracks.append((positions[is_present], np.flatnonzero(is_present)))
        for _ in range(2):
            tracks, period = self._straightened(tracks, period, coherence, inertia)
        return [self._burst(positions, numbers, period) for positions, numbers in tracks]

    @cached_property
    def _usual_energy(self) -> float:
        return quantile(self._energies[:: 1 + len(self._energies) // 1024], 0.8)

    def _presence(self, positions: Floats, coherence: float, expected: float) -> Integers:
        odds = self.odds(positions, coherence)
        is_loud = _at(self._energies, positions) > FAINT * self._usual_energy
        odds = np.where(is_loud, np.maximum(odds, SPOILED_NATS), odds)
        odds = np.minimum(odds, max(expected, SYMBOL_NATS))
        is_on = _on(odds)
        # Empty symbols do not end a transmission, so those between them support each other.
        is_on[is_loud] |= _on(odds[is_loud]) & (odds[is_loud] > 0)
        return is_on & (positions < len(self))

    def _straightened(
        self, tracks: list[tuple[Floats, Integers]], period: float, coherence: float, inertia: float
    ) -> tuple[list[tuple[Floats, Integers]], float]:
        """Parallel lines through each symbol's early-late estimate of its position."""
        half, lines = max(self.length / 2, 1), []
        for positions, numbers in tracks:
            rounded = np.rint(positions)
            early, late = (self._in_phase(rounded + round(side * half)) for side in (-1, 1))
            measured = rounded + (late - early) * (self.length / 2 / clamp(coherence, 0.3, 1))
            # Where both sides repeat, as in a preamble, the symbol shows no position.
            weights = np.clip(2 - (late + early) / max(coherence, 0.6), 0.02, 1)
            weights /= weights.sum()
            lines.append((weights @ measured, measured, numbers - weights @ numbers, weights))
        moment, spread = 0.0, inertia
        for _, measured, time, weights in lines:
            moment += float((weights * time) @ (measured - period * time)) * len(time)
            spread += float((weights * time) @ time) * len(time)
        period += moment / spread
        return [
            (middle + period * time, numbers)
            for (middle, _, time, _), (_, numbers) in zip(lines, tracks, strict=True)
        ], period

    def _burst(self, positions: Floats, numbers: Integers, period: float) -> Burst:
        is_present = np.zeros(numbers[-1] - numbers[0] + 1, bool)
        is_present[numbers - numbers[0]] = True
        energies = _at(self._energies, positions) + self._floor
        correlation = complex((_at(self._products, positions) * (2 / energies)).mean())
        return Burst(float(positions[0]), period, is_present, correlation)


def _on(odds: Floats) -> Integers:
    runs, _ = on_runs(odds, SWITCH_COST)
    return np.searchsorted(runs.ravel(), np.arange(len(odds)), side="right") % 2 > 0


def _at(values: Samples, positions: Floats) -> Samples:
    return values.take((positions + 0.5).astype(np.intp), mode="clip")
