"""Scores every constellation on each likely clock, and polishes those that may win."""

import numpy as np

from ...dsp.spectra import mean_power
from ...schemes import Scheme, Waveform
from ..clocks import Clock, is_clear, multiple, pulse_clocks
from ..options import Options
from ..protocol import Fit, noise_rival
from ..segment import Segment
from .fit import RESOLVED, ROUGH_CLEARANCE, LinearFit
from .offset import offset_fits
from .rates import FEWEST_UNCLOCKED, MOST_CORRELATION, likely_samplings
from .stranger import stranger_fits
from .timing import Sampling
from .views import views_of

# Nats a symbol that polishing can be hoped to gain on the family's leader, and on a rival.
POLISH_MARGIN, POLISH_HOPE, MOST_POLISHED = 0.5, 1.5, 4
# Decisions guide it, so it multiplies what the points explain by at most this, plus a few nats.
POLISH_FACTOR, POLISH_NATS = 3.0, 15.0
# Symbols below this Es/N0 are no more than a slight colour on the noise.
FAINTEST_SNR = 0.5
# Symbols that vary by less than this part of their power are a carrier.
LEAST_VARIANCE = 0.05
SYMBOLS_PER_POINT = 4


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
    for sampling in likely_samplings(segment, options, rival):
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
        fits += stranger_fits(views, fits, rival)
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
    clocks = [line for line in lines if multiple(line.rough_rate / sampling.rate) is not None][:1]
    return all(is_clear(line, sampling.segment) for line in clocks)


def _is_plain(scheme: Scheme, clearance: float, sampling: Sampling) -> bool:
    fewest = FEWEST_UNCLOCKED + SYMBOLS_PER_POINT * scheme.order
    return clearance > RESOLVED and sampling.count > fewest
