"""Finds signals in an FM receiver's audio: where the hiss falls, or where the squelch opens."""

from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from ...arrays import Floats
from ...dsp.spectra import TINY, moving_mean, pool
from ...dsp.statistics import variance
from ...dsp.switching import on_runs, two_levels
from ..detection.emission import Emission

BLOCK = 64
# Near the threshold the hiss comes in clicks, so it is averaged over this many blocks a side.
REACH = 3
# A signal lowers the logarithm of the hiss by at least this much.
QUIETING_NEPERS, QUIETING_SWITCH_NATS = 0.8, 24.0
FEWEST_BLOCKS = 10
# Above the receiver's audio filter there is only the sound card's noise, so lower octaves count.
DECIMATIONS = (1, 2, 4)


def detect_quieting(audio: Floats) -> list[Emission]:
    """The whole audio, with its quiet and its loud stretches as parts."""
    switches = _switches(_hiss(audio)) if len(audio) > FEWEST_BLOCKS * BLOCK else []
    edges = [0, *(BLOCK * switch for switch in switches), len(audio)]

    def stretch(start: int, stop: int) -> Emission:
        return Emission(start, stop, 0.0, 0.5, 0.0, variance(audio[start:stop]))

    parts = tuple(stretch(*span) for span in pairwise(edges)) if len(edges) > 2 else ()
    return [replace(stretch(0, len(audio)), parts=parts)]


def _switches(hiss: Floats) -> list[int]:
    quiet, loud = two_levels(hiss)
    odds = np.clip(((quiet + loud) / 2 - hiss) / QUIETING_NEPERS * 2, -2, 2)
    spans = on_runs(odds, QUIETING_SWITCH_NATS)[0]
    is_quiet = np.searchsorted(spans.ravel(), np.arange(len(hiss)), "right") % 2 == 1
    if is_quiet.all() or not is_quiet.any():
        return []
    # A steady level also wanders above and below its middle, but not by much.
    if hiss[~is_quiet].mean() - hiss[is_quiet].mean() < QUIETING_NEPERS / 2:
        return []
    switches = np.unique(spans + np.array([-REACH, REACH]))
    return list(map(int, switches[(switches > 0) & (switches < len(hiss))]))


def _hiss(audio: Floats) -> Floats:
    """The logarithm of each block's power, in the highest octave where that has two levels."""

    def level(decimation: int) -> Floats:
        treble = np.diff(pool(audio, decimation) if decimation > 1 else audio, 4)
        powers = moving_mean(pool(treble**2, BLOCK // decimation), REACH)
        return np.log(powers + 1e-6 * powers.max() + TINY)

    highest = level(DECIMATIONS[0])
    levels = chain([highest], map(level, DECIMATIONS[1:]))
    return next((each for each in levels if np.ptp(two_levels(each)) > QUIETING_NEPERS), highest)
