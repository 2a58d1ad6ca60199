"""Rebuilds a keyed signal from its edges, and gives the likelihood of what is left."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ..._kernels import real_likelihood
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
from ...dsp.statistics import mean, variance
from .carrier import without_carrier

# The gain, and a wandering frequency, hold for this many chips to each side.
STEADY_CHIPS = 8
# The part of a pulse's height above which its edges are over.
FULLY_ON = 0.9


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
    near, basis = _kernels.keying_basis(edges, len(samples), True)
    off = np.delete(samples, near)
    key, reach = basis[0].clip(0, 1), math.ceil(STEADY_CHIPS * chip / 2)
    off_noise = max(mean_power(off), floor)
    turned, is_known, frequency = without_carrier(samples, near, key, edges, reach, off_noise)
    gain = moving_sum(magnitude(turned) * key**2, reach) / (moving_sum(key**2 * key, reach) + 1e-6)
    basis *= gain
    parts, known = np.array([turned.real, turned.imag]), is_known.astype(np.float32)
    shape = _regressed(parts, basis, basis * known)
    errors = (parts - shape) * known
    errors[0] -= _mistiming(errors[0], shape[0], near, edges)
    radial, tangential = errors[0][is_known], errors[1][is_known]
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
    baseband = samples * (on_power + TINY) ** -0.5
    baseband[near] = turned * (1 / (gain + 1e-6))
    return Rebuilt(
        likelihood,
        _precision(shape[0], len(edges), noise / 2),
        on_power,
        error,
        mean_power(off),
        frequency,
        baseband,
    )


def measure_carrier(samples: Samples, edges: Floats, chip: float, floor: float) -> Rebuilt:
    """Only the powers and the frequency, for pulses that no other model competes for."""
    near, basis = _kernels.keying_basis(edges, len(samples), True)
    key, kept = basis[0], samples.take(near)
    is_top = key > FULLY_ON * key.max()
    tops = magnitude(kept).compress(is_top)
    turn = np.vdot(samples.take(near - 1), kept * key)
    off_error = mean_power(np.delete(samples, near))
    # Tones within a pulse leave its envelope steady, but its phase cannot be foreseen.
    pulses, lag = np.zeros_like(samples), math.ceil(chip / 3)
    pulses[near[is_top]] = kept[is_top]
    pairs = pulses[lag:] * pulses[:-lag].conj()
    unforeseen = 1 - abs(pairs.sum()) / (magnitude(pairs).sum() + TINY)
    on_power = mean(tops) ** 2
    on_error = max(2 * variance(tops), float(unforeseen) * on_power * pairs.any())
    return Rebuilt(0.0, 1.0, on_power, on_error, off_error, cmath.phase(turn) / math.tau)


def rebuild_levels(values: Floats, edges: Floats, floor: float) -> Rebuilt:
    """Pulses in a detector's output. The log-likelihood is that beyond a Gaussian process's."""
    _, basis = _kernels.keying_basis(edges, len(values), False)
    basis -= basis.mean(axis=1, keepdims=True)
    [shape] = _regressed(values[None], basis, basis)
    error, is_on = values - shape, basis[0] > 0
    likelihood = real_likelihood(error, 2 * floor) - real_likelihood(values, 2 * floor)
    return Rebuilt(
        likelihood - len(basis),
        _precision(shape, len(edges), max(mean_power(error), floor)),
        float(shape[is_on].mean() - shape[~is_on].mean()) ** 2,
        mean_power(error[is_on]),
        mean_power(error[~is_on]),
    )


def _regressed(targets: Floats, basis: Floats, rows: Floats) -> Floats:
    """Each target by least squares on `rows`, which are the basis or zero in each column."""
    gram = (rows @ rows.T).astype(float)
    gram += np.eye(len(gram)) * (1e-6 * gram.trace() / len(gram) + TINY)
    return np.linalg.solve(gram, rows @ targets.T).T.astype(np.float32) @ basis


def _mistiming(errors: Floats, shape: Floats, places: Integers, edges: Floats) -> Floats:
    """The part of the errors that moving each edge a little explains: one Gauss-Newton step."""
    bounds = np.concatenate([[0], places.searchsorted((edges[1:] + edges[:-1]) / 2, "right")])
    slopes, counts = np.gradient(shape), np.diff(bounds, append=len(places))
    firsts = bounds[counts > 0]
    shifts = np.add.reduceat(errors * slopes, firsts) / (np.add.reduceat(slopes**2, firsts) + TINY)
    return shifts.clip(-1, 1).repeat(counts[counts > 0]) * slopes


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
