"""Evenly spaced tones in the symbols' spectra: their spacing, their place and their number.

One transform a symbol shows all tones at once, so that their number costs next to nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers
from ...dsp.fourier import fast_size, transform
from ...dsp.lines import phasors, unwrapped
from ...dsp.spectra import TINY, moving_sum, power
from ...dsp.statistics import mean, quantile
from ...hcmi.features import strongest_tones
from ...schemes.catalogue import MOST_TONES
from ..keyed.tones import symbol_rows
from ..segment import Segment

# Half a symbol late, a hopping tone loses more than this part of its peak. A glide loses none.
LEAST_DWELL = 0.1
# In symbol rates: closer tones cannot be told apart within a symbol; and a histogram's bin.
NARROWEST_COMB_SPACING, BIN = 0.6, 0.02
# Random frequencies agree so well with some comb about once in e to this power.
COMB_NATS = 12.0
# Symbols to each side over which the carrier holds still.
DRIFT_REACH = 24
# What a symbol costs at the most when a stronger tone lies outside the comb, as a neighbour's may.
INTRUDER_NATS = 5.0
# How much likelier a power of two is than another number of tones, a sync tone aside.
POWER_OF_TWO_NATS = 3.0
# Each end of the comb is sought among this many places.
END_TRIALS = 16
# With noise as this share of the power, the band's edges are unsure, and tones may lie beyond.
FAINT_NOISE = 0.75


@dataclass(frozen=True, eq=False)
class Comb:
    """Times are in samples and frequencies in symbol rates."""

    period: float
    starts: Floats
    spacing: float
    lowest: Floats  # the first tone's frequency at each symbol
    tones: Integers  # as decided
    count: int
    penalty: float  # the nats that the choice of tones takes
    noise: float  # the level on the teeth that do not sound


def find_combs(segment: Segment, period: float, edge: float) -> list[Comb]:
    """The likeliest, and the likeliest that would have another name."""
    length = math.ceil(period) + 1
    is_faint = segment.noise * segment.fill > FAINT_NOISE
    rows = symbol_rows(segment.samples if is_faint else segment.denoised, period, edge, length)
    frequencies, peaks = strongest_tones(rows)
    late = strongest_tones(
        rows[:256].ravel()[length // 2 : -(length - length // 2)].reshape(-1, length)
    )[1]
    if mean(power(late)) > (1 - LEAST_DWELL) * mean(power(peaks[:256])):
        return []
    weights = np.minimum(power(peaks) / np.float32(quantile(power(peaks), 0.5) + TINY), 1)
    spacing = _spacing(frequencies, weights)
    if not spacing or not (line := _teeth(frequencies, weights, spacing)):
        return []
    spacing, origin, numbers = line
    unseen = 1 + int(np.ptp(numbers)) // 24
    reach = np.arange(numbers.min() - unseen, numbers.max() + unseen + 1)
    size = fast_size(4 * length)
    bins = np.rint((origin[:, None] + spacing * reach) * (size / length)).astype(int) % size
    powers = np.take_along_axis(power(transform(rows, size)), bins, axis=1)
    # The outermost teeth may lie where the band is cut off.
    low, high = (round(quantile(numbers, share)) - reach[0] for share in (0.05, 0.95))
    inner = powers[:, max(low - 1, 0) : high + 2]
    noise = quantile(inner, (1 - 1 / inner.shape[1]) / 2) / math.log(2) + TINY
    starts = edge + period * np.arange(len(rows))
    return [
        Comb(
            period,
            starts,
            spacing,
            origin + spacing * (reach[0] + first),
            powers[:, max(first, 0) : first + count].argmax(axis=1) - min(first, 0),
            count,
            penalty,
            noise * period / length**2,
        )
        for penalty, first, count in _ranges(powers, noise)
    ]


def _spacing(frequencies: Floats, weights: Floats) -> float | None:
    """The fundamental of the histogram of hops, which a drifting carrier does not blur."""
    hops = abs(np.diff(frequencies))
    counts = np.bincount(np.rint(hops / BIN).astype(int), weights[1:] * weights[:-1])
    counts[: round(NARROWEST_COMB_SPACING / 2 / BIN)] = 0
    size = fast_size(16 * len(counts))
    ripple = transform(counts, size).real[: int(size * BIN / NARROWEST_COMB_SPACING)]
    ripple *= np.cumsum(ripple < 0) > 0
    if not (ripple > 0).any():
        return None
    # Without noise, the harmonics are as high as the fundamental.
    at = int(np.argmax(ripple > 0.8 * ripple.max()))
    at += int(np.argmax(np.diff(ripple[at:], append=0) < 0))
    return size * BIN / at


def _teeth(
    frequencies: Floats, weights: Floats, spacing: float
) -> tuple[float, Floats, Integers] | None:
    """The exact spacing, tooth zero at each symbol, and each symbol's tooth; by least squares."""
    time = np.linspace(-1, 1, len(frequencies))
    turns = weights * phasors(frequencies / spacing)
    origin = spacing * unwrapped(moving_sum(turns, DRIFT_REACH))
    for _ in range(2):
        places = (frequencies - origin) / spacing
        numbers = np.rint(places)
        terms = np.c_[numbers, np.ones(len(time)), time]
        trusted = terms.T * (weights * np.cos(np.pi * (places - numbers)) ** 4)
        fitted = np.linalg.solve(trusted @ terms + 1e-6 * np.eye(3), trusted @ frequencies)
        spacing, origin = float(fitted[0]), terms[:, 1:] @ fitted[1:]
        if spacing < NARROWEST_COMB_SPACING:
            return None
    places = (frequencies - origin) / spacing
    agreement = float(weights @ np.cos(math.tau * places) / weights.sum())
    is_comb = agreement > 0.5 and weights.sum() * agreement**2 > COMB_NATS
    return (spacing, origin, np.rint(places).astype(int)) if is_comb else None


