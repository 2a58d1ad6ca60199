"""Scoring the joint amplitude-phase histogram against a constellation.

The log-likelihood is the sum of bin counts times a table of log densities. A rotation is a
circular shift along the phase axis, so one FFT tries them all, and an m-fold symmetric
constellation needs only one m-th of the circle.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from ..dsp.fourier import fast_size, transform
from ..dsp.spectra import TINY, clamp, magnitude, power
from ..schemes import Scheme
from .mixture import posterior

AMPLITUDE_BINS, PHASE_BINS = 64, 256
# Harmonics of the phase, in turns of the constellation's symmetry, that may show its carrier.
MOST_HARMONICS = 32
LARGEST_AMPLITUDE = 2.8  # of symbols with unit power
BIN_WIDTH = LARGEST_AMPLITUDE / AMPLITUDE_BINS
SNRS_DB = np.arange(-6, 27, 2.0)
FINE_SNRS_DB = np.arange(SNRS_DB[0], SNRS_DB[-1], 0.125)
# Gains tried, in standard errors of the gain that the symbols' mean power gives.
GAIN_ERRORS = np.array([-2.0, -1, 0, 1, 2])
GAIN_PRIOR = -(GAIN_ERRORS**2) / 2 - np.log(np.sum(np.exp(-(GAIN_ERRORS**2) / 2)))
# A receiver that is right in all else has the noise it measured beside the signal, this closely.
NOISE_MATCH_DB, NOISE_MATCH_CHANCE = 0.2, 0.7
# Carrier weights assume an SNR between these, since the symbols are not yet equalized.
CARRIER_ROWS = tuple(np.searchsorted(SNRS_DB, [4, 20]).tolist())


@dataclass(frozen=True)
class Score:
    """How well a constellation explains symbols of unit power: symbols = gain * points + noise."""

    log_likelihood: float  # with gain, rotation and SNR integrated out
    gain: complex
    snr: float


class Amplitudes:
    """The histogram of the symbols' amplitudes, which needs no carrier."""

    def __init__(self, symbols: Samples) -> None:
        self.bins = np.minimum(magnitude(symbols) / BIN_WIDTH, AMPLITUDE_BINS - 1).astype(int)
        self.counts = np.bincount(self.bins, minlength=AMPLITUDE_BINS).astype(np.float32)


