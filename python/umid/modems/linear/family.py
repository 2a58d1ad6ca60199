"""Scores every constellation on each likely clock, and refines those that may win."""

from functools import partial
from itertools import dropwhile

import numpy as np

from ...hcmi.usage import repetition
from ...schemes import UNKNOWN, Scheme, Waveform, schemes_of
from ..clocks import is_clear, multiple, pulse_clocks
from ..options import Options
from ..protocol import Family, Fit, Refit, clockless_rival
from ..segment import Input, Segment
from .adequacy import CHANCE_LEAD
from .fit import REFINEMENT_MARGIN, RESOLVED, ROUGH_CLEARANCE, LinearFit
from .offset import offset_fits
from .rates import FEWEST_UNCLOCKED, covers, likely_samplings, slowed
from .repeats import Repeat
from .subsets import subset_fits
from .timing import Sampling
from .turning import sent_points
from .uncatalogued import uncatalogued_fits
from .views import View, views_of

# Nats a symbol that refinement gains at most on a rival.
REFINEMENT_BOUND, MOST_REFINED = 1.5, 4
# Decisions guide it, so it multiplies what the points explain by at most this, plus a few nats.
REFINEMENT_FACTOR, REFINEMENT_NATS = 3.0, 5.0
SYMBOLS_PER_POINT = 4
# Points that fall plainly apart explain at least this many nats a symbol more than Gaussian ones.
RESOLVED_NATS = 0.6
# An envelope with less ripple than this, under less noise than that, is seldom of pulses.
LEAST_PULSE_RIPPLE, CLEAN_NOISE = 0.01, 0.1
# A scheme with a point at zero may send it this many times in a row.
SILENT_SYMBOLS = 32


class LinearFamily(Family):
    """A pulse for each point: ASK, PSK, star, QAM and APSK, and the user's constellations."""

    inputs = (Input.WAVEFORM, Input.SYMBOLS)

    @property
    def schemes(self) -> list[Scheme]:
        return schemes_of(Waveform.LINEAR, Waveform.OFFSET, Waveform.STEPPED)

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        fits = _aligned_fits(segment, options, rival)
        if segment.input is Input.SYMBOLS:
            return [*fits]
        offered = _offered(fits, options)
        rival = max([rival, *(fit.log_likelihood for fit in offered)])
        # Offset rails give no clean points on one clock, unless as msk or as rectangles.
        is_aligned = any(
            fit.is_resolved and fit.name != UNKNOWN and not fit.is_keyed for fit in offered[:1]
        )
        least = partial(_least, options=options, rival=rival)
        offset = _refined(offset_fits(segment, options, fits, is_aligned, least), options, rival)
        return [*offered, *_offered(offset, options)]

    def is_unlikely(self, segment: Segment) -> bool:
        if segment.input is Input.SYMBOLS:
            return False
        return segment.steadied.ripple < LEAST_PULSE_RIPPLE and segment.noise < CLEAN_NOISE

    def refitter(self, fit: Fit) -> Refit | None:
        return Repeat.of(fit) if isinstance(fit, LinearFit) else None

    def longest_pause(self, fit: Fit) -> float:
        has_zero = fit.scheme and abs(fit.scheme.points).min() == 0
        return SILENT_SYMBOLS / fit.symbol_rate if has_zero and fit.symbol_rate else 0.0


def _leader(fits: list[LinearFit]) -> LinearFit | None:
    return max(fits, key=lambda fit: fit.log_likelihood, default=None)


def _offered(fits: list[LinearFit], options: Options) -> list[LinearFit]:
    """The best that is adequate, and its runners-up."""
    ranked = sorted(fits, key=lambda fit: -fit.log_likelihood)
    return list(dropwhile(lambda fit: not (options.scheme or fit.is_adequate), ranked))


def _aligned_fits(segment: Segment, options: Options, rival: float) -> list[LinearFit]:
    if not _schemes(segment, options):
        return []
    samplings = likely_samplings(segment, options, rival)
    fits: list[LinearFit] = []
    if any(covers(samplings[0], faster) for faster in samplings[1:]):
        # A harmonic can trace the pulses better than a known shape does, so it must not compete.
        fits = _fits_on(samplings[:1], options, rival)
        is_settled = _has_answer(fits, options)
        samplings = [s for s in samplings[1:] if not (is_settled and covers(samplings[0], s))]
    fits += _fits_on(samplings, options, rival)
    leader = None if options.symbol_rate else _leader(fits)
    if leader and (times := repetition(leader.decisions.indices)) > 1:
        slower = _fits_on([slowed(leader.sampling, times, options)], options, rival)
        fits = slower if _has_answer(slower, options) else fits
    return fits


def _has_answer(fits: list[LinearFit], options: Options) -> bool:
    """Learned points do not count, since at a wrong clock they are the sums of true ones."""
    return any(
        fit.name != UNKNOWN
        and fit.log_likelihood > clockless_rival(fit.segment, options, fit.noise)
        and fit.is_adequate
        for fit in fits
    )


