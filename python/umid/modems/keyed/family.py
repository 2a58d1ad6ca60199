"""Fits tones, timing and shaping by climbing the trellis's likelihood."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Samples
from ...dsp.lines import Line
from ...dsp.resampling import mix
from ...dsp.spectra import vertex
from ...hcmi import Features
from ...hcmi.features import strongest_tones
from ...schemes import Scheme, Waveform
from ..clocks import FEWEST_SYMBOLS, likeliest_rates, pulse_clocks, square_lines, tone_clocks
from ..options import Options
from ..protocol import Demodulator, Fit
from ..segment import Segment
from .demodulator import KeyedDemodulator
from .model import NONCOHERENT, ToneModel
from .tones import find_edge, fit_comb, symbol_frequencies, symbol_rows

MSK_SPACING = 0.5
# How closely real msk transmitters keep that spacing, and how much likelier it is than another.
MSK_TOLERANCE, MSK_ODDS_NATS = 0.015, 4.0
# Shaping milder than BT 1 is a receiver's filter as often as a transmitter's choice.
GAUSSIAN_SMOOTHING, SMOOTHING_TOLERANCE = 1.1, 0.2
USUAL_SMOOTHING, MOST_SMOOTHING = 2.2, 4.5
DIFFUSIONS = (NONCOHERENT, 0.3, 0.05, 5e-3, 3e-4)
LOOPS = ((0.0, 0.0), (2e-3, 3e-3), (0.01, 0.02))
LOOP_PRICE_NATS = 5.0
# Nats a symbol that climbing can be hoped to gain on a rival, and on a better first guess.
CLIMB_HOPE, GUESS_MARGIN, MOST_CLIMBS = 2.5, 1.0, 3
PARAMETERS = 6
# In symbol rates; even the most heavily shaped gmsk is wider.
NARROWEST_SIGNAL = 0.55


def fit_keyed(segment: Segment, options: Options, rival: float) -> list[Fit]:
    schemes = options.schemes_of(Waveform.KEYED)
    guesses = sorted(_guesses(segment, options, schemes), key=lambda trial: -trial.likelihood)
    fits: list[Fit] = []
    for guess in guesses[:MOST_CLIMBS]:
        symbols = len(segment) / guess.model.period
        is_hopeful = guess.likelihood + CLIMB_HOPE * symbols > rival
        if is_hopeful and guess.likelihood + GUESS_MARGIN * symbols > guesses[0].likelihood:
            fits += _named(guess.climbed(is_rate_known=bool(options.symbol_rate)), schemes)
    return fits


@dataclass(frozen=True)
class _Trial:
    """A model and its log-likelihood."""

    segment: Segment
    model: ToneModel
    likelihood: float

    @classmethod
    def of(cls, segment: Segment, model: ToneModel) -> "_Trial":
        energy = len(segment) * (1 + model.amplitude**2)
        white = -segment.dimensions * math.log(math.pi * model.noise) - energy / model.noise
        price = LOOP_PRICE_NATS if model.clock_bandwidth else 0
        return cls(segment, model, white + _correlation(segment, model) - price)

    def with_(self, **changes: float) -> "_Trial":
        return self.of(self.segment, replace(self.model, **changes))  # type: ignore[arg-type]

    def levelled(self) -> "_Trial":
        """One step of expectation-maximisation on the amplitude and the noise."""
        segment, model, nudge = self.segment, self.model, 0.02
        stronger = self.with_(amplitude=model.amplitude * (1 + nudge))
        energy = len(segment) * model.amplitude**2 / model.noise
        slope = (stronger.likelihood - self.likelihood + energy * ((1 + nudge) ** 2 - 1)) / nudge
        amplitude = float(np.clip(slope / (2 * energy) * model.amplitude, 0.05, 1))
        noise = max((1 - amplitude**2) / segment.fill, segment.noise_floor)
        return _best([self, self.with_(amplitude=amplitude, noise=noise)])

    def along(self, move: Callable[[ToneModel, float], ToneModel], step: float) -> "_Trial":
        """Climbs along one parameter, by parabolas through three trials."""
        here = self
        for _ in range(4):
            before, after = (self.of(self.segment, move(here.model, s)) for s in (-step, step))
            shift = vertex(before.likelihood, here.likelihood, after.likelihood)
            if abs(shift) < 1:
                if abs(shift) < 0.1:
                    return here
                return _best([here, self.of(self.segment, move(here.model, shift * step))])
            here = _best([here, before, after])
        return here

    def climbed(self, is_rate_known: bool) -> "_Trial":
        trial = self
        for scale in (1, 0.35, 0.12):
            trial = trial._aligned(scale, is_rate_known)
            trial = trial.along(_spread, 0.08 * scale / (trial.model.tones - 1))
            trial = trial._shaped(scale)._steadied().levelled()
        return trial

    def _aligned(self, scale: float, is_rate_known: bool) -> "_Trial":
        model, length = self.model, len(self.segment)
        step = 0.12 * scale * model.period / math.sqrt(max((model.tones - 1) * model.spacing, 1))
        trial = self.along(lambda m, s: replace(m, edge=m.edge + s), step)
        if not is_rate_known:
            trial = trial.along(lambda m, s: _stretched(m, s, length), 2 * step)
        return trial.along(lambda m, s: replace(m, centre=m.centre + s / m.period), 0.04 * scale)

    def _shaped(self, scale: float) -> "_Trial":
        """Shaping passes for a narrower spacing, so the two are tried together."""
        model = self.model
        diffusion = min(model.diffusion, DIFFUSIONS[1])
        spacings = {model.spacing * (1 + 0.06 * scale), model.spacing}
        if model.tones == 2 and abs(model.spacing - MSK_SPACING) < 0.2 * scale:
            spacings = {MSK_SPACING, model.spacing}
        trials = [
            self.with_(diffusion=diffusion, spacing=spacing, smoothing=smoothing)
            for spacing in spacings
            for smoothing in (0.0, USUAL_SMOOTHING)
            if (smoothing > 0) != (model.smoothing > 0) or spacing == MSK_SPACING
        ]
        trial = _best([self, *trials])
        if trial.model.smoothing and trial.model.is_coherent:
            return trial.along(_smoothed, 0.3 + 0.5 * scale)
        return trial

    def _steadied(self) -> "_Trial":
        model = self.model
        others = [d for d in DIFFUSIONS if d != model.diffusion]
        trial = _best([self, *(self.with_(diffusion=diffusion) for diffusion in others)])
        loops = [loop for loop in LOOPS if loop[0] != model.clock_bandwidth]
        return _best([trial, *(trial.with_(clock_bandwidth=c, frequency_rate=f) for c, f in loops)])


def _best(trials: Iterable[_Trial]) -> _Trial:
    return max(trials, key=lambda trial: trial.likelihood)


def _correlation(segment: Segment, model: ToneModel) -> float:
    trellis = model.trellis(np.arange(model.tones))
    return float(trellis.run(mix(segment.samples, -model.centre), len(segment))[0].sum(dtype=float))


def _stretched(model: ToneModel, samples: float, length: int) -> ToneModel:
    """Moves the last symbol later and the first earlier; the middle one stays."""
    ratio = 1 + samples / length
    return replace(
        model, period=model.period * ratio, edge=(model.edge - length / 2) * ratio + length / 2
    )


def _spread(model: ToneModel, change: float) -> ToneModel:
    return replace(model, spacing=max(model.spacing + change, 0.1))


def _smoothed(model: ToneModel, change: float) -> ToneModel:
    return replace(model, smoothing=min(abs(model.smoothing + change), MOST_SMOOTHING))


def _guesses(segment: Segment, options: Options, schemes: list[Scheme]) -> Iterable[_Trial]:
    if not schemes:
        return
    noise = float(np.clip(segment.noise, 0.06 / segment.fill, 0.9 / segment.fill))
    amplitude = math.sqrt(1 - noise * segment.fill)
    pair = square_lines(segment)
    if options.symbol_rate:
        rates = [options.symbol_rate / segment.sample_rate]
    else:
        lines = [*tone_clocks(segment), *pulse_clocks(segment)[:1]]
        if pair:
            lines.append(Line(pair[1].frequency - pair[0].frequency, min(p.strength for p in pair)))
        rates = likeliest_rates(lines, segment, most=4)
    for rate in rates:
        period = 1 / rate
        if period * segment.bandwidth < NARROWEST_SIGNAL or period * FEWEST_SYMBOLS > len(segment):
            continue
        edge = find_edge(segment, period)
        frequencies = symbol_frequencies(segment, period, edge)
        for tones in sorted({scheme.order for scheme in schemes}):
            centre, spacing = fit_comb(frequencies, tones)
            model = ToneModel(tones, period, edge, centre * rate, spacing, amplitude, noise)
            trials = [_Trial.of(segment, replace(model, diffusion=d)) for d in DIFFUSIONS[:2]]
            if (
                tones == 2
                and pair
                and abs((pair[1].frequency - pair[0].frequency) * period - 1) < 0.01
            ):
                # The lines of the square are twice msk's tones.
                centre = (pair[0].frequency + pair[1].frequency) / 4
                msk = replace(model, centre=centre, spacing=MSK_SPACING, diffusion=0.05)
                edges = edge + period * np.arange(4) / 4
                trials += [_Trial.of(segment, replace(msk, edge=at)) for at in edges]
            yield _best(trials).levelled()


def _named(trial: _Trial, schemes: list[Scheme]) -> list["KeyedFit"]:
    """msk and gmsk are fsk2 with a particular spacing, so one climb scores all three."""
    model, segment = trial.model, trial.segment
    symbols = len(segment) / model.period
    snr = model.amplitude**2 * model.period / model.noise
    # What the symbols can tell of the spacing and the shaping adds to the transmitters' tolerance.
    spacing_miss = (model.spacing - MSK_SPACING) / math.hypot(
        MSK_TOLERANCE, (snr * symbols) ** -0.5
    )
    shaping = (model.smoothing - GAUSSIAN_SMOOTHING) / SMOOTHING_TOLERANCE
    rate = segment.sample_rate / model.period
    fits = []
    for scheme in (scheme for scheme in schemes if scheme.order == model.tones):
        odds = 0.0
        if scheme.index:
            odds = MSK_ODDS_NATS - spacing_miss**2 / 2
            odds -= float(np.logaddexp(0, -shaping if scheme.bt else shaping))
        is_shaped = model.is_coherent and shaping > 0
        fits.append(
            KeyedFit(
                segment=segment,
                name=scheme.name,
                scheme=scheme,
                log_likelihood=trial.likelihood + odds - PARAMETERS / 2 * math.log(symbols * 4),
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
            )
        )
    return fits


@dataclass(frozen=True, kw_only=True, eq=False)
class KeyedFit(Fit):
    model: ToneModel

    def features(self) -> Features:
        model = self.model
        centred = mix(self.segment.denoised, -model.centre)
        rows = symbol_rows(centred, model.period, model.edge, math.ceil(model.period) + 1)
        frequency, phasors = strongest_tones(rows)
        return Features(phasors, frequency)

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        assert self.scheme is not None
        model, segment = self.model, self.segment
        in_input = replace(
            model,
            period=model.period * segment.step,
            edge=lead + model.edge * segment.step,
            centre=segment.centre + model.centre / segment.step,
            amplitude=model.amplitude / segment.scale,
            noise=model.noise * segment.step / segment.scale**2,
        )
        return KeyedDemodulator(self.scheme, in_input, options.coding)
