"""FSK read as levels, in an FM receiver's audio or after a discriminator of our own.

The trellis knows only rectangular and Gaussian shaping. As levels, FSK is pam, so the linear
family's equalizer can learn any other shaping, and any filter on the way.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.equalizers import centre_spike
from ..dsp.pulses import Pulse
from ..dsp.resampling import Tuner
from ..dsp.spectra import TINY, colour, mean_power, moving_sum, power
from ..dsp.streaming import Discriminator, RunningMean
from ..hcmi import Features
from ..hcmi.mixture import posterior
from ..hcmi.usage import looks_like_data, repetition
from ..schemes import Scheme, Waveform
from ..schemes.geometry import unit_power
from .clocks import (
    clock_lines,
    is_clear,
    likeliest_rates,
    narrow_clocks,
    near_nominal,
    slowest_rate,
)
from .coding import nearest
from .keyed.family import name_odds
from .linear.fit import LinearFit
from .linear.timing import Sampling
from .options import Options
from .polar import angle_likelihood
from .protocol import Demodulator, Fit, Output
from .segment import Segment

# The widest pulse of the linear family; its equalizer finds the rest of the filter.
RECEIVE_PULSE = Pulse(1.0)
SLOPE_REACHES = (0, 2, 6)
FIRST_NOISES = (0.5, 0.25, 0.1, 0.04, 0.015)
TIMING_TRIALS = 4
CLOCK_NATS, CLOCK_NATS_PER_SYMBOL = 4.0, 0.04
# A threshold must lie this many standard deviations from its levels; any hiss can be sliced.
LEAST_OPENING = 1.7
# Cutting a smooth histogram into many levels opens them about that far by itself.
SLICING = 1.25
# The tuning error, which is the audio's mean, is followed over this many symbols.
OFFSET_SYMBOLS = 1000
# Nats a dimension that levels can be hoped to add to plain fm.
LEVELS_HOPE = 0.7
# A limiter ignores the envelope, but one that ripples more than this was never steady.
WORST_RIPPLE = 0.08
# A faster clock than this, in cycles per sample, needs the segment at twice its rate.
NARROW_RATE = 0.3
# Shaping that the trellis could not match is more often Gaussian than none.
SHAPING_ODDS_NATS = 1.5
# Symbols that a linear predictor improves on by this many nats each are a periodic waveform.
PERIODIC_NATS = 2.0
SPACING_PRECISION = 0.02


def fit_audio(segment: Segment, options: Options, rival: float) -> list[Fit]:
    """The input is a discriminator's audio, which shows no spacing, so msk passes for fsk2."""
    baseline = segment.gaussian_likelihood(segment.noise_floor)
    return [
        _reported(fit, segment, scheme, baseline, None)
        for fit in _level_fits(segment, options)
        for scheme in [next(s for s in options.schemes_of(Waveform.KEYED) if s.order == fit.order)]
    ]


def fit_discriminated(segment: Segment, options: Options, rival: float) -> list[Fit]:
    """The likelihood is that of fm, plus what levels and a clock say about its message."""
    if segment.steadied.ripple > WORST_RIPPLE or not options.schemes_of(Waveform.KEYED):
        return []
    baseline = angle_likelihood(segment, segment.noise_floor)
    gaussian = segment.gaussian_likelihood(segment.noise_floor)
    if (
        baseline + LEVELS_HOPE * segment.dimensions < rival
        or baseline < gaussian - segment.dimensions / 4
    ):
        return []
    # The demodulator will discriminate at about the segment's rate, but at a whole step.
    clocks = [clock for clock in narrow_clocks(segment.steadied) if is_clear(clock, segment)]
    is_narrow = any(clock.rough_rate > NARROW_RATE for clock in clocks[:1])
    input_step = segment.step / (2 if is_narrow else 1)
    step = max(int(input_step), 1)
    frequency = Discriminator().process(segment.doubled if is_narrow else segment.denoised)
    spread = float(frequency.std()) + TINY
    audio = Segment(
        ((frequency - frequency.mean()) / spread).astype(np.complex64),
        bandwidth=min(1.5 * segment.bandwidth, 1.0),
        fill=1.0,
        step=input_step / step,
        centre=0.0,
        scale=input_step / step / spread,
        input_rate=segment.input_rate / step,
        is_discriminator=True,
    )
    fits = []
    for fit in _level_fits(audio, options):
        spacing = fit.spacing * spread / fit.sampling.rate
        for scheme in (s for s in options.schemes_of(Waveform.KEYED) if s.order == fit.order):
            odds = name_odds(scheme, spacing, SPACING_PRECISION, SHAPING_ODDS_NATS)
            named = _reported(fit, segment, scheme, baseline + odds, step)
            rate = named.symbol_rate or 0
            fits.append(
                replace(
                    named,
                    carrier=segment.hertz(frequency.mean() * segment.step / input_step),
                    details={
                        "spacing": rate * spacing,
                        "deviation": rate * spacing * (fit.order - 1) / 2,
                    },
                )
            )
    return fits


