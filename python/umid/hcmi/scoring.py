"""Scoring the joint amplitude-phase histogram against a constellation.

The log-likelihood is the sum of bin counts times a table of log densities. A rotation is a
circular shift along the phase axis, so one FFT tries them all, and an m-fold symmetric
constellation needs only one m-th of the circle.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from ..arrays import Floats, Integers, Samples
from ..dsp.spectra import TINY, clamp, power
from ..schemes import Scheme
from .mixture import posterior

AMPLITUDE_BINS, PHASE_BINS = 64, 256
LARGEST_AMPLITUDE = 2.8  # of symbols with unit power
BIN_WIDTH = LARGEST_AMPLITUDE / AMPLITUDE_BINS
SNRS_DB = np.arange(-6, 27, 2.0)
FINE_SNRS_DB = np.arange(SNRS_DB[0], SNRS_DB[-1], 0.125)
# Gains tried, in standard errors of the gain that the symbols' mean power gives.
GAIN_ERRORS = np.array([-2.0, -1, 0, 1, 2])
# A receiver that is right in all else has the noise it measured beside the signal, this closely.
NOISE_MATCH_DB, NOISE_MATCH_CHANCE = 0.2, 0.7
# Carrier weights assume no better SNR than this, since the symbols are not yet equalized.
CARRIER_SNR_DB = 20


@dataclass(frozen=True)
class Score:
    """How well a constellation explains symbols of unit power: symbols = gain * points + noise."""

    log_likelihood: float  # with gain, rotation and SNR integrated out
    gain: complex
    snr: float


class Table:
    """One constellation's log densities, by SNR, amplitude and harmonic of the phase."""

    def __init__(self, scheme: Scheme) -> None:
        self._symmetry = scheme.symmetry
        self._phase_bins = max(PHASE_BINS // self._symmetry, 8)
        self._phase_step = 2 * np.pi / self._symmetry / self._phase_bins
        self._gain_spread = 0.3 + float(np.std(power(scheme.points))) / 2
        radii = (np.arange(AMPLITUDE_BINS) + 0.5) * BIN_WIDTH
        cells = np.outer(radii, np.exp(1j * self._phase_step * (np.arange(self._phase_bins) + 0.5)))
        noises = 1 / (1 + 10 ** (SNRS_DB / 10))
        logs = np.stack(
            [
                posterior(cells.ravel(), scheme.points * np.sqrt(1 - n), n).log_density
                for n in noises
            ]
        ).reshape(len(noises), *cells.shape)
        self._harmonics = np.ascontiguousarray(fft.rfft(logs).conj().transpose(2, 1, 0))
        densities = fft.rfft(np.exp(logs)) / self._phase_bins
        self._radial_logs = np.log(densities[..., 0].real)
        self._phase_means = densities / densities[..., :1].real
        shares = densities[..., :1].real * radii[:, None]
        shares /= shares.sum(axis=1, keepdims=True)
        phase_gains = (
            np.mean(np.exp(logs) * logs, axis=2) / densities[..., 0].real - self._radial_logs
        )
        self._phase_gain = np.sum(shares[..., 0] * phase_gains, axis=1)
        self._phase_information = np.sum(shares * power(self._phase_means), axis=1)

    def score_amplitudes(self, symbols: Samples) -> tuple[float, int]:
        """The best log-likelihood while the carrier is unknown, and its row of SNRS_DB."""
        counts = np.bincount(_amplitude_bins(abs(symbols)), minlength=AMPLITUDE_BINS)
        scores = self._radial_logs @ counts.astype(np.float32)
        return float(scores.max()), int(scores.argmax())

    def ceiling(self, symbols: Samples) -> float:
        """About the most that the symbols can score once their carrier is found."""
        score, row = self.score_amplitudes(symbols)
        return score + len(symbols) * float(self._phase_gain[min(row + 2, len(SNRS_DB) - 1)])

    def carrier_weights(self, symbols: Samples, snr_row: int) -> tuple[int, Samples]:
        """The harmonic of the phase that best shows the carrier, and each symbol's weight in it."""
        row = int(clamp(snr_row, *np.searchsorted(SNRS_DB, [4, CARRIER_SNR_DB])))
        information = self._phase_information[row, 1:]
        # A low harmonic bears more noise and a larger offset, so it wins unless far weaker.
        harmonic = 1 + int(np.argmax(information >= 0.4 * information.max()))
        weights = self._phase_means[row, :, harmonic][_amplitude_bins(abs(symbols))]
        return harmonic * self._symmetry, weights

    def score(
        self, symbols: Samples, measured_snr: float | None = None, search: float = 0
    ) -> Score:
        """Scores symbols of unit power; `measured_snr` is what the noise beside them implies.

        `search` is the logarithm of the number of carriers among which theirs was chosen.
        """
        gains = np.exp(GAIN_ERRORS * self._gain_spread / np.sqrt(len(symbols)))
        histograms = self._histograms(symbols, gains)
        spectra = fft.rfft(histograms).transpose(2, 0, 1)
        by_harmonic = np.ascontiguousarray(spectra) @ self._harmonics
        scores = fft.irfft(by_harmonic, 2 * self._phase_bins, axis=0)
        jacobian = (2 * len(symbols) * np.log(gains))[:, None]
        gain_prior = -(GAIN_ERRORS**2) / 2 - np.log(np.sum(np.exp(-(GAIN_ERRORS**2) / 2)))
        scores *= 2
        scores += (gain_prior[:, None] - jacobian).astype(np.float32)
        by_snr = _log_sum(scores, axis=(0, 1)) - np.log(len(scores))
        fine = _snr_interpolation() @ by_snr - search
        if search:
            # Where the phases could not have shown the carrier, all the others count as well.
            radial = histograms.sum(axis=2) @ self._radial_logs.T - jacobian + gain_prior[:, None]
            information = len(symbols) * self._phase_information[:, 1:].sum(axis=1)
            missed = np.maximum(np.sqrt(information) - np.sqrt(search), 0) ** 2
            fine = np.logaddexp(fine, _snr_interpolation() @ (_log_sum(radial, axis=(0,)) - missed))
        fine += _snr_prior(measured_snr)
        snr_db = FINE_SNRS_DB[fine.argmax()]
        at_best = scores[..., abs(SNRS_DB - snr_db).argmin()]
        turn, gain = np.unravel_index(at_best.argmax(), at_best.shape)
        snr = 10 ** (snr_db / 10)
        size = gains[gain] * np.sqrt(snr / (1 + snr))
        return Score(float(_log_sum(fine)), size * np.exp(0.5j * self._phase_step * turn), snr)

    def _histograms(self, symbols: Samples, gains: Floats) -> Floats:
        phases = np.floor(np.angle(symbols) / self._phase_step).astype(int) % self._phase_bins
        rows = _amplitude_bins(abs(symbols) / gains[:, None].astype(np.float32))
        rows += AMPLITUDE_BINS * np.arange(len(gains))[:, None]
        shape = (len(gains), AMPLITUDE_BINS, self._phase_bins)
        counts = np.bincount((rows * self._phase_bins + phases).ravel(), minlength=np.prod(shape))
        return counts.reshape(shape).astype(np.float32)


@lru_cache(maxsize=64)
def table_of(scheme: Scheme) -> Table:
    return Table(scheme)


def _amplitude_bins(amplitudes: Floats) -> Integers:
    return np.minimum(amplitudes / BIN_WIDTH, AMPLITUDE_BINS - 1).astype(int)


def _log_sum(logs: Floats, axis: tuple[int, ...] | None = None) -> Floats:
    top = logs.max(axis=axis)
    return top + np.log(np.exp(np.maximum(logs - top, -50)).sum(axis=axis), dtype=float)


@cache
def _snr_interpolation() -> Floats:
    """The matrix that takes scores at SNRS_DB to FINE_SNRS_DB through six-point polynomials."""
    matrix = np.zeros((len(FINE_SNRS_DB), len(SNRS_DB)))
    for row, snr_db in enumerate(FINE_SNRS_DB):
        nodes = np.sort(abs(SNRS_DB - snr_db).argsort()[:6])
        matrix[row, nodes] = np.linalg.inv(np.vander(SNRS_DB[nodes] - snr_db))[-1]
    return matrix


def _snr_prior(measured_snr: float | None) -> Floats:
    prior = np.full(len(FINE_SNRS_DB), 1 / len(FINE_SNRS_DB))
    if measured_snr:
        miss = (FINE_SNRS_DB - 10 * np.log10(measured_snr)) / NOISE_MATCH_DB
        match = np.exp(-np.minimum(miss**2, 100) / 2)
        prior = (1 - NOISE_MATCH_CHANCE) * prior + NOISE_MATCH_CHANCE * match / max(match.sum(), 1)
    return np.log(prior + TINY)
