"""Finds signals in an FM receiver's audio: where the hiss falls, or where the squelch opens."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...dsp.spectra import TINY, moving_mean, pool
from ...dsp.switching import on_runs, two_levels
from .emission import Emission

BLOCK = 64
# Near the threshold the hiss comes in clicks, so it is averaged over this many blocks a side.
REACH = 3
# A signal lowers the logarithm of the hiss by at least this much.
QUIETING_NEPERS, SWITCH_NATS = 0.8, 24.0


def detect_quieting(audio: Floats) -> list[Emission]:
    """The whole audio, with its quiet and its loud stretches as parts."""
    hiss = pool(np.diff(audio, 4) ** 2, BLOCK)
    edges = [0, len(audio)]
    if len(hiss) > 8:
        hiss = np.log(moving_mean(hiss, REACH) + 1e-6 * hiss.max() + TINY)
        quiet, loud = two_levels(hiss)
        odds = np.clip(((quiet + loud) / 2 - hiss) / QUIETING_NEPERS * 2, -2, 2)
        switches = (on_runs(odds, SWITCH_NATS)[0] + [-REACH, REACH]).ravel()
        edges[1:1] = np.unique(switches[(switches > 0) & (switches < len(hiss))] * BLOCK).tolist()

    def stretch(start: int, stop: int) -> Emission:
        return Emission(start, stop, 0.0, 0.5, 0.0, float(audio[start:stop].var()))

    parts = tuple(stretch(*span) for span in pairwise(edges)) if len(edges) > 2 else ()
    return [replace(stretch(0, len(audio)), parts=parts)]
