"""Constellations outside the catalogue."""

import numpy as np

from ...dsp.spectra import UNIT_NOISE_NATS
from ...hcmi.learning import LEAST_PEAK, learn_points
from ...schemes import UNKNOWN, constellation
from .adequacy import EVEN_MISFIT
from .fit import REFINEMENT_MARGIN, RESOLVED, ROUGH_CLEARANCE, LinearFit
from .views import View

# Points outside the catalogue must explain this many nats a symbol more than any inside it.
UNCATALOGUED_MARGIN = 0.15
# Nats a symbol that they gain on it at most.
UNCATALOGUED_BOUND = 3.0


def uncatalogued_fits(views: list[View], fits: list[LinearFit], rival: float) -> list[LinearFit]:
    """A constellation learned from the symbols, if it is clearly better than the catalogue's."""
    known = max(fits, key=lambda fit: fit.log_likelihood)
    view = next(view for view in reversed(views) if view.sampling is known.sampling)
    count = len(view.symbols)
    # Points that are all in use and leave only noise leave other points nothing to explain.
    uses = np.bincount(known.decisions.indices, minlength=known.constellation.order)
    is_used = known.is_even or uses.min() > LEAST_PEAK * uses.max()
    is_complete = is_used and known.misfit < EVEN_MISFIT / 2
    least = max(known.log_likelihood + UNCATALOGUED_MARGIN * count, rival)
    is_out_of_reach = known.log_likelihood + UNCATALOGUED_BOUND * count < rival
    learned = None if is_complete or is_out_of_reach else learn_points(view.symbols, view.trace)
    if learned is None:
        return []
    points, noise, carrier = learned
    scheme = constellation(UNKNOWN, points)
    rough = view.baseline - count * (UNIT_NOISE_NATS + np.log(noise * scheme.order))
    is_apart = scheme.least_distance**2 > ROUGH_CLEARANCE * RESOLVED * noise
    is_within_reach = is_apart and rough + REFINEMENT_MARGIN * count > least
    if not is_within_reach or scheme.order == known.constellation.order:
        return []
    fit = view.fit(scheme, carrier)[0].refined()
    penalty = scheme.order * np.log(count) + UNCATALOGUED_MARGIN * count
    # More points than a known scheme's must leave much less noise, or they only fit its flaws.
    is_new = scheme.order < known.constellation.order or fit.symbol_noise < known.symbol_noise / 2
    is_better = fit.is_resolved and fit.log_likelihood - penalty > known.log_likelihood
    return [fit] if is_new and is_better else []
