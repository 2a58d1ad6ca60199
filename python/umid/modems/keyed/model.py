"""A frequency-keyed signal's parameters, and the trellis that detects it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.lines import phasors
from ...dsp.pulses import phase_ramp
from ...dsp.resampling import lowpass_bank

# The trellis has a state for each run of a few tones, so more would cost too much.
TONE_COUNTS = (2, 4, 8)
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
    def template_length(self) -> int:
        return max(math.ceil(1.4 * self.width), FEWEST_TEMPLATE_SAMPLES)

    @property
    def snr(self) -> float:
        return self.amplitude**2 * self.period / self.noise

    @property
    def is_coherent(self) -> bool:
        return self.diffusion < NONCOHERENT

    @property
    def weight(self) -> float:
        """What turns a sum over a template into a log-likelihood."""
        return 2 * self.amplitude / self.noise * self.period / self.template_length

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

    def trellis(self, labels: Integers) -> _kernels.ToneTrellis:
        """For samples already tuned to `centre`."""
        length = self.template_length
        inverse_bt = round(self.inverse_bt, 2) if self.is_coherent else None
        templates, advances = _templates(self.tones, self.spacing, length, inverse_bt)
        # Rounding lets similar models share one filter.
        passband = min(math.ceil(64 * self.width / self.period / 2) / 64, 0.36)
        stopband = min(max(length / self.period - passband, 1.4 * passband), 1 - passband)
        trellis = _kernels.ToneTrellis(
            lowpass_bank(passband, math.ceil(32 * stopband) / 32, 64, FILTER_DB),
            templates,
            advances,
            labels,
            self.first_interval(),
            self.period,
            0.0,
            self.weight,
            self.diffusion,
        )
        trellis.set_loops(self.clock_bandwidth, self.frequency_rate)
        return trellis


@lru_cache(maxsize=16)
def _templates(
    tones: int, spacing: float, length: int, inverse_bt: float | None
) -> tuple[Samples, Samples]:
    """For each pair of tones, one interval's waveform and its gain in phase."""
    earlier, later = _shares(length, inverse_bt)
    frequencies = np.arange((1 - tones) / 2, tones / 2) * spacing
    turns = phasors(frequencies[:, None, None] * earlier + frequencies[:, None] * later)
    return turns[..., :-1].copy(), turns[..., -1].copy()


@lru_cache(maxsize=256)
def _shares(length: int, inverse_bt: float | None) -> tuple[Floats, Floats]:
    """For how much of the time since an interval's start its two tones have sounded."""
    time = np.concatenate([[0], (np.arange(length) + 0.5) / length, [1]])
    later = time
    if inverse_bt is not None:
        bt = 1 / inverse_bt if inverse_bt > 0.05 else None
        later = phase_ramp(time - np.arange(1, 4)[:, None], bt).sum(axis=0)
    later = later - later[0]
    return (time - later)[1:], later[1:]