def _ranges(powers: Floats, noise: float) -> list[tuple[float, int, int]]:
    """Rows of penalty, first tooth and count, given each tooth's power in each symbol."""
    peaks = powers.max(axis=1, keepdims=True)
    odds = np.exp(np.maximum((powers - peaks) / noise, -50), dtype=float)
    sums = np.c_[np.zeros(len(odds)), odds.cumsum(axis=1)]
    use = np.bincount(powers.argmax(axis=1), minlength=powers.shape[1])
    firsts, stops = _ends(np.minimum(use, np.sort(use)[-2]))
    best: dict[bool, tuple[float, int, int]] = {}
    for first in firsts.tolist():
        counts = stops - first
        inside = sums[:, stops] - sums[:, first, None] + math.exp(-INTRUDER_NATS)
        gains = _sync_gains(int(use.max()), len(odds), counts)
        penalties = len(odds) * np.log(counts) - np.log(inside).sum(axis=0) - gains
        for count, penalty, gain in zip(counts.tolist(), penalties.tolist(), gains, strict=True):
            is_named = count.bit_count() == 1
            is_usual = (count - bool(gain)).bit_count() == 1
            row = (penalty + POWER_OF_TWO_NATS * (not is_usual), first, count)
            best[is_named] = min(best.get(is_named, row), row)
    penalty, first, count = min(best.values())
    if not 2 < count <= MOST_TONES:
        return []
    if unused := (1 << (count - 1).bit_length()) - count:
        # Tones fade, and are used unevenly. With a flat prior on their shares, one may be missing.
        penalty += unused * math.log1p(len(odds) / count)
        row = (penalty - POWER_OF_TWO_NATS, first - unused // 2, count + unused)
        best[True] = min(best.get(True, row), row)
    return [row for row in sorted(best.values()) if 2 < row[2] <= MOST_TONES]


def _ends(use: Integers) -> tuple[Integers, Integers]:
    """The firsts and stops to try: about where the use stops exceeding a fair part of the usual."""
    total = max(use.sum(), 1)
    excess = np.r_[0, np.cumsum(use - (use @ use / total - 1) / 4)]
    middle = min(int(np.searchsorted(use.cumsum(), total / 2)), len(use) - 1)
    low, high = excess[: middle + 1].argmin(), middle + 1 + excess[middle + 1 :].argmax()
    near = np.arange(END_TRIALS) - END_TRIALS // 2
    return np.unique((low + near).clip(0, middle)), np.unique(
        (high + near).clip(middle + 1, len(use))
    )


def _sync_gains(most: int, symbols: int, counts: Integers) -> Floats:
    """The nats saved if the commonest tone, as a sync or idle tone, has a share of its own."""
    share = most / (symbols + 1)
    rest = (symbols - most) * np.log((1 - share) * counts / np.maximum(counts - 1, 1))
    gains = most * np.log(share * counts) + rest - np.log(counts * math.sqrt(symbols))
    return np.where(share * counts > 1, np.maximum(gains, 0), 0)
