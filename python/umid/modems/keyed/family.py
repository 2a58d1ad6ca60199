"""Proposes clocks and tones for a keyed signal, and names the best model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Samples
from ...dsp.lines import Line
from ...dsp.resampling import mix
from ...dsp.spectra import clamp, excerpt, magnitude, noise_likelihood, quantile
from ...hcmi import Features
from ...hcmi.features import strongest_tones
from ...hcmi.usage import looks_like_data, repetition
from ...schemes import Scheme, Waveform
from ..clocks import (
    FEWEST_SYMBOLS,
    Clock,
    fundamental,
    likeliest_rates,
    near_nominal,
    pulse_clocks,
    tone_clocks,
)
from ..options import Options
from ..protocol import Demodulator, Fit, noise_rival
from ..rails import Rails, find_rails
from ..segment import Segment
from .climbing import DIFFUSIONS, MSK_SPACING, Trial, best, opening
from .demodulator import KeyedDemodulator
from .echoes import Echoes, without_echoes
from .model import NONCOHERENT, ToneModel
from .tones import find_edge, fit_comb, symbol_frequencies, symbol_rows

# How closely real msk transmitters keep its spacing, and how much likelier it is than another.
MSK_TOLERANCE, MSK_ODDS_NATS = 0.015, 6.0
# Shaping milder than BT 0.65 is a receiver's filter as often as a transmitter's choice.
# Flattening an envelope smooths the tones too. Each pair is a threshold on 1 / BT and its doubt.
GAUSSIAN_SMOOTHING, ECHOED_SMOOTHING = (1.5, 0.15), (2.2, 0.5)
# Nats a symbol that climbing can be hoped to gain on a better first guess.
GUESS_MARGIN, MOST_CLIMBS = 0.4, 2
# Between its quartiles, a Gaussian spans this many standard deviations.
QUARTILE_SPAN = 1.35
# More tones or symbols forgive a rough guess more, and so gain less: this many nats a bit.
HEAD_START = 0.07
PARAMETERS = 6
# In symbol rates. Even heavily shaped gmsk is wider, and closer tones only trace a waveform.
NARROWEST_SIGNAL, NARROWEST_SPACING = 0.55, 0.19


def fit_keyed(segment: Segment, options: Options, rival: float) -> list[Fit]:
    schemes = options.schemes_of(Waveform.KEYED)
    if not schemes or not (segment.steadied.is_steadier_than_noise or options.scheme):
        return []
    steady, echoes = without_echoes(segment.steadied)
    if not steady.has_steady_envelope and not options.scheme:
        return []
    log_gain = echoes.log_gain if echoes else 0
    if _ceiling(steady) + log_gain < rival:
        return []
    guesses = sorted(_guesses(steady, options, schemes), key=_promise, reverse=True)
    is_rate_known, is_settled = bool(options.symbol_rate), False
    fits: list[Fit] = []
    for place, guess in enumerate(guesses[:MOST_CLIMBS]):
        margin = GUESS_MARGIN * len(steady) / guess.model.period
        is_behind = guess.projected + margin < guesses[0].projected
        if place and (is_behind or _is_like(guess, guesses[0], is_settled)):
            break
        least = max(rival, noise_rival(segment, options, guess.model.noise)) - log_gain
        trial = guess.climbed(is_rate_known, least)
        if trial and not options.scheme and (reduced := trial.reduced()) is not trial:
            trial = Trial.of(steady, reduced.model, guess.samples).climbed(is_rate_known, least)
        if trial and (options.scheme or _is_plausible(trial)):
            fits += _fits(trial, schemes, echoes)
            rival, is_settled = max(rival, trial.likelihood + log_gain), trial.likelihood > least
    return fits


def name_odds(scheme: Scheme, spacing: float, precision: float, shaping: float) -> float:
    """msk and gmsk are fsk2 with a particular spacing: the log-odds of each against fsk2.

    `shaping` is the log-odds that the tones are shaped.
    """
    if not scheme.index:
        return 0.0
    miss = (spacing - scheme.index) / math.hypot(MSK_TOLERANCE, precision)
    return MSK_ODDS_NATS - miss**2 / 2 - float(np.logaddexp(0, -shaping if scheme.bt else shaping))


def _ceiling(segment: Segment) -> float:
    """No steady envelope leaves less noise than the spread of the amplitudes shows."""
    amplitudes = magnitude(excerpt(segment.samples, 1024))
    spread = (quantile(amplitudes, 0.75) - quantile(amplitudes, 0.25)) / QUARTILE_SPAN
    return noise_likelihood(2 * spread**2 * len(segment), segment.dimensions, segment.noise_floor)


def _promise(guess: Trial) -> float:
    bits = len(guess.segment) / guess.model.period * math.log2(guess.model.tones)
    return guess.projected - HEAD_START * bits


def _is_like(later: Trial, first: Trial, is_settled: bool) -> bool:
    """Whether it would climb to the same model, or only cut a settled one's symbols into parts."""
    one, other = later.model, first.model
    if one.period == other.period:
        return one.tones == other.tones and abs(one.spacing / other.spacing - 1) < 0.05
    ratio = other.period / one.period
    return is_settled and ratio > 1.5 and abs(ratio - round(ratio)) < 0.01


