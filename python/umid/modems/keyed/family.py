"""Climbs from the best guesses at a keyed signal, and names the models that result."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...arrays import Floats, Samples
from ...dsp.spectra import TINY, magnitude, noise_likelihood
from ...dsp.statistics import excerpt, logistic, quantile
from ...hcmi import Features
from ...hcmi.usage import is_preamble, looks_like_data
from ...schemes import Scheme, Waveform, find_scheme, schemes_of
from ..charts import Chart
from ..clocks import is_harmonic
from ..noncoherent.two_tones import TwoToneFit, fit_two_tones
from ..options import Options
from ..protocol import Demodulator, Family, Fit, Refit, clockless_rival, noise_rival
from ..segment import Segment
from .climbing import Trial
from .demodulator import KeyedDemodulator
from .description import (
    MSK_ODDS_NATS,
    frequency_eye,
    leaves_no_doubt,
    name_odds,
    steady_starts,
    tone_details,
    tone_features,
)
from .guesses import NARROWEST_SPACING, first_guesses
from .model import TONE_COUNTS, ToneModel
from .multipath import Multipath, equalized
from .repeats import Repeat
from .tones import COUNTABLE_SPACING, has_more_tones

# Shaping milder than BT 0.65 is a receiver's filter as often as a transmitter's choice.
# Flattening an envelope smooths the tones too. Each pair is a threshold on 1 / BT and its doubt.
GAUSSIAN_INVERSE_BT, MULTIPATH_INVERSE_BT = (1.5, 0.15), (2.2, 0.5)
# Nats a symbol that climbing gains at most on a better first guess.
GUESS_MARGIN, MOST_CLIMBS = 0.4, 3
# Even a first guess at true tones shows this share of what wrong timing and tuning cost.
ROUGH_SHARE = 0.3
# Between its quartiles, a Gaussian spans this many standard deviations.
QUARTILE_SPAN = 1.35
# BIC charges half the logarithm of the length for each.
PARAMETERS = 6
# Even with a third of the time silent, the tones hold well over this share of the signal's power.
LEAST_TONES_POWER, SHARE_DOUBT = 0.35, 0.08
# The noise under a signal may be this many times that beside it.
UNEVEN_FLOOR = 1.2
# Tones with this share of all the power leave no room for others.
CONCLUSIVE_SHARE = 0.85


class KeyedFamily(Family):
    """A few tones, detected by a trellis; or two, by their filters and edges."""

    @property
    def schemes(self) -> list[Scheme]:
        return [scheme for scheme in schemes_of(Waveform.KEYED) if scheme.order in TONE_COUNTS]

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        if not (schemes := self.candidates(options)):
            return []
        steady, multipath = equalized(segment)
        if not (steady.is_steadier_than_noise or options.scheme):
            return []
        noise = _least_noise(steady)
        bound = noise_likelihood(noise * steady.time_bandwidth, steady.time_bandwidth, noise)
        log_gain = multipath.log_gain if multipath else 0.0
        bound += log_gain
        if bound < rival:
            return []
        retimed = fit_two_tones(segment, options, schemes)
        pair = retimed[0] if retimed else None
        if not (steady.has_steady_envelope or options.scheme) or (pair and pair.has_pause):
            return [*retimed]
        if not pair and bound < noise_rival(segment, options, noise):
            return []
        goal = _Goal(segment, options, log_gain, rival)
        period = pair.pair.period if pair else None
        guesses = first_guesses(steady, options, schemes, period, goal.least)
        return _merged(_climbed(guesses, multipath, options, schemes, goal), retimed)

    def refitter(self, fit: Fit) -> Refit | None:
        if not isinstance(fit, KeyedFit) or fit.multipath:
            return None
        repeat, schemes = Repeat(fit.model, fit.segment), [find_scheme(fit.name)]

        def refit(segment: Segment, options: Options) -> Fit | None:
            trial = repeat.trial(segment, bool(options.symbol_rate))
            return _fits(trial, schemes, None)[0] if trial else None

        return refit


def _merged(tracked: list[Fit], retimed: list[TwoToneFit]) -> list[Fit]:
    """Where both see one signal, the trellis errs less, though the filters may explain more.

    But it cannot follow a clock that jumps.
    """
    same = [fit for fit in tracked if retimed and retimed[0].agrees_with(fit)]
    if not same:
        return [*tracked, *retimed]
    best = max(retimed, key=lambda fit: fit.log_likelihood)
    lead = best.log_likelihood - max(fit.log_likelihood for fit in same)
    if lead < 0:
        return tracked
    others = [fit for fit in tracked if fit not in same]
    if best.has_jump:
        return [*others, *retimed]
    return others + [
        replace(fit, log_likelihood=fit.log_likelihood + lead, noise=retimed[0].noise)
        for fit in same
    ]


@dataclass(frozen=True)
class _Goal:
    """What tones must beat. `log_gain` is what undoing multipath adds to their likelihood."""

    segment: Segment
    options: Options
    log_gain: float
    rival: float

    def least(self, guess: Trial) -> float:
        """The likelihood that a climb from this guess must reach."""
        # Tones far apart gain more than their bound, so that fm would stop their climb too soon.
        clockless = noise_rival if guess.model.spacing > COUNTABLE_SPACING else clockless_rival
        least = max(self.rival, clockless(self.segment, self.options, guess.model.noise))
        return least - self.log_gain + _penalty(guess) - MSK_ODDS_NATS

    def after(self, trial: Trial) -> "_Goal":
        reached = trial.likelihood + self.log_gain - _penalty(trial)
        return replace(self, rival=max(self.rival, reached))


def _climbed(
    guesses: list[Trial],
    multipath: Multipath | None,
    options: Options,
    schemes: list[Scheme],
    goal: _Goal,
) -> list[Fit]:
    is_rate_known, is_settled = bool(options.symbol_rate), False
    fits: list[Fit] = []
    for place, guess in enumerate(guesses[:MOST_CLIMBS]):
        steady = guess.segment
        margin = GUESS_MARGIN * len(steady) / guess.model.period
        is_behind = fits and guess.projected + margin < guesses[0].projected
        if place and (is_behind or _is_like(guess, guesses[0], is_settled)):
            break
        least = goal.least(guess)
        if guess.projected + guess.gain_bound < least:
            continue
        start = guess if options.scheme or not guess.is_tracing(ROUGH_SHARE) else guess.retimed()
        trial = start and start.climbed(is_rate_known, least)
        if trial and not options.scheme and (reduced := trial.reduced()) is not trial:
            trial = Trial(steady, reduced.model, guess.samples).climbed(is_rate_known, least)
        if trial and (options.scheme or _is_plausible(trial)):
            fits += _fits(trial, schemes, multipath)
            goal = goal.after(trial)
            is_settled = trial.likelihood > least
    return fits


def _least_noise(segment: Segment) -> float:
    """No steady envelope leaves less noise than the spread of the amplitudes shows."""
    amplitudes = magnitude(excerpt(segment.samples, 1024))
    spread = (quantile(amplitudes, 0.75) - quantile(amplitudes, 0.25)) / QUARTILE_SPAN
    return max(2 * spread**2 / segment.fill, segment.noise_floor)


def _is_like(later: Trial, first: Trial, is_settled: bool) -> bool:
    """Whether it would climb to the same model, or only cut a settled one's symbols into parts."""
    one, other = later.model, first.model
    if one.period == other.period:
        return one.tones == other.tones and abs(one.spacing / other.spacing - 1) < 0.05
    return is_settled and is_harmonic(other.period / one.period)


