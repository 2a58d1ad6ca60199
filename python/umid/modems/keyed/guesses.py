"""Proposes clocks and tones for a keyed signal."""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial

import numpy as np

from ...arrays import Samples
from ...dsp.lines import Line
from ...dsp.spectra import clamp
from ...dsp.switching import two_levels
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
from .climbing import DIFFUSIONS, LARGEST_INVERSE_BT, MSK_SPACING, ROUGH_PART, Trial, best, opening
from .model import NONCOHERENT, ToneModel
from .tones import MOST_MEASURED, Comb, find_edge, fit_comb, fit_shaping, symbol_frequencies

# In symbol rates. Even heavily shaped gmsk is wider, and closer tones only trace a waveform.
NARROWEST_SIGNAL, NARROWEST_SPACING = 0.55, 0.19
# After an idle opening, this many times as much is looked at, and then all.
BEYOND_PREAMBLE = 3


def first_guesses(
    segment: Segment,
    options: Options,
    schemes: list[Scheme],
    by_edges: float | None,
    least: Callable[[Trial], float],
) -> list[Trial]:
    """The likeliest first. `by_edges` is the period that edges between tones show, if they do.

    `least` is the likelihood that a climb from a guess must reach.
    """
    noise = clamp(segment.noise, 0.06 / segment.fill, 0.9 / segment.fill)
    blank = ToneModel(2, 1.0, 0.0, 0.0, 1.0, math.sqrt(1 - noise * segment.fill), noise)
    orders = sorted({scheme.order for scheme in schemes})
    symbols = cache(partial(_Symbols, segment))
    periods, rails = _possible(segment, [1 / by_edges] if by_edges else []), None

    def first_samples() -> Samples:
        return opening(segment, periods[0], blank.snr * periods[0], ROUGH_PART)

    # Two clean tones whose edges lie on a grid leave no other clock to look for.
    if options.symbol_rate or not (periods and symbols(periods[0], len(first_samples())).are_two):
        rails = find_rails(segment, None)
        periods = _possible(segment, _rates(segment, rails, options.symbol_rate, by_edges))
    if not periods:
        return []
    # All guesses are scored on the same samples, so that they can be compared.
    first = first_samples()
    for samples in (first, segment.samples[: BEYOND_PREAMBLE * len(first)], segment.samples):
        trials = partial(_trials, symbols, blank, samples, orders, rails)
        guesses = sorted(_guesses(trials, periods, options), key=lambda guess: -guess.likelihood)
        if len(samples) == len(segment) or not guesses:
            break
        if guesses[0].projected + guesses[0].gain_bound < least(guesses[0]):
            break
        # An idle tone shows no spacing, and in a preamble shaping passes for a narrower one.
        is_one_tone = by_edges and guesses[0].model.spacing < NARROWEST_SPACING
        if not (is_one_tone or is_idle(guesses[0].tones)):
            break
    return guesses


class _Symbols:
    """On one clock: the timing that the first `span` samples show, and each symbol's frequency."""

    def __init__(self, segment: Segment, period: float, span: int) -> None:
        self.segment = segment
        self.edge = find_edge(segment.denoised[:span], period, segment.bandwidth)
        span = max(span, round(MOST_MEASURED * period))
        self.frequencies = symbol_frequencies(segment, period, self.edge, span)
        self.ordered = np.sort(self.frequencies)

    @cached_property
    def shaped(self) -> Comb | None:
        if len(self.frequencies) <= FEWEST_SYMBOLS:
            return None
        return fit_shaping(self.frequencies, sum(two_levels(self.ordered)) / 2)

    @property
    def are_two(self) -> bool:
        return bool(self.shaped and self.shaped.is_resolved)


def _rates(
    segment: Segment, rails: Rails | None, nominal: float | None, by_edges: float | None
) -> list[float]:
    clocks = [*tone_clocks(segment), *pulse_clocks(segment)[:1]]
    if rails:
        clocks.append(Clock(Line(2 * rails.rate, 2 * rails.strength)))
    if nominal:
        return [near_nominal(clocks, segment, nominal)]
    rates = likeliest_rates(clocks, segment, most=3)
    rates = [fundamental(clocks, rate) for rate in rates[:1]] + rates
    # A line is the more precise, where there is one.
    by_runs = [near_nominal(clocks, segment, segment.sample_rate / by_edges)] if by_edges else []
    return by_runs + rates


def _possible(segment: Segment, rates: list[float]) -> list[float]:
    """The periods of those that the segment's length and bandwidth allow."""
    fastest = min(segment.bandwidth / NARROWEST_SIGNAL, segment.fill / 1.2)
    return [1 / rate for rate in rates if FEWEST_SYMBOLS / len(segment) < rate < fastest]


def _guesses(
    trials_of: Callable[[float], list[Trial]], periods: list[float], options: Options
) -> Iterator[Trial]:
    periods = periods.copy()
    tried: list[float] = []
    while periods:
        period = periods.pop(0)
        if any(abs(period / other - 1) < 0.002 for other in tried):
            continue
        tried.append(period)
        trials = trials_of(period)
        times = 1 if options.symbol_rate else repetition(best(trials).tones)
        # Unequal marks and spaces can make the seventh harmonic look like the second of 3.5.
        harmonic = tried[0] / period
        order = multiple(harmonic) or 0
        is_false_subharmonic = times < harmonic and order % times > 0
        if times == 1:
            yield from (trial for trial in trials if options.scheme or not trial.has_false_tones)
        elif period * times * FEWEST_SYMBOLS < len(trials[0].segment) and not is_false_subharmonic:
            periods.insert(0, period * times)


def _trials(
    symbols_of: Callable[[float, int], _Symbols],
    blank: ToneModel,
    samples: Samples,
    orders: list[int],
    rails: Rails | None,
    period: float,
) -> list[Trial]:
    """For one clock, the best first guess at each number of tones."""
    symbols, guesses = symbols_of(period, len(samples)), []
    segment = symbols.segment
    for tones in orders:
        comb = fit_comb(symbols.ordered, tones)
        model = blank._replace(
            tones=tones,
            period=period,
            edge=symbols.edge,
            centre=comb.centre / period,
            spacing=comb.spacing,
        )
        models = [model._replace(diffusion=diffusion) for diffusion in (NONCOHERENT, DIFFUSIONS[0])]
        if tones == 2 and (shaped := symbols.shaped):
            models.append(
                models[1]._replace(
                    centre=shaped.centre / period,
                    spacing=shaped.spacing,
                    inverse_bt=clamp(shaped.inverse_bt, 0.0, LARGEST_INVERSE_BT),
                )
            )
        if tones == 2 and rails and abs(2 * rails.rate * period - 1) < 0.01:
            # msk is two rails, and each peaks where one tone gives way to the next.
            centre = float(np.diff(rails.cycles(np.array([0, len(samples)])))[0]) / len(samples)
            msk = model._replace(centre=centre, spacing=MSK_SPACING, diffusion=DIFFUSIONS[1])
            models.append(msk._replace(period=0.5 / rails.rate, edge=rails.first))
        if comb.spacing > NARROWEST_SPACING or tones == orders[0]:
            guess = best(Trial(segment, model, samples) for model in models).levelled()
            reduced = guess.reduced()
            guesses.append(reduced if reduced.model.tones in orders else guess)
            if guesses[-1].model.tones < tones or comb.is_resolved or symbols.are_two:
                break  # more tones would be idle
    return guesses
