"""Cuts an emission out of the input as a segment."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._kernels import faintly_raised
from ...arrays import Samples
from ...dsp.fourier import around, centred, fast_size, inverse, periodogram, snug_size, transform
from ...dsp.spectra import TINY, mean_power, moving_mean, pool
from ...dsp.statistics import mean
from ...modems.segment import Input, Segment
from ..detection.emission import Emission, distance

MOST_SAMPLES = 1 << 16
# Above this SNR in its band, half as many samples of a signal say enough.
STRONG_SNR = 4.0
# A signal's band holds all but this part of its power on each side; spurs may hold that.
POWER_BEYOND, SPUR_POWER = 0.01, 0.12
# The strongest few bins may be a bare carrier, which says nothing of the modulation's width.
LINE_BINS = 8
# The band's edges are placed among this many cells at most.
MOST_CELLS = 1 << 13
# This part of each end fades in, so that the ends do not widen the band.
TAPER = 0.1
# In bandwidths: what is kept around the signal, and the sample rate, at which its square fits.
KEPT, OVERSAMPLING = 2.0, 2.5
NARROWEST_TIME_BANDWIDTH = 48
# A wider signal has no edges to show its centre, and is taken to be the recording's whole band.
FULL_BAND = 0.96


def opening_of(samples: Samples, emission: Emission) -> Samples:
    """As much of the emission as shows its band."""
    most = max(int(MOST_SAMPLES / emission.width), 1 << 18)
    return samples[emission.start : emission.stop][:most]


def narrowed(opening: Samples, emission: Emission, least: float) -> tuple[Emission, Emission]:
    """The emission with the band that its power takes, and with that of its strongest part.

    Each is at least `least` cycles per sample wide.
    """
    part = opening.copy()
    steps = np.arange(0.5, TAPER * len(part), dtype=np.float32)
    ramp = np.sin(steps * (np.pi / 2 / TAPER / len(part))) ** 2
    part[: len(ramp)] *= ramp
    part[::-1][: len(ramp)] *= ramp
    size = fast_size(len(part))
    first, last = math.floor(emission.low * size), math.ceil(emission.high * size)
    powers = around(periodogram(part, size), first, min(last - first, size))
    powers = powers / np.float32(len(part) - 2 * len(ramp) + 2 * ramp @ ramp)
    if len(powers) > 16 * LINE_BINS:
        tall = powers[powers > mean(powers)]
        tall = tall if len(tall) >= LINE_BINS else powers
        powers = np.minimum(powers, np.partition(tall, -LINE_BINS)[-LINE_BINS])
    reach, cell = len(powers) // 64, 1 + len(powers) // MOST_CELLS
    powers = pool(powers, cell)
    # Noise that the floor does not quite account for would add up to a wide band.
    threshold = emission.noise * (1 + 2.5 / np.sqrt(2 * reach + 1))
    is_clear = moving_mean(powers, reach // cell) > threshold
    if emission.noise:
        is_clear |= faintly_raised(np.minimum(powers / emission.noise, 4), cell * (1 - 2 * TAPER))
    total = np.maximum.accumulate(np.cumsum((powers - emission.noise) * is_clear, dtype=float))
    least = max(NARROWEST_TIME_BANDWIDTH / emission.length, least)

    def without(share: float) -> Emission:
        low, high = emission.low, emission.high
        if total[-1] > 0:
            edges = np.searchsorted(total, np.array([share, 1 - share]) * total[-1])
            low, high = (first + (edges + np.arange(2)) * cell - 0.5) / size
        half, centre = min(max(high - low, least), 1.0) / 2, (low + high) / 2
        if 2 * half > FULL_BAND:
            half, centre = 0.5, 0.0
        room = emission.room - 2 * distance(centre, emission.centre) if emission.room < 1 else 1.0
        return replace(emission, low=centre - half, high=centre + half, room=room)

    return without(POWER_BEYOND), without(SPUR_POWER)


def tune(
    samples: Samples,
    emission: Emission,
    rate: float,
    kind: Input = Input.WAVEFORM,
    prepare: Callable[[Samples], Samples] = np.asarray,
    most: int | None = None,
) -> Segment:
    """`emission` is already narrowed; `rate` is the input's sample rate.

    The input samples that it takes go through `prepare`, and give up to `most` of the segment.
    """
    width, centre = emission.width, emission.centre
    kept = min(max(min(KEPT * width, emission.room), 1.1 * width), 1.0)
    ratio = max(OVERSAMPLING * min(width, 0.8), kept / 0.8)
    is_strong = emission.power > STRONG_SNR * emission.noise * width
    most = most or (MOST_SAMPLES // 2 if is_strong else MOST_SAMPLES)
    part = prepare(samples[emission.start : emission.stop][: int(most / ratio)])
    # The padding keeps the end from ringing into the start.
    size = fast_size(len(part) + int(min(16 / kept, len(part))))
    count = snug_size(math.ceil(size * ratio))
    half, middle = min(int(kept * size / 2), (size - 1) // 2), round(centre * size)
    bins = around(transform(part, size), middle - half, 2 * half + 1)
    is_passband = not np.iscomplexobj(samples) and kind is Input.WAVEFORM
    if is_passband:
        zero, nyquist = max(half - middle, 0), size // 2 + half - middle
        bins[:zero] = bins[nyquist + 1 :] = 0
    tuned = inverse(centred(bins, count), 1 / size)[: max(round(len(part) * count / size), 1)]
    scale = 1 / math.sqrt(mean_power(tuned) + TINY)
    step = size / count
    retune = partial(tune, samples, emission, rate, kind, prepare)
    return Segment(
        tuned * np.float32(scale),
        bandwidth=min(width, kept) * step,
        fill=len(bins) / count,
        step=step,
        centre=middle / size,
        scale=scale,
        input_rate=rate,
        is_passband=is_passband,
        input=kind,
        retune=retune if len(part) < emission.length else None,
    )
