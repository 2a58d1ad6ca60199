"""Finds the clock and carrier of a linear signal, and scores every constellation on it."""

import numpy as np

from ...arrays import Samples
from ...dsp.spectra import (
    TINY,
    UNIT_NOISE_NATS,
    magnitude,
    mean_power,
)
from ...hcmi.learning import learn_points
from ...schemes import UNKNOWN, Scheme, Waveform, constellation
from ..clocks import Clock, is_clear, likeliest_rates, near_nominal, pulse_clocks
from ..modulator import CLASSIC
from ..options import Options
from ..protocol import Fit, noise_rival
from ..segment import Segment
from .fit import RESOLVED, LinearFit
from .offset import offset_fits
from .timing import Sampling, synchronise
from .views import View, views_of

# Nats a symbol behind the leader at which a clock drops out.
CLOCK_MARGIN = 0.3
# Nats a symbol that polishing can be hoped to gain on the family's leader, and on a rival.
POLISH_MARGIN, POLISH_HOPE, MOST_POLISHED = 0.5, 1.5, 4
# Decisions guide it, so it multiplies what the points explain by at most this, plus a few nats.
POLISH_FACTOR, POLISH_NATS = 3.0, 15.0
# Amplitudes show at least this part of the clearance that polished points will have.
ROUGH_CLEARANCE = 0.25
# Points outside the catalogue must explain this many nats a symbol more than any inside it.
STRANGER_MARGIN = 0.15
# And can be hoped to explain this many more.
STRANGER_HOPE = 3.0
# Points in even use with this clearance leave a stranger nothing to explain.
BEYOND_DOUBT = 40.0
# Neighbouring symbols that are more alike than this are samples of something slower.
MOST_CORRELATION, LEAST_VARIANCE = 0.6, 0.05
# No equalizer brings them down to that from here.
HOPELESS_CORRELATION = 0.8
MOST_HARMONICS, FAR_LAG = 6, 11
# Symbols below this Es/N0 are no more than a slight colour on the noise.
FAINTEST_SNR = 0.5
FEWEST_UNCLOCKED, SYMBOLS_PER_POINT = 16, 4


def fit_linear(segment: Segment, options: Options, rival: float) -> list[Fit]:
    fits = _aligned_fits(segment, options, rival)
    rival = max([rival, *(fit.log_likelihood for fit in fits)])
    fits += _polished(offset_fits(segment, options, fits), options, rival)
    if options.scheme or segment.are_symbols:
        return [*fits]
    return [fit for fit in fits if (fit.snr or 0) > FAINTEST_SNR]


def _aligned_fits(segment: Segment, options: Options, rival: float) -> list[LinearFit]:
    schemes = options.schemes_of(Waveform.LINEAR, Waveform.STEPPED)
    if not schemes:
        return []
    is_told = bool(options.scheme) or segment.are_symbols
    clocks = [] if options.symbol_rate or is_told else pulse_clocks(segment)
    views, fits = [], []
    for sampling in _samplings(segment, options, rival):
        least, is_clocked = _least(sampling, options, rival), _is_clocked(sampling, clocks)
        for view in views_of(sampling, options):
            # Without a clear clock, only points that fall plainly apart will be believed.
            prospects = [
                prospect
                for prospect in view.prospects(schemes)
                if is_clocked
                or _is_plain(prospect.scheme, prospect.clearance / ROUGH_CLEARANCE, sampling)
            ]
            views.append(view)
            fits += view.fits(prospects, least)
    fits = _polished(fits, options, rival)
    if fits and not options.scheme and not options.candidates and options.labels == "gray":
        fits += _stranger(views, fits, rival)
    return [fit for fit in fits if is_told or _has_symbols(fit, clocks)]


def _least(sampling: Sampling, options: Options, rival: float) -> float:
    """The log-likelihood from which polishing might yet lift a fit above its rivals."""
    if sampling.segment.are_symbols:
        return -np.inf
    gaussian, noise = sampling.gaussian
    rival = max(rival, noise_rival(sampling.segment, options, noise))
    lifted = gaussian + (rival - gaussian) / POLISH_FACTOR - POLISH_NATS
    return min(max(lifted, rival - POLISH_HOPE * sampling.count), rival - POLISH_NATS)


def _polished(fits: list[LinearFit], options: Options, rival: float) -> list[LinearFit]:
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
            fit.log_likelihood + POLISH_MARGIN * (count + FEWEST_UNCLOCKED)
            > ranked[0].log_likelihood
        )
        if place and leader.is_resolved and count > 4 * FEWEST_UNCLOCKED:
            # Clean points in even use leave no doubt; if some are idle, a smaller scheme may do.
            is_smaller = fit.constellation.order < leader.constellation.order
            is_worthwhile = is_smaller and not leader.is_even and place < 2 * MOST_POLISHED
        else:
            is_worthwhile = is_near and place < MOST_POLISHED
        if is_worthwhile and fit.log_likelihood > _least(fit.sampling, options, rival):
            best[place] = fit.refined()
    return best


def _line_share(symbols: Samples, lag: int = FAR_LAG) -> float:
    """The correlation at a lag; at a far one only a carrier's line is left, wherever it lies."""
    return float(
        abs(np.vdot(symbols[:-lag], symbols[lag:])) / (np.vdot(symbols, symbols).real + TINY)
    )


def _likeness(symbols: Samples) -> float:
    """The correlation of each symbol with the next, a carrier's line aside."""
    line = _line_share(symbols)
    return (_line_share(symbols, 1) - line) / (1 - line + TINY)


