"""A carrier that comes and goes is one tone of FSK if other tones sound just while it is off.

Detection finds such a tone alone where it is a sync tone, or the others are faded or far apart.
"""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...dsp.fourier import fast_size
from ...dsp.spectra import spectrogram
from ...dsp.statistics import mean, quantile
from ..detection.emission import Emission
from .classifier import Classifier
from .signal import Signal

# So many of the strongest are looked at, over this many symbols at the least and at the most.
MOST_TRIED, FEWEST_COMPARED, MOST_COMPARED = 4, 24, 256
# In symbol rates: how far the other tones may lie.
REACH = 300
# A tone sounds above this part of the lone one's level.
SOUNDING = 0.25
# Its absence brings at least so many more bins to sound, by this many standard errors.
LEAST_BINS, SIGNIFICANCE = 0.6, 6.0


def with_other_tones(classifier: Classifier, signals: list[Signal]) -> list[Signal]:
    """Each such tone gives way to the whole signal, or loses its name if that has none."""
    lone = (s for s in signals if s.verdict.fit.is_on_off and s.verdict.has_symbols)
    # Clipping hides a spur from a pulse code's pulses, and so makes it sound in the gaps.
    lone = (signal for signal in lone if not signal.verdict.fit.is_conclusive)
    for tone in sorted(lone, key=lambda signal: -signal.emission.energy)[:MOST_TRIED]:
        if tone not in signals or not (band := _band_of_all(classifier, tone)):
            continue
        whole = classifier.signal(band)
        whole = whole if whole.is_solid else classifier.on_clock(band, tone)
        if whole.verdict.named_chance and whole.verdict.fit.has_tones:
            signals = [whole, *(s for s in signals if not band.mostly_overlaps(s.core))]
        else:
            signals = [signal.unnamed() if signal is tone else signal for signal in signals]
    return signals


def _band_of_all(classifier: Classifier, tone: Signal) -> Emission | None:
    own, period = tone.core, classifier.sample_rate / (tone.verdict.fit.symbol_rate or 1)
    samples = classifier.samples[own.start : own.stop][: round(MOST_COMPARED * period)]
    size = fast_size(round(period))
    if len(samples) < FEWEST_COMPARED * size or own.width + 2 / size > 1 / 4:
        return None
    middle, half = round(own.centre * size), math.ceil(own.width * size / 2) + 1
    bins = middle + np.arange(-min(REACH, size // 2), min(REACH, size // 2))
    if classifier.window.is_real:
        bins = bins[(bins >= 0) & (bins <= size // 2)]
    powers, is_own = spectrogram(samples, size)[:, bins % size], abs(bins - middle) <= half
    levels = powers[:, is_own].max(axis=1)
    threshold = SOUNDING * quantile(levels, 0.9)
    sounding = (powers > threshold) & ~is_own
    on, off = sounding[levels > 2 * threshold], sounding[levels < threshold / 2]
    if min(len(on), len(off)) < 4:
        return None
    contrast = off.mean(axis=0) - on.mean(axis=0)
    place = int(np.searchsorted(bins, middle))
    inside = slice(place - _extent(contrast[:place][::-1]), place + 1 + _extent(contrast[place:]))
    error = math.sqrt(sum(rows[:, inside].sum(axis=1).var() / len(rows) for rows in (on, off)))
    if contrast[inside].sum() < max(LEAST_BINS, SIGNIFICANCE * error):
        return None
    low, high = (bins[inside][0] - 2) / size, (bins[inside][-1] + 2) / size
    low, high = min(low, own.low), max(high, own.high)
    duty = mean(levels > threshold)
    return replace(own, low=low, high=high, power=own.power / duty, parts=(), room=1.0)


def _extent(contrast: Floats) -> int:
    """How many bins gain more than a stray one would, as far as `REACH`."""
    return int(np.cumsum(np.r_[0, contrast - LEAST_BINS / REACH]).argmax())
