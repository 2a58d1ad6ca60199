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


def uncatalogued_fits(view: View, known: LinearFit | None, rival: float) -> list[LinearFit]:
    """A constellation learned from the symbols, if it is clearly better than the catalogue's.

    `known` is the best of those, if any does better than Gaussian symbols.
    """
    count = len(view.symbols)
    best = known.log_likelihood if known else view.sampling.gaussian[0]
    if best + UNCATALOGUED_BOUND * count < rival or (known and _is_complete(known)):
        return []
    if (learned := learn_points(view.symbols, view.trace)) is None:
        return []
    points, noise, carrier = learned
    scheme, least = constellation(UNKNOWN, points), best + UNCATALOGUED_MARGIN * count
    rough = view.baseline - count * (UNIT_NOISE_NATS + np.log(noise * scheme.order))
    is_apart = scheme.least_distance**2 > ROUGH_CLEARANCE * RESOLVED * noise
    is_within_reach = is_apart and rough + REFINEMENT_MARGIN * count > max(least, rival)
    if not is_within_reach or (known and scheme.order == known.constellation.order):
        return []
    fit = view.fit(scheme, carrier)[0].refined()
    # More points than a known scheme's must leave much less noise, or they only fit its flaws.
    is_new = not known or (
        scheme.order < known.constellation.order or fit.symbol_noise < known.symbol_noise / 2
    )
    is_better = fit.is_resolved and fit.log_likelihood - scheme.order * np.log(count) > least
    return [fit] if is_new and is_better else []


def _is_complete(fit: LinearFit) -> bool:
    """Points that are all in use and leave only noise leave other points nothing to explain."""
    uses = np.bincount(fit.decisions.indices, minlength=fit.constellation.order)
    return (fit.is_even or uses.min() > LEAST_PEAK * uses.max()) and fit.misfit < EVEN_MISFIT / 2
