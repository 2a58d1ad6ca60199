"""The stretch of one signal that every family is asked to explain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ..arrays import Floats, Samples
from ..dsp.resampling import interpolate, lowpass_bank
from ..dsp.spectra import levelling, moving_mean, power, spectrum_likelihood

# No transmitter follows its model more closely than this part of its power, so detail below it
# is not evidence.
FIDELITY = 5e-3
SPECTRUM_CELLS = 128
# Shaped pulses have more ripple than this; filtered or clipped tones have less.
STEADY_RIPPLE = 0.04
# Independent samples to each side over which the level is taken to hold.
FADING_DIMENSIONS = 100


@dataclass(frozen=True, eq=False)
class Segment:
    """A signal at zero frequency and unit power. Frequencies are in cycles per sample of it.

    Only the band within `fill` / 2 of zero holds anything, so the segment has `dimensions`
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
    is_discriminator: bool = False  # the samples are real: an FM receiver's audio
    are_symbols: bool = False  # one sample a symbol, untouched

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def sample_rate(self) -> float:
        return self.input_rate / self.step

    @property
    def dimensions(self) -> float:
        return len(self) * self.fill

    @property
    def noise_floor(self) -> float:
        """The least noise level that a model may claim."""
        return FIDELITY / self.fill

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
        size = fft.next_fast_len(len(self))
        return fft.fftshift(fft.fft(samples, size)) / np.float32(np.sqrt(len(self)))

    @cached_property
    def frequencies(self) -> Floats:
        return fft.fftshift(fft.fftfreq(len(self.spectrum)))

    @cached_property
    def in_band(self) -> slice:
        return slice(*np.searchsorted(self.frequencies, [-self.fill / 2, self.fill / 2]))

    @cached_property
    def smooth_spectrum(self) -> Floats:
        """The power at the frequencies `in_band`."""
        powers = power(self.spectrum[self.in_band])
        return moving_mean(powers, max(len(powers) // (2 * SPECTRUM_CELLS), 8))

    @cached_property
    def noise(self) -> float:
        """The level of the quietest part of the band."""
        powers = power(self.spectrum[self.in_band])
        return max(float(np.quantile(moving_mean(powers, len(powers) // 20), 0.15)), 1e-6)

    @cached_property
    def noise_beside(self) -> float:
        """The level just outside the signal's band."""
        is_beside = abs(abs(self.frequencies[self.in_band]) / self.bandwidth - 0.55) < 0.1
        return float(np.median(self.smooth_spectrum[is_beside])) if is_beside.any() else self.noise

    def filtered(self, response: Floats) -> Samples:
        """The samples through a filter given at the frequencies `in_band`."""
        spectrum = np.zeros_like(self.spectrum)
        spectrum[self.in_band] = self.spectrum[self.in_band] * response
        return fft.ifft(fft.ifftshift(spectrum))[: len(self)] * np.float32(np.sqrt(len(self)))

    @cached_property
    def denoised(self) -> Samples:
        """The samples without the noise beside the signal."""
        beyond = abs(self.frequencies[self.in_band]) / self.bandwidth - 0.5
        return self.filtered(np.clip(1 - beyond / 0.15, 0, 1))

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
        gains = levelling(self.samples, round(FADING_DIMENSIONS / self.bandwidth))
        return None if gains.min() == gains.max() else replace(self, samples=self.samples * gains)

    @cached_property
    def doubled(self) -> Samples:
        """The samples at twice the rate."""
        return interpolate(self.samples, lowpass_bank(0.4, 0.6, 2), 0, 0.5, 2 * len(self))

    @cached_property
    def ripple(self) -> float:
        """The variance of the envelope beyond what noise explains."""
        by_noise = max(self.noise, self.noise_beside / 2) * self.fill / 2
        return max(float(abs(self.samples).var()) - 1.5 * by_noise, 0.0)

    @property
    def has_steady_envelope(self) -> bool:
        return self.ripple < STEADY_RIPPLE

    def critically_sampled(self, width: float) -> tuple[Samples, Floats]:
        """The band `width` around zero as independent samples, and the periodogram beside it."""
        spectrum = self.spectrum[self.in_band]
        is_inside = abs(self.frequencies[self.in_band]) <= width / 2
        inside = spectrum[is_inside]
        samples = fft.ifft(fft.ifftshift(inside), norm="ortho")
        count = round(len(inside) * len(self) / len(self.spectrum))
        return samples[:count] * np.sqrt(count / len(inside)), power(spectrum[~is_inside])

    def gaussian_likelihood(self, floor: float) -> float:
        """How well noise of a free spectrum explains the segment: what a model must beat."""
        return self.likelihood_of(power(self.spectrum[self.in_band]), floor)

    def likelihood_of(self, periodogram: Floats, floor: float) -> float:
        """`spectrum_likelihood` of bins of this segment's spectrum, which is slightly padded."""
        if not len(periodogram):
            return 0.0
        bins_per_dimension = (self.in_band.stop - self.in_band.start) / self.dimensions
        return spectrum_likelihood(periodogram, floor) / bins_per_dimension