class Table:
    """One constellation's log densities, by SNR, amplitude and harmonic of the phase."""

    def __init__(self, scheme: Scheme) -> None:
        self._symmetry = scheme.symmetry
        bins = fast_size(PHASE_BINS // self._symmetry)
        self._phase_step = 2 * np.pi / self._symmetry / bins
        self._gain_spread = 0.3 + float(np.std(power(scheme.points))) / 2
        radii = (np.arange(AMPLITUDE_BINS, dtype=np.float32) + 0.5) * BIN_WIDTH
        logs = _log_densities(scheme.points, radii, self._phase_step, bins)
        densities, shape = np.exp(logs), (len(SNRS_DB), AMPLITUDE_BINS, -1)
        harmonics = transform(logs, bins)[:, : bins // 2 + 1].reshape(shape)
        self._harmonics = np.conjugate(harmonics.transpose(1, 2, 0), order="C")
        spectra = transform(densities, bins, 1 / bins)[:, : MOST_HARMONICS + 1].reshape(shape)
        spectra = spectra[..., : bins // 2 + 1]
        radial = spectra[..., 0].real
        self._radial_logs = np.log(radial)
        self._phase_means = spectra * (1 / radial[..., None])
        shares = radial * radii / (radial @ radii)[:, None]
        phase_gains = np.einsum("cp,cp->c", densities, logs).reshape(radial.shape) / bins / radial
        self._phase_gain = np.sum(shares * (phase_gains - self._radial_logs), axis=1).tolist()
        information = np.einsum("sa,sak->sk", shares, power(self._phase_means))[:, 1:]
        self._phase_information = information.sum(axis=1)
        # A low harmonic bears more noise and a larger offset, so it wins unless far weaker.
        is_strong = information >= 0.4 * information.max(axis=1, keepdims=True)
        self._carrier_harmonics = (1 + is_strong.argmax(axis=1)).tolist()
        self._line_shares = information[range(len(SNRS_DB)), is_strong.argmax(axis=1)].tolist()

    def score_amplitudes(self, amplitudes: Amplitudes) -> tuple[float, int]:
        """The best log-likelihood while the carrier is unknown, and its row of SNRS_DB."""
        scores = self._radial_logs @ amplitudes.counts
        row = int(scores.argmax())
        return float(scores[row]), row

    def phase_gain_bound(self, snr_row: int) -> float:
        """About the most nats a symbol that the phases add once their carrier is found."""
        return self._phase_gain[min(snr_row + 2, len(SNRS_DB) - 1)]

    def line_share(self, snr_row: int) -> float:
        """The part of the weighted symbols' power that the carrier's line should hold."""
        return self._line_shares[snr_row]

    def carrier_weights(self, amplitudes: Amplitudes, snr_row: int) -> tuple[int, Samples]:
        """The harmonic of the phase that best shows the carrier, and each symbol's weight in it."""
        row = clamp(snr_row, *CARRIER_ROWS)
        harmonic = self._carrier_harmonics[row]
        return harmonic * self._symmetry, self._phase_means[row, :, harmonic][amplitudes.bins]

    def score(
        self, symbols: Samples, measured_snr: float | None = None, search: float = 0
    ) -> Score:
        """Scores symbols of unit power; `measured_snr` is what the noise beside them implies.

        `search` is the logarithm of the number of carriers among which theirs was chosen.
        """
        log_gains = GAIN_ERRORS * (self._gain_spread / math.sqrt(len(symbols)))
        (means, peaks, turns), rings = _kernels.score_rotations(
            symbols, self._harmonics, self._symmetry, np.exp(-log_gains) / BIN_WIDTH
        )
        prior = GAIN_PRIOR - 2 * len(symbols) * log_gains
        fine = _snr_interpolation() @ np.logaddexp.reduce(means + prior, axis=1) - search
        if search:
            # Where the phases could not have shown the carrier, all the others count as well.
            radial = np.logaddexp.reduce(self._radial_logs @ rings + prior, axis=1)
            missed = np.sqrt(len(symbols) * self._phase_information) - math.sqrt(search)
            fine = np.logaddexp(fine, _snr_interpolation() @ (radial - np.maximum(missed, 0) ** 2))
        fine += _snr_prior(measured_snr)
        best = fine.argmax()
        total = fine[best] + math.log(np.exp(np.maximum(fine - fine[best], -50)).sum())
        row = abs(SNRS_DB - FINE_SNRS_DB[best]).argmin()
        gain, snr = (peaks[row] + prior).argmax(), 10 ** (float(FINE_SNRS_DB[best]) / 10)
        size = math.exp(log_gains[gain]) * math.sqrt(snr / (1 + snr))
        return Score(float(total), cmath.rect(size, self._phase_step * turns[row, gain] / 2), snr)


def _log_densities(points: Samples, radii: Floats, step: float, bins: int) -> Floats:
    """A row for each SNR and radius. Most constellations are their own mirror image."""
    mirrored = points[_kernels.nearest(points.conj(), points)]
    needed = bins // 2 if abs(mirrored - points.conj()).max() < 1e-6 else bins
    turns = np.exp(1j * step * (np.arange(needed) + 0.5))
    cells, noises = np.outer(radii, turns).astype(np.complex64), 1 / (1 + 10 ** (SNRS_DB / 10))
    beliefs = (posterior(cells.ravel(), points * np.sqrt(1 - noise), noise) for noise in noises)
    logs = np.concatenate([belief.log_density for belief in beliefs]).reshape(-1, needed)
    return logs if needed == bins else np.concatenate([logs, logs[:, ::-1]], axis=1)


@lru_cache(maxsize=64)
def table_of(scheme: Scheme) -> Table:
    return Table(scheme)


@cache
def _snr_interpolation() -> Floats:
    """The matrix that takes scores at SNRS_DB to FINE_SNRS_DB through six-point polynomials."""
    matrix = np.zeros((len(FINE_SNRS_DB), len(SNRS_DB)))
    for row, snr_db in enumerate(FINE_SNRS_DB):
        nodes = np.sort(abs(SNRS_DB - snr_db).argsort()[:6])
        matrix[row, nodes] = np.linalg.inv(np.vander(SNRS_DB[nodes] - snr_db))[-1]
    return matrix


@lru_cache(maxsize=2)
def _snr_prior(measured_snr: float | None) -> Floats:
    prior = np.full(len(FINE_SNRS_DB), 1 / len(FINE_SNRS_DB))
    if measured_snr:
        miss = (FINE_SNRS_DB - 10 * np.log10(measured_snr)) / NOISE_MATCH_DB
        match = np.exp(-np.minimum(miss**2, 100) / 2)
        prior = (1 - NOISE_MATCH_CHANCE) * prior + NOISE_MATCH_CHANCE * match / max(match.sum(), 1)
    return np.log(prior + TINY)
