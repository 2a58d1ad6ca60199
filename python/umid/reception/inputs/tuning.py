"""Cuts an emission out of the input as a segment."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._kernels import band_edges, cut_out
from ...arrays import Samples
from ...dsp.fourier import fast_size, snug_size
from ...dsp.resampling import decimated
from ...modems.segment import Input, Segment
from ..detection.emission import Emission, distance

MOST_SAMPLES = 1 << 16
# Above this SNR in its band, half as many samples of a signal say enough.
STRONG_SNR = 4.0
# A signal's band holds all but this part of its power on each side; spurs may hold that.
POWER_BEYOND, SPUR_POWER = 0.01, 0.12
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
    part, step = decimated(opening, emission.centre, emission.width)
    size, zero = fast_size(len(part)), emission.centre if step > 1 else 0.0
    first = math.floor((emission.low - zero) * size * step)
    count = math.ceil((emission.high - zero) * size * step) - first
    edges = band_edges(part, size, first, count, emission.noise / step, (POWER_BEYOND, SPUR_POWER))
    bands = [[zero + (first + edge - 0.5) / (size * step) for edge in band] for band in edges]
    wide, peak = bands or 2 * [[emission.low, emission.high]]
    return within_band(emission, wide[0], wide[1], least), within_band(
        emission, peak[0], peak[1], least
    )


def within_band(emission: Emission, low: float, high: float, least: float = 0.0) -> Emission:
    """The emission in this part of its band, widened to `least` and as its length needs."""
    width = max(high - low, least, NARROWEST_TIME_BANDWIDTH / emission.length)
    half, centre = (0.5, 0.0) if width > FULL_BAND else (width / 2, (low + high) / 2)
    room = emission.room - 2 * distance(centre, emission.centre) if emission.room < 1 else 1.0
    return emission.in_band(centre - half, centre + half, room)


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
    rough, skip = decimated(part, centre, kept)
    # The padding keeps the end from ringing into the start.
    turn = fast_size(len(rough) + int(min(16 / kept / skip, len(rough))))
    size = turn * skip
    count = snug_size(math.ceil(size * ratio))
    half, middle = min(int(kept * size / 2), (size - 1) // 2), round(centre * size)
    low, high = -half, half
    is_passband = samples.dtype.kind != "c" and kind is Input.WAVEFORM
    if is_passband:
        low, high = max(low, -middle), min(high, size // 2 - middle)
    length = max(round(len(part) * count / size), 1)
    tuned, scale = cut_out(rough, turn, middle if skip == 1 else 0, low, high, count, length)
    step = size / count
    retune = partial(tune, samples, emission, rate, kind, prepare)
    return Segment(
        tuned,
        bandwidth=min(width, kept) * step,
        fill=(2 * half + 1) / count,
        step=step,
        centre=middle / size if skip == 1 else centre,
        scale=scale,
        input_rate=rate,
        is_passband=is_passband,
        input=kind,
        retune=retune if len(part) < emission.length else None,
    )