def _is_oversampled(symbols: Samples) -> bool:
    """Whether each repeats the last, or repeats its step of phase, as samples of slow tones do."""
    steps = symbols[1:] * symbols[:-1].conj()
    steps *= 1 / (magnitude(steps) + np.float32(TINY))
    steps -= steps.sum() / max(len(steps), 1)
    alike = np.vdot(steps[:-1], steps[1:]).real / (np.vdot(steps, steps).real + TINY)
    return bool(_likeness(symbols) > HOPELESS_CORRELATION or alike > MOST_CORRELATION)


def _has_symbols(fit: LinearFit, lines: list[Clock]) -> bool:
    """Enough points can trace any waveform. True symbols are news, and either show a clear clock
    or fall plainly apart."""
    varying = fit.symbols - fit.symbols.mean()
    alike = np.vdot(varying[:-1], varying[1:]).real / len(varying)
    if not max(alike / MOST_CORRELATION, LEAST_VARIANCE) < mean_power(varying):
        return False
    if fit.is_sliced or fit.is_mere_grid:
        return False
    sampling = fit.sampling
    return _is_clocked(sampling, lines) or _is_plain(fit.constellation, fit.clearance, sampling)


def _is_clocked(sampling: Sampling, lines: list[Clock]) -> bool:
    """Whether the line that gave its rate, if one did, is clear."""
    harmonics = [(line, line.rough_rate / sampling.rate) for line in lines]
    clocks = [line for line, ratio in harmonics if abs(ratio - round(ratio)) < 0.01][:1]
    return all(is_clear(line, sampling.segment) for line in clocks)


def _is_plain(scheme: Scheme, clearance: float, sampling: Sampling) -> bool:
    fewest = FEWEST_UNCLOCKED + SYMBOLS_PER_POINT * scheme.order
    return clearance > RESOLVED and sampling.count > fewest


def _samplings(segment: Segment, options: Options, rival: float) -> list[Sampling]:
    if options.symbol_rate:
        clocks = [] if segment.are_symbols or options.pulse == CLASSIC else pulse_clocks(segment)
        rates = [near_nominal(clocks, segment, options.symbol_rate)]
    else:
        rates = likeliest_rates(pulse_clocks(segment), segment, most=3)
    centre = None if options.carrier is None else segment.frequency_of(options.carrier)
    samplings = [synchronise(segment, rate, options.pulses, centre) for rate in rates]
    if samplings and not options.symbol_rate:
        # Rectangles make every harmonic of their clock as strong as the clock itself.
        slowest = min(samplings, key=lambda sampling: sampling.rate)
        likeness = _likeness(slowest.symbols)
        for times in (t for t in range(2, MOST_HARMONICS) if likeness > 0.7 * (1 - 1 / t)):
            if slowest.count > times * FEWEST_UNCLOCKED:
                samplings.append(synchronise(segment, slowest.rate / times, options.pulses, centre))
    ranked = []
    for sampling in samplings:
        if not (options.symbol_rate or options.scheme) and _is_oversampled(sampling.symbols):
            continue
        score, noise = sampling.gaussian
        # A carrier's line costs nothing at any rate, though it looks costly at a fast one.
        line = -np.log1p(-min(_line_share(sampling.symbols), 0.8)) * sampling.count
        # At best, two points explain the symbols down to the noise beside them.
        at_best = np.log1p(0.5 / sampling.rate / max(noise, segment.noise_floor)) * sampling.count
        if (
            score + at_best > max(rival, noise_rival(segment, options, noise))
            or segment.are_symbols
        ):
            ranked.append((score + line, sampling))
    ranked.sort(key=lambda pair: -pair[0])
    return [s for score, s in ranked[:2] if score + CLOCK_MARGIN * s.count > ranked[0][0]]


def _stranger(views: list[View], fits: list[LinearFit], rival: float) -> list[LinearFit]:
    """A constellation learned from the symbols, if it is clearly better than the catalogue's."""
    known = max(fits, key=lambda fit: fit.log_likelihood)
    view = next(view for view in reversed(views) if view.sampling is known.sampling)
    count = len(view.symbols)
    # No constellation can leave less than the noise that was measured beside the symbols.
    measured = known.noise * known.sampling.rate
    is_complete = known.is_even and (
        known.clearance > BEYOND_DOUBT or known.symbol_noise < 1.3 * measured
    )
    least = max(known.log_likelihood + STRANGER_MARGIN * count, rival)
    is_hopeless = known.log_likelihood + STRANGER_HOPE * count < rival
    learned = None if is_complete or is_hopeless else learn_points(view.symbols, view.trace)
    if learned is None:
        return []
    points, noise, carrier = learned
    scheme = constellation(UNKNOWN, points)
    rough = view.baseline - count * (UNIT_NOISE_NATS + np.log(noise * scheme.order))
    is_apart = scheme.least_distance**2 > ROUGH_CLEARANCE * RESOLVED * noise
    is_hopeful = is_apart and rough + POLISH_MARGIN * count > least
    if not is_hopeful or scheme.order == known.constellation.order:
        return []
    fit = view.fit(scheme, carrier).refined()
    price = scheme.order * np.log(count) + STRANGER_MARGIN * count
    # More points than a known scheme's must leave much less noise, or they only fit its flaws.
    is_new = scheme.order < known.constellation.order or fit.symbol_noise < known.symbol_noise / 2
    is_better = fit.is_resolved and fit.log_likelihood - price > known.log_likelihood
    return [fit] if is_new and is_better else []