def _schemes(segment: Segment, options: Options) -> list[Scheme]:
    schemes = options.schemes_of(Waveform.LINEAR, Waveform.STEPPED)
    if segment.input is Input.WAVEFORM:
        # Once it is filtered, msk cannot be told from gmsk.
        schemes += [scheme for scheme in options.schemes_of(Waveform.KEYED) if scheme.index][:1]
    return schemes


def _fits_on(samplings: list[Sampling], options: Options, rival: float) -> list[LinearFit]:
    """Enough points can trace any waveform. Those of a real signal either show a clear clock or
    fall plainly apart."""
    views: dict[Sampling, View] = {}
    fits: list[LinearFit] = []
    clocked = [sampling for sampling in samplings if _is_clocked(sampling, options)]
    allowed = _schemes(samplings[0].segment, options) if samplings else []
    for sampling in samplings:
        schemes = [scheme for scheme in allowed if _has_room(scheme, sampling)]
        rivals = [rival, *(fit.log_likelihood for fit in fits if fit.is_resolved)]
        if sampling not in clocked:
            rivals.append(sampling.gaussian[0] + RESOLVED_NATS * sampling.count)
        least = _least(sampling, options, max(rivals))
        for view in views_of(sampling, options) if schemes else ():
            prospects = [
                prospect
                for prospect in view.prospects(schemes, least)
                if sampling in clocked
                or _is_plain(prospect.scheme, prospect.clearance / ROUGH_CLEARANCE, sampling)
            ]
            if prospects or sampling in views:
                views[sampling] = view
            fits += view.fits(prospects, least)
    fits = _refined(fits, options, rival)
    if leader := _leader(fits):
        fits += subset_fits(leader, options.schemes_of(Waveform.LINEAR))
    if not options.scheme and not options.candidates and options.labels == "gray":
        # Points that are unlike any in the catalogue may leave it without a fit.
        known = _leader(fits)
        for sampling in [known.sampling] if known else [s for s in clocked if s in views][:1]:
            fits += uncatalogued_fits(views[sampling], known, rival)
    return [
        fit
        for fit in fits
        if fit.sampling in clocked or _is_plain(fit.constellation, fit.clearance, fit.sampling)
    ]


def _has_room(scheme: Scheme, sampling: Sampling) -> bool:
    """One sideband of real levels is msk too, but on a carrier too low to hold it."""
    segment = sampling.segment
    if not (segment.is_passband and scheme.waveform is Waveform.KEYED):
        return True
    return abs(sampling.centre + segment.centre * segment.step) >= sampling.rate / 2


def _goal(sampling: Sampling, options: Options, rival: float) -> float:
    """The log-likelihood that a fit needs to be offered, and to beat its rivals."""
    if sampling.pulse is None or options.scheme:
        return -np.inf
    gaussian, noise = sampling.gaussian
    return max(rival, clockless_rival(sampling.segment, options, noise), gaussian + CHANCE_LEAD)


def _least(sampling: Sampling, options: Options, rival: float) -> float:
    """The log-likelihood from which refinement might yet lift a fit to its goal."""
    gaussian, goal = sampling.gaussian[0], _goal(sampling, options, rival)
    lifted = gaussian + (goal - gaussian) / REFINEMENT_FACTOR - REFINEMENT_NATS
    return max(lifted, goal - REFINEMENT_BOUND * sampling.count - REFINEMENT_NATS)


def _refined(fits: list[LinearFit], options: Options, rival: float) -> list[LinearFit]:
    """The best fit of each scheme, the leading ones refined."""
    ranked = sorted(fits, key=lambda fit: -fit.log_likelihood)
    best = list({fit.name: fit for fit in reversed(ranked)}.values())
    best.sort(key=lambda fit: -fit.log_likelihood)
    for place, fit in enumerate(best):
        leader, count = (
            max(best[: max(place, 1)], key=lambda fit: fit.log_likelihood),
            len(fit.symbols),
        )
        is_near = (
            fit.log_likelihood + REFINEMENT_MARGIN * (count + FEWEST_UNCLOCKED)
            > ranked[0].log_likelihood
        )
        if place and leader.is_resolved and count > 4 * FEWEST_UNCLOCKED:
            # Clean points in even use leave no doubt; if some are idle, a smaller scheme may do.
            is_smaller = fit.constellation.order < leader.constellation.order
            is_worthwhile = is_smaller and not leader.is_even and place < 2 * MOST_REFINED
        else:
            is_worthwhile = is_near and place < MOST_REFINED
        if is_worthwhile and fit.log_likelihood > _least(fit.sampling, options, rival):
            best[place] = fit.refined()
    return best


def _is_clocked(sampling: Sampling, options: Options) -> bool:
    """Whether the line that gave its rate, if one did, is clear."""
    segment = sampling.segment
    if options.symbol_rate or options.scheme or segment.input is Input.SYMBOLS:
        return True
    lines = pulse_clocks(segment)
    clocks = [line for line in lines if multiple(line.rough_rate / sampling.rate) is not None][:1]
    return all(is_clear(line, segment) for line in clocks)


def _is_plain(scheme: Scheme, clearance: float, sampling: Sampling) -> bool:
    fewest = FEWEST_UNCLOCKED + SYMBOLS_PER_POINT * sent_points(scheme).order
    return clearance > RESOLVED and sampling.count > fewest