def _reported(
    levels: "_Levels", segment: Segment, scheme: Scheme, baseline: float, step: int | None
) -> Fit:
    return LevelsFit(
        segment=segment,
        name=scheme.name,
        scheme=scheme,
        log_likelihood=baseline + levels.log_likelihood,
        noise=segment.noise_floor,
        snr=levels.snr,
        symbol_rate=levels.symbol_rate,
        levels=levels,
        step=step,
    )


def _level_fits(audio: Segment, options: Options) -> list["_Levels"]:
    """Each one's log-likelihood is only what its levels add to noise of the audio's spectrum."""
    clocks = []
    for reach in SLOPE_REACHES:
        smooth, hop = moving_sum(audio.samples.real, reach), max(reach, 1)
        for feature in (power(smooth[2 * reach + 1 :] - smooth[: -2 * reach - 1]), power(smooth)):
            clocks += clock_lines(feature[::hop], slowest_rate(audio), 0.5 / (1 + reach), hop)
    if options.symbol_rate:
        rates = [near_nominal(clocks, audio, options.symbol_rate)]
    else:
        rates = likeliest_rates(clocks, audio, most=3)
    schemes = {scheme.order: scheme for scheme in options.schemes_of(Waveform.KEYED)}
    fits: list[_Levels] = []
    tried: list[float] = []
    while rates and schemes:
        rate = rates.pop(0)
        if any(abs(rate / other - 1) < 0.002 for other in tried):
            continue
        tried.append(rate)
        sampling = _eye_opening(audio, rate)
        times = 1 if options.symbol_rate else repetition(sampling.symbols.real > 0)
        if times > 1:
            rates.insert(0, rate / times)
        else:
            # Any clock finds levels in a waveform that dwells on them; the true one finds more.
            detuned = replace(sampling, rate=rate + 3 / len(audio))
            for scheme in schemes.values():
                gained = _first_fit(sampling, scheme)[0] - _first_fit(detuned, scheme)[0]
                if gained > CLOCK_NATS + CLOCK_NATS_PER_SYMBOL * sampling.count or options.scheme:
                    fits.append(_Levels.fitted(sampling, scheme))
    fits = [fit for fit in fits if fit.opening > LEAST_OPENING or options.scheme]
    return [fit for fit in fits if not any(_is_harmonic(fit, other) for other in fits)]


def _is_harmonic(fit: "_Levels", other: "_Levels") -> bool:
    """A faster clock would count the same levels twice, and the slopes between them as more."""
    ratio = fit.sampling.rate / other.sampling.rate
    return ratio > 1.5 and abs(ratio - round(ratio)) < 0.01 and other.opening > 1.5 * LEAST_OPENING


def _eye_opening(audio: Segment, rate: float) -> Sampling:
    """The timing at which the filtered levels are furthest apart."""
    delays = np.arange(TIMING_TRIALS) / TIMING_TRIALS / rate
    trials = [Sampling(audio, rate, 0.0, RECEIVE_PULSE, delay) for delay in delays]
    swing = np.fft.fft([mean_power(trial.symbols) for trial in trials])[1]
    return replace(trials[0], first=-np.angle(swing) / (2 * np.pi) % 1 / rate)


