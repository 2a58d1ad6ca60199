"""Learns a constellation that is not in the catalogue from its symbols."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from ..dsp.lines import Trace, phasors
from ..dsp.spectra import TINY, cycles_of, mean_power, power

HARMONICS = range(1, 17)
CLEAR_CARRIER_NATS = 20.0
SCOUTED_SYMBOLS, MOST_SYMBOLS = 1024, 4096
# The histogram of the plane: its cells, and how far it reaches from zero.
CELLS, EXTENT = 96, 2.4
CELL = 2 * EXTENT / CELLS
MIDDLES = (np.arange(CELLS) + 0.5) * CELL - EXTENT
SMOOTHING_WIDTHS = (0.04, 0.07, 0.12, 0.2)
MOST_POINTS, SYMBOLS_PER_POINT = 64, 12
# A point's peak is at least this part of the highest, since all are sent about equally often.
LEAST_PEAK = 0.3


def learn_points(
    symbols: Samples, trace: Callable[[Samples, int], Trace]
) -> tuple[Samples, float, Trace] | None:
    """The points, their noise, and the carrier that holds them still; None if there are none.

    `trace` finds the carrier from a line at a given multiple of its offset.
    """
    cycles, powers = cycles_of(symbols).astype(float), power(symbols)

    @cache
    def traced(harmonic: int, count: int) -> Trace:
        return trace(powers[:count] * phasors(harmonic * cycles[:count]), harmonic)

    scouted = min(len(symbols), SCOUTED_SYMBOLS)
    evidence = {harmonic: traced(harmonic, scouted).evidence for harmonic in HARMONICS}
    strongest = max(evidence.values())
    if strongest < CLEAR_CARRIER_NATS:
        return None
    carrier = traced(next(h for h in HARMONICS if evidence[h] > strongest / 2), len(symbols))
    still = (symbols * phasors(-carrier.cycles))[:MOST_SYMBOLS]
    most = min(MOST_POINTS, len(still) // SYMBOLS_PER_POINT)
    counts = _histogram(still)
    proposals = [_peaks(counts, width) for width in SMOOTHING_WIDTHS]
    fitted = [_settle(still, points) for points in proposals if 2 <= len(points) <= most]
    return (*max(fitted, key=lambda fit: fit[0])[1:], carrier) if fitted else None


def _histogram(symbols: Samples) -> Floats:
    inside = symbols[np.maximum(abs(symbols.real), abs(symbols.imag)) < 0.999 * EXTENT]
    across, up = ((part / CELL + CELLS / 2).astype(int) for part in (inside.real, inside.imag))
    counts = np.bincount(across * CELLS + up, minlength=CELLS**2)
    return counts.reshape(CELLS, CELLS).astype(np.float32)


@cache
def _blur(width: float) -> Floats:
    nats = (np.subtract.outer(MIDDLES, MIDDLES) / width) ** 2 / 2
    return np.exp(-np.minimum(nats, 20)).astype(np.float32)


def _peaks(counts: Floats, width: float) -> Samples:
    smooth = _blur(width) @ counts @ _blur(width)
    highest = np.maximum(np.maximum(smooth[:-2], smooth[1:-1]), smooth[2:])
    highest = np.maximum(np.maximum(highest[:, :-2], highest[:, 1:-1]), highest[:, 2:])
    across, up = np.nonzero((smooth[1:-1, 1:-1] == highest) & (highest > LEAST_PEAK * smooth.max()))
    return MIDDLES[across + 1] + 1j * MIDDLES[up + 1]


def _settle(symbols: Samples, points: Samples) -> tuple[float, Samples, float]:
    """Moves each point to the mean of its symbols; gives the evidence and the noise too."""
    for _ in range(4):
        owners = _kernels.nearest(symbols, points)
        sizes, across, up = (
            np.bincount(owners, part, len(points)) for part in (None, symbols.real, symbols.imag)
        )
        points = (across + 1j * up + points) / (sizes + 1)
    noise = mean_power(symbols - points[owners]) + TINY
    count = len(symbols)
    return -count * np.log(noise * len(points)) - len(points) * np.log(count), points, noise
