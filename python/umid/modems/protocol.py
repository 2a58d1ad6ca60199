"""What a family of schemes offers: fits of a segment, and a demodulator for each fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from operator import attrgetter
from typing import Any

import numpy as np

from .. import _kernels
from ..arrays import Floats, Integers, Samples
from ..hcmi import Features
from ..schemes import Scheme
from .charts import Chart
from .options import Options
from .polar import NAME_PENALTY_NATS, angle_likelihood
from .segment import Input, Segment

# Fewer independent samples than the first are no signal, and than the second, fit any model.
LEAST_TIME_BANDWIDTH, NAMEABLE_TIME_BANDWIDTH = 12, 32
# A model that was fitted to an earlier burst still holds if it shows this part of its SNR there.
AS_CLEAN = 0.7
NO_VALUES = np.empty(0, np.float32)
_NO_SYMBOLS, _NO_INDICES, _NO_TIMES = np.empty(0, np.complex64), np.empty(0, np.int32), np.empty(0)


class Miss(IntEnum):
    """How far a symbol lay from what was decided."""

    NEAR = 0
    MIDDLING = 1
    FAR = 2


@dataclass(slots=True)
class Output:
    """What a demodulator made of some samples. What does not apply is empty.

    Attributes:
        decisions, misses: the index of the point or tone decided, and its `Miss`. Where their
            histogram moves, the signal is identified again.
        soft_bits: where the symbols do not imply them.
        presence: log-odds that the signal was there, likewise.
        middles: of the symbols, counted as `Demodulator.position`, where they are unevenly spaced.
        audio, runs, message: the only ones without a row a symbol. `runs` are the measured
            lengths, in input samples, of pulses (positive) and gaps (negative). `message` is a
            detector's output, in which more signals may lie.
    """

    symbols: Samples = field(default_factory=lambda: _NO_SYMBOLS)
    decisions: Integers = field(default_factory=lambda: _NO_INDICES)
    misses: Integers = field(default_factory=lambda: _NO_INDICES)
    soft_bits: Floats = field(default_factory=lambda: NO_VALUES)
    presence: Floats = field(default_factory=lambda: NO_VALUES)
    audio: Floats = field(default_factory=lambda: NO_VALUES)
    runs: Floats = field(default_factory=lambda: NO_VALUES)
    message: Floats = field(default_factory=lambda: NO_VALUES)
    middles: Floats = field(default_factory=lambda: _NO_TIMES)

    def __len__(self) -> int:
        return len(self.symbols)

    def __getitem__(self, span: slice) -> "Output":
        """These symbols, and nothing else."""
        return Output(
            self.symbols[span],
            self.decisions[span],
            self.misses[span],
            self.soft_bits[span],
            self.presence[span],
            middles=self.middles[span],
        )

    @classmethod
    def joined(cls, parts: Sequence["Output"]) -> "Output":
        def field_of_all(arrays: tuple[Samples, ...]) -> Samples:
            filled = [array for array in arrays if len(array)] or [arrays[0]]
            return np.concatenate(filled) if len(filled) > 1 else filled[0]

        rows = [_arrays_of(part) for part in parts]
        if len(filled := [row for row in rows if any(map(len, row))] or rows) < 2:
            return cls(*filled[0]) if filled else cls()
        return cls(*map(field_of_all, zip(*rows, strict=True)))


_arrays_of = attrgetter(*(each.name for each in fields(Output)))


class Demodulator(ABC):
    """Follows one signal through the input samples."""

    # Input samples from the first one fed to the end of the last symbol given out.
    position = 0.0
    period = 1.0  # input samples a symbol
    message_step = 0  # input samples to each of `Output.message`; 0 if it has no inner signals

    @abstractmethod
    def process(self, chunk: Samples) -> Output: ...

    @abstractmethod
    def flush(self) -> Output: ...

    def finish(self, chunk: Samples) -> Output:
        """`process` of the last samples, and `flush`."""
        return Output.joined([self.process(chunk), self.flush()])

    def silence(self, output: Output) -> int:
        """How many symbols at the start of `output` come before the signal does."""
        return 0

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        """The soft symbols and soft bits of the payload. It is given all output, in order."""
        return output.symbols, output.soft_bits.ravel()


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """One explanation of a segment. Without a scheme, it is `carrier` or `unknown`."""

    segment: Segment
    name: str
    scheme: Scheme | None = None
    log_likelihood: float  # of the whole segment, less the complexity penalty
    noise: float  # the level of what it leaves unexplained
    snr: float | None = None  # Es/N0, where there are symbols
    symbol_rate: float | None = None  # Hz
    carrier: float | None = None  # Hz
    bandwidth: float | None = None  # Hz, where the model knows better than the spectrum
    details: dict[str, Any] = field(default_factory=dict)  # further keys of the report

    @property
    def adequacy(self) -> float:
        """Goodness of fit: the probability that the model is right, and not just least wrong."""
        return 1.0

    @property
    def is_conclusive(self) -> bool:
        """Whether it leaves no doubt, so that the families after its own need not be asked."""
        return False

    @property
    def is_even(self) -> bool:
        """Whether all points are used about equally, as they are not under a smaller scheme."""
        return True

    @property
    def has_carrier(self) -> bool:
        """Whether it accounts for a carrier's line and for all that lies around it."""
        return False

    @property
    def is_on_off(self) -> bool:
        """Whether it is a carrier that comes and goes, as each tone of FSK also is."""
        return False

    @property
    def has_tones(self) -> bool:
        """Whether its symbols are tones, each of which detection may have found apart."""
        return "tones" in self.details

    @property
    def level_names(self) -> dict[str, str]:
        """What levels straight in its message are called, by the name that they have as tones.

        Without any, such levels mean that the carrier itself was keyed.
        """
        return {}

    def log_likelihood_above(self, floor: float) -> float:
        """If detail below this noise level does not count; only a free spectrum has any."""
        return self.log_likelihood

    def message(self) -> Segment | None:
        """What modulates the carrier, where that is a waveform which may hold more signals."""
        return None

    def features(self) -> Features | None:
        """One amplitude, phase and frequency per symbol of the segment."""
        return None

    def charts(self) -> dict[str, Chart]:
        """Pictures of its own, in place of the usual "constellation" and "eye"."""
        return {}

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator | None:
        """A demodulator to be fed from `lead` input samples before the segment.

        It may acquire on `samples`, which start there.
        """
        return None


