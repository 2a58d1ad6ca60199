"""Clock and carrier of two rails half a period apart, as in oqpsk and msk.

Their envelope hardly shows a clock. But their square is exp(2j carrier) cos(2 pi rate t), which
is two lines: their distance gives the clock, and their middle the carrier.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..dsp.lines import Line, Trace, find_lines, follow_line, phasors, sharpen
from ..dsp.resampling import mix
from ..dsp.spectra import pool
from .clocks import SHORT_BURST_TIME_BANDWIDTH, slowest_rate
from .segment import Segment

# Each line is followed in a band this many times narrower than the rails' rate.
NARROWING = 4


@dataclass(frozen=True)
class Rails:
    rate: float  # of one rail's symbols
    first: float  # the middle of one rail's first symbol
    strength: float
    _upper: Line
    _wander: Trace
    _block: int

    @property
    def penalty(self) -> float:
        return self._wander.penalty

    def cycles(self, positions: Floats) -> Floats:
        """The carrier's phase, at which the rail that starts at `first` is real."""
        wander = self._wander.at((positions - (self._block - 1) / 2) / self._block)
        return (
            self._upper.frequency * positions + wander - self.rate * (positions - self.first)
        ) / 2


@lru_cache(maxsize=1)
def find_rails(segment: Segment, rate: float | None = None) -> Rails | None:
    """`rate` is one rail's symbol rate, if it is known."""
    squares = np.square(segment.whitened)
    nearest = max(slowest_rate(segment), segment.bandwidth / 16)
    lowers, uppers = find_lines(squares, (-0.5, -nearest), (nearest, 0.5), most=1)
    if not lowers or not uppers:
        return None
    lower, upper = lowers[0], uppers[0]
    strength = min(lower.strength, upper.strength)
    if rate:
        if lower.strength > upper.strength:
            upper = Line(lower.frequency + 2 * rate, strength)
        lower = Line(upper.frequency - 2 * rate, strength)
    else:
        is_lopsided = abs(upper.frequency + lower.frequency) > upper.frequency / 2
        is_faint = strength < np.log(len(segment)) + 1
        if is_lopsided or (is_faint and segment.time_bandwidth > SHORT_BURST_TIME_BANDWIDTH):
            return None

    block = max(
        min(round(2 * NARROWING / (upper.frequency - lower.frequency)), len(segment) // 8), 1
    )
    above, below = (pool(mix(squares, -line.frequency), block) for line in (upper, lower))
    wander = follow_line(above, 0.25)
    steady = below * phasors(-wander.cycles)
    beat = 0.0 if rate else sharpen(steady, find_lines(steady, (-0.25, 0.25))[0][0].frequency)
    upper_phase = np.angle(np.sum(above * phasors(-wander.cycles))) / (2 * np.pi)
    lower_phase = np.angle(mix(steady, -beat).sum()) / (2 * np.pi) - beat * (block - 1) / 2 / block
    rate = (upper.frequency - lower.frequency - beat / block) / 2
    if rate < slowest_rate(segment) / 2:
        return None
    first = (lower_phase - upper_phase) / 2 % 0.5 / rate
    turned = replace(wander, follow=lambda: wander.cycles + upper_phase)
    return Rails(rate, first, strength, upper, turned, block)