def _is_plausible(trial: Trial) -> bool:
    model = trial.model
    is_audible = model.snr > 1 and model.spacing > NARROWEST_SPACING
    return is_audible and looks_like_data(trial.tones, model.tones)


def _guesses(segment: Segment, options: Options, schemes: list[Scheme]) -> Iterator[Trial]:
    clocks = [*tone_clocks(segment), *pulse_clocks(segment)[:1]]
    if rails := find_rails(segment, None):
        clocks.append(Clock(Line(2 * rails.rate, 2 * rails.strength)))
    if options.symbol_rate:
        rates = [near_nominal(clocks, segment, options.symbol_rate)]
    else:
        rates = likeliest_rates(clocks, segment, most=3)
        rates = [fundamental(clocks, rate) for rate in rates[:1]] + rates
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
        is_astray = abs(harmonic - round(harmonic)) < 0.01 and times < harmonic
        is_astray = is_astray and round(harmonic) % times > 0
        if times == 1:
            yield from trials
        elif period * times * FEWEST_SYMBOLS < len(segment) and not is_astray:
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


def _fits(trial: Trial, schemes: list[Scheme], echoes: Echoes | None) -> list["KeyedFit"]:
    model, segment = trial.model, trial.segment
    symbols, rate = len(segment) / model.period, segment.sample_rate / model.period
    snr = model.snr
    likelihood = trial.likelihood - PARAMETERS / 2 * math.log(4 * symbols)
    likelihood += echoes.log_gain if echoes else 0
    threshold, tolerance = ECHOED_SMOOTHING if echoes else GAUSSIAN_SMOOTHING
    shaping = (model.smoothing - threshold) / tolerance
    is_shaped = model.is_coherent and shaping > 0
    precision = (snr * symbols) ** -0.5
    return [
        KeyedFit(
            segment=segment,
            name=scheme.name,
            scheme=scheme,
            log_likelihood=likelihood + name_odds(scheme, model.spacing, precision, shaping),
            noise=model.noise,
            snr=snr,
            symbol_rate=rate,
            carrier=segment.hertz(model.centre),
            bandwidth=rate * ((model.tones - 1) * model.spacing + 1),
            details={
                "spacing": rate * model.spacing,
                "deviation": rate * model.spacing * (model.tones - 1) / 2,
                "bt": 1 / model.smoothing if is_shaped else None,
            },
            model=model,
            echoes=echoes,
        )
        for scheme in schemes
        if scheme.order == model.tones
    ]


@dataclass(frozen=True, kw_only=True, eq=False)
class KeyedFit(Fit):
    model: ToneModel
    echoes: Echoes | None

    def features(self) -> Features:
        model = self.model
        centred = mix(self.segment.denoised, -model.centre)
        rows = symbol_rows(centred, model.period, model.edge, math.ceil(model.period) + 1)
        frequency, phasors = strongest_tones(rows)
        return Features(phasors, frequency)

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        assert self.scheme is not None
        model, segment = self.model, self.segment
        in_input = model._replace(
            period=model.period * segment.step,
            edge=lead + model.edge * segment.step,
            centre=segment.centre + model.centre / segment.step,
            amplitude=model.amplitude / segment.scale,
            noise=model.noise * segment.step / segment.scale**2,
        )
        return KeyedDemodulator(self.scheme, in_input, self.echoes, options.coding)
