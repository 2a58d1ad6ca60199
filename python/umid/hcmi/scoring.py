"""Scoring the joint amplitude-phase histogram against a constellation.

The log-likelihood is the sum of bin counts times a table of log densities. A rotation is a
circular shift along the phase axis, so one FFT tries them all, and an m-fold symmetric
constellation needs only one m-th of the circle.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from ..dsp.spectra import clamp, decibels, magnitude, power
from ..dsp.statistics import clipped, variance
from ..schemes import Scheme
from .mixture import OUTLIER_POWER, OUTLIER_SHARE

AMPLITUDE_BINS = 64
LARGEST_AMPLITUDE = 2.8  # of symbols with unit power
SNRS_DB = np.linspace(-6, 26, 16).tolist()
# Carrier weights assume an SNR between these rows, 4.7 and 20 dB, before symbols are equalized.
CARRIER_ROWS = 5, 12


class Score(NamedTuple):
    """How well a constellation explains symbols of unit power: symbols = gain * points + noise."""

    log_likelihood: float  # with gain, rotation and SNR integrated out
    gain: complex
    snr: float


class Table:
    """One constellation's log densities, by SNR, amplitude and harmonic of the phase."""

    def __init__(self, scheme: Scheme) -> None:
        self._gain_spread = 0.3 + math.sqrt(variance(power(scheme.points))) / 2
        grid = LARGEST_AMPLITUDE, SNRS_DB[0], SNRS_DB[1] - SNRS_DB[0]
        self._densities = _kernels.DensityTable(
            scheme.points, scheme.symmetry, *grid, OUTLIER_SHARE, OUTLIER_POWER
        )
        self.radial_logs, self._phase_gains, self._harmonics, self._line_shares = (
            self._densities.summary()
        )

    def phase_gain_bound(self, snr_row: int) -> float:
        """About the most nats a symbol that the phases add once their carrier is found."""
        return self._phase_gains[min(snr_row + 2, len(SNRS_DB) - 1)]

    def line_share(self, snr_row: int) -> float:
        """The part of the weighted symbols' power that the carrier's line should hold."""
        return self._line_shares[snr_row]

    def carrier_line(self, symbols: Samples, snr_row: int) -> tuple[Samples, int]:
        """The harmonic of the phase that best shows the carrier, weighted, and its number."""
        row = clamp(snr_row, *CARRIER_ROWS)
        return self._densities.line(symbols, row), self._harmonics[row]

    def score(self, symbols: Samples) -> Score:
        """Of symbols with unit power."""
        score = self.score_above(symbols, -math.inf)
        assert score is not None
        return score

    def score_above(
        self, symbols: Samples, least: float, measured_snr: float = 0, search: float = 0
    ) -> Score | None:
        """None if the symbols fall short of `least` at the gain that their power gives.

        `measured_snr` is what the noise beside them implies, if positive. `search` is the logarithm
        of the number of carriers among which theirs was chosen.
        """
        measured_db = decibels(measured_snr) if measured_snr > 0 else math.nan
        gain_error = self._gain_spread / math.sqrt(len(symbols))
        score = self._densities.score(symbols, gain_error, measured_db, search, least)
        return Score(*score) if score else None


@lru_cache(maxsize=64)
def table_of(scheme: Scheme) -> Table:
    return Table(scheme)


def score_amplitudes(symbols: Samples, tables: tuple[Table, ...]) -> tuple[list[float], list[int]]:
    """For each table, the best log-likelihood while the carrier is unknown, and its SNR's row."""
    rings = magnitude(symbols) * np.float32(AMPLITUDE_BINS / LARGEST_AMPLITUDE)
    counts = np.bincount(clipped(rings, 0, AMPLITUDE_BINS - 1).astype(int), None, AMPLITUDE_BINS)
    scores = (_stacked(tables) @ counts.astype(np.float32)).reshape(len(tables), -1)
    return scores.max(axis=1).tolist(), scores.argmax(axis=1).tolist()


@lru_cache(maxsize=8)
def _stacked(tables: tuple[Table, ...]) -> Floats:
    return np.concatenate([table.radial_logs for table in tables])
