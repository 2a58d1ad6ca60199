"""The C++ hot loops in lib/kernels. All work in single precision and release the GIL."""

from .arrays import Floats, Integers, Samples

def power(samples: Samples) -> Floats:
    """The squared magnitudes, in an array of the same shape."""

def mix(samples: Samples, frequency: float, cycles: float) -> Samples:
    """samples[i] * exp(2 pi j (cycles + frequency * i))."""

def interpolate(samples: Samples, bank: Floats, first: float, step: float, count: int) -> Samples:
    """The bank's filter at positions first + step * i, with zeros beyond the samples."""

def nearest(symbols: Samples, points: Samples) -> Integers:
    """The index of the point nearest to each symbol."""

def soft_bits(
    symbols: Samples, points: Samples, labels: Integers, width: int, noise: float
) -> Floats:
    """Max-log likelihood ratios, `width` a symbol; positive means 1."""

def weigh_points(
    symbols: Samples, points: Samples, noise: float
) -> tuple[Floats, Floats, Samples, Floats]:
    """Per symbol: the least squared distance to a point, the sum of the points' likelihoods
    relative to that one's, and the posterior mean of the point and of its power."""

def best_path(scores: Floats, reach: int, cost: float) -> tuple[Integers, float]:
    """A column for each row, and their total less `cost` for each column moved."""

class LinearTracker:
    """Matched filter, half-symbol equalizer, and loops for clock, carrier and gain.

    Positions and the period are in samples, phase in cycles, frequency in cycles per symbol.
    """

    position: float
    period: float
    frequency: float
    reach: float

    def __init__(
        self,
        bank: Floats,
        points: Samples,
        taps: Samples,
        staggered: bool,
        turn: float,
        position: float,
        period: float,
        phase: float,
        frequency: float,
    ) -> None: ...
    def set_loops(self, clock: float, carrier: float, gain: float, equalizer: float) -> None: ...
    def shift(self, samples: float) -> None:
        """Takes the next symbol this much later, on the same carrier."""

    def run(
        self, samples: Samples, until: float, small_error: float, large_error: float
    ) -> tuple[Samples, Integers]:
        """The soft symbols before position `until`, and for each: three times the index of the
        point decided, plus how many of the two bounds its squared error exceeds."""

class ToneTrellis:
    """Sequence detection of 2, 4 or 8 tones, with loops for clock and frequency.

    `weight` is twice the amplitude over the noise of one template sample; `diffusion` is the
    variance that the phase gains in a symbol.
    """

    position: float
    period: float
    frequency: float
    reach: float
    lag: int

    def __init__(
        self,
        bank: Floats,
        templates: Samples,
        advances: Samples,
        labels: Integers,
        position: float,
        period: float,
        frequency: float,
        weight: float,
        diffusion: float,
    ) -> None: ...
    def set_loops(self, clock: float, frequency: float) -> None: ...
    def run(self, samples: Samples, until: float) -> tuple[Floats, Floats, Floats]:
        """Per interval, its log-likelihood ratio before the energy term; and for the symbol
        `lag` earlier, the probability that each bit is 1 and a row of its amplitude and of
        the power that its template leaves unexplained."""

def feed_back(
    symbols: Samples, points: Samples, taps: Samples, recent: Samples
) -> tuple[Samples, Samples]:
    """Each symbol less taps[i] times the decision i + 1 before it; and the new `recent`
    decisions, oldest first."""

class PhaseLoop:
    """A carrier loop of order 1 or 2 on symbols. Its detector is Im(weight * symbol**exponent),
    or with an exponent of 0, Im(symbol * conj(nearest point))."""

    def __init__(
        self, points: Samples, exponent: int, weight: complex, bandwidth: float, order: int
    ) -> None: ...
    def run(self, symbols: Samples) -> tuple[Samples, Floats, Floats]:
        """The symbols turned back, the phase taken from each, and the detector's output."""

class ToneBank:
    """One matched filter for each of 2, 4 or 8 tones, with loops for clock and frequency.

    `tones` are in cycles per sample, in the order of their labels; `weight` turns a difference
    of amplitudes into a log-likelihood ratio.
    """

    position: float
    period: float
    reach: float

    def __init__(
        self, bank: Floats, tones: Floats, position: float, period: float, weight: float
    ) -> None: ...
    def set_loops(self, clock: float, frequency: float) -> None: ...
    def run(self, samples: Samples, until: float) -> tuple[Floats, Integers, Floats]:
        """For each symbol: its soft bits, its label, and a row of its tone's amplitude and of
        the power at the strongest other tone."""
