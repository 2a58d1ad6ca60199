"""Two signals that detection took for one, as it does when a receiver's clipping couples them."""

from dataclasses import replace

import numpy as np

from ...dsp.spectra import moving_mean
from ...modems.segment import Input
from ..detection.bands import VALLEY_RATIO
from .classifier import Classifier
from .signal import STANDS_OUT, Signal

# Each side holds at least this share of the power.
LEAST_SIDE_SHARE = 0.1
# The spectrum is smoothed over this part of itself to each side, which hides a signal's own nulls.
SMOOTHING = 1 / 40


def neighbours(classifier: Classifier, whole: Signal) -> list[Signal]:
    """The signals on both sides of an unnamed one's deepest valley, if both have symbols;
    or the one that leaves no doubt."""
    segment, emission = whole.verdict.fit.segment, whole.emission
    if segment.input is not Input.WAVEFORM or whole.band_snr < STANDS_OUT:
        return []
    levels = moving_mean(segment.smooth_spectrum, int(SMOOTHING * len(segment.smooth_spectrum)))
    shares = np.cumsum(levels) / (levels.sum() or 1)
    first, last = np.searchsorted(shares, [LEAST_SIDE_SHARE, 1 - LEAST_SIDE_SHARE])
    if not 0 < first < last:
        return []
    valley = first + int(levels[first:last].argmin())
    if VALLEY_RATIO * levels[valley] > min(levels[:valley].max(), levels[valley:].max()):
        return []
    cut = segment.centre + segment.frequencies[segment.in_band][valley] / segment.step
    sides = (emission.low, cut, shares[valley]), (cut, emission.high, 1 - shares[valley])
    signals = []
    for low, high, share in sides:
        side = replace(
            emission, low=low, high=high, power=share * emission.power, room=high - low, parts=()
        )
        signals.append(classifier.signal(side) if low < high else whole)
    # One tone of FSK passes for on-off keying, but not for a pulse code.
    if all(signal.is_solid and not signal.verdict.fit.is_on_off for signal in signals):
        return signals
    return [signal for signal in signals if signal.is_solid and signal.verdict.fit.is_conclusive]
