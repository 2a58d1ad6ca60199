"""Lets the families compete for a segment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...hcmi import Counts, count_levels
from ...hcmi.counting import LIKELIHOOD, decide
from ...modems.analog.family import Clockless
from ...modems.discriminator.family import fit_audio, fit_discriminated
from ...modems.envelope import fit_envelope
from ...modems.keyed.family import fit_keyed
from ...modems.linear.family import fit_linear
from ...modems.options import Options
from ...modems.protocol import Family, Fit
from ...modems.segment import Segment
from ...schemes import CATALOGUE, UNKNOWN

FAMILIES: tuple[Family, ...] = (fit_linear, fit_keyed, fit_discriminated, fit_envelope)
# The models are never exact, so a lead in log-likelihood counts for only this part of itself.
TEMPERING = 0.7
# So many clocks and schemes are tried that one of them beats noise by this much by chance.
SEARCH_NATS = 10.0
FEWEST_DIMENSIONS = 12
# Below this noise level, a steady envelope cannot be a rippling one in disguise.
CLEAN_NOISE = 0.1


@dataclass(frozen=True, eq=False)
class Verdict:
    """The best fit for each name that is in the running, and the probability of each."""

    fits: dict[str, Fit]
    probabilities: dict[str, float]
    evidence: float  # nats an input sample by which the winner beats noise of the same spectrum
    margin: float = 0.0  # likewise, by which it beats every model without symbols
    measured: Counts | None = None  # the counts, if they were taken before the name was chosen

    @cached_property
    def name(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)

    @property
    def fit(self) -> Fit:
        return self.fits[self.name]

    @property
    def confidence(self) -> float:
        return self.probabilities[self.name]

    @property
    def has_symbols(self) -> bool:
        return self.fit.symbol_rate is not None

    @property
    def is_modulated(self) -> bool:
        return self.fit.scheme is not None

    @cached_property
    def counts(self) -> Counts:
        features = None if self.measured else self.fit.features()
        return count_levels(features) if features else self.measured or Counts()


def unnamed(segment: Segment) -> Verdict:
    """The verdict on a segment that is not searched."""
    return Verdict(
        {UNKNOWN: Fit(segment=segment, name=UNKNOWN, log_likelihood=0, noise=1)},
        {UNKNOWN: 1.0},
        0.0,
    )


def identify(segment: Segment, options: Options) -> Verdict:
    if segment.dimensions < (2 if segment.are_symbols else FEWEST_DIMENSIONS):
        return unnamed(segment)
    clockless = Clockless(segment, options)
    if options.scheme and options.schemes[0].is_analog:
        return _verdict({clockless.assuming(options.schemes[0].name): 0.0})
    fits: list[Fit] = []
    for family in _families(segment):
        fits += family(segment, options, max((fit.log_likelihood for fit in fits), default=-np.inf))
    evidence = _weighed(fits, segment, None if options.scheme else clockless)
    verdict = _verdict(
        evidence or _against(clockless.fits(segment.noise_floor), segment.noise_floor, segment)
    )
    is_counted = options.method != LIKELIHOOD and verdict.has_symbols and not options.scheme
    return _by_counts(verdict, options) if is_counted else verdict


def _families(segment: Segment) -> tuple[Family, ...]:
    if segment.is_discriminator:
        return (fit_audio,)
    if segment.are_symbols:
        return (fit_linear,)
    # The likelier family goes first, so that the others know when to stop.
    is_keyed = segment.steadied.ripple < 0.01 and segment.noise < CLEAN_NOISE
    return tuple(sorted(FAMILIES, key=lambda family: is_keyed and family is fit_linear))


def _weighed(fits: list[Fit], segment: Segment, clockless: Clockless | None) -> dict[Fit, float]:
    """Each kind of fit against noise of the same spectrum, down to the level that it leaves.

    A kind drops out unless it also beats every other model without symbols at that level.
    """
    margin = 0 if segment.are_symbols else SEARCH_NATS
    kinds = []
    for kind in {type(fit): None for fit in fits}:
        members = [fit for fit in fits if type(fit) is kind]
        leader = max(members, key=lambda fit: fit.log_likelihood)
        floor = segment.floor_under(leader.noise)
        kinds.append((_against(members, floor, segment), leader, floor))
    kinds.sort(key=lambda kind: -kind[0][kind[1]])
    for place, (evidence, leader, floor) in enumerate(kinds):
        rivals = _against(clockless.fits(floor), floor, segment) if clockless else {}
        if evidence[leader] > max(rivals.values(), default=-np.inf) + margin:
            return rivals | {fit: nats for kind, *_ in kinds[place:] for fit, nats in kind.items()}
    return {}


def _against(fits: list[Fit], floor: float, segment: Segment) -> dict[Fit, float]:
    gaussian = segment.gaussian_likelihood(floor)
    return {fit: fit.log_likelihood - gaussian for fit in fits}


def _verdict(evidence: dict[Fit, float]) -> Verdict:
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
    )


def _by_counts(verdict: Verdict, options: Options) -> Verdict:
    """Classic HCMI: the fit only synchronises the symbols, and their counts give the name."""
    fit, counts = verdict.fit, verdict.counts
    symbols = round(len(fit.segment) * (fit.symbol_rate or 0) / fit.segment.sample_rate)
    is_keyed = fit.scheme is not None and fit.scheme.family == "fsk"
    chances = decide(counts, symbols, options.method, is_keyed)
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
        fit = identify(fit.segment, replace(options, scheme=name)).fit
    total = sum(chances.values())
    probabilities = {name: chance / total for name, chance in chances.items()}
    return replace(verdict, fits={name: fit}, probabilities=probabilities, measured=counts)
