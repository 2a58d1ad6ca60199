"""A linear equalizer at two samples a symbol, fitted to a whole block at once."""

import numpy as np

from ..arrays import Samples
from .spectra import TINY, frames, mean_power, power

MOST_TAPS = 25
SYMBOLS_PER_TAP = 16
# Holds the taps still at frequencies where there is neither signal nor noise to tell them apart.
RIDGE = 1e-3
MODULUS_ITERATIONS = 12


def tap_count(symbols: int) -> int:
    return min(symbols // SYMBOLS_PER_TAP, MOST_TAPS) // 2 * 2 + 1


def centre_spike(count: int) -> Samples:
    return np.pad([1 + 0j], count // 2)


class BlockEqualizer:
    """Symbol k is centred on `halves[2 k + taps // 2]`.

    With `staggered`, its imaginary part is taken half a symbol later, as in oqpsk.
    """

    def __init__(self, halves: Samples, taps: int, staggered: bool = False) -> None:
        self._staggered = staggered
        rows = frames(halves.astype(np.complex64), taps, 1)
        self._rows = np.ascontiguousarray(rows[:-1:2])
        if staggered:
            # Both rails become real outputs of real taps: Re(w h) and Re(-j w h').
            self._rows = np.concatenate([self._rows, -1j * rows[1::2]]).conj().view(np.float32)
        gram = (self._rows.conj().T @ self._rows).astype(np.result_type(self._rows, float))
        ridge = RIDGE * np.trace(gram).real / len(gram) + TINY
        self._inverse = np.linalg.inv(gram + ridge * np.eye(len(gram)))

    def apply(self, taps: Samples) -> Samples:
        if not self._staggered:
            return self._rows @ taps.astype(np.complex64)
        early, late = np.split(self._rows @ taps.astype(np.complex64).view(np.float32), 2)
        return early + 1j * late

    def correction(self, errors: Samples) -> Samples:
        """The change of taps that best adds `errors` to the output."""
        if not self._staggered:
            return self._inverse @ (errors.conj().astype(np.complex64) @ self._rows).conj()
        rails = np.concatenate([errors.real, errors.imag], dtype=np.float32, casting="same_kind")
        return (self._inverse @ (rails @ self._rows)).view(complex)

    def onto_line(self, taps: Samples) -> Samples:
        """For points on the real axis: the least kurtosis along it, and nothing beside it."""
        for _ in range(MODULUS_ITERATIONS):
            output = self.apply(taps)
            size = output.real.std() + TINY
            along = np.clip((output.real - output.real.mean()) / size, -3, 3)
            kurtosis = float(np.mean(along**4))
            errors = size * along * (kurtosis - along**2) / max(3 - kurtosis, 0.5)
            taps = taps + 0.7 * self.correction(errors - 1j * output.imag)
        return taps / (np.sqrt(mean_power(self.apply(taps))) + TINY)

    def constant_modulus(self, taps: Samples) -> Samples:
        """The taps of least kurtosis near these; it needs neither carrier nor constellation."""
        for _ in range(MODULUS_ITERATIONS):
            output = self.apply(taps)
            size = np.sqrt(mean_power(output)) + TINY
            taps, output = taps / size, output / np.float32(size)
            powers = np.minimum(power(output), 6)
            kurtosis = float(np.mean(powers**2))
            # Newton's step: the cost curves in every direction as the kurtosis is below 2.
            step = 1 / max(2 - kurtosis, 0.3)
            taps = taps + 0.7 * step * self.correction(output * (kurtosis - powers))
        return taps / (np.sqrt(mean_power(self.apply(taps))) + TINY)
