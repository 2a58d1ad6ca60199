"""Cuts an emission where its spectrum changes, as from hiss or an idle tone to data."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...dsp.spectra import TINY, pool, spectrogram
from ...dsp.statistics import variance
from ...dsp.switching import on_runs, two_levels
from .emission import Emission
from .window import Window

# Each cell has this many frequencies, each averaged over at least so many frames.
BINS, FEWEST_FRAMES = 16, 4
FEWEST_CELLS, MOST_CELLS = 8, 1024
# Detail this far below the mean spectrum's peak is leakage and rounding.
DYNAMIC_RANGE = 1e-4
# Two states lie this many standard deviations of the steadier apart; halving a Gaussian gives 2.3.
SEPARATION = 4.0
# In nepers squared: the power of no real signal is steadier.
LEAST_VARIANCE = 0.05
# One cell proves no more than the first of these many nats, and a change takes the second.
SUREST_CELL_NATS, EPOCH_SWITCH_NATS = 3.0, 9.0


def epochs(window: Window, emission: Emission) -> list[Emission]:
    """Its stretches by turns in the two states of a hidden Markov model; none if it has one."""
    if window.is_real and emission.width >= 0.5:
        # Half of a transform twice as long holds the same bins, and no band need be cut out.
        samples, size, step = window.samples[emission.start : emission.stop], 2 * BINS, 2.0
    else:
        (samples, step), size = window.samples_of(emission), BINS
    frames = max(len(samples) // (size * MOST_CELLS), FEWEST_FRAMES)
    if len(samples) < size * frames * FEWEST_CELLS:
        return []
    cells = pool(spectrogram(samples, size, size), frames)[:, :BINS]
    switches = _switches(np.log(cells + DYNAMIC_RANGE * cells.mean(axis=0).max() + TINY))
    found = []
    for first, last in pairwise([0, *switches, len(cells)]) if switches else ():
        start, stop = (
            emission.start + round(cell * BINS * frames * step) for cell in (first, last)
        )
        excess = window.excess(float(cells[first:last].mean()), emission.noise) * emission.width
        stop = emission.stop if last == len(cells) else stop
        found.append(replace(emission, start=start, stop=stop, power=excess, parts=()))
    return found


def _switches(logs: Floats) -> list[int]:
    """The states differ along the principal component of the log spectra."""
    centred = logs - logs.mean(axis=0)
    component = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    low, high = two_levels(component)
    is_high = component > (low + high) / 2
    if is_high.all() or not is_high.any():
        return []
    # Hiss is steady, but a signal may fade.
    below, above = (variance(component[side]) + LEAST_VARIANCE for side in (~is_high, is_high))
    if (high - low) ** 2 < SEPARATION**2 * min(below, above):
        return []
    within = component.clip(low, high)
    odds = ((within - low) ** 2 / below - (within - high) ** 2 / above + np.log(below / above)) / 2
    edges = on_runs(odds.clip(-SUREST_CELL_NATS, SUREST_CELL_NATS), EPOCH_SWITCH_NATS)[0].ravel()
    return edges[(edges > 0) & (edges < len(logs))].tolist()
