"""Climbs from the best guesses at a keyed signal, and names the models that result."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Samples
from ...dsp.resampling import interpolate, lowpass_bank, mix
from ...dsp.spectra import magnitude, moving_mean, noise_likelihood
from ...dsp.statistics import excerpt, quantile
from ...hcmi import Features
from ...hcmi.features import strongest_tones
from ...hcmi.usage import looks_like_data
from ...schemes import Scheme, Waveform, schemes_of
from ..charts import EYE_POINTS_A_SYMBOL, Chart, eye
from ..clocks import is_harmonic
from ..options import Options
from ..protocol import Demodulator, Family, Fit, noise_rival
from ..segment import Segment
from .climbing import Trial
from .demodulator import KeyedDemodulator
from .guesses import NARROWEST_SPACING, first_guesses
from .model import TONE_COUNTS, ToneModel
from .multipath import Multipath, without_multipath
from .tones import symbol_rows

# How closely real msk transmitters keep its spacing, and how much likelier it is than another.
MSK_TOLERANCE, MSK_ODDS_NATS = 0.015, 6.0
# Shaping milder than BT 0.65 is a receiver's filter as often as a transmitter's choice.
# Flattening an envelope smooths the tones too. Each pair is a threshold on 1 / BT and its doubt.
GAUSSIAN_INVERSE_BT, MULTIPATH_INVERSE_BT = (1.5, 0.15), (2.2, 0.5)
# Nats a symbol that climbing gains at most on a better first guess.
GUESS_MARGIN, MOST_CLIMBS = 0.4, 2
# Between its quartiles, a Gaussian spans this many standard deviations.
QUARTILE_SPAN = 1.35
# BIC charges half the logarithm of the length for each.
PARAMETERS = 6
# Part of a symbol to each side over which the frequency is averaged for its eye.
EYE_SMOOTHING = 0.2


class KeyedFamily(Family):
    """A few tones, detected by a trellis."""

    @property
    def schemes(self) -> list[Scheme]:
        return [scheme for scheme in schemes_of(Waveform.KEYED) if scheme.order in TONE_COUNTS]

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        return _climbed(segment, options, self.candidates(options), rival)


def _climbed(segment: Segment, options: Options, schemes: list[Scheme], rival: float) -> list[Fit]:
    if not schemes or not (segment.steadied.is_steadier_than_noise or options.scheme):
        return []
    steady, multipath = without_multipath(segment.steadied)
    if not steady.has_steady_envelope and not options.scheme:
        return []
    log_gain = multipath.log_gain if multipath else 0
    if _likelihood_bound(steady) + log_gain < rival:
        return []
    guesses = first_guesses(steady, options, schemes)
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
            fits += _fits(trial, schemes, multipath)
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


def _likelihood_bound(segment: Segment) -> float:
    """No steady envelope leaves less noise than the spread of the amplitudes shows."""
    amplitudes = magnitude(excerpt(segment.samples, 1024))
    spread = (quantile(amplitudes, 0.75) - quantile(amplitudes, 0.25)) / QUARTILE_SPAN
    return noise_likelihood(
        2 * spread**2 * len(segment), segment.time_bandwidth, segment.noise_floor
    )


def _is_like(later: Trial, first: Trial, is_settled: bool) -> bool:
    """Whether it would climb to the same model, or only cut a settled one's symbols into parts."""
    one, other = later.model, first.model
    if one.period == other.period:
        return one.tones == other.tones and abs(one.spacing / other.spacing - 1) < 0.05
    return is_settled and is_harmonic(other.period / one.period)


def _is_plausible(trial: Trial) -> bool:
    model = trial.model
    is_audible = model.snr > 1 and model.spacing > NARROWEST_SPACING
    return is_audible and looks_like_data(trial.tones, model.tones)


def _fits(trial: Trial, schemes: list[Scheme], multipath: Multipath | None) -> list["KeyedFit"]:
    model, segment = trial.model, trial.segment
    symbols, rate = len(segment) / model.period, segment.sample_rate / model.period
    snr = model.snr
    likelihood = trial.likelihood - PARAMETERS / 2 * math.log(4 * symbols)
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
                "spacing": rate * model.spacing,
                "deviation": rate * model.spacing * (model.tones - 1) / 2,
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

    def features(self) -> Features:
        model = self.model
        centred = mix(self.segment.denoised, -model.centre)
        rows = symbol_rows(centred, model.period, model.edge, math.ceil(model.period) + 1)
        frequency, phasors = strongest_tones(rows)
        return Features(phasors, frequency, are_tones=True)

    def charts(self) -> dict[str, Chart]:
        model, step = self.model, self.model.period / EYE_POINTS_A_SYMBOL
        centred = mix(self.segment.denoised, -model.centre)
        turns = np.angle(centred[1:] * centred[:-1].conj()) * model.period / (2 * np.pi)
        # A turn lies half a sample after the sample that it starts from.
        first = (model.edge + model.period / 2) % model.period - 0.5
        count = int((len(turns) - first) / step)
        wave = interpolate(turns.astype(np.complex64), lowpass_bank(0.3, 0.7), first, step, count)
        smooth = moving_mean(wave.real, round(EYE_SMOOTHING * EYE_POINTS_A_SYMBOL))
        return {"eye": eye("Eye of the frequency", smooth)}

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
