"""Takes the carrier out of pulses, by predicting each sample's phase from earlier ones.

That has a Jacobian of one, so however freely the carrier wanders, it needs no complexity penalty.
"""

import math

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, periodogram
from ...dsp.lines import phasors
from ...dsp.spectra import cycles_of, moving_sum, power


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
    gaps = (edges[1:-1:2] + edges[2::2]) / 2
    onsets = near.searchsorted(np.concatenate([[-1], gaps, [len(samples)]]), "right")
    onsets = onsets[:-1].repeat(np.diff(onsets))
    blind = np.log1p(key**2 * (float(power(kept) @ key / key.sum()) / noise))
    # The phase to take out first; and how many samples predict the rest, and if only its pulse's.
    predictions = (
        _kernels.predict_phases(kept * phasors(-cycles), key, blind, onsets, noise, memories)
        for cycles, memories in (
            (line * near, [(256, False), (16, False), (4, False)]),
            (frequency * near, [(len(near), True)]),
            (drift, [(16, False), (16, True), (1, True)]),
        )
    )
    _, turned, is_known = min(predictions, key=lambda prediction: prediction[0])
    return turned, is_known, frequency


def earlier_sum(values: Samples, reach: int) -> Samples:
    """Over the 2 `reach` + 1 values before each."""
    padded = np.concatenate([np.zeros(reach + 1, values.dtype), values])
    return moving_sum(padded, reach)[: len(values)]
