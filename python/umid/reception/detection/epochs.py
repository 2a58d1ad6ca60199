"""Cuts an emission where its spectrum changes, as from hiss or an idle tone to data."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...dsp.spectra import TINY, pool, spectrogram
from ...dsp.switching import on_runs, two_levels
from .emission import Emission
from .window import Window

# Each cell has this many frequencies, each averaged over at least so many frames.
BINS, FEWEST_FRAMES = 16, 4
FEWEST_CELLS, MOST_CELLS = 8, 1024
# Detail this far below the mean spectrum's peak is leakage and rounding.
DYNAMIC_RANGE = 1e-4
# Two states lie this many of their standard deviations apart; halving a Gaussian gives 2.3.
SEPARATION = 4.0
# One cell proves no more than the first of these many nats, and a change takes the second.
SUREST_NATS, SWITCH_NATS = 3.0, 9.0


def epochs(window: Window, emission: Emission) -> list[Emission]:
    """Its stretches by turns in the two states of a hidden Markov model; none if it has one."""
    samples, step = window.samples_of(emission)
    frames = max(len(samples) // (BINS * MOST_CELLS), FEWEST_FRAMES)
    if len(samples) < BINS * frames * FEWEST_CELLS:
        return []
    cells = pool(spectrogram(samples, BINS, BINS), frames)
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
    spread = np.mean(np.minimum(abs(component - low), abs(component - high)) ** 2) + TINY
    if (high - low) ** 2 < SEPARATION**2 * spread:
        return []
    odds = (component - (low + high) / 2) * (high - low) / spread
    edges = on_runs(odds.clip(-SUREST_NATS, SUREST_NATS), SWITCH_NATS)[0].ravel()
    return edges[(edges > 0) & (edges < len(logs))].tolist()
