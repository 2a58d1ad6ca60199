"""Error rates in white noise. `esn0` is a ratio, not in dB, and angles are in radians."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, owens_t

from ..arrays import Floats, Integers, Samples
from ..dsp.pulses import phase_ramp
from ..schemes import Labels, Scheme, Waveform, find_scheme

# Four points this far out close every decision region, and no noise reaches them.
FAR = 1e3
# Moves a point that lies exactly on a boundary, as psk4 does when 45 degrees off, to one side.
NUDGE = 1e-9 * np.exp(0.3j)
# A boundary this much less likely to be reached than the nearest one is left out.
NEGLIGIBLE_NATS = 20


def tail(distance: float | Floats) -> Floats:
    """Q(x): how often unit Gaussian noise exceeds x."""
    return ndtr(-distance)


def bit_error_rate(
    scheme: Scheme, esn0: float, labels: Labels = "gray", phase_error: float = 0.0
) -> float:
    """Of a coherent receiver; fsk2, fsk4 and fsk8 have tones a whole number of symbol rates apart.

    It is exact for all but gmsk. Only plain linear schemes take a `phase_error` into account.
    """
    table = scheme.labels(labels)
    if scheme.waveform is Waveform.KEYED:
        return _minimum_shift(scheme.bt, esn0) if scheme.index else _orthogonal(scheme.order, esn0)
    chances = _decisions(scheme, esn0, phase_error)
    differing = table[:, None] ^ table
    wrong_bits = sum(differing >> bit & 1 for bit in range(scheme.bits_per_symbol))
    return float(np.sum(chances * wrong_bits) / scheme.order / scheme.bits_per_symbol)


def symbol_error_rate(scheme: Scheme, esn0: float, phase_error: float = 0.0) -> float:
    """Of the same receiver as `bit_error_rate`."""
    order = scheme.order
    if scheme.waveform is Waveform.KEYED:
        # Every wrong tone is as likely as another.
        return bit_error_rate(scheme, esn0) * 2 * (order - 1) / order
    return float(_decisions(scheme, esn0, phase_error)[~np.eye(order, dtype=bool)].sum() / order)


def _decisions(scheme: Scheme, esn0: float, phase_error: float) -> Floats:
    if scheme.waveform is Waveform.STEPPED:
        # A step is wrong by the difference of two independent errors of psk4.
        one = transitions(find_scheme("psk4"), esn0)
        return one @ one.T
    return transitions(scheme, esn0, phase_error * (scheme.waveform is Waveform.LINEAR))


def transitions(scheme: Scheme, esn0: float, phase_error: float = 0.0) -> Floats:
    """The chance that each point sent (row) is decided as each point (column).

    Noise carries a point along a ray, and the decision changes at each boundary that the ray
    crosses. The chance of crossing one straight boundary is a difference of Owen's T function.
    """
    points, deviation = scheme.points, np.sqrt(0.5 / esn0)
    pairs, ends = _boundaries(scheme)
    sent = points * np.exp(1j * phase_error) + NUDGE
    across = np.exp(-1j * np.angle(points[pairs[:, 1]] - points[pairs[:, 0]]))
    # Each boundary seen from each point, turned so that it stands upright.
    seen = (ends - sent[:, None, None]) * across[:, None] / deviation
    ahead = (points[pairs].mean(axis=1) - sent[:, None]) * across / deviation
    distance, along = abs(ahead.real), np.sort(seen.imag)
    # Of a far boundary the difference is all rounding error, and slow to get.
    nats = (distance**2 + np.clip(0, along[..., 0], along[..., 1]) ** 2) / 2
    matters = nats < nats.min(axis=1, keepdims=True) + NEGLIGIBLE_NATS
    height = distance[matters][:, None]
    crossing = np.zeros(distance.shape)
    crossing[matters] = np.diff(owens_t(height, along[matters] / height))[:, 0]
    crossing *= np.sign(ahead.real)

    chances = np.eye(scheme.order)[abs(sent[:, None] - points).argmin(axis=1)]
    np.add.at(chances.T, pairs[:, 1], crossing.T)
    np.subtract.at(chances.T, pairs[:, 0], crossing.T)
    return np.maximum(chances, 0)


@lru_cache(maxsize=8)
def _boundaries(scheme: Scheme) -> tuple[Integers, Samples]:
    """For each boundary between decision regions, the points to its sides and its two ends."""
    from scipy.spatial import Voronoi

    points = np.r_[scheme.points, FAR * 1j ** np.arange(4)]
    regions = Voronoi(np.c_[points.real, points.imag])
    is_inner = regions.ridge_points.max(axis=1) < scheme.order
    corners = regions.vertices @ [1, 1j]
    return regions.ridge_points[is_inner], corners[np.array(regions.ridge_vertices)[is_inner]]


def _orthogonal(tones: int, esn0: float) -> float:
    """A wrong tone wins when its noise exceeds the right tone's output."""
    peak = np.sqrt(2 * esn0)
    output, step = np.linspace(-10, peak + 10, 4001, retstep=True)
    density = np.exp(-((output - peak) ** 2) / 2) / np.sqrt(2 * np.pi)
    any_exceeds = tail(output) * sum(ndtr(output) ** others for others in range(tones - 1))
    return float(np.sum(density * any_exceeds) * step * tones / 2 / (tones - 1))


def _minimum_shift(bt: float | None, esn0: float) -> float:
    """A wrong phase at one symbol edge spoils the tones on both sides of it."""
    if bt is None:
        edge = float(tail(np.sqrt(2 * esn0)))
        return 2 * edge * (1 - edge)
    time, step = np.linspace(-8, 8, 1601, retstep=True)
    rate = 0.0
    for sign in (1, -1):
        apart = np.pi * (phase_ramp(time, bt) + sign * phase_ramp(time - 1, bt))
        rate += float(tail(np.sqrt(esn0 * np.sum(1 - np.cos(apart)) * step)))
    return min(rate, 0.5)


def equalized_snr(channel: Samples, kind: str, esn0: float) -> float:
    """At the slicer of an unbiased equalizer of unlimited length whose decisions are right."""
    snr = esn0 * abs(np.fft.fft(channel, 4096)) ** 2 / np.sum(abs(channel) ** 2)
    if kind == "zero-forcing":
        return float(1 / np.mean(1 / snr))
    if kind == "mmse":
        return float(1 / np.mean(1 / (1 + snr)) - 1)
    return float(np.expm1(np.mean(np.log1p(snr))))


def ideal_esn0(scheme: Scheme, rate: float) -> float:
    """The Es/N0 at which a Gray-labelled scheme has this bit error rate."""
    low, high = 1e-4, 1e6
    for _ in range(24):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if bit_error_rate(scheme, middle) > rate else (low, middle)
    return float(low)
