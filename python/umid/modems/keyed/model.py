"""A frequency-keyed signal's parameters, and the trellis that detects it."""

import math
from typing import NamedTuple

from ... import _kernels
from ...arrays import Integers
from ...dsp.resampling import lowpass_bank

# The trellis has a state for each run of a few tones, so more would cost too much.
TONE_COUNTS = (2, 4, 8)
NUMBERS = tuple(range(TONE_COUNTS[-1]))
# The phase's variance a symbol at which nothing carries over from one symbol to the next.
NONCOHERENT = 100.0
# Symbol rates of spectrum, beyond the span of the tones, that the detector takes in.
SKIRTS = 3.0
FEWEST_TEMPLATE_SAMPLES = 6
# Ripple in the passband would pass for signal energy, so the filter is a flat one.
FILTER_DB = 80.0
# Above this Es/N0, even matched filters alone err less than once in ten million.
STRONG_SNR = 33.0


class ToneModel(NamedTuple):
    """Times are in samples and `centre` in cycles per sample; `spacing` is in symbol rates."""

    tones: int
    period: float
    edge: float  # where a symbol starts
    centre: float
    spacing: float
    amplitude: float
    noise: float
    inverse_bt: float = 0.0  # 1 / BT of the Gaussian shaping, so that 0 is none
    diffusion: float = NONCOHERENT  # the variance that the phase gains in a symbol
    clock_bandwidth: float = 0.0
    frequency_rate: float = 0.0

    @property
    def width(self) -> int:
        """The band that the detector takes in, in symbol rates."""
        return math.ceil((self.tones - 1) * self.spacing + SKIRTS - 0.25)

    @property
    def snr(self) -> float:
        return self.amplitude**2 * self.period / self.noise

    @property
    def is_coherent(self) -> bool:
        return self.diffusion < NONCOHERENT

    def tempered(self) -> "ToneModel":
        """With the noise raised until no single symbol outweighs the trellis's memory."""
        return self._replace(noise=self.noise * max(self.snr / STRONG_SNR, 1))

    def first_interval(self) -> float:
        """The start of the interval that holds sample 0.

        A coherent interval runs from one symbol's middle to the next, so that its waveform,
        shaped or not, depends on two tones only.
        """
        start = self.edge - (self.period / 2 if self.is_coherent else 0)
        return start - math.ceil(start / self.period - 0.01) * self.period

    def trellis(self, labels: Integers | None = None) -> _kernels.ToneTrellis:
        """For samples already tuned to `centre`. By default, a tone's label is its number."""
        width, period = self.width, self.period
        length = max(math.ceil(1.4 * width), FEWEST_TEMPLATE_SAMPLES)
        # Rounding lets similar models share one filter.
        passband = min(math.ceil(32 * width / period) / 64, 0.36)
        stopband = min(max(length / period - passband, 1.4 * passband), 1 - passband)
        trellis = _kernels.ToneTrellis(
            lowpass_bank(passband, math.ceil(32 * stopband) / 32, 64, FILTER_DB),
            NUMBERS[: self.tones] if labels is None else labels.tolist(),
            self.spacing,
            length,
            self.inverse_bt if self.is_coherent else None,
            self.first_interval(),
            period,
            2 * self.amplitude / self.noise * period / length,
            self.diffusion,
        )
        if self.clock_bandwidth or self.frequency_rate:
            trellis.set_loops(self.clock_bandwidth, self.frequency_rate)
        return trellis
