"""Which subcarriers are occupied, and with what scheme."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Integers, Samples
from ...dsp.spectra import TINY, UNIT_NOISE_NATS, mean_power, power
from ...dsp.statistics import excerpt, quantile
from ...dsp.switching import on_runs
from ...hcmi.scoring import table_of
from ...hcmi.usage import is_even
from ...schemes import Scheme, find_scheme
from ..coding import nearest
from .equalizer import STRAY_RATIO, Equalized, Equalizer
from .grid import Grid

SCHEMES = ("psk2", "psk4", "qam16", "psk8", "qam64", "qam256")
# Leakage reaches this part of the usual level; and a subcarrier need only be so many times that.
LEAKAGE, CLEAR_RATIO = 0.004, 20.0
OCCUPANCY_SWITCH_NATS = 5.0
# The scheme is judged on about this many cells, of at most so many neighbouring subcarriers.
JUDGED_CELLS, JUDGED_SUBCARRIERS = 6144, 192
# A scheme must beat Gaussian cells by this many nats a cell, and any rival by so many in all.
LEAST_NATS_PER_CELL, MARGIN_NATS = 0.04, 12.0
# Points this many standard deviations of a cell apart are plainly resolved.
RESOLVED = 5.0
# Real cells have a mean square of their power; complex ones have none.
REAL_SHARE = 0.7


def occupied(grids: list[Grid], coherence: float) -> Integers:
    """For each column, whether it holds more than noise, whose share the prefixes have shown."""
    powers = np.concatenate([power(grid.cells[grid.is_present]) for grid in grids])
    levels = powers.mean(axis=0)
    usual = quantile(levels, 0.6) + TINY
    noise = usual * max(1 - coherence, LEAKAGE)
    signal = max(min(usual, CLEAR_RATIO * noise), 1.2 * noise)
    odds = min(len(powers), 200) * (levels * (1 / noise - 1 / signal) - math.log(signal / noise))
    runs, _ = on_runs(odds, OCCUPANCY_SWITCH_NATS)
    is_on = np.searchsorted(runs.ravel(), np.arange(len(levels)), side="right") % 2 > 0
    return is_on if is_on.any() else levels >= usual / 2


@dataclass(frozen=True)
class Naming:
    scheme: Scheme | None
    cells: Samples  # equalized, without pilots and training
    nats_per_cell: float = 0.0  # by which the scheme beats Gaussian cells
    snr: float | None = None


def name_scheme(grid: Grid, is_occupied: Integers) -> Naming:
    """HCMI's choice among the usual schemes, each equalized on its own terms."""
    spare = max((len(is_occupied) - JUDGED_SUBCARRIERS) // 2, 0)
    columns = slice(spare, len(is_occupied) - spare)
    cells, is_used = grid.cells[:, columns], np.outer(grid.is_present, is_occupied[columns])
    # Symbols that leave most subcarriers empty say little, and would add a point at zero.
    levels = (power(cells) * is_used).sum(axis=1)
    is_used &= (levels > 0.4 * quantile(levels[grid.is_present], 0.8))[:, None]
    rows = slice(0, 1 + int(np.searchsorted(is_used.sum(axis=1).cumsum(), JUDGED_CELLS)))
    cells, is_used = cells[rows], is_used[rows]
    if not is_used.any():
        return Naming(None, cells.ravel())
    namings, aligned = [], {}
    for scheme in map(find_scheme, SCHEMES):
        equalizer = Equalizer(scheme)
        if scheme.symmetry not in aligned:
            aligned[scheme.symmetry] = equalizer.aligned(cells, is_used)
        namings.append(_scored(scheme, _data(equalizer.refined(aligned[scheme.symmetry]), is_used)))
        if (
            _is_even(namings[-1])
            and scheme.least_distance**2 * (namings[-1].snr or 0) > RESOLVED**2
        ):
            break
    *rivals, best = sorted(namings, key=lambda naming: naming.nats_per_cell)
    lead = best.nats_per_cell - max([0, *(rival.nats_per_cell for rival in rivals)])
    is_clear = best.nats_per_cell > LEAST_NATS_PER_CELL and lead * len(best.cells) > MARGIN_NATS
    if is_clear and _is_even(best):
        return best
    return Naming(None, Equalizer(None)(cells, is_used).cells[is_used])


def _is_even(naming: Naming) -> bool:
    assert naming.scheme is not None
    return is_even(nearest(naming.cells, naming.scheme.points), naming.scheme.order)


def _scored(scheme: Scheme, data: Samples) -> Naming:
    data = excerpt(data) * np.float32(1 / math.sqrt(mean_power(data) + TINY))
    score = table_of(scheme).score(data)
    return Naming(scheme, data, score.log_likelihood / len(data) + UNIT_NOISE_NATS, score.snr)


def _data(equalized: Equalized, is_used: Integers) -> Samples:
    """Without the faded cells, and without the real pilots and training among complex data."""
    cells, noise, errors = equalized.cells, equalized.noise, equalized.errors
    is_data = is_used & (noise <= STRAY_RATIO * quantile(noise[is_used], 0.5))
    is_data &= (errors <= STRAY_RATIO * quantile(errors[is_used.any(axis=1)], 0.5))[:, None]
    for axis in (1, 0):
        kept = cells * is_data
        squares, energies = (each.sum(axis, keepdims=True) for each in (kept**2, power(kept)))
        rest = is_data & (abs(squares) < REAL_SHARE * energies)
        is_data = rest if 2 * rest.sum() > is_data.sum() else is_data
    return cells[is_data if is_data.any() else is_used]
