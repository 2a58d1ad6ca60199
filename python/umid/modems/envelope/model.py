"""Rebuilds a keyed signal from its edges, and gives the likelihood of what is left."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, periodogram
from ...dsp.spectra import (
    TINY,
    magnitude,
    mean_power,
    moving_sum,
    power,
    spectrum_likelihood,
)
from .carrier import earlier_sum, without_carrier

# Samples to each side of an edge over which a filter spreads it, and the band's edge rings.
EDGE_REACH, RINGING_REACH = 3, 12
# Overshoot, droop and gain control are sums of the keying's means over these many samples.
SETTLING_REACHES = (4, 16, 64, 256)
# The gain, and a wandering frequency, hold for this many chips to each side.
STEADY_CHIPS = 8


@dataclass(frozen=True)
class Rebuilt:
    """Powers are those of one sample."""

    log_likelihood: float  # given the edges
    precision: float  # samples, within which the waveform places an edge
    on_power: float
    on_error: float  # what is unexplained during the pulses
    off_error: float  # and between them
    frequency: float = 0.0  # cycles per sample
    baseband: Samples | None = None  # without the carrier and the fading


def rebuild_carrier(samples: Samples, edges: Floats, chip: float, floor: float) -> Rebuilt:
    """Pulses of a carrier in noise."""
    basis = _basis(edges, len(samples))
    is_near = moving_sum((basis[0] > 0.5).astype(np.float32), EDGE_REACH - 1) > 0.5
    near, off = np.flatnonzero(is_near), samples[~is_near]
    basis = basis[:, near]
    key, reach = basis[0].clip(0, 1), math.ceil(STEADY_CHIPS * chip / 2)
    off_noise = max(mean_power(off), floor)
    turned, is_known, frequency = without_carrier(samples, near, key, edges, reach, off_noise)
    gain = moving_sum(magnitude(turned) * key**2, reach) / (moving_sum(key**3, reach) + 1e-6)
    basis *= gain
    parts = np.stack([turned.real, turned.imag])
    shape = _regressed(parts, basis, is_known)
    errors = (parts - shape) * is_known
    errors[0] -= _mistiming(errors[0], shape[0], near, edges)
    radial, tangential = errors[:, is_known]
    error = mean_power(radial) + mean_power(tangential)
    likelihood = real_likelihood(radial, floor) + real_likelihood(tangential, floor)
    likelihood += _complex_likelihood(off, floor)
    # Where a pulse starts its own phase, only the power is foreseen.
    onsets = basis[0, ~is_known] ** 2 + off_noise
    likelihood -= float(np.sum(np.log(np.pi * onsets) + power(turned[~is_known]) / onsets))
    on_power = float(gain**2 @ key / key.sum())
    noise = max(2 * mean_power(radial), floor)
    gains = len(near) / (2 * reach) * math.log(1 + reach * on_power / noise) / 2
    likelihood -= gains + len(parts) * len(basis)  # AIC, as for the spectra
    baseband = samples / np.float32(math.sqrt(on_power))
    baseband[near] = turned / (gain + 1e-6)
    return Rebuilt(
        likelihood,
        _precision(shape[0], len(edges), noise / 2),
        on_power,
        error,
        mean_power(off),
        frequency,
        baseband,
    )


def rebuild_levels(values: Floats, edges: Floats, floor: float) -> Rebuilt:
    """Pulses in a detector's output. The log-likelihood is that beyond a Gaussian process's."""
    basis = _basis(edges, len(values))
    basis -= basis.mean(axis=1, keepdims=True)
    [shape] = _regressed(values[None], basis, slice(None))
    error, is_on = values - shape, basis[0] > 0
    likelihood = real_likelihood(error, 2 * floor) - real_likelihood(values, 2 * floor)
    return Rebuilt(
        likelihood - len(basis),
        _precision(shape, len(edges), max(mean_power(error), floor)),
        float(shape[is_on].mean() - shape[~is_on].mean()) ** 2,
        mean_power(error[is_on]),
        mean_power(error[~is_on]),
    )


def _basis(edges: Floats, count: int) -> Floats:
    """Rows whose sums are the keying through any likely filter; the first is the keying itself."""
    margin = RINGING_REACH + 2
    places = np.floor(edges).astype(int)[:, None] + np.arange(1 - RINGING_REACH, margin)
    delays = places - edges[:, None] - 0.5
    # A band-limited step's rise over each sample, by Simpson's rule.
    taps = (np.sinc(delays) + np.sinc(delays - 0.5) / 4 + np.sinc(delays + 0.5) / 4) * np.cos(
        delays * (np.pi / (2 * RINGING_REACH + 1))
    )
    taps /= taps.sum(axis=1, keepdims=True)
    rises, falls = (
        np.bincount(places[side::2].ravel() + margin, taps[side::2].ravel(), count + 2 * margin)
        for side in (0, 1)
    )
    key = np.cumsum(rises - falls)[margin:-margin].astype(np.float32)
    shifts = range(margin - EDGE_REACH, margin + EDGE_REACH)
    rows = [key, *(each[at : at + count] for each in (rises, falls) for at in shifts)]
    rows += [earlier_sum(key, reach) / (2 * reach + 1) for reach in SETTLING_REACHES]
    return np.array(rows, np.float32)


def _regressed(targets: Floats, basis: Floats, chosen: Integers | slice) -> Floats:
    """Each row by least squares on the chosen samples."""
    rows = basis[:, chosen]
    gram = (rows @ rows.T).astype(float)
    gram += np.eye(len(gram)) * (1e-6 * gram.trace() / len(gram) + TINY)
    return np.linalg.solve(gram, rows @ targets[:, chosen].T).T.astype(np.float32) @ basis


def _mistiming(errors: Floats, shape: Floats, places: Integers, edges: Floats) -> Floats:
    """The part of the errors that moving each edge a little explains: one Gauss-Newton step."""
    slopes, nearest = np.gradient(shape), ((edges[1:] + edges[:-1]) / 2).searchsorted(places)
    shifts = np.bincount(nearest, errors * slopes) / (np.bincount(nearest, slopes**2) + TINY)
    return shifts.clip(-1, 1)[nearest] * slopes


def _precision(shape: Floats, edges: int, variance: float) -> float:
    """The Cramer-Rao bound on the time of one edge."""
    return math.sqrt(variance * edges / (mean_power(np.diff(shape)) * len(shape) + TINY))


def _complex_likelihood(samples: Samples, floor: float) -> float:
    """Whittle's, of noise with a free spectrum."""
    if not len(samples):
        return 0.0
    size = fast_size(len(samples))
    powers = periodogram(samples, size) / np.float32(len(samples))
    return spectrum_likelihood(powers, floor) * len(samples) / size


def real_likelihood(values: Floats, floor: float) -> float:
    """A real Gaussian's log-likelihood is half that of a complex one with twice the variance."""
    size = fast_size(max(len(values), 2))
    powers = periodogram(values, size)[: size // 2] * np.float32(2 / max(len(values), 1))
    return spectrum_likelihood(powers, floor) * len(values) / size