def _first_fit(sampling: Sampling, scheme: Scheme) -> tuple[float, float]:
    """The log-likelihood of the symbols as they come, and the noise at which it is highest."""
    symbols, points = unit_power(sampling.symbols + TINY), unit_power(scheme.points)
    return max(
        (posterior(symbols, points, noise).log_likelihood + len(symbols) * np.log(noise) / 2, noise)
        for noise in FIRST_NOISES
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class _Levels(LinearFit):
    @classmethod
    def fitted(cls, sampling: Sampling, scheme: Scheme) -> "_Levels":
        count, points = sampling.count, unit_power(scheme.points)
        levels = np.full(count, (mean_power(sampling.symbols) + TINY) ** -0.5, np.float32)
        fit = cls.of(
            Scheme(scheme.name, scheme.family, Waveform.LINEAR, points, scheme.labelings),
            sampling,
            log_likelihood=-np.inf,
            noise=0.0,
            cycles=np.zeros(count),
            levels=levels,
            taps=centre_spike(1),
            gains=np.ones(1),
            symbols=sampling.symbols * levels,
            symbol_noise=_first_fit(sampling, scheme)[1],
            price=np.log(1 + 10 * count),
            is_real=True,
        ).refined()
        # What a spectrum can predict of the symbols, as of a steady tone's, is no news.
        predicted = colour(fit.symbols, order=16)
        news = fit.log_likelihood - predicted * count / 2 if predicted < PERIODIC_NATS else -count
        return replace(fit, log_likelihood=news)

    def baseline(self, symbols: Samples) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def order(self) -> int:
        return self.constellation.order

    @property
    def opening(self) -> float:
        """From a level to its threshold, in standard deviations of the noise."""
        points = self.constellation.points.real
        if not looks_like_data(nearest(self.symbols, points), self.order):
            return 0.0
        opening = float(points[1] - points[0]) / np.sqrt(2 * self.symbol_noise + TINY)
        return opening if self.order == 2 else opening / SLICING

    @property
    def spacing(self) -> float:
        """Between two levels that are held, in the segment's units."""
        points = self.constellation.points.real
        gain = abs(self.taps.sum()) * self.levels[0] / abs(self.gains).mean()
        return float((points[1] - points[0]) / (gain + TINY))


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelsFit(Fit):
    levels: _Levels
    step: int | None  # input samples to each of our own discriminator's, if it is ours

    def features(self) -> Features:
        symbols = self.levels.symbols
        return Features(np.ones(len(symbols), complex), symbols.real)

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        return _LevelsDemodulator(self, options, samples, lead)


class _Audio:
    """The input as levels around zero."""

    def __init__(self, fit: LevelsFit, first_samples: Samples | None = None) -> None:
        segment, self._tuner = fit.segment, None
        if fit.step:
            is_narrow = len(fit.levels.segment) > len(segment)
            band = min(
                (segment.fill if is_narrow else 1.15 * segment.bandwidth) / segment.step, 1.0
            )
            self._tuner = Tuner(segment.centre, band, fit.step)
        self._discriminator = Discriminator()
        self._offset = RunningMean(
            OFFSET_SYMBOLS * fit.levels.segment.step / fit.levels.sampling.rate
        )
        if first_samples is not None:
            self._offset.process(_Audio(fit).uncentred(first_samples, False)[::-1])

    def uncentred(self, chunk: Samples, is_last: bool) -> Floats:
        if self._tuner is None:
            return chunk.real
        tuned = self._tuner.process(chunk)
        return self._discriminator.process(np.r_[tuned, self._tuner.flush()] if is_last else tuned)

    def process(self, chunk: Samples, is_last: bool = False) -> Floats:
        audio = self.uncentred(chunk, is_last)
        return audio - self._offset.process(audio)


class _LevelsDemodulator(Demodulator):
    def __init__(self, fit: LevelsFit, options: Options, samples: Samples, lead: int) -> None:
        self._step, audio = fit.step or 1, fit.levels.segment
        fitted = samples[lead : lead + round(len(fit.segment) * fit.segment.step)]
        # A discriminator is half a sample late, and the two here have samples of different size.
        lag = (1 - audio.step) / 2 if fit.step else 0
        rehearsal = _Audio(fit, fitted).process(samples[: lead + len(fitted)])
        self._inner = fit.levels.demodulator(options, rehearsal, lead / self._step + lag)
        self._audio = _Audio(fit, fitted)

    def process(self, chunk: Samples) -> Output:
        return self._noted(self._inner.process(self._audio.process(chunk)))

    def flush(self) -> Output:
        last = self._inner.process(self._audio.process(np.empty(0, np.float32), is_last=True))
        return self._noted(Output.joined([last, self._inner.flush()]))

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._inner.decode(output)

    def _noted(self, output: Output) -> Output:
        self.position = self._inner.position * self._step
        self.period = self._inner.period * self._step
        return output
