"""Fits on-off keying to the envelope, and follows it."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.resampling import Resampler, Tuner, filter_bank
from ...dsp.spectra import (
    TINY,
    clamp,
    magnitude,
    mean_power,
    moving_mean,
    moving_sum,
    noise_likelihood,
)
from ...dsp.switching import on_runs, two_levels
from ...hcmi import Features
from ...schemes import Scheme, find_scheme
from ..coding import Demapper
from ..options import Options
from ..polar import polar_likelihood
from ..protocol import Demodulator, Family, Fit, Output
from ..segment import Segment

FEWEST_PULSES = 4
SWITCH_NATS = 8.0
# Noise's amplitude spreads by 0.52 of its mean; a keyed carrier's must be clearly steadier.
STEADIEST_NOISE = 0.35
# Off is at most this part of on's amplitude, and lasts at least that part as long in all.
SHALLOWEST_OFF, FEWEST_OFF = 0.45, 0.12
# Which makes the envelope vary by at least this part of the power.
LEAST_VARIANCE = 0.025
# Transmitters stretch or shrink their pulses by about this part of a chip, and at most by that.
USUAL_BIAS, LARGEST_BIAS = 0.14, 0.32
# An edge is off by this part of the shortest run, and a run by that part of its own length.
EDGE_JITTER, RUN_JITTER = 0.07, 0.02
# Nats by which a chip twice as long is preferred, and for a fit of all runs rather than none.
LONG_CHIP_NATS, FIT_NATS = 5.0, 12.0
SLOW_CHIPS, SILENT_CHIPS = 24, 32
SAMPLES_PER_CHIP = 16
# Shorter runs than this part of a chip are glitches.
GLITCH_CHIPS = 0.3


class EnvelopeFamily(Family):
    @property
    def schemes(self) -> list[Scheme]:
        return [find_scheme("ask2")]

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        return [
            fit for scheme in self.candidates(options) for fit in _fits(segment, options, scheme)
        ]

    def longest_pause(self, fit: Fit) -> float:
        return SILENT_CHIPS / (fit.symbol_rate or np.inf)


def _fits(segment: Segment, options: Options, scheme: Scheme) -> list[Fit]:
    if segment.envelope_variance < LEAST_VARIANCE:
        return []
    samples, beside = segment.critically_sampled(segment.fill)
    amplitudes = magnitude(samples)
    low, high = two_levels(amplitudes)
    spread = np.mean(np.minimum(abs(amplitudes - low), abs(amplitudes - high)) ** 2) + TINY
    odds = (amplitudes - (low + high) / 2) * (high - low) / max(spread, 0.01 * high**2)
    pulses, _ = on_runs(odds, SWITCH_NATS)
    if len(pulses) < FEWEST_PULSES:
        return []
    is_on = np.searchsorted(pulses.ravel(), np.arange(len(samples)), side="right") % 2
    on, between = amplitudes[is_on > 0], amplitudes[is_on == 0]
    if on.std() > STEADIEST_NOISE * on.mean() or between.mean() > SHALLOWEST_OFF * on.mean():
        return []
    if len(between) < FEWEST_OFF * len(on):
        return []

    stretch = len(segment) / len(samples)
    given = options.symbol_rate and segment.sample_rate / options.symbol_rate / stretch
    chip, bias = _chip_and_bias(pulses, given)
    neighbours = moving_sum(is_on, 1)
    inside, off = np.flatnonzero(neighbours == 3), samples[neighbours == 0]
    edges = samples[(neighbours > 0) & (neighbours < 3)]
    if len(inside) < 2 * FEWEST_PULSES:
        return []
    floor = segment.noise_floor
    turns = samples[inside] * samples[inside - 1].conj()
    likelihood = polar_likelihood(samples[inside], turns, floor)
    likelihood += segment.likelihood_of(beside, floor)
    for part in (off, edges):
        likelihood += noise_likelihood(mean_power(part) * len(part), len(part), floor)
    likelihood -= 2 * len(pulses) * (1 + np.log(len(samples) / (2 * len(pulses))))
    # Any signal may come and go, so only the switching from chip to chip counts.
    slow = moving_mean(amplitudes**2, round(SLOW_CHIPS * chip)) + max(mean_power(off), floor)
    likelihood -= len(slow) * (np.log(slow.mean()) - np.log(slow).mean())
    noise = min(mean_power(off), 2 * float(amplitudes[inside].var()))
    to_input = np.sqrt(segment.fill) / segment.scale
    return [
        EnvelopeFit(
            segment=segment,
            name=scheme.name,
            scheme=scheme,
            log_likelihood=likelihood,
            noise=noise,
            snr=chip * high**2 * is_on.mean() / max(mean_power(off), 1e-9),
            symbol_rate=segment.sample_rate / (chip * stretch),
            carrier=segment.hertz(np.angle(turns.sum()) / (2 * np.pi) / stretch),
            details={"pulse": "rectangular", "pulse_width_bias": bias},
            chip=chip * stretch * segment.step,
            bias=bias,
            levels=(low * to_input, high * to_input),
            chips=samples[np.arange(pulses[0, 0] + chip / 2, len(samples), chip).astype(int)],
        )
    ]


def _chip_and_bias(pulses: Integers, given: float | None) -> tuple[float, float]:
    """The longest chip of which all runs are whole multiples, once pulses lose their bias."""
    lengths = np.diff(pulses.ravel())[1:-1][:512].astype(float)
    signs = np.resize([-1.0, 1.0], len(lengths))
    shortest = min(
        np.sort(side)[math.ceil(0.1 * (len(side) - 1))] for side in (lengths[::2], lengths[1::2])
    )
    chips = np.array([given]) if given else shortest * np.geomspace(0.28, 1.5, 170)
    biases = np.linspace(-LARGEST_BIAS, LARGEST_BIAS, 17)
    tolerances = np.hypot(max(EDGE_JITTER * shortest, 0.5), RUN_JITTER * lengths)

    def counts_and_fits(chip: Floats, bias: Floats) -> tuple[Floats, Floats]:
        unbiased = lengths - signs * bias * chip
        counts = np.maximum(np.rint(unbiased / chip), 1)
        return counts, np.exp(-np.minimum(((unbiased - counts * chip) / tolerances) ** 2, 50) / 2)

    fits = counts_and_fits(chips[:, None, None], biases[:, None])[1]
    scores = FIT_NATS * np.log(fits + 0.05).mean(axis=2)
    scores += LONG_CHIP_NATS * np.log2(chips)[:, None] - (biases / USUAL_BIAS) ** 2 / 2
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    counts, fits = counts_and_fits(chips[row], biases[column])
    weights = np.sqrt(fits + 1e-6)
    chip, stretch = np.linalg.lstsq(
        np.c_[counts, signs] * weights[:, None], lengths * weights, None
    )[0]
    return float(given or chip), clamp(stretch / chip, -LARGEST_BIAS, LARGEST_BIAS)


@dataclass(frozen=True, kw_only=True, eq=False)
class EnvelopeFit(Fit):
    chip: float  # input samples
    bias: float  # chips by which each pulse is too long
    levels: tuple[float, float]  # the input's amplitude, off and on
    chips: Samples

    @property
    def is_on_off(self) -> bool:
        return True

    def features(self) -> Features:
        return Features(abs(self.chips) + 0j, np.full(len(self.chips), np.nan))

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        return EnvelopeDemodulator(self, options)


class EnvelopeDemodulator(Demodulator):
    def __init__(self, fit: EnvelopeFit, options: Options) -> None:
        assert fit.scheme is not None
        segment = fit.segment
        band = min(segment.fill / segment.step, 1.0)
        step = max(int(min(0.7 / band, fit.chip / SAMPLES_PER_CHIP)), 1)
        self._tuner = Tuner(segment.centre, band, step)
        half = fit.chip / step / 5
        window = filter_bank(lambda delay: np.clip(half + 0.5 - abs(delay), 0, 1), half + 1, 8)
        window /= window[0, ::2].sum()
        self._smoother = Resampler(window, fit.chip / step / SAMPLES_PER_CHIP)
        self._fit, self._on = fit, fit.scheme.points[1].real
        self._noise = min(max(1 / (fit.snr or 1), 1e-3), 1)
        self._demapper = Demapper(fit.scheme, options.coding)
        self._held = np.empty(0, np.float32)
        self._is_on = self._has_begun = False
        self.period = fit.chip

    def process(self, chunk: Samples) -> Output:
        return self._read(self._smoother.process(abs(self._tuner.process(chunk))), False)

    def flush(self) -> Output:
        last = self._smoother.process(abs(self._tuner.flush()))
        return self._read(np.concatenate([last, self._smoother.flush()]), True)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, self._noise)

    def _read(self, envelope: Samples, is_last: bool) -> Output:
        """Turns each finished run into whole chips; the held samples start on an edge."""
        low, high = self._fit.levels
        self._held = np.concatenate([self._held, (envelope.real - low) / (high - low)])
        crossings = np.flatnonzero(np.diff(self._held > 0.5, prepend=self._is_on))
        if not self._has_begun and len(crossings):
            self._spend(crossings[0])
            crossings, self._is_on, self._has_begun = crossings[1:] - crossings[0], True, True
        edges = [0]
        for crossing in crossings:
            if len(edges) > 1 and crossing - edges[-1] < GLITCH_CHIPS * SAMPLES_PER_CHIP:
                edges.pop()
            else:
                edges.append(crossing)
        if is_last and self._has_begun:
            edges.append(len(self._held))
        elif len(edges) > 1 and len(self._held) - edges[-1] < SAMPLES_PER_CHIP:
            edges.pop()
        is_on = (np.arange(len(edges) - 1) % 2 == 0) == self._is_on
        chips = np.diff(edges) / SAMPLES_PER_CHIP - np.where(is_on, 1, -1) * self._fit.bias
        counts = np.maximum(np.rint(chips), 0).astype(int)
        totals = np.r_[0, np.cumsum(self._held)][edges]
        means = np.diff(totals) / np.maximum(np.diff(edges), 1)
        levels = np.where(is_on, np.maximum(means, 0.51), np.minimum(means, 0.49))
        self._is_on ^= len(is_on) % 2 == 1
        self._spend(edges[-1])
        return Output((np.repeat(levels, counts) * self._on).astype(np.complex64))

    def _spend(self, count: int) -> None:
        self._held = self._held[count:]
        self.position += count * self.period / SAMPLES_PER_CHIP
