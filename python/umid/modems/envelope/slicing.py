"""Where a detector's output switches between its two levels."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Floats
from ...dsp.spectra import moving_mean, pool
from ...dsp.statistics import excerpt

# In standard deviations. Cut in two, a Gaussian shows 2.7 and a uniform distribution 3.5.
LEAST_SEPARATION = 3.8
# Noise makes a false pulse, which has two switches, about once in exp(12) samples.
PULSE_EDGE_NATS = 6.0
# The level of the pulses is carried over gaps of twice this many of the shortest runs,
# and followed down to this part of its usual height.
LEVEL_REACH, DEEPEST_FADE = 16, 0.3
# The highest of a few dozen pulses lies this many deviations of the gaps' noise above their mean.
PEAK_DEVIATIONS = 3.0
NORMAL_QUARTILE_RANGE = 1.35


@dataclass(frozen=True)
class Levels:
    low: float
    high: float
    # The deviations of white noise on each sample that would blur each level as much.
    low_spread: float
    high_spread: float

    def heights(self, peaks: Floats, width: float) -> Floats:
        """Of the pulses, from the peaks of a mean of `width` samples, which noise has raised.

        They stay clear of the noise between pulses.
        """
        height, noise = self.high - self.low, self.low_spread / math.sqrt(width)
        clear = 2 * math.sqrt(4 * PULSE_EDGE_NATS) * noise
        faintest = min(max(DEEPEST_FADE * height, clear), height)
        return _kernels.ramp(peaks, 1, -PEAK_DEVIATIONS * noise, faintest, math.inf)

    def scaled(self, gain: float, samples: float) -> "Levels":
        """After this gain, where so many samples take the place of each."""
        spread = gain * math.sqrt(samples)
        return Levels(
            gain * self.low, gain * self.high, spread * self.low_spread, spread * self.high_spread
        )


def find_levels(envelope: Floats) -> Levels | None:
    """The two levels, under the least smoothing that parts them."""
    width = 1
    while len(envelope) > 8 * LEAST_SEPARATION:
        if parted := _kernels.part_levels(excerpt(envelope, 1024), LEAST_SEPARATION):
            low, high, *ranges = parted
            # Quartiles leave out the samples on the edges.
            spreads = (each / NORMAL_QUARTILE_RANGE * math.sqrt(width) for each in ranges)
            return Levels(low, high, *spreads)
        envelope, width = pool(envelope, 4), 4 * width
    return None


def find_edges(envelope: Floats, levels: Levels) -> Floats:
    """The times at which pulses rise and fall by turns, by Viterbi's search.

    A first search finds how short the runs are; the second then knows glitches and fades.
    """
    height = levels.high - levels.low
    cost = PULSE_EDGE_NATS * ((levels.low_spread + levels.high_spread) / 2 / height) ** 2
    raised = envelope - np.float32(levels.low)
    edges = _kernels.switch_times(raised * (1 / height), max(cost, 0.01))
    if len(edges) < 6:
        return edges
    width = shortest_run(edges[1:] - edges[:-1])
    peaks = upper_envelope(moving_mean(raised, int(width / 3)), math.ceil(width))
    raised /= levels.heights(peaks, 2 * int(width / 3) + 1)
    # A run of full height gains half its length, and must keep half of that.
    return _kernels.switch_times(raised, max(width - 1, 0.1) / 8)


def shortest_run(lengths: Floats) -> float:
    """Of pulses and gaps by turns. Glitches may be many, so the longer runs weigh more."""
    return _kernels.shortest_run(lengths)


def upper_envelope(values: Floats, block: int) -> Floats:
    """Block by block: a morphological closing, which follows any ramp."""
    return _kernels.upper_envelope(values, block, LEVEL_REACH)


def steps(values: Floats, reach: int) -> Floats:
    """The rise from `reach` samples before each to as many after, whatever the baseline does."""
    padded = np.concatenate([values[:1].repeat(reach), values, values[-1:].repeat(reach)])
    return padded[2 * reach :] - padded[: len(values)]


def schmitt_edges(values: Floats, threshold: float, is_on: bool) -> Floats:
    """The times at which the values pass `threshold` upwards and its negative downwards, by turns.

    The first value belongs to the state `is_on`.
    """
    return _kernels.schmitt_edges(values, threshold, is_on)
