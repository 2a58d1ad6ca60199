"""What a family of schemes offers: fits of a segment, and a demodulator for each fit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..arrays import Floats, Integers, Samples
from ..hcmi import Features
from ..schemes import Scheme
from .options import Options
from .segment import Segment


@dataclass(frozen=True)
class Output:
    """What a demodulator made of some samples. All but `audio` have one value a symbol."""

    symbols: Samples = field(default_factory=partial(np.empty, 0, np.complex64))
    # Three times the index of the point decided, plus 0 if the symbol was near it and 2 if far.
    outcomes: Integers = field(default_factory=partial(np.empty, 0, np.int32))
    # A row a symbol, where the symbols do not imply them.
    soft_bits: Floats = field(default_factory=partial(np.empty, 0, np.float32))
    # Likewise: positive if the signal was there.
    presence: Floats = field(default_factory=partial(np.empty, 0, np.float32))
    audio: Floats = field(default_factory=partial(np.empty, 0, np.float32))

    def __len__(self) -> int:
        return len(self.symbols)

    def __getitem__(self, span: slice) -> "Output":
        """These symbols, and no audio."""
        return Output(
            self.symbols[span], self.outcomes[span], self.soft_bits[span], self.presence[span]
        )

    @classmethod
    def joined(cls, parts: Sequence["Output"]) -> "Output":
        def field_of_all(arrays: tuple[Samples, ...]) -> Samples:
            filled = [array for array in arrays if len(array)] or [arrays[0]]
            return np.concatenate(filled) if len(filled) > 1 else filled[0]

        rows = (vars(part).values() for part in parts or [cls()])
        return cls(*map(field_of_all, zip(*rows, strict=True)))


class Demodulator(ABC):
    """Follows one signal through the input samples."""

    # Input samples from the first one fed to the end of the last symbol given out.
    position = 0.0
    period = 1.0  # input samples a symbol

    @abstractmethod
    def process(self, chunk: Samples) -> Output: ...

    @abstractmethod
    def flush(self) -> Output: ...

    def silence(self, output: Output) -> int:
        """How many symbols at the start of `output` come before the signal does."""
        return 0

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        """The soft symbols and soft bits of the payload. It is given all output, in order."""
        return output.symbols, output.soft_bits.ravel()


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """One explanation of a segment."""

    segment: Segment
    name: str
    scheme: Scheme | None = None
    log_likelihood: float  # of the whole segment, less the price of the fitted parameters
    noise: float  # the level of what it leaves unexplained
    snr: float | None = None  # Es/N0, where there are symbols
    symbol_rate: float | None = None  # Hz
    carrier: float | None = None  # Hz
    bandwidth: float | None = None  # Hz, where the model knows better than the spectrum
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def is_even(self) -> bool:
        """Whether all points are used about equally, as they are not under a smaller scheme."""
        return True

    def features(self) -> Features | None:
        """One amplitude, phase and frequency per symbol of the segment."""
        return None

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator | None:
        """A demodulator to be fed from `lead` input samples before the segment.

        It may rehearse on `samples`, which start there.
        """
        return None


def symbols_before_signal(presence: Floats) -> int:
    """Given each symbol's log-odds that the signal was there, the likeliest place it began."""
    return int(np.cumsum(np.r_[0, presence]).argmin())


def noise_rival(segment: Segment, options: Options, noise: float) -> float:
    """The log-likelihood below which a fit that leaves this noise will lose to no model at all."""
    return -np.inf if options.scheme else segment.gaussian_likelihood(segment.floor_under(noise))


class Family(Protocol):
    def __call__(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        """The family's fits. It need not polish those far below the log-likelihood `rival`."""
