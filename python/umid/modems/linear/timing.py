"""Given a symbol rate: the centre, pulse and timing that capture most of a segment's energy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ...arrays import Floats, Samples
from ...dsp.pulses import Pulse
from ...dsp.resampling import interpolate, matched_bank, mix
from ...dsp.spectra import TINY, clamp, mean_power, noise_likelihood, pool, power, vertex
from ..segment import Segment

CELLS_PER_SYMBOL_RATE = 64
# The centre is sought this many symbol rates around the middle of the band.
CENTRE_RANGE = 0.6
# Beyond this SNR the skirts of the spectrum belong to the transmitter's flaws.
SKIRT_SNR = 20.0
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

    @property
    def count(self) -> int:
        return max(math.ceil((len(self.segment) - 0.5 - self.first) * self.rate), 1)

    def halves(self, samples: Samples, margin: int = 0) -> Samples:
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
        return self.halves(mix(self.segment.samples, -self.centre))[::2]

    def captured(self, symbols: Samples) -> float:
        """The energy of the segment that lies along the pulses."""
        if self.pulse is None or self.pulse.rolloff:
            return mean_power(symbols) * len(symbols) / self.rate
        # Rectangles reach beyond the segment's band, and what is left of them is not orthonormal.
        spectrum = power(fft.fft(symbols, fft.next_fast_len(len(symbols))))
        cells = np.linspace(-0.5, 0.5, 33)
        aliases = (cells + np.arange(-1 // self.rate, 1 // self.rate + 1)[:, None]) * self.rate
        low, high = self.segment.edges
        is_inside = (low < aliases + self.centre) & (aliases + self.centre < high)
        folded = np.sum((np.sinc(aliases / self.rate) * np.sinc(aliases)) ** 2 * is_inside, axis=0)
        weights = np.interp(fft.fftfreq(len(spectrum)), cells, 1 / np.maximum(folded, 0.4))
        return float(spectrum @ weights) / len(spectrum) / self.rate

    def gaussian_likelihood(self, symbols: Samples) -> tuple[float, float]:
        """The segment's log-likelihood if the symbols were Gaussian, and the noise beside them."""
        segment, energy = self.segment, self.captured(symbols)
        # Where the band leaves no room beside the symbols, they are all there is.
        taken = min(len(symbols), segment.dimensions)
        spare, left = segment.dimensions - taken, abs(len(segment) - energy)
        likelihood = noise_likelihood(energy, taken, segment.noise_floor)
        if spare < 0.1 * taken:
            return noise_likelihood(len(segment), segment.dimensions, segment.noise_floor), 0.0
        return likelihood + noise_likelihood(left, spare, segment.noise_floor), left / spare


def synchronise(
    segment: Segment, rate: float, pulses: Sequence[Pulse], centre: float | None
) -> Sampling:
    """The best of the root raised cosines, or the rectangle if that captures more."""
    if segment.are_symbols:
        return Sampling(segment, 1.0, centre or 0.0, None, 0.0)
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
            pulse = max(kind, key=lambda pulse: spectra.capture(pulse, middle)[0])
            delay = spectra.capture(pulse, middle)[1]
            sampling = Sampling(segment, rate, middle, pulse, delay % 1 / rate)
            samplings.append(sampling if pulse.rolloff else _on_the_peak(sampling))
    return max(samplings, key=lambda sampling: sampling.captured(sampling.symbols))


class _Spectra:
    """The power spectrum, and the product of the spectrum with itself one symbol rate away."""

    def __init__(self, segment: Segment, rate: float) -> None:
        self._rate = rate
        width = max(int(rate * len(segment.spectrum) / CELLS_PER_SYMBOL_RATE), 1)
        above = segment.spectrum_of(mix(segment.samples, -rate))
        self._frequencies = pool(segment.frequencies, width)
        self._power = pool(power(segment.spectrum), width)
        self._cyclic = pool(above * segment.spectrum.conj(), width)
        self._range = max(CENTRE_RANGE * rate, segment.bandwidth / 2)
        self._snr = clamp(1 / rate / segment.noise - segment.fill / rate, 0.3, SKIRT_SNR)

    def centre(self, pulses: Sequence[Pulse]) -> float:
        """The likeliest centre of a Gaussian signal with one of these spectra.

        It goes by the band's edges, which echoes move less than they move its centre of mass.
        """
        spacing = self._frequencies[1] - self._frequencies[0]
        reach = int(self._range / spacing) + 1
        offsets = np.arange(-reach, reach + 1)
        padded = self._frequencies[0] + spacing * np.arange(-reach, len(self._power) + reach)
        noise = 1 / self._rate / self._snr
        size = fft.next_fast_len(len(padded), real=True)
        observed, scores = fft.rfft(self._power.astype(float) / noise, size).conj(), []
        for pulse in pulses:
            signal = self._snr * pulse.spectrum(padded / self._rate) ** 2
            weights = fft.rfft(signal / (1 + signal), size)
            gained = fft.irfft(weights * observed, size)[2 * reach :: -1]
            scores.append(gained - np.log1p(signal).sum())
        best = max(scores, key=np.max)
        at = int(clamp(best.argmax(), 1, len(best) - 2))
        return float((offsets[at] + vertex(*best[at - 1 : at + 2])) * spacing)

    def capture(self, pulse: Pulse, centre: float) -> tuple[float, float]:
        """The energy that the matched filter takes out at the best delay; that delay in symbols."""
        offsets: Floats = (self._frequencies - centre) / self._rate
        response = pulse.spectrum(offsets)
        swing = np.sum(self._cyclic * response * pulse.spectrum(offsets + 1))
        return float(self._power @ response**2 + 2 * abs(swing)), -float(np.angle(swing)) / math.tau


def _on_the_peak(sampling: Sampling) -> Sampling:
    """A rectangle's energy peaks in a corner, which one harmonic of the clock places poorly."""
    step = 0.06 / sampling.rate
    around = [replace(sampling, first=sampling.first + side * step) for side in (-1, 1)]
    before, middle, after = (mean_power(s.symbols) for s in (around[0], sampling, around[1]))
    corner = (after - before) / (2 * abs(middle - min(before, after)) + TINY)
    first = sampling.first + step * clamp(corner, -1, 1)
    return replace(sampling, first=first % (1 / sampling.rate))
