"""Refines a constellation's fit by expectation-maximisation: phase, gain, multipath and noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ... import _kernels
from ...arrays import Samples
from ...dsp.equalizers import BlockEqualizer
from ...dsp.spectra import TINY, UNIT_NOISE_NATS, colour, mean_power, power
from ...hcmi.mixture import Posterior, posterior

# A constellation this clean is as certain as any cleaner one.
LEAST_NOISE = 10**-2.8
# A free tap gains one nat by chance.
NATS_PER_TAP = 1.6
MOST_ITERATIONS = 30
# Iterations stop when one gains less than this many nats, plus as many for each thousand symbols.
SETTLED_NATS = 0.5
# Symbols to each side over which the channel's gain may be taken to hold.
STEADY_REACHES = (1024, 256, 64, 16, 5)
# Steps beyond the plain one save iterations where decisions are soft and each step is short.
LONGEST_STEP = 6.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Symbols as a model sees them: points + noise = (equalizer output) / gains."""

    taps: Samples
    gains: Samples  # one value, or one a symbol
    reach: int  # symbols to each side over which the gain holds; 0 for all
    noise: float
    symbols: Samples
    belief: Posterior
    negentropy: float  # nats by which the points explain the symbols better than a Gaussian

    @property
    def error_power(self) -> float:
        return self.belief.noise(self.symbols)


class Refiner:
    """With `is_real`, the symbols have no imaginary part at all, not even noise."""

    def __init__(self, equalizer: BlockEqualizer, points: Samples, is_real: bool = False) -> None:
        self._equalizer, self._is_real = equalizer, is_real
        self._points = points.astype(np.complex64)
        self._middle = self._points.mean()

    def refine(self, taps: Samples, noise: float) -> Estimate:
        """The better of the fits with these taps held, and with them free at a penalty."""
        held = self._iterate(self._estimate(taps, np.ones(1), 0, noise), frees_taps=False)
        if len(taps) == 1:
            return held
        freed = self._iterate(held, frees_taps=True)
        is_on_line = not self._is_real and not self._points.imag.round(6).any()
        if is_on_line and freed.symbols.imag.var() < 0.4 * freed.noise:
            # The quiet beside a line of points makes decisions along it too sure to move.
            turn = np.exp(-1j * np.angle(held.gains.mean()))
            opened = self._estimate(
                self._equalizer.onto_line(taps * turn), np.ones(1), 0, held.noise
            )
            freed = max(
                freed, self._iterate(opened, True), key=lambda estimate: estimate.negentropy
            )
        # A filter that colours the symbols makes them easier to predict without any point's help.
        coloured = max(colour(freed.symbols) - colour(held.symbols), 0) * len(held.symbols)
        penalty = coloured + tap_penalty(len(taps))
        is_free_already = np.count_nonzero(taps) > 1
        freed = replace(
            freed, negentropy=freed.negentropy - (coloured if is_free_already else penalty)
        )
        return max(held, freed, key=lambda estimate: estimate.negentropy)

    def _iterate(self, estimate: Estimate, frees_taps: bool) -> Estimate:
        settled, step = SETTLED_NATS * (1 + len(estimate.symbols) / 1000), 1.0
        for iteration in range(MOST_ITERATIONS if frees_taps else MOST_ITERATIONS // 4):
            reaches = STEADY_REACHES if iteration % 4 == frees_taps else (estimate.reach,)
            trial = self._improved(estimate, step if frees_taps else 0.0, reaches)
            gained = trial.negentropy - estimate.negentropy
            if gained > 0:
                estimate = trial
            if gained < settled and (gained > 0 or step == 1):
                break
            step = min(1.6 * step, LONGEST_STEP) if gained > 0 else 1.0
        return estimate

    def _improved(self, estimate: Estimate, step: float, reaches: tuple[int, ...]) -> Estimate:
        belief, taps = estimate.belief, estimate.taps
        if step:
            errors = (belief.mean - estimate.symbols) * belief.trust
            # Least squares would also shrink the output, which the gains then have to undo.
            varying = estimate.symbols - self._middle
            errors -= varying * np.float32(
                np.vdot(varying, errors).real / (np.vdot(varying, varying).real + TINY)
            )
            taps = taps + step * self._equalizer.correction(errors * estimate.gains)
        output = self._equalizer.apply(taps)
        gains, reach, noise = _kernels.follow_gain(
            output, belief.mean, belief.mean_power, belief.trust, reaches
        )
        return self._estimate(taps, gains, reach, noise * (2 if self._is_real else 1), output)

    def _estimate(
        self, taps: Samples, gains: Samples, reach: int, noise: float, output: Samples | None = None
    ) -> Estimate:
        output = self._equalizer.apply(taps) if output is None else output
        gains = gains.astype(np.complex64, copy=False)
        inverse = gains.conj() * (1 / power(gains)) if len(gains) > 1 else 1 / gains[0]
        symbols, noise = output * inverse, max(noise, LEAST_NOISE)
        belief = posterior(symbols, self._points, noise)
        spread = mean_power(symbols) + TINY
        gaussian = UNIT_NOISE_NATS + math.log(spread)
        if self._is_real:
            gaussian = (UNIT_NOISE_NATS + math.log(2 * spread * math.pi * noise)) / 2
        negentropy = (
            belief.log_likelihood + len(symbols) * gaussian - _wander_penalty(gains, reach, noise)
        )
        return Estimate(taps, gains, reach, noise, symbols, belief, float(negentropy))


def tap_penalty(taps: int) -> float:
    return NATS_PER_TAP * (taps - 1)


def _wander_penalty(gains: Samples, reach: int, noise: float) -> float:
    """The nats that it takes to describe the gains, which could otherwise carry any signal."""
    span = 2 * reach + 1
    if len(gains) <= span:
        return 0.0
    steps = np.minimum(power(gains[span::span] / gains[:-span:span] - 1), 4)
    return len(steps) + float(np.log1p(steps * (span / (2 * noise))).sum())
