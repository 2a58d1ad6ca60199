"""A linear equalizer at two samples a symbol, fitted to a whole block at once."""

import math

import numpy as np

from .. import _kernels
from ..arrays import Samples
from .spectra import TINY, mean_power, power
from .statistics import clipped, mean, variance

MOST_TAPS = 25
SYMBOLS_PER_TAP = 16
# Holds the taps still at frequencies where there is neither signal nor noise to tell them apart.
RIDGE = 1e-3
MODULUS_ITERATIONS = 12


def tap_count(symbols: int) -> int:
    return min(symbols // SYMBOLS_PER_TAP, MOST_TAPS) // 2 * 2 + 1


def centre_spike(count: int) -> Samples:
    return widened(np.ones(1, complex), count)


def widened(taps: Samples, count: int) -> Samples:
    """With as many zeros on both sides as make this count."""
    zeros = np.zeros(max(count - len(taps), 0) // 2)
    return np.concatenate([zeros, taps, zeros])


def trimmed(taps: Samples) -> Samples:
    """Without the zeros that stand on both sides."""
    spare = int((abs(taps) + abs(taps[::-1]) > 0).argmax())
    return taps[spare : len(taps) - spare]


class BlockEqualizer:
    """Symbol k is centred on `t2_samples[2 k + taps // 2]`.

    With `staggered`, its imaginary part is taken half a symbol later, as in oqpsk.
    """

    def __init__(self, t2_samples: Samples, taps: int, staggered: bool = False) -> None:
        self._taps, self._count = taps, (len(t2_samples) - taps + 1) // 2
        self._early = _kernels.Regressors(t2_samples, self._count, taps)
        self._late = _kernels.Regressors(t2_samples[1:], self._count, taps) if staggered else None
        gram = self._early.gram(False)
        if self._late:
            # Each rail is a real output, so the taps' real and imaginary parts are fitted apart.
            gram, pseudo = (
                gram + self._late.gram(False),
                self._early.gram(True) - self._late.gram(True),
            )
            plus, minus = (gram + pseudo) / 2, (gram - pseudo) / 2
            gram = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
        gram.flat[:: len(gram) + 1] += RIDGE * gram.trace().real / len(gram) + TINY
        self._inverse = np.linalg.inv(gram)

    def apply(self, taps: Samples) -> Samples:
        output = self._early.times(taps)
        if self._late:
            output.imag = self._late.times(taps).imag
        return output

    def correction(self, errors: Samples) -> Samples:
        """The change of taps that best adds `errors` to the output."""
        if not self._late:
            return self._inverse @ self._early.correlated(errors)
        slope = self._early.correlated(errors.real) + 1j * self._late.correlated(errors.imag)
        real, imag = (self._inverse @ np.concatenate([slope.real, slope.imag])).reshape(2, -1)
        return real + 1j * imag

    def onto_line(self, taps: Samples) -> Samples:
        """For points on the real axis: the least kurtosis along it, and nothing beside it."""
        before = np.inf
        for _ in range(MODULUS_ITERATIONS):
            output = self.apply(taps)
            size = math.sqrt(variance(output.real)) + TINY
            along = clipped((output.real - mean(output.real)) / size, -3, 3)
            kurtosis = mean_power(along * along)
            if self._has_settled(before, kurtosis):
                break
            before = kurtosis
            errors = size * along * (kurtosis - along**2) / max(3 - kurtosis, 0.5)
            taps = taps + 0.7 * self.correction(errors - 1j * output.imag)
        return taps / (np.sqrt(mean_power(self.apply(taps))) + TINY)

    def constant_modulus(self, taps: Samples) -> Samples:
        """The taps of least kurtosis near these; it needs neither carrier nor constellation."""
        before = np.inf
        for _ in range(MODULUS_ITERATIONS):
            output = self.apply(taps)
            size = np.sqrt(mean_power(output)) + TINY
            taps, output = taps / size, output * np.float32(1 / size)
            powers = np.minimum(power(output), 6)
            kurtosis = mean_power(powers)
            if self._has_settled(before, kurtosis):
                break
            before = kurtosis
            # Newton's step: the cost curves in every direction as the kurtosis is below 2.
            step = 1 / max(2 - kurtosis, 0.3)
            taps = taps + 0.7 * step * self.correction(output * (kurtosis - powers))
        return taps / (np.sqrt(mean_power(self.apply(taps))) + TINY)

    def _has_settled(self, before: float, kurtosis: float) -> bool:
        """Chance alone lets the taps gain several times this much in all."""
        return abs(before - kurtosis) < self._taps / self._count * (kurtosis - 1) / 2