def _is_plausible(trial: Trial) -> bool:
    is_data = looks_like_data(trial.tones, trial.model.tones) and not is_preamble(trial.tones)
    is_audible = trial.model.snr > 1 and trial.model.spacing > NARROWEST_SPACING
    if not (is_audible and is_data) or trial.has_false_tones or trial.hides_pairs:
        return False
    return not (trial.is_tracing() or has_more_tones(trial.segment, trial.model))


def _penalty(trial: Trial) -> float:
    return PARAMETERS / 2 * math.log(4 * len(trial.segment) / trial.model.period)


def _fits(trial: Trial, schemes: list[Scheme], multipath: Multipath | None) -> list["KeyedFit"]:
    model, segment = trial.model, trial.segment
    symbols, rate = len(segment) / model.period, segment.sample_rate / model.period
    snr = model.snr
    likelihood = trial.likelihood - _penalty(trial)
    likelihood += multipath.log_gain if multipath else 0
    threshold, tolerance = MULTIPATH_INVERSE_BT if multipath else GAUSSIAN_INVERSE_BT
    shaping = (model.inverse_bt - threshold) / tolerance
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
                **tone_details(model.tones, rate * model.spacing),
                "bt": 1 / model.inverse_bt if is_shaped else None,
            },
            model=model,
            multipath=multipath,
        )
        for scheme in schemes
        if scheme.order == model.tones
    ]


@dataclass(frozen=True, kw_only=True, eq=False)
class KeyedFit(Fit):
    model: ToneModel
    multipath: Multipath | None

    @property
    def adequacy(self) -> float:
        """Whether the tones hold a fair share of the power that stands above the noise."""
        segment = self.segment
        noise = min(self.model.noise, UNEVEN_FLOOR * max(segment.noise_beside, segment.noise))
        share = self.model.amplitude**2 / max(1 - noise * segment.fill, TINY)
        return logistic(2 * (share - LEAST_TONES_POWER) / SHARE_DOUBT)

    @cached_property
    def is_conclusive(self) -> bool:
        """Closer tones, or more of them, may be better read as rails or as levels."""
        is_plain = self.model.tones == 2 and self.model.spacing > COUNTABLE_SPACING
        return is_plain and self.model.amplitude**2 > CONCLUSIVE_SHARE and leaves_no_doubt(self)

    def features(self) -> Features:
        return tone_features(*self._symbols)

    def charts(self) -> dict[str, Chart]:
        return {"eye": frequency_eye(*self._symbols)}

    @property
    def _symbols(self) -> tuple[Segment, float, float, Floats]:
        segment, model = self.segment, self.model
        return segment, model.centre, model.period, steady_starts(segment, model.period, model.edge)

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
        return KeyedDemodulator(self.scheme, in_input, self.multipath, options.coding)
