"""FSK of three to 128 tones, each of which may fade on its own."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.spectra import TINY, moving_mean, power
from ...dsp.statistics import logistic, mean
from ...hcmi import Features
from ...hcmi.usage import dwells, entropy, is_preamble
from ...schemes import CATALOGUE, Scheme
from ...schemes.catalogue import with_tones
from ..charts import Chart, Kind
from ..keyed.description import tone_details, tone_features
from ..options import Options
from ..protocol import Demodulator, Family, Fit
from ..segment import Segment
from .bank import BankDemodulator, Tones
from .comb import Comb, find_combs
from .hops import hop_clocks
from .likelihood import rebuild

# With this many symbols for each tone, an outer tone goes unseen once in ten thousand signals.
SYMBOLS_PER_TONE = 10
# BIC charges half the logarithm of the length for each.
PARAMETERS = 6
# Even with echoes of a quarter symbol, the strongest tone holds this share of the power.
LEAST_TONE_SHARE, SHARE_DOUBT = 0.75, 0.06
# The noise in the whole band may be this many times that on the comb.
UNEVEN_FLOOR = 1.1
# A symbol is a gap below this part of what its tone had so many times before and after.
GAP_LEVEL, GAP_REACH, MOST_GAPS, GAP_DOUBT = 0.15, 4, 0.22, 0.05
# Noise's strongest bin seldom has more than so many times its level, up to which part it is a gap.
NOISE_PEAK, FAINT_GAP_LEVEL = 5.0, 0.35
# Two stations on one comb leave the tones between them idle; one uses this share at least.
USED_SHARE = 0.72
# Of a tone with the one before it.
MOST_CORRELATION = 0.25
LEAST_ADEQUACY = 0.01
CHARTED_SYMBOLS = 120


class ManyToneFamily(Family):
    """It also takes four or eight tones, where fading or neighbours defeat the trellis."""

    @property
    def schemes(self) -> list[Scheme]:
        return [CATALOGUE[name] for name in ("fsk16", "fsk32", "fsk64", "mfsk", "fsk4", "fsk8")]

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        names = {scheme.name for scheme in self.candidates(options)}
        fits = _fits(segment, segment, options) if names else []
        if fits and len(fits[0].comb.tones) < SYMBOLS_PER_TONE * fits[0].comb.count:
            wanted = SYMBOLS_PER_TONE * fits[0].comb.count * fits[0].comb.period
            if (longer := segment.longer(round(wanted))) is not segment:
                fits = _fits(segment, longer, options) or fits
        # One tone that glides can lie on a comb by chance. That must not hide it from fm's model.
        if fits and segment.has_steady_envelope and not options.scheme:
            fits = [fit for fit in fits if fit.adequacy > LEAST_ADEQUACY]
        return [fit for fit in fits if fit.name in names]


def _fits(segment: Segment, heard: Segment, options: Options) -> list["ManyToneFit"]:
    """Those of the likeliest clock."""
    by_clock = (find_combs(heard, *clock) for clock in hop_clocks(heard, options.symbol_rate))
    found = [_named(segment, heard, combs) for combs in by_clock if combs and _is_data(combs[0])]
    return max(found, key=lambda fits: fits[0].log_likelihood, default=[])


def _is_data(comb: Comb) -> bool:
    """Whether most tones are used, a symbol at a time, and not in a stepped sweep's order."""
    tones = comb.tones
    beside_sync = tones[tones != np.bincount(tones).argmax()]
    # About the perplexity that so few draws from even tones show.
    even = 1 / (1 / (comb.count - 1) + 0.75 / max(len(beside_sync), 1))
    is_used = math.exp(entropy(beside_sync)) > USED_SHARE * even
    is_ordered = dwells(tones) or is_preamble(np.diff(tones) % comb.count)
    return is_used and not is_ordered and not _wanders(beside_sync)


def _wanders(tones: Integers) -> bool:
    """Whether each stays near the last, as when stations take turns or a frequency glides."""
    moved = tones[np.diff(tones, prepend=-1) != 0]
    moved = moved - moved.mean()
    return bool(
        moved[1:] @ moved[:-1] > max(MOST_CORRELATION, 3 / len(moved) ** 0.5) * moved @ moved
    )


