"""A first guess at a keyed signal's timing and tones, from the histogram of frequencies."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.resampling import interpolate, lowpass_bank
from ...dsp.spectra import frames, sharpness
from ...dsp.statistics import clipped
from ...hcmi.features import strongest_tones
from ..segment import Segment
from .model import ToneModel

TIMING_TRIALS = 6
TIMING_PHASORS = np.exp(2j * np.pi * np.arange(TIMING_TRIALS) / TIMING_TRIALS)
MOST_MEASURED = 2048
# In symbol rates: one symbol's spectrum cannot tell apart the tones of a narrower signal.
WIDEST_UNRESOLVED = 1.7
# How far noise moves a symbol's measured frequency, in symbol rates.
FREQUENCY_SPREAD = 0.22
NARROWEST_COMB = 0.12
# Gaussian shaping with BT 1 gives each neighbour this part of a symbol's frequency.
SPILL = 0.053
# The precisions with which centre, spacing and spill are held to zero.
SHAPING_PRIOR = np.diag([1e-6, 1e-6, 1])
# Tones this many symbol rates apart can be counted symbol by symbol. Noise and neighbours make
# a place beside them seem to be used less than this part as often as they are.
COUNTABLE_SPACING, STRAY_SHARE = 0.8, 0.6
# Twice as many tones would lie a quarter of the spacing from these. Too few symbols lie this far
# off, at this share, for any such tones to be in use.
STRAY_DISTANCE, FEW_STRAYS = 0.2, 0.02


def symbol_rows(samples: Samples, period: float, edge: float, length: int) -> Samples:
    """`length` samples of each whole symbol, one symbol a row."""
    edge %= period
    count = max(int((len(samples) - edge) / period), 0)
    step = period / length
    rows = interpolate(samples, lowpass_bank(0.3, 0.7), edge + step / 2, step, count * length)
    return rows.reshape(count, length)


def find_edge(samples: Samples, period: float, bandwidth: float) -> float:
    """Where a symbol starts: there, its spectrum is sharpest, or close tones are furthest apart."""
    shift = math.ceil(period / TIMING_TRIALS * 0.6)
    length = shift * TIMING_TRIALS
    stream = symbol_rows(samples, period, 0, length).ravel()[:-shift]
    if len(stream) < length:
        return 0.0
    if bandwidth * period > WIDEST_UNRESOLVED:
        merits = sharpness(stream, length, shift)
    else:
        turns = frames(stream[1:] * stream[:-1].conj(), length - 1, shift).sum(axis=1)
        merits = (turns * turns.sum().conj()).imag.astype(float) ** 2
    by_delay = merits.reshape(-1, TIMING_TRIALS).sum(axis=0)
    return cmath.phase(by_delay @ TIMING_PHASORS) / math.tau * period


def symbol_frequencies(segment: Segment, period: float, edge: float, span: float) -> Floats:
    """Each symbol's frequency within the first `span` samples, in symbol rates."""
    rows = symbol_rows(segment.denoised[: round(span)], period, edge, math.ceil(period) + 1)
    return strongest_tones(rows)[0]


class Comb(NamedTuple):
    """Evenly spaced tones, in symbol rates."""

    tones: int
    centre: float
    spacing: float
    inverse_bt: float
    is_resolved: bool  # every symbol sits on one of them, so there are no more


def fit_comb(frequencies: Floats, tones: int) -> Comb:
    """The evenly spaced tones that best explain the frequencies."""
    centre, spacing = _kernels.fit_comb(frequencies, tones, FREQUENCY_SPREAD, NARROWEST_COMB)
    places = (frequencies - centre) / spacing + (tones - 1) / 2
    misses = places - clipped(np.rint(places), 0, tones - 1)
    return Comb(tones, centre, spacing, 0.0, _are_close(misses))


def fit_shaping(frequencies: Floats, threshold: float) -> Comb:
    """Two tones and their shaping, by least squares on each symbol's neighbours.

    Unlike a comb, this holds where one tone is rare, or most symbols are a preamble's.
    """
    signs = (frequencies > threshold) - 0.5
    terms = np.ones((3, len(signs) - 2))
    terms[1], terms[2] = signs[1:-1], signs[2:] + signs[:-2] - 2 * signs[1:-1]
    fitted = np.linalg.solve(terms @ terms.T + SHAPING_PRIOR, terms @ frequencies[1:-1])
    centre, spacing, spill = fitted.tolist()
    spacing = max(spacing, NARROWEST_COMB)
    misses = (frequencies[1:-1] - fitted @ terms) / spacing
    return Comb(2, centre, spacing, spill / spacing / SPILL, _are_close(misses))


def _are_close(misses: Floats) -> bool:
    """`misses` are in spacings."""
    return np.count_nonzero(abs(misses) > STRAY_DISTANCE) <= FEW_STRAYS * len(misses)


def has_more_tones(segment: Segment, model: ToneModel) -> bool:
    """Whether the comb goes on beyond an end; a trellis takes such symbols for noise."""
    if model.tones == 2 or model.spacing < COUNTABLE_SPACING:
        return False
    frequencies = symbol_frequencies(
        segment, model.period, model.edge, MOST_MEASURED * model.period
    )
    places = (frequencies - model.centre * model.period) / model.spacing + (model.tones - 1) / 2
    use = [np.count_nonzero(abs(places - tone) < 1 / 3) for tone in range(-1, model.tones + 1)]
    usual = sum(use[1:-1]) / model.tones
    return max(use[0], use[-1]) > max(STRAY_SHARE * usual, 2 * math.sqrt(usual) + 2)
