"""Finds the useful time and the symbol period of OFDM from its cyclic prefix.

The autocorrelation proposes lags. A lag is believed if the product of the signal with itself at
that lag is a train of pulses, each as long as the period exceeds the lag, and nothing else.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _kernels
from ...arrays import Integers, Samples
from ...dsp.fourier import fast_size, inverse, periodogram, transform
from ...dsp.resampling import interpolate, lowpass_bank
from ...dsp.spectra import (
    TINY,
    clamp,
    frames,
    magnitude,
    moving_mean,
    moving_sum,
    power,
    vertex,
)
from ...dsp.statistics import excerpt, mean, quantile
from ..segment import Segment
from .timing import JUMP_COST, SPOILED_NATS, Burst, find_bursts

# The useful time in independent samples, which is the number of subcarriers.
FEWEST_SUBCARRIERS, MOST_SUBCARRIERS = 8, 8192
# As parts of the useful time.
SHORTEST_PREFIX, LONGEST_PREFIX = 1 / 40, 1 / 2
FEWEST_PREFIXES = 5
# Noise exceeds these, over its mean, at one lag in 200,000 and at one in 7.
PEAK_RATIO, FAINT_RATIO = 12.2, 2.0
MOST_LAGS, MOST_FAINT_LAGS, MOST_LONE_LAGS = 5, 12, 8
# Echoes put lesser peaks within this part of a lag.
CLUSTER = 0.25
# A peak is narrow if it has this part of that ratio to the lags within so many independent samples.
NARROW_RATIO, NEIGHBOURHOOD = 0.8, 8
# A peak is one of a series if that at twice its lag has this part of its power.
PERIODIC = 0.3
# Up to twice its lag, at most so many peaks are that high: pilots, a preamble, echoes.
MOST_RIVALS = 10
# Pilots lie on one subcarrier in so many, at the fewest.
WIDEST_PILOTS = 12.5
# No echo or pilot gives this coherence at a lag that is too long.
CLEAR_COHERENCE = 0.7
# Lines, which correlate at every lag, are cut down to this many times the mean of the spectrum.
LINE_RATIO = 8.0
OVERSAMPLING = 1.25
MOST_HARMONICS = 16
# A pulse train must stand this many standard deviations above noise to be followed.
CLOCK_SIGMAS = 5.0
# Nats for the choice of lag, period and phase; and those that must be left after it.
PREFIX_SEARCH_NATS, LEAST_NATS = 25.0, 20.0
# Between the prefixes and at most other lags, the correlation is less than this part of theirs;
# at any other lag, less than that part.
OTHER_LAGS, RIVAL_LAG = 0.35, 0.85
# The prefixes give at least this part of the evidence that their mean coherence promises.
CONSISTENCY = 0.45
# A prefix that differs from its original this many times as much as usual was hit by something.
SPOILED_RATIO = 2.5
# The symbols hold at least this part of the energy.
LEAST_SYMBOL_ENERGY = 0.5
# The fourth moment of unit power: 2 for many subcarriers, 1.5 once clipped hard, 1 for tones.
LEAST_KURTOSIS = 1.4


@dataclass(frozen=True)
class Numerology:
    """Times are in samples of the segment."""

    useful: float
    period: float
    offset: float  # of the subcarriers from whole multiples of their spacing, in spacings
    coherence: float  # of a prefix with its original
    clean_coherence: float  # of the part of it that multipath spares
    backoff: float  # the transform's window starts this part of the prefix early
    symbols: int
    evidence: float  # nats over stationary noise, by the prefixes alone
    level_evidence: float  # and by the power of each symbol


def find_numerology(segment: Segment, lags: list[float]) -> Numerology | None:
    if not lags:
        return None
    best, step = None, max(1 / (OVERSAMPLING * segment.bandwidth), 1)
    on_time = _resampled(segment, 0, step, int(len(segment) / step))
    for lag in lags:
        if best and best.coherence > CLEAR_COHERENCE:
            is_rival = best.useful < lag < best.period or _may_be_pilots(best.useful, lag)
            if not is_rival:
                continue
        found = _Trial(segment, lag, step, on_time).numerology()
        if found and (not best or _is_better(found, best)):
            best = found
    return best


def _resampled(segment: Segment, first: float, step: float, count: int) -> Samples:
    return interpolate(segment.denoised, lowpass_bank(0.27, 0.73), first, step, count)


def _may_be_pilots(lag: float, useful: float) -> bool:
    """Whether the lag is one or two n-ths of the useful time."""
    n = 2 * useful / lag
    return 2.5 < n < 2 * WIDEST_PILOTS and abs(round(n) / n - 1) < SHORTEST_PREFIX


def _is_better(one: Numerology, other: Numerology) -> bool:
    is_related = _may_be_pilots(*sorted([one.useful, other.useful]))
    if not (is_related or math.isclose(one.period, other.period, rel_tol=SHORTEST_PREFIX)):
        return one.evidence > other.evidence
    # An echo repeats the prefix at another lag, but less well. Pilots on every n-th subcarrier
    # may repeat as well, but only at a shorter lag.
    return one.coherence * one.useful > other.coherence * other.useful


def likely_lags(segment: Segment, is_thorough: bool = False) -> list[float]:
    """The narrow peaks of the autocorrelation, highest first, in samples of the segment.

    `is_thorough` also gives peaks that noise could have made, as a few symbols do.
    """
    bins, size = segment.periodogram, len(segment.spectrum)
    spare = max((len(bins) - round(1.2 * segment.bandwidth * size)) // 2, 0)
    bins = bins[spare : len(bins) - spare]
    # The taper keeps the band's edges from ringing over the short lags.
    ramp = np.arange(len(bins) // 4, dtype=np.float32) / max(len(bins) // 4 - 1, 1)
    bins = np.minimum(bins, np.float32(LINE_RATIO * mean(bins)))
    bins[: len(ramp)] *= ramp
    bins[::-1][: len(ramp)] *= ramp
    count = fast_size(3 * len(bins) // 2)
    per_value = count / size / segment.bandwidth
    first = math.floor(FEWEST_SUBCARRIERS * per_value)
    stop = min(round(1.1 * MOST_SUBCARRIERS * per_value), count // FEWEST_PREFIXES)
    if stop < first + 3:
        return []
    powers, reach = periodogram(bins, count), round(NEIGHBOURHOOD * per_value)
    background = quantile(excerpt(powers[first : count // 2], 512), 0.5) / math.log(2)
    ratio, most = (FAINT_RATIO, MOST_FAINT_LAGS) if is_thorough else (PEAK_RATIO, MOST_LAGS)
    tall = first + np.flatnonzero(powers[first:stop] > ratio * background)
    if not len(tall):
        return []
    tall = tall[(powers[tall] > powers[tall - 1]) & (powers[tall] >= powers[tall + 1])]
    peaks = tall[np.argsort(-powers[tall])[: 64 * most]]
    # What is periodic, as a frame's pilots are, comes again at twice the lag.
    doubles = powers[2 * tall[:, None] + np.arange(-1, 2)].max(axis=1)
    tall = tall[doubles < np.maximum(PERIODIC * powers[tall], PEAK_RATIO * background)]
    tall = tall[np.argsort(-powers[tall])[: 64 * most]]
    around = powers[abs(tall[:, None] + np.arange(-reach, reach + 1))]
    narrow = tall[powers[tall] > NARROW_RATIO * ratio * np.sort(around, axis=1)[:, reach]]
    # A signal that repeats itself in many ways is no OFDM. At shorter lags, pilots may.
    ratios, is_taller = peaks / narrow[:, None], powers[peaks] > powers[narrow, None]
    rivals = (ratios > 1) & (ratios < 2.2) & (powers[peaks] > PERIODIC * powers[narrow, None])
    is_kept = is_thorough | (rivals.sum(axis=1) <= MOST_RIVALS)
    # The pilots' peaks can be higher and many, so the first few that stand alone are tried too.
    is_alone = is_kept & ~(is_taller & (abs(np.log(ratios)) < CLUSTER)).any(axis=1)
    lags = dict.fromkeys([*narrow[is_kept][:most], *np.sort(narrow[is_alone])[:MOST_LONE_LAGS]])
    return [(lag + vertex(*np.sqrt(powers[lag - 1 : lag + 2]))) * size / count for lag in lags]


class _Trial:
    """One lag. Its own samples, such as those `on_time`, are `step` of the segment's apart."""

    def __init__(self, segment: Segment, lag: float, step: float, on_time: Samples) -> None:
        self._segment, self._lag, self._step = segment, lag, step
        self._count = int((len(segment) - lag) / self._step)
        self._useful = lag / self._step
        self._early, self._late = on_time[: self._count], self._delayed(lag)

    def numerology(self) -> Numerology | None:
        # A few tones repeat as subcarriers do, but take little of their band.
        is_wide = self._useful * self._density > 0.6 * FEWEST_SUBCARRIERS
        period = self._period() if is_wide else None
        if period is None:
            return None
        alike = abs(np.vdot(self._early, self._late)) / np.vdot(self._early, self._early).real
        coherence = clamp(float(alike) * period / (period - self._useful), 0.2, 0.9)
        for _ in range(2):
            prefixes = _kernels.PrefixSums(
                self._early, self._late, period - self._useful, self._density
            )
            bursts = [
                burst
                for burst in find_bursts(prefixes, period, coherence)
                if burst.is_present.sum() >= FEWEST_PREFIXES
            ]
            if not bursts or bursts[0].period < self._useful * (1 + SHORTEST_PREFIX / 2):
                return None
            period = bursts[0].period
            counts = [burst.is_present.sum() for burst in bursts]
            coherence = float(np.average([abs(b.correlation) for b in bursts], weights=counts))
        return self._judged(prefixes, bursts, coherence)

    def _delayed(self, lag: float) -> Samples:
        return _resampled(self._segment, lag, self._step, self._count)

    @cached_property
    def _density(self) -> float:
        """Independent values a sample, by the spectrum's equivalent width."""
        segment = self._segment
        levels = segment.smooth_spectrum[segment.middle(1 / self._step)]
        width = float(levels.sum()) ** 2 / (float(levels @ levels) + TINY) / len(segment.spectrum)
        return min(width, segment.bandwidth) * self._step

    def _period(self) -> float | None:
        """That whose harmonics hold most of the lag product, as those of its pulses should."""
        hop = max(int(self._useful / (4 * MOST_HARMONICS)), 1)
        # In magnitudes, one strong line, such as a frame's, does not pass for a train.
        heights = _kernels.prefix_spectrum(self._early, self._late, round(self._useful / 2), hop)
        size, useful = 2 * len(heights), self._useful / hop
        lowest, highest = (
            size / useful / (1 + p) for p in (1.02 * LONGEST_PREFIX, SHORTEST_PREFIX)
        )
        harmonics = min(MOST_HARMONICS, int(useful / 2))
        rate, sigmas = _kernels.best_pulse_train(heights, lowest, highest, size / useful, harmonics)
        return hop * size / rate if sigmas > CLOCK_SIGMAS else None

    def _judged(
        self, prefixes: _kernels.PrefixSums, bursts: list[Burst], coherence: float
    ) -> Numerology | None:
        period, length = bursts[0].period, bursts[0].period - self._useful
        positions = np.concatenate([burst.positions[burst.is_present] for burst in bursts])
        energies = moving_sum(power(self._early), round(period / 2))
        middles = np.minimum(positions + self._useful / 2, self._count - 1).astype(int)
        if energies[middles].sum() < LEAST_SYMBOL_ENERGY * power(self._early).sum():
            return None
        # What repeats between the prefixes as well is periodic, as a preamble or a vowel is.
        between = positions + length / 2 + (self._useful * np.array([[0.3], [0.5], [0.7]]))
        periodic = np.maximum(prefixes.odds(between, coherence), 0).mean(axis=0)
        odds = np.maximum(prefixes.odds(positions, coherence), SPOILED_NATS)
        is_telling = odds > 2 * periodic
        evidence = float((odds - np.minimum(2 * periodic, np.maximum(odds, 0))).sum())
        if evidence < CONSISTENCY * len(odds) * prefixes.expected(coherence):
            return None
        evidence -= PREFIX_SEARCH_NATS + JUMP_COST * (len(bursts) - 1)
        if evidence < LEAST_NATS or is_telling.sum() < max(FEWEST_PREFIXES, len(odds) / 3):
            return None
        is_plain = periodic < max(mean(odds) / 2, 3)
        plain = positions[is_plain]
        if not len(plain) or mean(prefixes.in_phase(between[:, is_plain])) > OTHER_LAGS * coherence:
            return None
        starts = np.rint(plain - (length - 1) / 2).astype(int)
        starts = starts[(starts >= 0) & (starts + period < self._count)]
        if len(starts) < FEWEST_PREFIXES - 1:
            return None
        gate = starts[:, None] + np.arange(max(round(length), 1))
        if not self._is_only_lag(gate) or self._kurtosis(starts, coherence) < LEAST_KURTOSIS:
            return None
        lag = self._lag
        for _ in range(2):
            lag += 0.5 * vertex(*(abs(self._alike(gate, lag + d).sum()) for d in (-0.5, 0, 0.5)))
        profile = self._alike(self._unspoiled(gate, lag), lag)
        smooth = moving_mean(abs(profile).astype(np.float32), len(profile) // 6)
        # The part that multipath spares; without multipath, all but the ends.
        weights = np.maximum(smooth - quantile(smooth, 0.5), 0) + TINY
        middle = float(np.average(np.arange(0.5, len(smooth)), weights=weights)) / len(smooth)
        return Numerology(
            useful=lag,
            period=period * self._step,
            offset=float(np.angle(profile.sum())) / (2 * np.pi),
            coherence=coherence,
            clean_coherence=min(quantile(smooth, 0.75), 0.999),
            backoff=clamp(1 - middle, 0.25, 0.6),
            symbols=len(positions),
            evidence=evidence,
            level_evidence=self._level_evidence(bursts[0]),
        )

    def _alike(self, gate: Integers, lag: float) -> Samples:
        """The correlation coefficient at this lag, for each sample of the prefix."""
        early, late = self._early[gate], self._delayed(lag)[gate]
        energies = power(early) + power(late)
        weights = 1 / (moving_mean(energies.mean(axis=1), 1)[:, None] + TINY)
        return 2 * (late * early.conj() * weights).sum(axis=0) / (energies * weights).sum(axis=0)

    def _unspoiled(self, gate: Integers, lag: float) -> Integers:
        early, late = self._early[gate], self._delayed(lag)[gate]
        energies = (power(early) + power(late)).sum(axis=1) + TINY
        misses = 1 - 2 * abs((late * early.conj()).sum(axis=1)) / energies
        return gate[misses <= SPOILED_RATIO * abs(quantile(misses, 0.5)) + 1e-6]

    def _is_only_lag(self, gate: Integers) -> bool:
        """A prefix is like noise, and comes twice. A tone, a pulse or a sync word does not."""
        gated, reach = np.zeros_like(self._early), round(2.2 * self._useful)
        gated[gate] = self._early[gate]
        size = fast_size(self._count + reach)
        spectrum = transform(self._early, size) * transform(gated, size).conj()
        lags = np.arange(-reach, reach)
        alike = magnitude(inverse(spectrum, 1.0)[lags])
        width = 3 / self._density
        is_own = abs(lags - self._useful) <= width
        # Echoes lie within a prefix of zero.
        is_other = ~is_own & (abs(lags) > max(width, gate.shape[1]))
        alike /= alike[is_own].max() + TINY
        # Pilots on every n-th subcarrier repeat within the symbol, at each n-th of it.
        is_outside = is_other & ((lags < 0) | (lags > self._useful))
        # A lag that is itself one of those has more of them around it.
        has_pilots = alike[is_other & ~is_outside].max(initial=0) > RIVAL_LAG / 2
        return (
            quantile(alike[is_other], 0.9) < OTHER_LAGS
            and alike[is_outside].max() < (OTHER_LAGS if has_pilots else RIVAL_LAG)
            and alike[abs(lags - 2 * self._useful) <= width].max() < OTHER_LAGS
        )

    def _kurtosis(self, starts: Integers, coherence: float) -> float:
        """Of the signal without the noise, within its symbols; at most that, given the scatter."""
        powers = frames(power(self._early), round(self._useful), 1)[starts]
        values = powers.shape[1] / OVERSAMPLING
        ratios = (powers**2).mean(axis=1) / (powers.mean(axis=1) ** 2 + TINY) * (1 + 1 / values)
        measured = mean(ratios) + 2 / math.sqrt(values * len(starts))
        return 2 + (measured - 2) / max(coherence, 0.1) ** 2

    def _level_evidence(self, burst: Burst) -> float:
        """What a power for each symbol explains, where that pays for itself."""
        start = (burst.first - (burst.period - self._useful) / 2) % burst.period
        edges = np.unique(np.r_[0, np.arange(start, self._count, burst.period).astype(int)])
        sizes, powers = np.diff(edges, append=self._count), power(self._early)
        levels = np.add.reduceat(powers, edges) / sizes / mean(powers)
        gain = -self._density * float(sizes @ np.log(np.maximum(levels, self._segment.noise_floor)))
        return max(gain - 2 * len(sizes), 0)
