"""Proposes clocks and tones for a keyed signal."""

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Samples
from ...dsp.lines import Line
from ...dsp.spectra import clamp
from ...hcmi.usage import repetition
from ...schemes import Scheme
from ..clocks import (
    FEWEST_SYMBOLS,
    Clock,
    fundamental,
    likeliest_rates,
    multiple,
    near_nominal,
    pulse_clocks,
    tone_clocks,
)
from ..options import Options
from ..rails import Rails, find_rails
from ..segment import Segment
from .climbing import DIFFUSIONS, MSK_SPACING, Trial, best, opening
from .model import NONCOHERENT, ToneModel
from .tones import find_edge, fit_comb, symbol_frequencies

# More tones or symbols forgive a rough guess more, and so gain less: this many nats a bit.
HEAD_START = 0.07
# In symbol rates. Even heavily shaped gmsk is wider, and closer tones only trace a waveform.
NARROWEST_SIGNAL, NARROWEST_SPACING = 0.55, 0.19


def first_guesses(
    segment: Segment, options: Options, schemes: list[Scheme], period: float | None
) -> list[Trial]:
    """The most promising first. `period` is that of the edges between tones, if they show one."""
    return sorted(_guesses(segment, options, schemes, period), key=_promise, reverse=True)


def _promise(guess: Trial) -> float:
    bits = len(guess.segment) / guess.model.period * math.log2(guess.model.tones)
    return guess.projected - HEAD_START * bits


def _guesses(
    segment: Segment, options: Options, schemes: list[Scheme], by_edges: float | None
) -> Iterator[Trial]:
    clocks = [*tone_clocks(segment), *pulse_clocks(segment)[:1]]
    if rails := find_rails(segment, None):
        clocks.append(Clock(Line(2 * rails.rate, 2 * rails.strength)))
    if options.symbol_rate:
        rates = [near_nominal(clocks, segment, options.symbol_rate)]
    else:
        rates = likeliest_rates(clocks, segment, most=3)
        rates = [fundamental(clocks, rate) for rate in rates[:1]] + rates
        if by_edges:
            # A line is the more precise, where there is one.
            rates = [near_nominal(clocks, segment, segment.sample_rate / by_edges), *rates]
    periods = [
        1 / rate
        for rate in rates
        if rate < min(segment.bandwidth / NARROWEST_SIGNAL, segment.fill / 1.2)
    ]
    periods = [period for period in periods if period * FEWEST_SYMBOLS < len(segment)]
    if not periods:
        return
    noise = clamp(segment.noise, 0.06 / segment.fill, 0.9 / segment.fill)
    amplitude = math.sqrt(1 - noise * segment.fill)
    # All guesses are scored on the same samples, so that they can be compared.
    samples = opening(segment, periods[0], amplitude**2 * periods[0] / noise)
    tried: list[float] = []
    while periods:
        period = periods.pop(0)
        if any(abs(period / other - 1) < 0.002 for other in tried):
            continue
        tried.append(period)
        edge = find_edge(segment.denoised[: len(samples)], period, segment.bandwidth)
        blank = ToneModel(2, period, edge, 0.0, 1.0, amplitude, noise)
        trials = _combs(
            segment, blank, samples, sorted({scheme.order for scheme in schemes}), rails
        )
        times = 1 if options.symbol_rate else repetition(best(trials).tones)
        # Unequal marks and spaces can make the seventh harmonic look like the second of 3.5.
        harmonic = tried[0] / period
        order = multiple(harmonic) or 0
        is_false_subharmonic = times < harmonic and order % times > 0
        if times == 1:
            yield from trials
        elif period * times * FEWEST_SYMBOLS < len(segment) and not is_false_subharmonic:
            periods.insert(0, period * times)


def _combs(
    segment: Segment, blank: ToneModel, samples: Samples, orders: list[int], rails: Rails | None
) -> list[Trial]:
    """For one clock, the best first guess at each number of tones."""
    period = blank.period
    frequencies = symbol_frequencies(segment, period, blank.edge)
    guesses = []
    for tones in orders:
        centre, spacing = fit_comb(frequencies, tones)
        model = blank._replace(tones=tones, centre=centre / period, spacing=spacing)
        models = [model._replace(diffusion=diffusion) for diffusion in (NONCOHERENT, DIFFUSIONS[0])]
        if tones == 2 and rails and abs(2 * rails.rate * period - 1) < 0.01:
            # msk is two rails, and each peaks where one tone gives way to the next.
            centre = float(np.diff(rails.cycles(np.array([0, len(samples)])))[0]) / len(samples)
            msk = model._replace(centre=centre, spacing=MSK_SPACING, diffusion=DIFFUSIONS[1])
            models.append(msk._replace(period=0.5 / rails.rate, edge=rails.first))
        if spacing > NARROWEST_SPACING or tones == orders[0]:
            guess = best(Trial.of(segment, model, samples) for model in models).levelled()
            reduced = guess.reduced()
            guesses.append(reduced if reduced.model.tones in orders else guess)
            if guesses[-1].model.tones < tones:
                break  # still more tones would be idle too
    return guesses
