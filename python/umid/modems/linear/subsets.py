"""An unwhitened payload uses its points unevenly, and so misleads the search for the gain.

A larger constellation that holds the same points then wins. The smallest that does is fitted too.
"""

import math

import numpy as np

from ...schemes import Scheme
from .fit import LinearFit

# Points are the same within this part of the distance between neighbours.
SAME_POINT = 0.05


def subset_fits(leader: LinearFit, schemes: list[Scheme]) -> list[LinearFit]:
    if leader.scheme not in schemes or not leader.is_resolved:
        return []
    used = leader.constellation.points[np.unique(leader.decisions.indices)]
    outermost = used[abs(used).argmax()]
    smaller = (s for s in schemes if len(used) <= s.order < leader.constellation.order)
    for scheme in sorted(smaller, key=lambda scheme: scheme.order) if outermost else ():
        gains = scheme.points[scheme.points != 0] / outermost
        misses = abs(np.outer(gains, used)[..., None] - scheme.points).min(axis=2).max(axis=1)
        if misses.min() < SAME_POINT * scheme.least_distance:
            return [_rescaled(leader, scheme, gains[misses.argmin()])]
    return []


def _rescaled(fit: LinearFit, scheme: Scheme, gain: complex) -> LinearFit:
    """The errors are the same, and each symbol is one of fewer points."""
    saved = len(fit.symbols) * math.log(fit.constellation.order / scheme.order)
    return LinearFit.of(
        scheme,
        fit.sampling,
        log_likelihood=fit.log_likelihood + saved,
        noise=fit.noise,
        cycles=fit.cycles,
        levels=fit.levels,
        taps=fit.taps,
        gains=fit.gains / gain,
        symbols=fit.symbols * np.complex64(gain),
        symbol_noise=fit.symbol_noise * abs(gain) ** 2,
        penalty=fit.penalty,
    )
