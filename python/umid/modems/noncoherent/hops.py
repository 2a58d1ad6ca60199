"""The clock of a tone that hops among many: a short spectrum is sharpest within one symbol."""

import math

import numpy as np

from ... import _kernels
from ...arrays import Floats
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, hann, moving_mean, pool, power, sharpness
from ..clocks import Clock, clock_lines, fundamental, likeliest_rates, near_nominal
from ..segment import Segment

FEWEST_HOPS = 16
# Symbols from about 5 to 2,000 samples long show in one of these frames.
FRAME_LENGTHS = (8, 32, 128, 512)
GLANCE_SAMPLES = 1 << 14
# In standard errors.
KURTOSIS_SIGNIFICANCE = 4.0


def hop_clocks(segment: Segment, nominal: float | None) -> list[tuple[float, float]]:
    """Candidates, each a period and the start of a symbol. `nominal` is a given rate in Hz."""
    if nominal:
        windows = [max(round(segment.sample_rate / nominal), 4)]
    else:
        length = _sparsest_frame(segment)
        windows = [length // 4, length // 2, length, 2 * length] if length else []
    windows = [w for w in windows if 4 <= w < len(segment) / FEWEST_HOPS * 2]
    features = {window: _peakedness(segment, window) for window in windows}
    clocks: list[Clock] = []
    for window, feature in features.items():
        clocks += clock_lines(feature, 0.25 / window, 1.3 / window, window // 4)
    if nominal:
        rates = [near_nominal(clocks, segment, nominal)] if windows else []
    else:
        rates = likeliest_rates(clocks, segment, most=2)
        rates = list(dict.fromkeys(fundamental(clocks, rate) for rate in rates))

    def start(rate: float) -> float:
        window = min(windows, key=lambda window: abs(math.log(window * rate)))
        feature = features[window] - features[window].mean()
        line = mix(feature.astype(np.complex64), -rate * (window // 4)).sum()
        return float((-np.angle(line) / math.tau - 0.5) / rate + (window - 1) / 2) % (1 / rate)

    return [(1 / rate, start(rate)) for rate in rates if rate * len(segment) > FEWEST_HOPS]


def _sparsest_frame(segment: Segment) -> int | None:
    """The length with the most spectral kurtosis, if that is more than a Gaussian's."""
    samples, best, most = segment.samples[:GLANCE_SAMPLES], None, 0.0
    for length in FRAME_LENGTHS:
        if length * FEWEST_HOPS > 2 * len(samples):
            break
        # A level that changes in all bins at once is no hop, so each frame is scaled to its sum.
        squares, usual = _kernels.share_moments(samples, hann(length))
        excess = squares / (2 * usual + TINY) - 1
        # That scaling lowers the kurtosis of few bins.
        kurtosis = (1 + excess) * (1 + 2 * usual)
        values = len(samples) // length * length
        if excess > KURTOSIS_SIGNIFICANCE / math.sqrt(values) and kurtosis > most:
            best, most = length, kurtosis
    return best


def _peakedness(segment: Segment, window: int) -> Floats:
    """Of frames a quarter of their length apart, whatever their level."""
    samples, hop = segment.denoised, window // 4
    sizes = np.sqrt(sharpness(samples, window, hop))
    levels = moving_mean(pool(power(samples[(window - hop) // 2 :]), hop), 8)
    return sizes / (levels[: len(sizes)] + np.float32(TINY))
