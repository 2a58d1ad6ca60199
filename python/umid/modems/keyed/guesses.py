"""Proposes clocks and tones for a keyed signal."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...arrays import Samples
from ...dsp.lines import Line
from ...dsp.spectra import clamp
from ...hcmi.usage import is_idle, repetition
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
from .climbing import DIFFUSIONS, LARGEST_INVERSE_BT, MSK_SPACING, Trial, best, opening
from .model import NONCOHERENT, ToneModel
from .tones import MOST_MEASURED, find_edge, fit_comb, fit_shaping, symbol_frequencies

# In symbol rates. Even heavily shaped gmsk is wider, and closer tones only trace a waveform.
NARROWEST_SIGNAL, NARROWEST_SPACING = 0.55, 0.19


def first_guesses(
    segment: Segment, options: Options, schemes: list[Scheme], period: float | None
) -> list[Trial]:
    """The likeliest first. `period` is that of the edges between tones, if they show one."""
    clocks = [*tone_clocks(segment), *pulse_clocks(segment)[:1]]
    if rails := find_rails(segment, None):
        clocks.append(Clock(Line(2 * rails.rate, 2 * rails.strength)))
    periods = _periods(segment, clocks, options.symbol_rate, period)
    if not periods:
        return []
    noise = clamp(segment.noise, 0.06 / segment.fill, 0.9 / segment.fill)
    blank = ToneModel(2, periods[0], 0.0, 0.0, 1.0, math.sqrt(1 - noise * segment.fill), noise)
    orders = sorted({scheme.order for scheme in schemes})
    # All guesses are scored on the same samples, so that they can be compared.
    for samples in (opening(segment, blank.period, blank.snr), segment.samples):
        combs = partial(_combs, segment, blank, samples, orders, rails)
        guesses = sorted(_guesses(combs, periods, options), key=lambda guess: -guess.likelihood)
        if len(samples) == len(segment) or not guesses:
            break
        # An idle tone shows no spacing, and in a preamble shaping passes for a narrower one.
        is_one_tone = period and guesses[0].model.spacing < NARROWEST_SPACING
        if not (is_one_tone or is_idle(guesses[0].tones)):
            break
    return guesses


def _periods(
    segment: Segment, clocks: list[Clock], nominal: float | None, by_edges: float | None
) -> list[float]:
    if nominal:
        rates = [near_nominal(clocks, segment, nominal)]
    else:
        rates = likeliest_rates(clocks, segment, most=3)
        rates = [fundamental(clocks, rate) for rate in rates[:1]] + rates
        if by_edges:
            # A line is the more precise, where there is one.
            rates = [near_nominal(clocks, segment, segment.sample_rate / by_edges), *rates]
    fastest = min(segment.bandwidth / NARROWEST_SIGNAL, segment.fill / 1.2)
    return [1 / rate for rate in rates if FEWEST_SYMBOLS / len(segment) < rate < fastest]


def _guesses(
    combs: Callable[[float], list[Trial]], periods: list[float], options: Options
) -> Iterator[Trial]:
    periods = periods.copy()
    tried: list[float] = []
    while periods:
        period = periods.pop(0)
        if any(abs(period / other - 1) < 0.002 for other in tried):
            continue
        tried.append(period)
        trials = combs(period)
        times = 1 if options.symbol_rate else repetition(best(trials).tones)
        # Unequal marks and spaces can make the seventh harmonic look like the second of 3.5.
        harmonic = tried[0] / period
        order = multiple(harmonic) or 0
        is_false_subharmonic = times < harmonic and order % times > 0
        if times == 1:
            yield from (trial for trial in trials if options.scheme or not trial.has_false_tones)
        elif period * times * FEWEST_SYMBOLS < len(trials[0].segment) and not is_false_subharmonic:
            periods.insert(0, period * times)


def _combs(
    segment: Segment,
    blank: ToneModel,
    samples: Samples,
    orders: list[int],
    rails: Rails | None,
    period: float,
) -> list[Trial]:
    """For one clock, the best first guess at each number of tones."""
    edge = find_edge(segment.denoised[: len(samples)], period, segment.bandwidth)
    frequencies = symbol_frequencies(
        segment, period, edge, max(len(samples), MOST_MEASURED * period)
    )
    guesses = []
    for tones in orders:
        centre, spacing = fit_comb(frequencies, tones)
        model = blank._replace(
            tones=tones, period=period, edge=edge, centre=centre / period, spacing=spacing
        )
        models = [model._replace(diffusion=diffusion) for diffusion in (NONCOHERENT, DIFFUSIONS[0])]
        if tones == 2 and len(frequencies) > FEWEST_SYMBOLS:
            middle, apart, inverse_bt = fit_shaping(frequencies)
            shaped = models[1]._replace(centre=middle / period, spacing=apart)
            models.append(shaped._replace(inverse_bt=clamp(inverse_bt, 0.0, LARGEST_INVERSE_BT)))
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
