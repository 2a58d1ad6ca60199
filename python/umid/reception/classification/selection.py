"""Model selection: the families compete for a segment."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...hcmi import Counts, count_levels
from ...hcmi.counting import decide
from ...modems.options import Options
from ...modems.protocol import Family, Fit
from ...modems.registry import FAMILIES
from ...modems.segment import Input, Segment
from ...schemes import CATALOGUE, UNKNOWN
from .confidence import UNKNOWN_CHANCE, credibility

# The models are never exact, so a lead in log-likelihood counts for only this part of itself.
TEMPERING = 0.7
# So many clocks and schemes are tried that one of them beats noise by this much by chance.
SEARCH_NATS = 10.0
NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Verdict:
    """The best fit for each name that is in the running, and the probability of each."""

    fits: dict[str, Fit]
    probabilities: dict[str, float]
    evidence: float  # nats an input sample by which the winner beats noise of the same spectrum
    margin: float = 0.0  # likewise, by which it beats every model without symbols
    families: dict[str, Family] = field(default_factory=dict)  # whose each fit is
    nats: dict[str, float] = field(default_factory=dict)  # each fit's evidence, in all
    measured: Counts | None = None  # the counts, if they were taken before the name was chosen

    @cached_property
    def name(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)

    @cached_property
    def fit(self) -> Fit:
        return self.fits[self.name]

    @property
    def confidence(self) -> float:
        return self.probabilities[self.name] * (UNKNOWN_CHANCE if self.name == UNKNOWN else 1)

    @property
    def named_chance(self) -> float:
        """The probability of any name at all, if the answer is one; learned points may be one."""
        if self.name == UNKNOWN:
            return UNKNOWN_CHANCE * self.is_modulated
        return 1 - self.probabilities.get(UNKNOWN, 0.0) if self.is_modulated else 0.0

    @property
    def has_symbols(self) -> bool:
        return self.fit.symbol_rate is not None

    @property
    def is_modulated(self) -> bool:
        return self.fit.scheme is not None

    @property
    def longest_pause(self) -> float:
        """In seconds."""
        family = self.families.get(self.name)
        return family.longest_pause(self.fit) if family else 0.0

    def without(self, name: str) -> "Verdict":
        """With what spoke for this name given to `unknown`."""
        chances = dict(self.probabilities)
        chances[UNKNOWN] += chances.pop(name)
        return replace(self, probabilities=chances)

    def with_inner(self, name: str, chance: float, nats: float) -> "Verdict":
        """Once a signal that explains so many nats has been found in this fit's message."""
        segment = self.fits[name].segment
        length = len(segment) * segment.step
        # A subcarrier on the frequency is also one on the phase.
        carriers = (other for other in self.nats if self.fits[other].has_carrier)
        odds = {n: math.exp(TEMPERING * (self.nats[n] - self.nats[name])) for n in carriers}
        chances = {other: chance * share / sum(odds.values()) for other, share in odds.items()}
        return replace(
            self,
            probabilities=chances | {UNKNOWN: 1 - chance},
            evidence=(self.nats[name] + nats) / length,
            margin=nats / length,
        )

    @cached_property
    def counts(self) -> Counts:
        features = None if self.measured else self.fit.features()
        return count_levels(features) if features else self.measured or Counts()


def _unsearched(segment: Segment) -> Verdict:
    """The verdict on a segment that is too short to search."""
    return Verdict({UNKNOWN: _gaussian(segment)}, {UNKNOWN: 1.0}, 0.0)


def identify(segment: Segment, options: Options, only: Family | None = None) -> Verdict:
    """Where several families could give the candidates' names, `only` this one is asked."""
    if not any(family.accepts(segment) for family in FAMILIES):
        return _unsearched(segment)
    families = _fits(segment, options, only)
    clockless = [fit for fit in families if fit.symbol_rate is None]
    if not any(fit.scheme and (options.scheme or fit.scheme.sideband) for fit in clockless):
        clockless.insert(0, _gaussian(segment))
    clocked = [fit for fit in families if fit.symbol_rate is not None]
    evidence = _weighed(clocked, families, [] if options.scheme else clockless)
    verdict = _verdict(evidence or _against(clockless, segment.noise_floor), families)
    if not options.scheme:
        verdict = _doubted(verdict, segment, options.is_inner)
    return _by_counts(verdict, options) if options.is_counted and verdict.has_symbols else verdict


def _fits(segment: Segment, options: Options, only: Family | None) -> dict[Fit, Family]:
    """The likelier families go first, so that the others know when to stop."""
    able = [family for family in FAMILIES if family.accepts(segment)]
    able = [family for family in able if only in (None, family) or not family.candidates(options)]
    fits: dict[Fit, Family] = {}
    for family in sorted(able, key=lambda family: family.is_unlikely(segment)):
        clocked = (fit.log_likelihood for fit in fits if fit.symbol_rate)
        fits |= dict.fromkeys(family.fit(segment, options, max(clocked, default=-np.inf)), family)
        if any(fit.is_conclusive and _beats_noise(fit) for fit in fits):
            break
    return fits


