"""Given a symbol rate: the centre, pulse and timing that capture most of a segment's energy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.pulses import Pulse
from ...dsp.resampling import interpolate, matched_bank, mix
from ...dsp.spectra import TINY, clamp, mean_power, noise_likelihood
from ...dsp.statistics import clipped
from ..segment import Segment

# The centre is sought this many symbol rates around the middle of the band.
CENTRE_RANGE = 0.6
# Beyond this SNR the skirts of the spectrum belong to the transmitter's flaws.
SKIRT_SNR = 20.0
# A rectangle a little off its peak still captures this part of what it would there.
PEAK_SHARE = 0.93
# Pulses of unknown shape leave less than this part of a signal outside their symbols. Taking
# two true symbols for one leaves half.
MOST_UNCAPTURED = 0.25
# In symbol rates.
ROOM_FOR_RECTANGLE, WIDEST_SMOOTH = 2.6, 8.0
FAR_LAG = 11
# In symbol rates: a rectangle has under 1% of its energy further out.
SINC_REACH = 16


class Correlations(NamedTuple):
    """Of symbols. At a far lag only a carrier's line is left, wherever it lies."""

    near: float
    line: float
    steps: float  # of each step of phase with the next

    @classmethod
    def of(cls, symbols: Samples) -> "Correlations":
        return cls(*_kernels.correlations(symbols, FAR_LAG))

    @property
    def likeness(self) -> float:
        """Of each symbol with the next, a carrier's line aside."""
        return (self.near - self.line) / (1 - self.line + TINY)


@dataclass(frozen=True, eq=False)
class Sampling:
    """Where a segment's symbols lie, and the filter that takes them out."""

    segment: Segment
    rate: float
    centre: float
    pulse: Pulse | None  # None where the samples are already symbols
    first: float  # position of the first symbol's middle
    staggered: bool = False

    @cached_property
    def count(self) -> int:
        return max(math.ceil((len(self.segment) - 0.5 - self.first) * self.rate), 1)

    @cached_property
    def positions(self) -> Floats:
        return np.arange(self.count) / self.rate + self.first

    def t2_samples(self, samples: Samples, margin: int = 0) -> Samples:
        """Two filter outputs a symbol, from samples without a carrier, and `margin` more a side."""
        if self.pulse is None:
            return np.pad(np.stack([samples, np.zeros_like(samples)], axis=1).ravel(), margin)
        step = 0.5 / self.rate
        bank = matched_bank(self.pulse, 1 / self.rate)
        return interpolate(
            samples, bank, self.first - margin * step, step, 2 * (self.count + margin)
        )

    @cached_property
    def centred(self) -> Samples:
        return mix(self.segment.samples, -self.centre) if self.centre else self.segment.samples

    @cached_property
    def symbols(self) -> Samples:
        return self.symbols_at(self.first)

    def symbols_at(self, first: float) -> Samples:
        if self.pulse is None:
            return self.centred
        bank = matched_bank(self.pulse, 1 / self.rate)
        return interpolate(self.centred, bank, first, 1 / self.rate, self.count)

    @cached_property
    def correlations(self) -> Correlations:
        return Correlations.of(self.symbols)

    @cached_property
    def gaussian(self) -> tuple[float, float]:
        """`gaussian_likelihood` of its own symbols."""
        return self._likelihood(self.energy)

    @cached_property
    def energy(self) -> float:
        return self.captured(self.symbols)

    def captured(self, symbols: Samples) -> float:
        """The energy of the segment that lies along the pulses."""
        if self.pulse is None or self.pulse.rolloff:
            return mean_power(symbols) * len(symbols) / self.rate
        # Rectangles reach beyond the segment's band, and what is left of them is not orthonormal.
        return _kernels.unfolded_energy(symbols, self.rate, *self._edges) / self.rate

    @cached_property
    def passed_share(self) -> float:
        """Of a pulse's energy, by the segment's band. A carrier's line passes whole."""
        if self.pulse is None or self.pulse.rolloff:
            return 1.0
        low, high = clipped(np.array(self._edges), -SINC_REACH, SINC_REACH)
        return float(mean_power(np.sinc(np.linspace(low, high, 16 * SINC_REACH))) * (high - low))

    @property
    def _edges(self) -> list[float]:
        """Of the segment's band, in symbol rates from the centre."""
        return [(edge - self.centre) / self.rate for edge in self.segment.edges]

    def gaussian_likelihood(self, symbols: Samples) -> tuple[float, float]:
        """The segment's log-likelihood if the symbols were Gaussian, and the noise beside them."""
        return self._likelihood(self.captured(symbols))

    def _likelihood(self, energy: float) -> tuple[float, float]:
        segment = self.segment
        # Where the band leaves no room beside the symbols, they are all there is.
        taken = min(self.count, segment.time_bandwidth)
        spare, left = segment.time_bandwidth - taken, abs(len(segment) - energy)
        likelihood = noise_likelihood(energy, taken, segment.noise_floor)
        if spare < 0.1 * taken:
            return noise_likelihood(len(segment), segment.time_bandwidth, segment.noise_floor), 0.0
        return likelihood + noise_likelihood(left, spare, segment.noise_floor), left / spare


def synchronise(
    segment: Segment, rate: float, pulses: Sequence[Pulse], centre: float | None
) -> Sampling:
    """The best of the root raised cosines, or the rectangle if that captures more."""
    # Without its first sidelobes, a rectangle is only a filter that captures too much.
    has_room = segment.fill > ROOM_FOR_RECTANGLE * rate or segment.fill > max(
        0.9 * segment.step, 1.9 * rate
    )
    is_sharp = segment.bandwidth > WIDEST_SMOOTH * rate
    smooth, rectangles = [p for p in pulses if p.rolloff], [p for p in pulses if not p.rolloff]
    kinds = [kind for kind in (smooth * (not is_sharp), rectangles * bool(has_room)) if kind]
    above = segment.spectrum_of(mix(segment.samples, -rate))
    samplings = [
        _matched(segment, above, rate, kind, centre)
        for kind in kinds or filter(None, (smooth, rectangles))
    ]
    last = samplings[-1]
    if last.pulse in rectangles and last.energy > PEAK_SHARE * samplings[0].energy:
        samplings[-1] = _on_the_peak(last)
    return max(samplings, key=lambda sampling: sampling.energy)


def _matched(
    segment: Segment, above: Samples, rate: float, pulses: list[Pulse], centre: float | None
) -> Sampling:
    reach = max(CENTRE_RANGE * rate, segment.bandwidth / 2) if centre is None else 0.0
    snr = clamp(1 / rate / segment.noise - segment.fill / rate, 0.3, SKIRT_SNR)
    rolloffs = np.array([pulse.rolloff or 0 for pulse in pulses], np.float32)
    centre, best, delay = _kernels.match_pulse(
        segment.spectrum, above, rate, rolloffs, centre or 0.0, reach, snr
    )
    return Sampling(segment, rate, centre, pulses[best], delay % 1 / rate)


def _on_the_peak(sampling: Sampling) -> Sampling:
    """A rectangle's energy peaks in a corner, which one harmonic of the clock places poorly."""
    step, middle = 0.06 / sampling.rate, mean_power(sampling.symbols)
    before, after = (mean_power(sampling.symbols_at(sampling.first + s)) for s in (-step, step))
    corner = (after - before) / (2 * abs(middle - min(before, after)) + TINY)
    first = (sampling.first + step * clamp(corner, -1, 1)) % (1 / sampling.rate)
    return Sampling(sampling.segment, sampling.rate, sampling.centre, sampling.pulse, first)
