"""Learns a constellation that is not in the catalogue from its symbols."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..arrays import Samples
from ..dsp.lines import Trace, phasors
from ..dsp.spectra import TINY, power

HARMONICS = range(1, 17)
CLEAR_CARRIER_NATS = 20.0
MOST_SYMBOLS = 4096
# The histogram of the plane: its cells, and how far it reaches from zero.
CELLS, EXTENT = 96, 2.4
SMOOTHING_WIDTHS = (0.04, 0.07, 0.12, 0.2)
MOST_POINTS, SYMBOLS_PER_POINT = 64, 12
# A point's peak is at least this part of the highest, since all are sent about equally often.
LEAST_PEAK = 0.3


def learn_points(
    symbols: Samples, trace: Callable[[Samples, int], Trace]
) -> tuple[Samples, Trace] | None:
    """The points, and the carrier that holds them still; None if the symbols show no points.

    `trace` finds the carrier from a line at a given multiple of its offset.
    """
    cycles = np.angle(symbols) / (2 * np.pi)
    traces = [
        trace(power(symbols) * phasors(harmonic * cycles), harmonic) for harmonic in HARMONICS
    ]
    strongest = max(trace.evidence for trace in traces)
    if strongest < CLEAR_CARRIER_NATS:
        return None
    carrier = next(trace for trace in traces if trace.evidence > strongest / 2)
    still = (symbols * phasors(-carrier.cycles))[:MOST_SYMBOLS]
    most = min(MOST_POINTS, len(still) // SYMBOLS_PER_POINT)
    proposals = [_peaks(still, width) for width in SMOOTHING_WIDTHS]
    fitted = [_settle(still, points) for points in proposals if 2 <= len(points) <= most]
    return (max(fitted, key=lambda pair: pair[0])[1], carrier) if fitted else None


def _peaks(symbols: Samples, width: float) -> Samples:
    edges = np.linspace(-EXTENT, EXTENT, CELLS + 1)
    counts = np.histogram2d(symbols.real, symbols.imag, CELLS, [[-EXTENT, EXTENT]] * 2)[0]
    blur = np.exp(-2 * (np.pi * width * fft.fftfreq(CELLS, edges[1] - edges[0])) ** 2)
    smooth = fft.ifft2(fft.fft2(counts) * np.outer(blur, blur)).real
    around = [np.roll(smooth, (a, b), (0, 1)) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b]
    across, up = np.nonzero(
        (smooth > np.max(around, axis=0)) & (smooth > LEAST_PEAK * smooth.max())
    )
    centres = (edges[1:] + edges[:-1]) / 2
    return centres[across] + 1j * centres[up]


def _settle(symbols: Samples, points: Samples) -> tuple[float, Samples]:
    """Moves each point to the mean of its symbols; gives the evidence too."""
    for _ in range(4):
        owners = power(symbols[:, None] - points.astype(np.complex64)).argmin(axis=1)
        members = owners[:, None] == np.arange(len(points))
        points = (symbols @ members + points) / (members.sum(axis=0) + 1)
    noise = np.mean(power(symbols - points[owners])) + TINY
    count = len(symbols)
    return -count * np.log(noise * len(points)) - len(points) * np.log(count), points
