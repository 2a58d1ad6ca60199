"""Small stateful stages for streams."""

import numpy as np

from ..arrays import Floats, Samples
from .spectra import cycles_of

# A one-pole filter is a cumulative sum of growing terms; this bounds their growth to e**20.
TIME_CONSTANTS_AT_ONCE = 20
LONGEST_RUN = 1 << 13


class RunningMean:
    """A one-pole low-pass with this time constant in samples, unbiased from the first sample."""

    def __init__(self, time_constant: float) -> None:
        time_constant = max(time_constant, 0.05)
        run = int(np.clip(TIME_CONSTANTS_AT_ONCE * time_constant, 1, LONGEST_RUN))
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
        return cycles_of(chain[1:] * chain[:-1].conj())


class Backlog:
    """The complex samples of a stream that are still needed."""

    def __init__(self) -> None:
        self._storage = np.empty(0, np.complex64)
        self._first = self._stop = 0
        self.dropped = 0

    @property
    def samples(self) -> Samples:
        """Valid until the next `append`."""
        return self._storage[self._first : self._stop]

    def append(self, chunk: Samples) -> None:
        kept = self.samples
        if len(kept) + len(chunk) > len(self._storage):
            self._storage = np.empty(len(kept) + len(chunk) * 9 // 8, np.complex64)
        self._first, self._stop = 0, len(kept) + len(chunk)
        self._storage[: len(kept)] = kept
        self._storage[len(kept) : self._stop] = chunk

    def drop(self, count: float) -> int:
        """Forgets the oldest samples, as many of `count` as there are, and says how many."""
        dropped = int(min(max(count, 0), self._stop - self._first))
        self._first += dropped
        self.dropped += dropped
        return dropped
