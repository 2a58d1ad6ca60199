"""Small stateful stages for streams."""

import numpy as np

from ..arrays import Floats, Samples

# A one-pole filter is a cumulative sum of growing terms; this bounds their growth to e**20.
TIME_CONSTANTS_AT_ONCE = 20


class RunningMean:
    """A one-pole low-pass with this time constant in samples, unbiased from the first sample."""

    def __init__(self, time_constant: float) -> None:
        time_constant = max(time_constant, 0.05)
        run = int(np.clip(TIME_CONSTANTS_AT_ONCE * time_constant, 1, 1 << 16))
        self._growth = np.exp(np.arange(1, run + 1) / time_constant)
        self._weights = np.cumsum(self._growth)
        self._sum: complex = 0
        self._weight = 0.0

    def process(self, chunk: Samples) -> Samples:
        means = np.empty_like(chunk)
        for start in range(0, len(chunk), len(self._growth)):
            run = chunk[start : start + len(self._growth)]
            growth = self._growth[: len(run)]
            sums = self._sum + np.cumsum(run * growth)
            weights = self._weight + self._weights[: len(run)]
            means[start : start + len(run)] = sums / weights
            self._sum, self._weight = sums[-1] / growth[-1], weights[-1] / growth[-1]
        return means


class Discriminator:
    """The frequency between each sample and the one before, in cycles per sample."""

    def __init__(self) -> None:
        self._previous = np.empty(0, np.complex64)

    def process(self, chunk: Samples) -> Floats:
        chain = np.concatenate([self._previous if len(self._previous) else chunk[:1], chunk])
        self._previous = chain[-1:]
        return np.angle(chain[1:] * chain[:-1].conj()) / np.float32(2 * np.pi)
