"""One amplitude, phase and frequency per symbol, and their histograms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy import fft

from .. import _kernels
from ..arrays import Floats, Integers, Samples
from ..dsp.resampling import Mixer
from ..dsp.spectra import TINY, magnitude, power
from ..errors import require_within
from .levels import LEAST_SEPARATION, Levels, fit_levels

# A transmitter that is off, with the noise, shows less than this part of its next amplitude.
LEAK = 0.25


@dataclass(frozen=True)
class Features:
    """`frequency` is in symbol rates from the carrier, and NaN where it cannot be measured."""

    symbols: Samples
    frequency: Floats
    are_tones: bool = False  # the data are in the frequency, and the phase means nothing
    # What the detector kept: an envelope has no phase, and a discriminator's output no amplitude.
    has_phase: bool = True
    has_amplitude: bool = True

    def __len__(self) -> int:
        return len(self.symbols)

    def __getitem__(self, span: slice) -> "Features":
        return replace(self, symbols=self.symbols[span], frequency=self.frequency[span])

    @classmethod
    def joined(cls, parts: Sequence["Features"]) -> "Features":
        return cls(
            np.concatenate([np.empty(0, np.complex64), *(part.symbols for part in parts)]),
            np.concatenate([np.empty(0, np.float32), *(part.frequency for part in parts)]),
        )

    @cached_property
    def amplitude(self) -> Floats:
        return magnitude(self.symbols)

    @property
    def phase(self) -> Floats:
        return np.angle(self.symbols)

    @property
    def shows_phase(self) -> bool:
        return self.has_phase and not self.are_tones

    @cached_property
    def amplitude_levels(self) -> Levels:
        if not self.has_amplitude:
            return Levels()
        levels = fit_levels(self.amplitude, 0, float(self.amplitude.max(initial=0)) + TINY)
        if len(levels.means) == 1:
            # A lone level that is not well clear of zero is a blur of several.
            return levels if levels.means[0] > LEAST_SEPARATION * levels.spread else Levels()
        # Tones differ in amplitude only by the channel's doing.
        return Levels() if self.are_tones else levels

    @cached_property
    def normalized_amplitude(self) -> Floats:
        """0 for the symbols on a level at zero, if these symbols have one, else 1."""
        means, spread = self.amplitude_levels.means, self.amplitude_levels.spread
        # A level at zero is one that cannot be told from its own negative, or a mere leak.
        has_zero = len(means) > 1 and means[0] < max(LEAST_SEPARATION * spread / 2, LEAK * means[1])
        return (self.amplitude > (means[:2].mean() if has_zero else 0)).astype(np.float32)


@dataclass(frozen=True)
class Histogram:
    counts: Integers
    edges: Floats


def histograms(features: Features, bins: int = 64) -> dict[str, Histogram]:
    """Phase and frequency are those of the non-zero symbols. What was not measured is empty."""
    is_on = features.normalized_amplitude > 0
    frequency = features.frequency[is_on & np.isfinite(features.frequency)]
    amplitude = features.amplitude[: None if features.has_amplitude else 0]
    widest = float(abs(frequency).max(initial=0.5))
    ranges = {
        "amplitude": (amplitude, 0, float(amplitude.max(initial=0)) or 1),
        "normalized_amplitude": (features.normalized_amplitude[: len(amplitude)], 0, 1),
        "phase": (features.phase[is_on & features.shows_phase], -np.pi, np.pi),
        "frequency": (frequency, -widest, widest),
    }
    return {
        name: Histogram(*np.histogram(np.clip(values.astype(float), low, high), bins, (low, high)))
        for name, (values, low, high) in ranges.items()
    }


def strongest_tones(rows: Samples) -> tuple[Floats, Samples]:
    """For rows one symbol long: each one's frequency in symbol rates, and that tone's phasor."""
    return _kernels.strongest_tones(rows)


class FeatureExtractor:
    """Features of samples that start on a symbol boundary, integrated over each symbol.

    `carrier` is in cycles per sample. Real samples are passband, with phase 0 for a cosine.
    """

    def __init__(self, samples_per_symbol: float, carrier: float = 0.0) -> None:
        require_within("samples per symbol", samples_per_symbol, 1, 1e6)
        require_within("the carrier, in cycles per sample,", carrier, -0.5, 0.5)
        self._period, self._carrier = samples_per_symbol, carrier
        self._mixer = Mixer(-carrier)
        self._held = np.empty(0, np.complex64)
        self._dropped = self._produced = 0

    def process(self, chunk: Samples) -> Features:
        is_passband = not np.iscomplexobj(chunk) and self._carrier != 0
        mixed = self._mixer.process(np.nan_to_num(chunk, posinf=0, neginf=0))
        self._held = np.concatenate([self._held, mixed * (2 if is_passband else 1)])
        length = int(self._period)
        numbers = self._produced + np.arange(int(len(self._held) / self._period) + 2)
        starts = np.ceil(numbers * self._period - 1e-6).astype(int) - self._dropped
        count = int(np.sum(starts + length <= len(self._held)))
        rows = self._held[starts[:count, None] + np.arange(length)]
        spent = min(starts[count], len(self._held))
        self._held = self._held[spent:]
        self._dropped += spent
        self._produced += count
        return self._measure(rows, is_passband)

    def flush(self) -> Features:
        """A last part of a symbol has no features."""
        return Features.joined([])

    def _measure(self, rows: Samples, is_passband: bool) -> Features:
        length = rows.shape[1]
        if length == 1 or not len(rows):
            return Features(rows[:, 0], np.full(len(rows), np.nan, np.float32))
        tones = rows
        if is_passband:
            # The mirror image below zero is as strong as the tone itself.
            is_image = (fft.fftfreq(length, 1) + self._carrier) % 1 > 0.5
            tones = fft.ifft(np.where(is_image, 0, fft.fft(rows)))
        frequency, phasors = strongest_tones(tones)
        # A tone away from the carrier would integrate to nothing, so its own phasor stands in.
        is_off_carrier = power(phasors) > 2 * power(rows.mean(axis=1))
        is_off_carrier &= power(phasors) > 0.7 * power(tones).mean(axis=1)
        symbols = np.where(is_off_carrier, phasors, rows.mean(axis=1))
        return Features(symbols, frequency * np.float32(self._period / length))
