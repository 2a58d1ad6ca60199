"""The stretch of one signal that every family is asked to explain."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.fourier import around, centred, inverse, smaller_size, snug_size, transform
from ..dsp.resampling import interpolate, lowpass_bank
from ..dsp.spectra import (
    TINY,
    clamp,
    levelling,
    magnitude,
    mean_power,
    moving_mean,
    power,
    spectrum_likelihood,
)
from ..dsp.statistics import clipped, excerpt, mean, quantile, variance

# No transmitter follows its model more closely than this part of its power, so detail below it
# is not evidence.
FIDELITY = 5e-3
# Beyond the noise, a right model leaves at most this part of a signal's power unexplained.
WORST_FIDELITY = 0.15
SPECTRUM_CELLS = 128
# In bandwidths: how far a signal may reach beyond each edge of its band.
SKIRT = 0.15
# Shaped pulses have more ripple than this; filtered or clipped tones have less.
STEADY_RIPPLE = 0.04
# Of the envelope of noise with unit power; n samples measure it to about one part in sqrt(n).
RAYLEIGH_VARIANCE = 1 - math.pi / 4
# Independent samples to each side over which the level is taken to hold.
FADING_TIME_BANDWIDTH = 100


class Input(Enum):
    """What the samples are."""

    WAVEFORM = "the signal itself, as IQ or as real passband samples"
    SYMBOLS = "one sample a symbol, untouched"
    LEVELS = "a detector's real output, such as an FM receiver's audio"


@dataclass(frozen=True, eq=False)
class Segment:
    """A signal at zero frequency and unit power. Frequencies are in cycles per sample of it.

    Only the band within `fill` / 2 of zero holds anything, so the segment has `time_bandwidth`
    independent values. Every log-likelihood is a density over those; a noise level is the
    variance that a sample would have if that noise filled the whole band.
    """

    samples: Samples
    bandwidth: float  # of the signal itself
    fill: float
    # Where it came from: sample i is `scale` times input sample `step` * i, tuned by `centre`.
    step: float
    centre: float  # cycles per input sample
    scale: float
    input_rate: float  # Hz
    is_passband: bool = False  # the input is real, so it also holds the mirror image
    input: Input = Input.WAVEFORM
    retune: Callable[[int], "Segment"] | None = None  # cuts it out again with so many samples

    def __len__(self) -> int:
        return len(self.samples)

    def longer(self, count: int) -> "Segment":
        """The same signal from the same start, in up to `count` samples, if there are more."""
        return self.retune(count) if self.retune and count > len(self) else self

    def detected(self, output: Floats) -> "Segment":
        """A detector's output for each of its samples, as a segment of levels around zero."""
        scale = 1 / math.sqrt(variance(output) + TINY)
        levels = ((output - mean(output)) * scale).astype(np.complex64)
        bandwidth = min(1.5 * self.bandwidth, 1.0)
        return Segment(
            levels, bandwidth, 1.0, self.step, 0.0, scale, self.input_rate, input=Input.LEVELS
        )

    @property
    def sample_rate(self) -> float:
        return self.input_rate / self.step

    @cached_property
    def time_bandwidth(self) -> float:
        return len(self) * self.fill

    @property
    def noise_floor(self) -> float:
        """The least noise level that a model may claim."""
        return FIDELITY / self.fill

    def floor_under(self, noise: float) -> float:
        """The level down to which a model that leaves this noise must beat its rivals."""
        excusable = max(2 * self.noise_beside, WORST_FIDELITY / self.fill)
        return clamp(noise, self.noise_floor, excusable)

    @property
    def edges(self) -> tuple[float, float]:
        """The band that holds anything; of a real input, only the positive frequencies do."""
        low, high = -self.fill / 2, self.fill / 2
        if self.is_passband:
            return max(low, -self.centre * self.step), min(high, (0.5 - self.centre) * self.step)
        return low, high

    def hertz(self, frequency: float) -> float:
        """Where a frequency of the segment lies in the input."""
        return ((self.centre + frequency / self.step + 0.5) % 1 - 0.5) * self.input_rate

    def frequency_of(self, hertz: float) -> float:
        return ((hertz / self.input_rate - self.centre + 0.5) % 1 - 0.5) * self.step

    @cached_property
    def spectrum(self) -> Samples:
        """From the lowest frequency to the highest; its power is in noise levels."""
        return self.spectrum_of(self.samples)

    def spectrum_of(self, samples: Samples) -> Samples:
        size = snug_size(len(self))
        return around(transform(samples, size, len(self) ** -0.5), size // 2, size)

    @cached_property
    def frequencies(self) -> Floats:
        size = snug_size(len(self))
        return np.arange(-size / 2, size / 2) * (1 / size)

    @cached_property
    def in_band(self) -> slice:
        return self._within(self.fill)

    def _within(self, width: float) -> slice:
        size = snug_size(len(self))
        half = size * min(width, 1) / 2
        return slice(math.ceil(size / 2 - half), math.ceil(size / 2 + half))

    def middle(self, width: float) -> slice:
        """Of the frequencies `in_band`, this width around zero."""
        band, first = self._within(min(width, self.fill)), self.in_band.start
        return slice(band.start - first, band.stop - first)

    @cached_property
    def periodogram(self) -> Floats:
        """The power at the frequencies `in_band`."""
        return power(self.spectrum[self.in_band])

    @cached_property
    def smooth_spectrum(self) -> Floats:
        return moving_mean(self.periodogram, max(len(self.periodogram) // (2 * SPECTRUM_CELLS), 8))

    @cached_property
    def noise(self) -> float:
        """The level of the quietest part of the band."""
        reach = len(self.periodogram) // 20
        return max(quantile(excerpt(moving_mean(self.periodogram, reach), 256), 0.15), 1e-6)

    @cached_property
    def noise_beside(self) -> float:
        """The level just outside the signal's band."""
        inner, outer = (self.middle(part * self.bandwidth) for part in (0.9, 1 + 2 * SKIRT))
        levels = self.smooth_spectrum
        beside = np.concatenate(
            [levels[outer.start : inner.start], levels[inner.stop : outer.stop]]
        )
        return quantile(excerpt(beside, 256), 0.5) if len(beside) else self.noise

    def filtered(self, response: Floats) -> Samples:
        """The samples through a filter given at the frequencies `in_band`."""
        bins, size = self.spectrum[self.in_band] * response, len(self.spectrum)
        return inverse(centred(bins, size), math.sqrt(len(self)) / size)[: len(self)]

    @cached_property
    def denoised(self) -> Samples:
        """The samples without the noise beside the signal."""
        band, size = self.in_band, len(self.spectrum)
        away = abs(np.arange(band.start - size / 2, band.stop - size / 2, dtype=np.float32))
        return self.filtered(
            clipped(1 + 0.5 / SKIRT - away / (SKIRT * size * self.bandwidth), 0, 1)
        )

    @cached_property
    def whitened(self) -> Samples:
        """The samples through the filter under which their products best show a weak line."""
        noise = max(self.noise, 6 * self.noise_floor)
        signal = np.maximum(self.smooth_spectrum - self.noise, 0)
        return self.filtered(np.sqrt(signal) / (signal + noise))

    @property
    def steadied(self) -> "Segment":
        """Without slow fading, for the models that take the envelope to be constant."""
        return self._levelled or self

    @cached_property
    def _levelled(self) -> "Segment | None":
        gains = levelling(self.samples, round(FADING_TIME_BANDWIDTH / self.bandwidth))
        return None if gains.min() == gains.max() else replace(self, samples=self.samples * gains)

    @cached_property
    def doubled(self) -> Samples:
        """The samples at twice the rate."""
        return interpolate(self.samples, lowpass_bank(0.4, 0.6, 2), 0, 0.5, 2 * len(self))

    @cached_property
    def envelope_variance(self) -> float:
        return variance(magnitude(self.samples))

    @cached_property
    def ripple(self) -> float:
        """The variance of the envelope beyond what noise explains."""
        by_noise = max(self.noise, self.noise_beside / 2) * self.fill / 2
        return max(self.envelope_variance - 1.5 * by_noise, 0.0)

    @property
    def has_steady_envelope(self) -> bool:
        return self.ripple < STEADY_RIPPLE and self.is_steadier_than_noise

    @cached_property
    def is_steadier_than_noise(self) -> bool:
        """Whether the envelope within the band varies less than a Gaussian's, as tones' does."""
        spread = variance(magnitude(self.denoised)) / (mean_power(self.denoised) + TINY)
        return spread < RAYLEIGH_VARIANCE * (1 - (len(self) * self.bandwidth) ** -0.5)

    def critically_sampled(self, width: float) -> tuple[Samples, Floats]:
        """Nearly the band `width` around zero as independent samples, and the powers beside it."""
        band, size = self._within(min(width, self.fill)), len(self.spectrum)
        kept = smaller_size(max(band.stop - band.start, 1))
        first = size // 2 - kept // 2
        count = round(kept * len(self) / size)
        samples = inverse(centred(self.spectrum[first : first + kept], kept), count**0.5 / kept)
        below = first - self.in_band.start
        beside = np.concatenate([self.periodogram[:below], self.periodogram[below + kept :]])
        return samples[:count], beside

    def gaussian_likelihood(self, floor: float) -> float:
        """The Whittle likelihood of noise with a free spectrum: what a model must beat."""
        if floor not in self._likelihoods:
            self._likelihoods[floor] = self.likelihood_of(self.periodogram, floor)
        return self._likelihoods[floor]

    @cached_property
    def _likelihoods(self) -> dict[float, float]:
        return {}

    def likelihood_of(self, periodogram: Floats, floor: float) -> float:
        """`spectrum_likelihood` of bins of this segment's spectrum, which is slightly padded."""
        if not len(periodogram):
            return 0.0
        bins_per_value = (self.in_band.stop - self.in_band.start) / self.time_bandwidth
        return spectrum_likelihood(periodogram, floor) / bins_per_value
