"""Takes the carrier out of pulses, by predicting each sample's phase from earlier ones.

That has a Jacobian of one, so however freely the carrier wanders, it needs no complexity penalty.
"""

import math

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, periodogram
from ...dsp.spectra import cycles_of, magnitude, moving_sum, power

# A prediction needs this part of one full sample's energy.
LEAST_ENERGY = 0.25


def without_carrier(
    samples: Samples, near: Integers, key: Floats, edges: Floats, reach: int, noise: float
) -> tuple[Samples, Integers, float]:
    """The samples `near` pulses under the best predictor, where it had a phase, and the frequency.

    A crystal keeps its phase from pulse to pulse; a keyed oscillator starts afresh, and drifts.
    """
    kept, size = samples[near], fast_size(2 * len(samples))
    turns = kept * samples[near - 1].conj() * key
    frequency = float(np.angle(turns.sum())) / math.tau
    line = int(periodogram(samples, size).argmax()) / size
    # Until there are turns to go by, the mean one stands in.
    drift = np.cumsum(cycles_of(earlier_sum(turns, reach) + turns.mean()), dtype=float)
    pulse = ((edges[1:-1:2] + edges[2::2]) / 2).searchsorted(near)
    places, onsets, radii = np.arange(len(near)), pulse.searchsorted(pulse), magnitude(kept)
    energies = np.concatenate([[0], np.cumsum(key**2, dtype=float)])
    blind = np.log1p(power(kept) @ key / key.sum() * key**2 / noise)
    best = math.inf, kept, key > 0
    # The phase to take out first, and the earliest samples from which the rest is predicted.
    for cycles, starts in (
        (line * near, [places - 256, places - 16, places - 4]),
        (frequency * near, [onsets]),
        (drift, [places - 16, np.maximum(places - 16, onsets), np.maximum(places - 1, onsets)]),
    ):
        angles = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(-math.tau)
        mixed = kept * (np.cos(angles) + 1j * np.sin(angles))
        sums = np.concatenate([[0], np.cumsum(mixed * key, dtype=complex)])
        for since in starts:
            phasors = (sums[:-1] - sums.take(since, mode="clip")).astype(np.complex64) + 1e-12
            turned = mixed * phasors.conj() / magnitude(phasors)
            is_known = energies[:-1] - energies.take(since, mode="clip") > LEAST_ENERGY
            known = max(np.count_nonzero(is_known), 1)
            # Nats by which the predicted samples, and the others, are less likely than noise.
            miss = 2 * float(((radii - turned.real) * radii * key) @ is_known) / known
            cost = known * math.log1p(2 * max(miss, 0) / noise) / 2 + float(blind @ ~is_known)
            if cost < best[0]:
                best = cost, turned, is_known
    return best[1], best[2], frequency


def earlier_sum(values: Samples, reach: int) -> Samples:
    """Over the 2 `reach` + 1 values before each."""
    padded = np.concatenate([np.zeros(reach + 1, values.dtype), values])
    return moving_sum(padded, reach)[: len(values)]
