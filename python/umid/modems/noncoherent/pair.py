"""Finds two tones that take turns, and their clock from the edges between them."""

import math

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, cycles_of, magnitude, mean_power, moving_mean, moving_sum
from ...dsp.switching import two_levels
from ..opening import FURTHER
from ..segment import Segment
from .retiming import TonePair
from .runs import FEWEST_RUNS, crossings, find_grid

# With more than this share of its runs under half the filters' length, noise still makes edges.
GLITCH_SHARE = 0.03


def find_pair(segment: Segment) -> tuple[Segment, TonePair] | None:
    """The pair, and as much of the signal as it took to see a message on it."""
    found = _comparison(segment)
    if found and segment.retune and _is_idle(found[1]):
        segment = segment.longer(FURTHER * len(segment))
        found = _comparison(segment)
    if not found or not (grid := find_grid(found[1])):
        return None
    pair, lead = found
    pair = _measured(segment.denoised, pair, lead, max(round(grid.period / 6), 1))
    window = min(pair.window, grid.period)
    return segment, pair._replace(period=grid.period, window=window, rest=grid.rest)


def _comparison(segment: Segment) -> tuple[TonePair, Floats] | None:
    """The upper tone less the lower, through the shortest filters that noise seldom upsets."""
    samples, reach = segment.denoised, max(round(0.5 / segment.bandwidth), 1)
    lead = cycles_of(moving_sum(samples[1:] * samples[:-1].conj(), reach))
    pair = TonePair(np.array(two_levels(lead)), np.ones(2))
    lead = np.r_[lead, lead[-1:]] - np.float32(pair.frequencies.mean())
    while 2 * reach * FEWEST_RUNS < len(samples):
        pair = _measured(samples, pair, lead, max(reach // 2, 1))
        low, high = (magnitude(moving_mean(mix(samples, -f), reach)) for f in pair.frequencies)
        # Filters no longer than a symbol pass most of the signal.
        if mean_power(np.maximum(low, high)) < (1 - segment.noise * segment.fill) / 2:
            break
        lead = high - low * np.float32(pair.amplitudes[1] / pair.amplitudes[0])
        lengths = np.diff(crossings(lead)[0])
        if np.count_nonzero(lengths < reach + 0.5) <= GLITCH_SHARE * len(lengths):
            return pair._replace(window=2 * reach + 1), lead
        reach = math.ceil(1.5 * reach)
    return None


def _measured(samples: Samples, pair: TonePair, lead: Floats, reach: int) -> TonePair:
    """With each tone's frequency and amplitude as the insides of its runs show them."""
    lag = 2 * reach
    votes = moving_mean(np.sign(lead), lag)[reach:-reach]
    frequencies, amplitudes = pair.frequencies.copy(), pair.amplitudes.copy()
    for tone, is_inside in enumerate((votes < -0.9, votes > 0.9)):
        smooth = moving_mean(mix(samples, -frequencies[tone]), reach)
        if turn := np.vdot(smooth[:-lag] * is_inside, smooth[lag:]):
            frequencies[tone] += np.angle(turn) / (math.tau * lag)
            amplitudes[tone] = math.sqrt(abs(turn) / np.count_nonzero(is_inside)) + TINY
    return pair._replace(frequencies=frequencies, amplitudes=amplitudes)


def _is_idle(lead: Floats) -> bool:
    """Whether the runs repeat each other, or are too few to show a clock."""
    lengths = np.diff(crossings(lead)[0])
    return np.count_nonzero(abs(np.log(lengths[2:] / lengths[:-2])) > 0.3) < FEWEST_RUNS
