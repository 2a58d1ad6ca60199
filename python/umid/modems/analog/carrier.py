"""A carrier, and the sidebands that are in phase and in quadrature with it."""

import cmath
import math
from functools import cached_property

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.lines import follow_line, unwound
from ...dsp.spectra import cycles_of
from ...dsp.statistics import mean
from ..segment import Segment

# A message must raise the likelihood by this many nats.
MESSAGE_NATS = 20.0
# A line in quadrature with more than this share of the power is no leak of a dsb modulator.
ACROSS_SHARE = 0.05


class Carrier:
    """A line of the signal itself (`harmonic` 1) or of its square (2)."""

    def __init__(self, segment: Segment, harmonic: int) -> None:
        self.segment, self.harmonic = segment, harmonic
        line = np.square(segment.denoised) if harmonic == 2 else segment.denoised
        self.trace = follow_line(line, 0.5, max(len(line) // 16, 64), min(segment.bandwidth, 1))

    @cached_property
    def frequency(self) -> float:
        cycles = self.trace.cycles
        return float(cycles[-1] - cycles[0]) / max(len(cycles) - 1, 1) / self.harmonic

    def at_rest(self, samples: Samples) -> Samples:
        cycles = self.trace.cycles
        return unwound(samples, cycles / 2 if self.harmonic == 2 else cycles)

    @cached_property
    def phase(self) -> Floats:
        """In radians from a first harmonic's, without the noise beside the signal."""
        still = self.at_rest(self.segment.denoised)
        return cycles_of(still * still.sum().conjugate()) * np.float32(2 * np.pi)


class Sidebands:
    def __init__(self, carrier: Carrier) -> None:
        self._segment = segment = carrier.segment
        still, size = carrier.at_rest(segment.samples), len(segment.spectrum)
        line = complex(still.sum()) / len(still)
        axis = cmath.phase(still @ still) / 2 if carrier.harmonic == 2 else cmath.phase(line)
        self._turned = still, line, cmath.rect(1, -axis)
        # How many bins have a partner on the other side of the carrier.
        self._pairs = max(int((segment.fill / 2 - abs(carrier.frequency)) * size) - 1, 1)
        self._bin = (carrier.frequency + 0.5) * size - segment.in_band.start

        self.line = abs(line) ** 2  # the carrier's power
        # Whether the square has shown the sidebands' axis, and the carrier lies across it.
        self.is_across = (line * self._turned[2]).imag ** 2 > ACROSS_SHARE
        # The segment's own ends would read as a faint message.
        rails = [*_kernels.rail_spectra(*self._turned, True, size, self._pairs)]
        self.noise = min(segment.noise, *map(mean, rails))
        # The power in phase, and in quadrature.
        self.messages = [_kernels.clear_power(r, self.noise, MESSAGE_NATS) / size for r in rails]

    def likelihood(self, floor: float) -> float:
        """Of the segment, if each of the two messages is Gaussian with a spectrum of its own."""
        segment, parts = self._segment, self._periodograms
        likelihood = sum(segment.likelihood_of(part, floor) for part in parts)
        return likelihood * len(segment.periodogram) / (sum(map(len, parts)) + 1)

    @cached_property
    def _periodograms(self) -> list[Floats]:
        """Of the two rails, and of the bins without a partner."""
        segment, reach = self._segment, self._pairs + 1
        rails = _kernels.rail_spectra(*self._turned, False, len(segment.spectrum), self._pairs)
        below, above = math.ceil(self._bin - reach), math.floor(self._bin + reach) + 1
        powers = segment.periodogram
        return [*rails, np.concatenate([powers[: max(below, 0)], powers[max(above, 0) :]])]
