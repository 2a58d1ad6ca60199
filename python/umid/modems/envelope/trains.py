"""Finds a train of pulses whose lengths are a code."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import filter_bank, interpolate
from ...dsp.spectra import TINY, magnitude, moving_mean
from ...dsp.statistics import mean, quantile
from ..options import Options
from ..segment import WORST_FIDELITY, Segment
from .slicing import Levels, find_edges, find_levels, schmitt_edges, shortest_run, steps
from .timing import FEWEST_RUNS, Code, chip_and_bias, find_code, is_pulse_code

# In samples. What is shorter than the band allows is a null between two phases, or noise.
SHORTEST_RUN = 1.5
# With fewer runs than this, so many times as much of the emission is looked at.
ENOUGH_RUNS, LONGER = 48, 8
# Edges in audio are sought over this many samples to each side.
STEP_REACHES = (16, 4, 1)
STRAIGHT_LINES = filter_bank(lambda delay: np.maximum(1 - abs(delay), 0), 1)


@dataclass(frozen=True, eq=False)
class Train:
    """Times count `samples`, which are the segment's at the critical rate."""

    samples: Samples
    beside: Floats  # the powers of the segment's spectrum that those leave out
    band: float  # in which the pulses were found, in cycles per sample of the segment
    edges: Floats  # rising and falling by turns
    levels: Levels
    code: Code
    chip: float
    bias: float  # chips by which each pulse is too long
    polarity: int = 0  # of the pulses in audio

    @property
    def longest_gap(self) -> float:
        return float(np.diff(self.edges)[1::2].max(initial=0))

    @property
    def duty(self) -> float:
        return float(np.diff(self.edges)[::2].sum() / (self.edges[-1] - self.edges[0]))

    @cached_property
    def is_pulse_code(self) -> bool:
        return is_pulse_code(np.diff(self.edges))

    def middles(self) -> Floats:
        """Of the chips, each run being divided evenly."""
        lengths = np.diff(self.edges)
        counts = np.rint(lengths / self.chip - np.resize([1, -1], len(lengths)) * self.bias)
        totals = np.concatenate([[0], np.cumsum(np.maximum(counts, 1))])
        return np.interp(np.arange(0.5, totals[-1]), totals, self.edges)


def in_envelope(segment: Segment, options: Options) -> Iterator[Train]:
    """In all of the segment's band, which keeps edges sharp, or else in the signal's alone."""
    samples, beside = segment.critically_sampled(segment.fill)
    given = _given_chip(segment, options, len(samples))
    for band, envelope in _envelopes(segment, samples):
        levels = find_levels(envelope)
        if levels is None:
            continue
        edges = find_edges(envelope, levels)
        lengths = _whole_runs(edges, len(samples))
        # One edge is only a burst's start or end.
        if 0 < len(lengths) < ENOUGH_RUNS and segment.retune and band == segment.fill:
            more = _later_runs(segment.longer(LONGER * len(segment)))
            lengths = max(lengths, more * len(samples) / (len(segment) * segment.step), key=len)
        timing = _timing(lengths, given)
        if timing and _are_level(envelope, edges, segment.noise):
            yield Train(samples, beside, band, edges, levels, *timing)
            return


def _envelopes(segment: Segment, samples: Samples) -> Iterator[tuple[float, Floats]]:
    """Bands, and the envelope within each at the times and the scale of `samples`."""
    yield segment.fill, magnitude(samples)
    if segment.noise * segment.fill > WORST_FIDELITY:
        step = len(segment) / len(samples)
        inner = interpolate(magnitude(segment.denoised), STRAIGHT_LINES, 0, step, len(samples))
        yield segment.bandwidth, inner.real * segment.fill**-0.5


def _are_level(envelope: Floats, edges: Floats, noise: float) -> bool:
    """A transmitter's pulses are as high as their neighbours, which clicks are not."""
    bounds = np.ceil(edges).astype(int).clip(0, len(envelope) - 1)
    widths = np.maximum(np.diff(bounds)[::2], 1)
    heights = np.add.reduceat(envelope, bounds)[::2] / widths
    by_noise = math.sqrt(noise / quantile(widths, 0.5))
    jumps = abs(np.diff(heights))
    allowed = math.hypot(WORST_FIDELITY * mean(heights), by_noise)
    return not len(jumps) or quantile(jumps, 0.5) < allowed


def in_audio(segment: Segment, options: Options) -> Iterator[Train]:
    """Only the steps count, since a sound card blocks DC. The level that rests is off."""
    samples, beside = segment.critically_sampled(segment.fill)
    given = _given_chip(segment, options, len(samples))
    values = samples.real.copy()
    for reach in STEP_REACHES:
        rises = steps(moving_mean(values, reach - 1) if reach > 1 else values, reach)
        sizes = abs(rises)
        peak = quantile(sizes, 1 - min(FEWEST_RUNS * reach / len(rises), 1))
        height = quantile(sizes.compress(sizes >= peak / 2), 0.9) + TINY
        for polarity in (1, -1):
            edges = schmitt_edges(polarity * rises, height / 2, False) + (reach - 1)
            edges = edges[: edges.searchsorted(len(rises)) // 2 * 2]
            lengths = edges[1:] - edges[:-1]
            if is_pulse_code(lengths) and (timing := _timing(lengths, given)):
                spread = 2 * quantile(sizes, 0.5) * math.sqrt(2 * reach)
                levels = Levels(0.0, height, spread, spread)
                yield Train(samples, beside, segment.fill, edges, levels, *timing, polarity)


def _whole_runs(edges: Floats, count: int) -> Floats:
    """The lengths from the first pulse on that the segment's ends did not cut."""
    whole = edges[2 if len(edges) and edges[0] < 1 else 0 :]
    return np.diff(whole[whole < count - 2])


def _later_runs(segment: Segment) -> Floats:
    """In input samples."""
    envelope = magnitude(segment.samples)
    levels = find_levels(envelope)
    edges = find_edges(envelope, levels) if levels else np.empty(0)
    return _whole_runs(edges, len(envelope)) * segment.step


def _given_chip(segment: Segment, options: Options, count: int) -> float | None:
    rate = options.symbol_rate
    return segment.sample_rate / rate * count / len(segment) if rate else None


def _timing(lengths: Floats, given: float | None) -> tuple[Code, float, float] | None:
    if len(lengths) < FEWEST_RUNS or shortest_run(lengths) < SHORTEST_RUN:
        return None
    code = find_code(lengths)
    if code.evidence < 0:
        return None
    return code, *chip_and_bias(lengths, code.jitter, given)
