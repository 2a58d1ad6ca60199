"""Eye diagrams, on the clock and the carrier that a fit found."""

import numpy as np

from ..arrays import Floats
from ..dsp.lines import phase_at, phasors
from ..dsp.resampling import interpolate, lowpass_bank, matched_bank, mix
from ..dsp.spectra import frames, moving_mean, pool
from ..modems.discriminator import LevelsFit
from ..modems.keyed.family import KeyedFit
from ..modems.linear.fit import LinearFit
from ..modems.protocol import Fit
from .chart import Chart, Kind, time_axis

TRACES, POINTS_A_SYMBOL = 160, 12
ENVELOPE_POINTS = 600
# Part of a symbol to each side over which the frequency is averaged.
FREQUENCY_SMOOTHING = 0.2


def eye(fit: Fit) -> Chart:
    """The envelope stands in where there is no steady clock."""
    linear = fit.levels if isinstance(fit, LevelsFit) else fit
    if isinstance(linear, LinearFit) and linear.sampling.pulse:
        return _chart("Eye" if linear is fit else "Eye of the frequency", _matched(linear))
    if isinstance(fit, KeyedFit):
        return _chart("Eye of the frequency", _frequency(fit))
    return envelope(fit)


def envelope(fit: Fit) -> Chart:
    segment = fit.segment
    group = max(len(segment) // ENVELOPE_POINTS, 1)
    levels = pool(abs(segment.samples), group)
    scale, unit = time_axis(len(segment) * segment.step, segment.input_rate)
    time = np.arange(len(levels)) * group * segment.step / scale
    return Chart("Envelope", Kind.LINE, time, levels, unit)


def _matched(fit: LinearFit) -> Floats:
    sampling = fit.sampling
    assert sampling.pulse
    time = (np.arange(len(fit.segment)) - sampling.first) * sampling.rate
    count = sampling.count * POINTS_A_SYMBOL
    filtered = interpolate(
        fit.segment.samples * phasors(-phase_at(fit.cycles, time)),
        matched_bank(sampling.pulse, 1 / sampling.rate),
        sampling.first,
        1 / sampling.rate / POINTS_A_SYMBOL,
        count,
    )
    gains = fit.levels / fit.gains * np.exp(1j * np.angle(fit.taps.sum()))
    return (filtered * np.repeat(gains, POINTS_A_SYMBOL)[:count]).real


def _frequency(fit: KeyedFit) -> Floats:
    model, step = fit.model, fit.model.period / POINTS_A_SYMBOL
    centred = mix(fit.segment.denoised, -model.centre)
    turns = np.angle(centred[1:] * centred[:-1].conj()) * model.period / (2 * np.pi)
    # A turn lies half a sample after the sample that it starts from.
    first = (model.edge + model.period / 2) % model.period - 0.5
    count = int((len(turns) - first) / step)
    wave = interpolate(turns.astype(np.complex64), lowpass_bank(0.3, 0.7), first, step, count)
    return moving_mean(wave.real, round(FREQUENCY_SMOOTHING * POINTS_A_SYMBOL))


def _chart(title: str, wave: Floats) -> Chart:
    """`wave` starts in the middle of a symbol."""
    length = 2 * POINTS_A_SYMBOL + 1
    if len(wave) < length:
        return Chart.blank(title)
    traces = frames(wave, length, POINTS_A_SYMBOL)
    # The middle of a burst is clear of its ramps.
    first = max((len(traces) - TRACES) // 2, 0)
    chosen = traces[first : first + TRACES].copy()
    return Chart(title, Kind.TRACES, np.linspace(-1, 1, length), chosen, "symbols")
