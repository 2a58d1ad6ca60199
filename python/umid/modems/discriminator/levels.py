"""Finds the clock and the levels in a discriminator's output."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.equalizers import centre_spike, tap_count
from ...dsp.pulses import Pulse
from ...dsp.resampling import interpolate, matched_bank, mix
from ...dsp.spectra import TINY, colour, mean_power, moving_mean, moving_sum, power
from ...dsp.statistics import clipped
from ...hcmi.mixture import posterior
from ...hcmi.usage import looks_like_data, repetition
from ...schemes import Scheme, Waveform
from ...schemes.geometry import unit_power
from ..clocks import (
    clock_lines,
    is_harmonic,
    likeliest_rates,
    near_nominal,
    slowest_rate,
    swing,
)
from ..coding import nearest
from ..linear.fit import LinearFit
from ..linear.refinement import LEAST_NOISE
from ..linear.timing import Sampling
from ..options import Options
from ..segment import Segment

# The widest pulse of the linear family; its equalizer finds the rest of the filter.
RECEIVE_PULSE = Pulse(1.0)
SLOPE_REACHES = (0, 2, 6)
FIRST_NOISES = (0.5, 0.25, 0.1, 0.04, 0.015)
# That pulse's output power has only the first harmonic of the clock, which three timings show.
TIMING_TRIALS = 3
# The histogram of symbols with unit power.
BINS, LARGEST_LEVEL = 256, 4.0
# The right clock must explain this much more than a wrong one, and that much more a symbol.
CLOCK_NATS, CLOCK_NATS_PER_SYMBOL = 4.0, 0.04
# A threshold must lie this many standard deviations from its levels.
LEAST_OPENING = 1.7
# Between a threshold and half-way to its levels lie fewer symbols than in the other half: by this
# part, and by this many standard deviations. A sliced continuum has as many in each.
VALLEY_DEPTH, VALLEY_SIGNIFICANCE = 0.25, 3.0
# Twice as many levels, taken in pairs, have an opening of 2 less the noise: within these.
NARROW_OPENING, WIDE_OPENING = 1.35, 3.2
# Levels that explain this many nats a symbol leave nothing to a clock that is not their own.
CLEAN_NATS = 0.5
# Symbols that a linear predictor improves on by this many nats each are a periodic waveform.
PERIODIC_NATS, PREDICTOR_ORDER = 2.0, 16
# Symbols to each side over which a wandering baseline may be taken to hold.
BASELINE_REACHES = (24, 8)
# An equalizer of tones passes 0 Hz with at least this part of its gain at a quarter of their rate.
LEAST_STEADY_GAIN = 0.45


def find_levels(audio: Segment, options: Options, schemes: list[Scheme]) -> list["Levels"]:
    """Each one's log-likelihood is only what its levels add to noise of the audio's spectrum."""
    clocks = []
    for reach in SLOPE_REACHES:
        smooth, hop = moving_sum(audio.samples.real, reach), max(reach, 1)
        # Resampling leaves a line at the input's own rate in any clipped audio.
        fastest = min(0.5 / (1 + reach), 0.9 * audio.step)
        for feature in (power(smooth[2 * reach + 1 :] - smooth[: -2 * reach - 1]), swing(smooth)):
            clocks += clock_lines(feature[::hop], slowest_rate(audio), fastest, hop)
    if options.symbol_rate:
        rates = [near_nominal(clocks, audio, options.symbol_rate)]
    else:
        rates = likeliest_rates(clocks, audio, most=3)
    by_order = {scheme.order: scheme for scheme in schemes}
    schemes = [by_order[order] for order in sorted(by_order)]
    fits: list[Levels] = []
    tried: list[float] = []
    while rates and schemes:
        rate = rates.pop(0)
        if any(abs(rate / other - 1) < 0.002 for other in tried):
            continue
        if any(fit.is_clean and not is_harmonic(fit.sampling.rate / rate) for fit in fits):
            continue
        tried.append(rate)
        sampling = _eye_opening(audio, rate)
        times = 1 if options.symbol_rate else repetition(sampling.symbols.real > 0)
        if times > 1:
            rates.insert(0, rate / times)
        else:
            fits += _fits(sampling, schemes, bool(options.scheme))
    fits = [fit for fit in fits if fit.is_periodic or fit.has_valleys or options.scheme]
    return [fit for fit in fits if not any(_repeats(fit, other) for other in fits)]


def _fits(sampling: Sampling, schemes: list[Scheme], is_told: bool) -> Iterator["Levels"]:
    """Of the order that the clock shows best, and of higher ones while they may lie within it."""
    # Half of the symbols of two levels lie between them, and must be enough to show a valley.
    if sampling.count < 2 * VALLEY_SIGNIFICANCE**2 and not is_told:
        return
    # Any clock finds levels in a waveform that dwells on them; the true one finds more.
    detuned = replace(sampling, rate=sampling.rate + 3 / len(sampling.segment))
    tail = _tail(sampling.symbols.real)
    counts, by_chance = (_histogram(_less_tail(s.symbols, tail)) for s in (sampling, detuned))
    gains = [_score(scheme, counts) - _score(scheme, by_chance) for scheme in schemes]
    least, fit = CLOCK_NATS + CLOCK_NATS_PER_SYMBOL * sampling.count, None
    for place in range(gains.index(max(gains)), len(schemes)):
        scheme = schemes[place]
        if is_told or (gains[place] > least and (not fit or fit.may_be_pairs)):
            noise = FIRST_NOISES[(_log_densities(scheme) @ counts).argmax()]
            yield (fit := Levels.fitted(sampling, scheme, noise, tail, is_told))


def _score(scheme: Scheme, counts: Floats) -> float:
    return float((_log_densities(scheme) @ counts).max())


def _tail(values: Floats) -> float:
    """The part of each symbol that de-emphasis carries into the next, by linear prediction.

    Data with long runs can be predicted too, but taking that out leaves them more Gaussian.
    """
    tail = float(values[1:] @ values[:-1] / (values @ values + TINY))
    plain, whitened = (
        mean_power(power(each)) / (mean_power(each) ** 2 + TINY)
        for each in (values, _less_tail(values, tail))
    )
    return tail if tail > 0 and whitened < plain else 0.0


def _less_tail(symbols: Samples, tail: float) -> Samples:
    if tail:
        symbols = symbols.copy()
        symbols[1:] -= np.float32(tail) * symbols[:-1]
    return symbols


def _repeats(fit: "Levels", other: "Levels") -> bool:
    """A faster clock would count the same levels twice, and the slopes between them as more."""
    ratio = fit.sampling.rate / other.sampling.rate
    return is_harmonic(ratio) and other.opening > 1.5 * LEAST_OPENING


def _eye_opening(audio: Segment, rate: float) -> Sampling:
    """The timing at which the filtered levels are furthest apart."""
    bank, count = matched_bank(RECEIVE_PULSE, 1 / rate), math.ceil(len(audio) * rate)
    trials = interpolate(audio.samples, bank, 0, 1 / rate / TIMING_TRIALS, TIMING_TRIALS * count)
    line = mix(trials * trials, -1 / TIMING_TRIALS).sum()
    return Sampling(audio, rate, 0.0, RECEIVE_PULSE, -cmath.phase(line) / math.tau % 1 / rate)


def _histogram(symbols: Samples) -> Floats:
    scale = BINS / (2 * LARGEST_LEVEL) / (math.sqrt(mean_power(symbols)) + TINY)
    bins = clipped(symbols.real * scale + BINS / 2, 0, BINS - 1).astype(int)
    return np.bincount(bins, minlength=BINS).astype(float)


@cache
def _log_densities(scheme: Scheme) -> Floats:
    """By first noise and bin."""
    middles, points = (
        ((np.arange(BINS) + 0.5) * 2 / BINS - 1) * LARGEST_LEVEL,
        unit_power(scheme.points),
    )
    return np.array(
        [posterior(middles, points, n).log_density + math.log(n) / 2 for n in FIRST_NOISES], float
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Levels(LinearFit):
    is_periodic: bool = False

    @classmethod
    def fitted(
        cls, sampling: Sampling, scheme: Scheme, noise: float, tail: float, is_told: bool
    ) -> "Levels":
        count, points = sampling.count, unit_power(scheme.points)
        symbols = _less_tail(sampling.symbols, tail)
        levels = np.full(count, (mean_power(symbols) + TINY) ** -0.5, np.float32)
        has_room = tail and tap_count(count) >= 5
        fit = cls.of(
            Scheme(scheme.name, scheme.family, Waveform.LINEAR, points, scheme.labelings),
            sampling,
            log_likelihood=-np.inf,
            noise=0.0,
            cycles=np.zeros(count),
            levels=levels,
            taps=np.array([-tail, 0, 1, 0, 0], complex) if has_room else centre_spike(1),
            gains=np.ones(1),
            symbols=symbols * levels,
            symbol_noise=noise,
            penalty=np.log(1 + 10 * count),
            is_real=True,
        )
        if not is_told and colour(symbols, PREDICTOR_ORDER) > PERIODIC_NATS:
            return replace(fit, is_periodic=True)
        fit = fit.refined().restored()
        # What a spectrum can predict of the symbols, as of a steady tone's, is no evidence.
        predicted = colour(fit.symbols, PREDICTOR_ORDER)
        gained = fit.log_likelihood - predicted * count / 2
        return replace(fit, log_likelihood=gained, is_periodic=predicted > PERIODIC_NATS)

    def restored(self) -> "Levels":
        """Less the baseline that decisions show, which AC coupling and uneven data move."""
        values = self.symbols.real.copy()
        noise, best, base = self.symbol_noise / 2, self, np.zeros_like(values)
        before = max(mean_power(values - self._nearest(values)), LEAST_NOISE)
        for reach in (len(values), *BASELINE_REACHES):
            for _ in range(2):
                errors = values - self._nearest(values - base)
                base = moving_mean(errors, reach)
            span = min(2 * reach + 1, len(values))
            ratio = max(mean_power(errors - base), LEAST_NOISE) / before
            each = 1 + math.log1p(span * mean_power(base) / (ratio * noise + TINY)) / 2
            likelihood = self.log_likelihood - len(values) * (math.log(ratio) / 2 + each / span)
            if likelihood > best.log_likelihood:
                best = replace(
                    self,
                    log_likelihood=likelihood,
                    symbols=self.symbols - base,
                    symbol_noise=ratio * self.symbol_noise,
                )._described()
        return best

    def _nearest(self, values: Floats) -> Floats:
        lowest, second, *_ = self.constellation.points.real.tolist()
        places = clipped((values - lowest) * (1 / (second - lowest)), 0, self.order - 1)
        return np.rint(places) * (second - lowest) + lowest

    @property
    def may_be_pairs(self) -> bool:
        """Whether each of its levels may be two of a larger scheme's."""
        return NARROW_OPENING < self.opening < WIDE_OPENING and not self.is_periodic

    @property
    def is_clean(self) -> bool:
        return self.log_likelihood > CLEAN_NATS * len(self.symbols) and self.opening > WIDE_OPENING

    def baseline(self, symbols: Samples) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def order(self) -> int:
        return self.constellation.order

    @cached_property
    def opening(self) -> float:
        """From a level to its threshold, in standard deviations of the noise."""
        points = self.constellation.points.real
        if not looks_like_data(nearest(self.symbols, points), self.order):
            return 0.0
        return float(points[1] - points[0]) / np.sqrt(2 * self.symbol_noise + TINY)

    @property
    def has_valleys(self) -> bool:
        """Whether the histogram dips between the levels, as that of clipped hiss does not."""
        points = self.constellation.points.real
        places = (self.symbols.real - points[0]) / (points[1] - points[0])
        places = places[(places > 0) & (places < self.order - 1)]
        valley = np.count_nonzero(abs(places % 1 - 0.5) < 0.25)
        flank = len(places) - valley
        least = max(VALLEY_DEPTH * flank, VALLEY_SIGNIFICANCE * math.sqrt(len(places)))
        return flank - valley > least and self.opening > LEAST_OPENING

    @property
    def are_held(self) -> bool:
        """Whether a steady frequency counts. Steps of phase are levels only without 0 Hz."""
        usual = mix(self.taps, 1 / 8).sum()  # the taps are T/2-spaced
        return bool(abs(self.taps.sum()) > LEAST_STEADY_GAIN * abs(usual))

    @property
    def spacing(self) -> float:
        """Between two levels that are held, in the segment's units."""
        points = self.constellation.points.real
        gain = abs(self.taps.sum()) * self.levels[0] / abs(self.gains).mean()
        return float((points[1] - points[0]) / (gain + TINY))