def _beats_noise(fit: Fit) -> bool:
    return _against([fit], fit.segment.floor_under(fit.noise))[fit] > 0


class _GaussianFit(Fit):
    """Noise of the same spectrum: the null hypothesis."""

    def log_likelihood_above(self, floor: float) -> float:
        return self.segment.gaussian_likelihood(floor)


def _gaussian(segment: Segment) -> Fit:
    floor = segment.noise_floor
    return _GaussianFit(
        segment=segment,
        name=UNKNOWN,
        log_likelihood=segment.gaussian_likelihood(floor),
        noise=floor,
        carrier=segment.hertz(0),
    )


def _weighed(
    clocked: list[Fit], families: dict[Fit, Family], clockless: list[Fit]
) -> dict[Fit, float]:
    """Each family against noise of the same spectrum, down to the level that it leaves.

    A family drops out unless it also beats every model without symbols at that level.
    """
    entries = []
    for family in dict.fromkeys(families[fit] for fit in clocked):
        members = [fit for fit in clocked if families[fit] is family]
        leader = max(members, key=lambda fit: fit.log_likelihood)
        floor = leader.segment.floor_under(leader.noise)
        entries.append((_against(members, floor), leader, floor))
    entries.sort(key=lambda entry: -entry[0][entry[1]])
    for place, (evidence, leader, floor) in enumerate(entries):
        rivals = _against(clockless, floor)
        margin = 0 if leader.segment.input is Input.SYMBOLS else SEARCH_NATS
        if evidence[leader] > max(rivals.values(), default=-np.inf) + margin:
            return rivals | {fit: n for entry, *_ in entries[place:] for fit, n in entry.items()}
    return {}


def _against(fits: list[Fit], floor: float) -> dict[Fit, float]:
    gaussian = fits[0].segment.gaussian_likelihood(floor) if fits else 0.0
    return {fit: fit.log_likelihood_above(floor) - gaussian for fit in fits}


def _verdict(evidence: dict[Fit, float], families: dict[Fit, Family]) -> Verdict:
    by_name = {fit.name: fit for fit in sorted(evidence, key=evidence.__getitem__)}
    nats = np.array([evidence[fit] for fit in by_name.values()])
    odds, segment = np.exp(TEMPERING * (nats - nats.max())), next(iter(evidence)).segment
    clockless = (evidence[fit] for fit in by_name.values() if fit.symbol_rate is None)
    length = len(segment) * segment.step
    return Verdict(
        by_name,
        dict(zip(by_name, (odds / odds.sum()).tolist(), strict=True)),
        max(nats.max(), 0) / length,
        (nats.max() - max(clockless, default=0)) / length,
        {name: families[fit] for name, fit in by_name.items() if fit in families},
        {name: evidence[fit] for name, fit in by_name.items()},
    )


def _doubted(verdict: Verdict, segment: Segment, is_inner: bool) -> Verdict:
    """What each name lacks in credibility goes to `unknown`."""
    fits = {UNKNOWN: _gaussian(segment)} | verdict.fits
    margin = verdict.margin * len(segment) * segment.step
    leads = {name: margin if fits[name].symbol_rate else n for name, n in verdict.nats.items()}
    chances = {
        name: chance * credibility(fits[name], verdict.families.get(name), leads[name], is_inner)
        for name, chance in verdict.probabilities.items()
        if chance > NEGLIGIBLE
    }
    chances = verdict.probabilities | chances
    chances[UNKNOWN] = chances.get(UNKNOWN, 0.0) + max(1 - sum(chances.values()), 0.0)
    return replace(verdict, fits=fits, probabilities=chances)


def _by_counts(verdict: Verdict, options: Options) -> Verdict:
    """Classic HCMI: the fit only synchronises the symbols, and their counts give the name."""
    fit, counts = verdict.fit, verdict.counts
    symbols = round(len(fit.segment) * (fit.symbol_rate or 0) / fit.segment.sample_rate)
    features = fit.features()
    chances = decide(counts, symbols, options.method, bool(features and features.are_tones))
    chances = {n: p for n, p in chances.items() if n == UNKNOWN or CATALOGUE[n] in options.schemes}
    name = max(chances, key=chances.__getitem__)
    if name == UNKNOWN:
        fit = Fit(
            segment=fit.segment,
            name=name,
            log_likelihood=fit.log_likelihood,
            noise=fit.noise,
            symbol_rate=fit.symbol_rate,
            carrier=fit.carrier,
        )
    elif name != fit.name:
        verdict = replace(
            identify(fit.segment, replace(options, scheme=name)),
            evidence=verdict.evidence,
            margin=verdict.margin,
        )
        fit = verdict.fit
    total = sum(chances.values())
    probabilities = {name: chance / total for name, chance in chances.items()}
    nats = {name: verdict.nats[name]} if name in verdict.nats else {}
    return replace(
        verdict, fits={name: fit}, probabilities=probabilities, nats=nats, measured=counts
    )
