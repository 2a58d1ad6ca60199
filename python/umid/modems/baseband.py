"""What a family gives the modulator: bits to complex samples of unit mean power around zero."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Bits, Floats, Integers, Samples

# Keeps a sample that falls exactly on a symbol boundary in the later symbol, despite rounding.
BOUNDARY_SYMBOLS = 1e-7


class SampleClock:
    """The instants of the samples, in symbols."""

    def __init__(self, samples_per_symbol: float) -> None:
        self.step = 1 / samples_per_symbol
        self.time = 0.0  # up to which samples have been given out
        self.produced = 0

    def advance(self, symbols: float) -> tuple[Integers, Floats]:
        """For each sample of the next symbols: which of them it is in, and how far."""
        stop = max(math.ceil((self.time + symbols - BOUNDARY_SYMBOLS) / self.step), self.produced)
        times = np.arange(self.produced, stop) * self.step - self.time
        self.time, self.produced = self.time + symbols, stop
        numbers = np.minimum((times + BOUNDARY_SYMBOLS).astype(int), math.ceil(symbols) - 1)
        return numbers, times - numbers


class Baseband(ABC):
    bits_per_symbol: int
    bandwidth: float  # in symbol rates
    lead: float  # symbols sent before the first bit's
    may_alias = False  # it has no band to speak of, and may go at one sample a symbol

    @abstractmethod
    def process(self, bits: Bits, clock: SampleClock) -> Samples: ...

    @abstractmethod
    def flush(self, clock: SampleClock) -> Samples:
        """The last short symbol, padded with zeros, and any tail."""