# The fit of a transmitter's later burst, if that is as the first was. It has the same name, and
# since no rival is tried, needs no log-likelihood.
Refit = Callable[[Segment, Options], Fit | None]


class Family(ABC):
    """Schemes that share a model. The receiver knows no more of them than this."""

    inputs: tuple[Input, ...] = (Input.WAVEFORM,)
    least_time_bandwidth: float = NAMEABLE_TIME_BANDWIDTH
    # In nats for each independent sample: a lead over all models without symbols that no chance
    # fit of this family reaches.
    solid_margin = 0.07
    # In Hz: when the user names one of its schemes, all this near the carrier belongs to it.
    reach = 0.0

    @property
    @abstractmethod
    def schemes(self) -> list[Scheme]: ...

    @abstractmethod
    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        """The family's fits. It need not refine those far below the log-likelihood `rival`."""

    def accepts(self, segment: Segment) -> bool:
        # Symbols need no clock to be found, so that two already say something.
        least = 2 if segment.input is Input.SYMBOLS else self.least_time_bandwidth
        return segment.input in self.inputs and segment.time_bandwidth >= least

    def is_unlikely(self, segment: Segment) -> bool:
        """By a cheap sign. Such a family is tried after the others, whose fits then bound it."""
        return False

    def refitter(self, fit: Fit) -> Refit | None:
        """What fits the same transmitter's later bursts without a search. It keeps no samples."""
        return None

    def longest_pause(self, fit: Fit) -> float:
        """In seconds: how long one transmission may be off without having ended."""
        return 0.0

    def candidates(self, options: Options) -> list[Scheme]:
        """Its schemes that the user allows."""
        own = self.schemes
        return [scheme for scheme in options.schemes if scheme in own]


def symbols_before_signal(presence: Floats) -> int:
    """Given each symbol's log-odds that the signal was there, the likeliest place it began."""
    return _kernels.lowest_total(presence)


def noise_rival(segment: Segment, options: Options, noise: float) -> float:
    """The log-likelihood below which a fit that leaves this noise will lose to no model at all."""
    return -np.inf if options.scheme else segment.gaussian_likelihood(segment.floor_under(noise))


def clockless_rival(segment: Segment, options: Options, noise: float) -> float:
    """Likewise, below which it will lose to noise or to fm."""
    least = noise_rival(segment, options, noise)
    if options.scheme or segment.input is not Input.WAVEFORM:
        return least
    return max(least, angle_likelihood(segment, segment.floor_under(noise)) - NAME_PENALTY_NATS)