def _named(segment: Segment, heard: Segment, combs: list[Comb]) -> list["ManyToneFit"]:
    best = combs[0]
    frequencies = (best.lowest + best.spacing * best.tones) / best.period
    rebuilt = rebuild(heard, best.starts, best.tones, frequencies)
    rate, symbols = heard.sample_rate / best.period, len(best.tones)
    penalty = best.penalty + PARAMETERS / 2 * math.log(4 * symbols)
    likelihood, energies = rebuilt.likelihood_for(segment, penalty), power(rebuilt.symbols)
    return [
        ManyToneFit(
            segment=segment,
            name=with_tones(comb.count).name,
            scheme=with_tones(comb.count),
            log_likelihood=likelihood + best.penalty - comb.penalty,
            noise=rebuilt.noise,
            snr=max(mean(energies) / max(rebuilt.noise, best.noise) - 1, TINY),
            symbol_rate=rate,
            carrier=heard.hertz(_centres(comb).mean()),
            bandwidth=rate * ((comb.count - 1) * comb.spacing + 1),
            details=tone_details(comb.count, comb.spacing * rate),
            heard=heard,
            comb=comb,
            tones=rebuilt.tones,
            energies=energies,
        )
        for comb in combs
    ]


def _are_gaps(energies: Floats, tones: Integers, noise: float) -> Integers:
    """In a gap, the strongest bin of noise is taken for a tone, even one that never sounds."""
    own = np.empty_like(energies)
    for tone in np.unique(tones):
        own[tones == tone] = moving_mean(energies[tones == tone], GAP_REACH)
    usual = np.maximum(own, moving_mean(energies, GAP_REACH))
    return energies < np.clip(NOISE_PEAK * noise, GAP_LEVEL * own, FAINT_GAP_LEVEL * usual)


def _chance(margin: float) -> float:
    return logistic(2 * margin)


def _centres(comb: Comb) -> Floats:
    """At each symbol, in cycles per sample."""
    return (comb.lowest + comb.spacing * (comb.count - 1) / 2) / comb.period


@dataclass(frozen=True, kw_only=True, eq=False)
class ManyToneFit(Fit):
    heard: Segment  # what was fitted: the segment, or as much more as shows every tone
    comb: Comb
    tones: Integers  # as decided
    energies: Floats  # of those

    @property
    def amplitude(self) -> float:
        return math.sqrt(mean(self.energies) / self.comb.period)

    @property
    def adequacy(self) -> float:
        """Whether one tone sounds at a time: no more, as of several stations on one comb, and no
        fewer, as when the band holds only part of a comb."""
        heard = self.heard
        levels, floor = heard.smooth_spectrum, UNEVEN_FLOOR * max(self.comb.noise, heard.noise)
        # Where a receiver's filter has cut the noise off, there is less.
        noise = mean(np.where(levels > floor / 2, floor, levels)) * heard.fill
        share = self.amplitude**2 / max(1 - noise, TINY)
        gaps = mean(_are_gaps(self.energies, self.tones, floor))
        return _chance((share - LEAST_TONE_SHARE) / SHARE_DOUBT) * _chance(
            (MOST_GAPS - gaps) / GAP_DOUBT
        )

    def features(self) -> Features:
        comb, centres = self.comb, _centres(self.comb)
        features = tone_features(self.heard, centres.mean(), comb.period, comb.starts)
        drift = (centres - centres.mean())[: len(features)] * comb.period
        return replace(features, frequency=features.frequency - drift)

    def charts(self) -> dict[str, Chart]:
        """An eye of so many levels would be a blur."""
        frequency = self.features().frequency[:CHARTED_SYMBOLS]
        tones = frequency / self.comb.spacing + (self.comb.count - 1) / 2
        times = np.arange(float(len(tones)))
        return {"eye": Chart("Tone of each symbol", Kind.POINTS, times, tones, "symbols")}

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        assert self.scheme is not None and self.snr is not None
        comb, heard = self.comb, self.heard
        tones = Tones(
            order=comb.count,
            period=comb.period * heard.step,
            edge=lead + comb.starts[0] * heard.step,
            centre=heard.centre + _centres(comb)[0] / heard.step,
            spacing=comb.spacing,
            drift=float(comb.lowest[1] - comb.lowest[0]),
            amplitude=self.amplitude / heard.scale,
            snr=self.snr,
        )
        return BankDemodulator(self.scheme, tones, options.coding)
