"""A carrier, and the sidebands that are in phase and in quadrature with it."""

from functools import cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.lines import follow_line, phasors
from ...dsp.spectra import cycles_of, hann, pool, power
from ...dsp.statistics import mean
from ..segment import Segment

# A message must raise the likelihood by this many nats.
MESSAGE_NATS = 20.0
# A line in quadrature with more than this share of the power is no leak of a dsb modulator.
ACROSS_SHARE = 0.05


class Sidebands:
    """The carrier is found as a line of the signal itself (`harmonic` 1) or of its square (2)."""

    def __init__(self, segment: Segment, harmonic: int) -> None:
        self._segment, self._harmonic = segment, harmonic
        self._block = max(int(0.25 / (harmonic * segment.bandwidth)), 1)
        line = pool(self._raised(segment.denoised), self._block)
        occupied = min(self._block * segment.bandwidth, 1)
        self.trace = follow_line(line, 0.5, max(len(line) // 16, 64), occupied)

    @cached_property
    def frequency(self) -> float:
        cycles = self.trace.cycles
        return (
            float(cycles[-1] - cycles[0]) / max(len(cycles) - 1, 1) / self._block / self._harmonic
        )

    @cached_property
    def line(self) -> float:
        """The carrier's power."""
        return float(abs(self._still.mean()) ** 2)

    @property
    def is_across(self) -> bool:
        """Whether the square has shown the sidebands' axis, and the carrier lies across it."""
        return bool(self._still.mean().imag ** 2 > ACROSS_SHARE)

    def likelihood(self, floor: float) -> float:
        """Of the segment, if each of the two messages is Gaussian with a spectrum of its own."""
        segment, parts = self._segment, self._periodograms
        likelihood = sum(segment.likelihood_of(part, floor) for part in parts)
        return likelihood * len(segment.periodogram) / (sum(map(len, parts)) + 1)

    @cached_property
    def noise(self) -> float:
        return min(self._segment.noise, *map(mean, self._tapered))

    @cached_property
    def messages(self) -> list[float]:
        """The power in phase, and in quadrature."""
        size = len(self._segment.spectrum)
        return [_message_power(rail, self.noise) / size for rail in self._tapered]

    @cached_property
    def phase(self) -> Floats:
        """In radians from the carrier's, without the noise beside the signal."""
        return cycles_of(self._segment.denoised * self._turns) * np.float32(2 * np.pi)

    def _raised(self, samples: Samples) -> Samples:
        return samples * samples if self._harmonic == 2 else samples

    @cached_property
    def _still(self) -> Samples:
        return self._segment.samples * self._turns

    @cached_property
    def _turns(self) -> Samples:
        """What brings the carrier to rest on the real axis."""
        time = (np.arange(len(self._segment)) - (self._block - 1) / 2) / self._block
        turns = phasors(self.trace.at(time) / -self._harmonic)
        angle = np.angle(self._raised(self._segment.samples * turns).sum())
        return turns * np.complex64(np.exp(-1j * angle / self._harmonic))

    @cached_property
    def _pairs(self) -> int:
        """How many bins have a partner on the other side of the carrier."""
        room = self._segment.fill / 2 - abs(self.frequency)
        return max(int(room * len(self._segment.spectrum)) - 1, 1)

    @cached_property
    def _periodograms(self) -> list[Floats]:
        segment = self._segment
        away = abs(segment.frequencies[segment.in_band] - self.frequency) * len(segment.spectrum)
        return [*self._rails(1.0), segment.periodogram[away > self._pairs + 1]]

    @cached_property
    def _tapered(self) -> list[Floats]:
        """The segment's own ends would read as a faint message."""
        count = len(self._segment)
        return self._rails(hann(count) * np.float32(np.sqrt(count)))

    def _rails(self, taper: Floats | float) -> list[Floats]:
        """The periodograms of the real and the imaginary part, from the first bin above zero."""
        spectrum = self._segment.spectrum_of((self._still - self._still.mean()) * taper)
        middle = len(spectrum) // 2
        above = spectrum[middle + 1 :][: self._pairs]
        below = spectrum[middle - 1 :: -1][: self._pairs].conj()
        return [power(above + below) / 2, power(above - below) / 2]


def _message_power(periodogram: Floats, noise: float) -> float:
    """The sum of what stands clearly above the noise, at the resolution that shows the most."""
    best, width, ratios = 0.0, 1, periodogram / np.float32(noise)
    while width == 1 or len(ratios) >= 4:
        excess = np.maximum(ratios - 1, 0)
        is_clear = excess - np.log1p(excess) > MESSAGE_NATS / width
        best = max(best, float(excess @ is_clear) * width * noise)
        width, ratios = 4 * width, pool(ratios, 4)
    return best
