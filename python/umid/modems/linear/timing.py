"""Given a symbol rate: the centre, pulse and timing that capture most of a segment's energy."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.fourier import fast_size, inverse, periodogram, transform
from ...dsp.pulses import Pulse, smooth_spectra
from ...dsp.resampling import interpolate, matched_bank, mix
from ...dsp.spectra import TINY, clamp, mean_power, noise_likelihood, pool, power, vertex
from ..segment import Segment

CELLS_PER_SYMBOL_RATE = 64
# In symbol rates: where a rectangle's folded spectrum is tabulated.
FOLDED_GRID = np.linspace(-0.5, 0.5, 33)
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
    def symbols(self) -> Samples:
        samples = mix(self.segment.samples, -self.centre) if self.centre else self.segment.samples
        if self.pulse is None:
            return samples
        bank = matched_bank(self.pulse, 1 / self.rate)
        return interpolate(samples, bank, self.first, 1 / self.rate, self.count)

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
        size = fast_size(self.count)
        weights = _unfolding(self.rate, self.centre, self.segment.edges, size)
        return float(periodogram(symbols, size) @ weights) / size / self.rate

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


@lru_cache(maxsize=4)
def _unfolding(rate: float, centre: float, edges: tuple[float, float], size: int) -> Floats:
    """For each bin of rectangles' symbols, the inverse of the part that lies between the edges."""
    aliases = FOLDED_GRID + np.arange(-1 // rate, 1 // rate + 1)[:, None]
    is_inside = (edges[0] - centre < aliases * rate) & (aliases * rate < edges[1] - centre)
    folded = np.sum((np.sinc(aliases) * np.sinc(aliases * rate)) ** 2 * is_inside, axis=0)
    frequencies = np.fft.fftfreq(size, 1)
    return np.interp(frequencies, FOLDED_GRID, 1 / np.maximum(folded, 0.4)).astype(np.float32)


def synchronise(
    segment: Segment, rate: float, pulses: Sequence[Pulse], centre: float | None
) -> Sampling:
    """The best of the root raised cosines, or the rectangle if that captures more."""
    spectra = _Spectra(segment, rate)
    samplings = []
    # Without its first sidelobes, a rectangle is only a filter that captures too much.
    has_room = segment.fill > ROOM_FOR_RECTANGLE * rate or segment.fill > max(
        0.9 * segment.step, 1.9 * rate
    )
    is_sharp = segment.bandwidth > WIDEST_SMOOTH * rate
    pulses = [p for p in pulses if (not is_sharp if p.rolloff else has_room)] or pulses
    for kind in ([p for p in pulses if p.rolloff], [p for p in pulses if not p.rolloff]):
        if kind:
            middle = spectra.centre(kind[:: max(len(kind) // 4, 1)]) if centre is None else centre
            pulse, delay = spectra.best_capture(kind, middle)
            samplings.append(Sampling(segment, rate, middle, pulse, delay % 1 / rate))
    if (
        not all(p.rolloff for p in pulses)
        and samplings[-1].energy > PEAK_SHARE * samplings[0].energy
    ):
        samplings[-1] = _on_the_peak(samplings[-1])
    return max(samplings, key=lambda sampling: sampling.energy)


class _Spectra:
    """The power spectrum, and the product of the spectrum with itself one symbol rate away."""

    def __init__(self, segment: Segment, rate: float) -> None:
        self._rate = rate
        width = max(int(rate * len(segment.spectrum) / CELLS_PER_SYMBOL_RATE), 1)
        above = segment.spectrum_of(mix(segment.samples, -rate))
        self._spacing = width / len(segment.spectrum)
        self._power = pool(power(segment.spectrum), width)
        self._cyclic = pool(above * segment.spectrum.conj(), width)
        cells = np.arange(len(self._power), dtype=np.float32)
        self._frequencies = (
            cells * self._spacing
            + float(segment.frequencies[0] + segment.frequencies[width - 1]) / 2
        )
        self._range = max(CENTRE_RANGE * rate, segment.bandwidth / 2)
        self._snr = clamp(1 / rate / segment.noise - segment.fill / rate, 0.3, SKIRT_SNR)

    def centre(self, pulses: Sequence[Pulse]) -> float:
        """The likeliest centre of a Gaussian signal with one of these spectra.

        It goes by the band's edges, which multipath move less than they move its centre of mass.
        """
        spacing = self._spacing
        reach = int(self._range / spacing) + 1
        cells = np.arange(-reach, len(self._power) + reach, dtype=np.float32)
        offsets = (self._frequencies[0] + spacing * cells) / self._rate
        size, signal = fast_size(len(cells)), self._snr * _responses(pulses, offsets) ** 2
        observed = transform(self._power, size, self._rate * self._snr).conj()
        gained = inverse(transform(signal / (1 + signal), size) * observed, 1 / size).real
        scores = gained[:, 2 * reach :: -1] - np.log1p(signal).sum(axis=1, keepdims=True)
        best = scores[scores.max(axis=1).argmax()]
        at = int(clamp(best.argmax(), 1, len(best) - 2))
        return (at - reach + vertex(*best[at - 1 : at + 2].tolist())) * spacing

    def best_capture(self, pulses: Sequence[Pulse], centre: float) -> tuple[Pulse, float]:
        """The pulse whose filter takes out the most energy, and its delay in symbols.

        The delay is the Oerder-Meyr timing estimate, taken in the frequency domain.
        """
        offsets = (self._frequencies - centre) / self._rate
        near = slice(*offsets.searchsorted([-1, 1])) if pulses[0].rolloff else slice(None)
        responses = _responses(pulses, offsets[near])
        swings = (responses * _responses(pulses, offsets[near] + 1)) @ self._cyclic[near]
        best = int((responses**2 @ self._power[near] + 2 * abs(swings)).argmax())
        return pulses[best], -cmath.phase(swings[best]) / math.tau


def _responses(pulses: Sequence[Pulse], frequency: Floats) -> Floats:
    """A row for each pulse; they are all smooth, or the one rectangle."""
    if not pulses[0].rolloff:
        return pulses[0].spectrum(frequency)[None]
    return smooth_spectra(frequency, np.array([[p.rolloff] for p in pulses], np.float32))


def _on_the_peak(sampling: Sampling) -> Sampling:
    """A rectangle's energy peaks in a corner, which one harmonic of the clock places poorly."""
    step = 0.06 / sampling.rate
    around = [replace(sampling, first=sampling.first + side * step) for side in (-1, 1)]
    before, middle, after = (mean_power(s.symbols) for s in (around[0], sampling, around[1]))
    corner = (after - before) / (2 * abs(middle - min(before, after)) + TINY)
    first = sampling.first + step * clamp(corner, -1, 1)
    return replace(sampling, first=first % (1 / sampling.rate))
