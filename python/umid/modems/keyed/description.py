"""What every frequency-keyed fit reports and draws."""

import math
from typing import Any

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import interpolate, lowpass_bank, mix
from ...dsp.spectra import cycles_of, frames, moving_mean
from ...hcmi import Features
from ...hcmi.features import strongest_tones
from ...schemes import Scheme
from ..charts import EYE_POINTS_A_SYMBOL, Chart, eye
from ..protocol import Fit
from ..segment import Segment
from .tones import MOST_MEASURED

# How closely real msk transmitters keep its spacing, and how much likelier it is than another.
MSK_TOLERANCE, MSK_ODDS_NATS = 0.015, 6.0
# Part of a symbol to each side over which the frequency is averaged for its eye.
EYE_SMOOTHING = 0.2
# So many symbols leave no doubt at this Es/N0, at which hardly one is wrong, if each beats noise
# by these nats. Tones that only follow the jumps of a phase gain far less.
CONCLUSIVE_SYMBOLS, CONCLUSIVE_SNR, CONCLUSIVE_NATS = 200, 20.0, 2.0


def name_odds(scheme: Scheme, spacing: float, precision: float, shaping: float) -> float:
    """msk and gmsk are fsk2 with a particular spacing: the log-odds of each against fsk2.

    `shaping` is the log-odds that the tones are shaped.
    """
    if not scheme.index:
        return 0.0
    miss = (spacing - scheme.index) / math.hypot(MSK_TOLERANCE, precision)
    return MSK_ODDS_NATS - miss**2 / 2 - float(np.logaddexp(0, -shaping if scheme.bt else shaping))


def leaves_no_doubt(fit: Fit) -> bool:
    segment = fit.segment
    symbols = len(segment) * (fit.symbol_rate or 0) / segment.sample_rate
    if symbols < CONCLUSIVE_SYMBOLS or (fit.snr or 0) < CONCLUSIVE_SNR:
        return False
    lead = fit.log_likelihood - segment.gaussian_likelihood(segment.floor_under(fit.noise))
    return lead > CONCLUSIVE_NATS * symbols


def tone_details(tones: int, spacing: float) -> dict[str, Any]:
    """The report's keys; `spacing` is in Hz."""
    return {"tones": tones, "spacing": spacing, "deviation": spacing * (tones - 1) / 2}


def steady_starts(segment: Segment, period: float, edge: float) -> Floats:
    """Where each whole symbol of a steady clock starts."""
    return np.arange(edge % period, len(segment) - period, period)


def tone_features(segment: Segment, centre: float, period: float, starts: Floats) -> Features:
    length = math.ceil(period) + 1
    rows = _rows(mix(segment.denoised, -centre), starts + period / length / 2, period, length)
    frequency, phasors = strongest_tones(rows)
    return Features(phasors, frequency, are_tones=True)


def frequency_eye(segment: Segment, centre: float, period: float, starts: Floats) -> Chart:
    centred = mix(segment.denoised, -centre)
    frequency = (cycles_of(centred[1:] * centred[:-1].conj()) * period).astype(np.complex64)
    # A turn lies half a sample after the sample that it starts from.
    rows = _rows(frequency, starts + period / 2 - 0.5, period, EYE_POINTS_A_SYMBOL)
    smooth = moving_mean(rows.real.ravel(), round(EYE_SMOOTHING * EYE_POINTS_A_SYMBOL))
    return eye("Eye of the frequency", smooth)


def _rows(samples: Samples, firsts: Floats, period: float, length: int) -> Samples:
    """`length` values a period, from each of the first places to within half a value."""
    if not len(firsts):
        return np.empty((0, length), np.complex64)
    step = period / length
    places = np.rint((firsts[:MOST_MEASURED] - firsts[0]) / step).astype(int)
    values = interpolate(samples, lowpass_bank(0.3, 0.7), firsts[0], step, places[-1] + length)
    return frames(values, length, 1)[places]
