"""Candidate symbol rates, from the spectral lines that a clock leaves in a signal's products."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats
from ..dsp.lines import Line, find_lines, sharpen
from ..dsp.spectra import moving_sum, power, sharpness
from ..dsp.statistics import excerpt, mean, quantile
from ..dsp.streaming import Discriminator
from .segment import Segment

FEWEST_SYMBOLS = 6
# A signal is at most this many symbol rates wide.
WIDEST_SIGNAL = 100
# Noise's strongest line is about the logarithm of the length; a clear one, and one worth a try,
# are this much stronger.
CLEAR_LINE_NATS, CANDIDATE_LINE_NATS = 5.0, 2.5
SHORT_BURST_TIME_BANDWIDTH = 1500
USUAL_RATE_NATS = 2.0
# In medians: this still lets the outer ones of four levels differ from the inner.
SWING_LIMIT = 1.7
# Lines of one comb are multiples this closely, and have this part of the strongest one's strength.
COMB_TOLERANCE, COMB_SHARE = 1e-3, 0.5
MULTIPLE_TOLERANCE = 0.01
# A rate that the user gives is nominal; the true one lies within this part of it.
NOMINAL_TOLERANCE = 0.005
# A long window helps only where the noise hides the tones from a short one.
WINDOWS = (4, 8, 16, 32, 64, 128)


def slowest_rate(segment: Segment) -> float:
    return max(FEWEST_SYMBOLS / len(segment), segment.bandwidth / WIDEST_SIGNAL)


@dataclass(frozen=True, eq=False)
class Clock:
    """A line of a feature that has one value in `hop` samples."""

    line: Line
    feature: Floats | None = None
    hop: float = 1

    @property
    def strength(self) -> float:
        return self.line.strength

    @property
    def rough_rate(self) -> float:
        return self.line.frequency / self.hop

    @cached_property
    def rate(self) -> float:
        if self.feature is None:
            return self.rough_rate
        return sharpen(self.feature - mean(self.feature), self.line.frequency) / self.hop


def clock_lines(feature: Floats, lowest: float, highest: float, hop: float = 1) -> list[Clock]:
    if len(feature) < 4 * FEWEST_SYMBOLS:
        return []
    feature = feature.astype(np.float32, copy=False)
    [lines] = find_lines(feature, (lowest * hop, highest * hop))
    return [Clock(line, feature, hop) for line in lines]


@lru_cache(maxsize=1)
def pulse_clocks(segment: Segment) -> list[Clock]:
    """The power of a train of pulses rises and falls with the symbols."""
    powers, bands = power(segment.whitened), [(slowest_rate(segment), 0.5)]
    if segment.time_bandwidth < SHORT_BURST_TIME_BANDWIDTH:
        # A faint line is likelier to be the clock where shaped pulses would put it.
        bands.append((0.6 * segment.bandwidth, 1.1 * segment.bandwidth))
    found = find_lines(powers, *bands) if len(powers) >= 4 * FEWEST_SYMBOLS else []
    clocks = [
        Clock(Line(line.frequency, line.strength + prior), powers)
        for lines, prior in zip(found, (0.0, USUAL_RATE_NATS), strict=False)
        for line in lines
    ]
    return sorted(clocks, key=lambda clock: -clock.strength)


def swing(levels: Floats) -> Floats:
    """It dips at each edge. Unlike the square, it is not ruled by long runs or by clicks."""
    sizes = abs(levels)
    return np.minimum(sizes, np.float32(SWING_LIMIT * quantile(excerpt(sizes), 0.5)))


@lru_cache(maxsize=1)
def narrow_clocks(segment: Segment) -> list[Clock]:
    """Tones close together take less band than their rate, which the segment's rate cannot show."""
    frequency = Discriminator().process(segment.doubled)
    smooth = moving_sum(frequency - mean(frequency), 1)
    return clock_lines(swing(smooth), 0.6 * segment.bandwidth, 0.7, hop=0.5)


def tone_clocks(segment: Segment) -> list[Clock]:
    """A short spectrum is sharpest within a symbol, and the frequency moves between symbols."""
    samples, lines = segment.denoised, [*narrow_clocks(segment)]
    turns = samples[1:] * samples[:-1].conj()
    for window in WINDOWS:
        if window * FEWEST_SYMBOLS > len(segment):
            break
        hop, lowest = window // 4, max(slowest_rate(segment), 0.2 / window)
        lines += clock_lines(sharpness(samples, window, hop), lowest, 1.1 / window, hop)
        smooth = moving_sum(turns, hop)[::hop]
        lines += clock_lines(power(smooth[2:] - smooth[:-2]), lowest, 1.1 / window, hop)
    return lines


def is_clear(clock: Clock, segment: Segment) -> bool:
    return clock.strength > math.log(len(segment)) + CLEAR_LINE_NATS


def near_nominal(clocks: Iterable[Clock], segment: Segment, hertz: float) -> float:
    """The rate of a clear line close to the given one, if it tells the two apart."""
    given = hertz / segment.sample_rate
    near = [
        c
        for c in clocks
        if abs(c.rough_rate / given - 1) < NOMINAL_TOLERANCE and is_clear(c, segment)
    ]
    if not near:
        return given
    clock = max(near, key=lambda clock: clock.strength)
    is_apart = abs(clock.rate - given) * len(segment) > 1 / math.sqrt(clock.strength)
    return clock.rate if is_apart else given


def multiple(ratio: float) -> int | None:
    """The whole number that a ratio of two rates is, if it is one."""
    return round(ratio) if abs(ratio - round(ratio)) < MULTIPLE_TOLERANCE else None


def is_harmonic(ratio: float) -> bool:
    return (multiple(ratio) or 0) > 1


def fundamental(clocks: Iterable[Clock], rate: float) -> float:
    """Sharp edges make a clock's harmonics as strong as itself: the slowest such line below."""
    ratios = {clock: rate / clock.rough_rate for clock in clocks}
    comb = [c for c, ratio in ratios.items() if abs(ratio - round(ratio)) < COMB_TOLERANCE * ratio]
    least = max((clock.strength for clock in comb), default=0) * COMB_SHARE
    below = [clock for clock in comb if clock.strength > least]
    return rate / max((round(ratios[clock]) for clock in below), default=1)


def likeliest_rates(clocks: Iterable[Clock], segment: Segment, most: int) -> list[float]:
    """The distinct rates of the lines that noise seldom makes, strongest first.

    A short burst cannot make a clear line, so there the strongest are taken regardless.
    """
    least, resolution = math.log(len(segment)) + CANDIDATE_LINE_NATS, 1.5 / len(segment)
    distinct: list[Clock] = []
    for clock in sorted(clocks, key=lambda clock: -clock.strength):
        is_new = all(abs(clock.rough_rate - other.rough_rate) > resolution for other in distinct)
        is_short = segment.time_bandwidth < SHORT_BURST_TIME_BANDWIDTH and len(distinct) < 3
        if is_new and (is_short or clock.strength > least):
            distinct.append(clock)
    # A repeated payload makes a comb of clear lines, and the clock need not be the tallest. But no
    # line is stronger just below or above it, and a faster comb has no signal to be made from.
    comb = [clock for clock in distinct if is_clear(clock, segment)]
    fastest = [max(comb, key=lambda clock: clock.rough_rate)] if len(comb) > 2 * most else []
    return [clock.rate for clock in dict.fromkeys(distinct[:most] + fastest)]
