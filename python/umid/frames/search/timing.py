"""Pulse codes and Morse, from clusters in the lengths of pulses and gaps.

Each proposal reads the runs, and is worth the bits that it saves over listing them one by one.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...arrays import Floats, Integers
from ...dsp.statistics import quantile
from ..alphabets import UNREADABLE
from ..coding import Coding
from ..line_codes import Manchester, Nrzi
from ..morse import Morse
from ..pulses import LONGEST_RUN_BITS, Chips, PulseDistance, PulseWidth, ReturnToZero
from ..step import rounded
from ..stream import Burst
from .evidence import Candidate

# What a pulse and its gap take to describe without a code, and what it takes to begin a row.
PAIR_BITS, ROW_BITS = 4.0, 12.0
# The entropy of a pulse and its gap in Morse, and at most in a code that counts its zeros.
_MORSE_BITS, _MOST_PULSE_BITS = 1.8, 2.5
# Lengths of one kind spread by about this much in their natural logarithm.
_SPREAD = 0.1
_MOST_CLUSTERS = 6
_EXAMINED_PULSES = 4096
# More equal pulses in a row than this count as two.
_LONGEST_REPEAT = 8
# A code must explain this share of the pulses.
_LEAST_SHARE = 0.4
# Without silence and its noise, a code must explain this many: plain bits fit in places by chance.
_LEAST_KEYED_SHARE = 0.8
# And no more than this share of those may be of neither length.
_MOST_STRAYS = 0.12
# The prior odds, in bits, that a row without a preamble is biphase and not Manchester.
_BIPHASE_BITS = 2.0
# Plain bits seldom hold a longer run of zeros.
_LONGEST_GAP_CHIPS = 24

_Kinds = list[tuple[float, float]]


def clusters(lengths: Floats) -> _Kinds:
    """The commonest lengths, each with its share, from the shortest."""
    logs = np.log(lengths[np.isfinite(lengths) & (lengths > 0)])
    if not len(logs):
        return []
    bins = np.rint((logs - logs.min()) / _SPREAD * 4).astype(int) + 12
    kernel = np.exp(-0.5 * (np.arange(-12, 13) / 4) ** 2)
    density = np.convolve(np.bincount(bins, minlength=bins.max() + 13), kernel, "same")
    valleys = np.flatnonzero((density[1:-1] < density[:-2]) & (density[1:-1] <= density[2:]))
    labels = np.searchsorted(valleys, bins)
    counts = np.bincount(labels)
    return sorted(
        (math.exp(_median(logs[labels == label])), counts[label] / len(logs))
        for label in np.argsort(-counts)[:_MOST_CLUSTERS]
        if counts[label]
    )


def _median(values: Floats) -> float:
    return quantile(values, 0.5)


def _entropy(labels: Integers) -> float:
    shares = np.unique(labels, return_counts=True)[1] / max(len(labels), 1)
    return float(-shares @ np.log2(shares))


def _pairs(kinds: _Kinds) -> Iterator[tuple[float, float]]:
    """Those that are common enough to be a code's two symbols."""
    for (short, one), (long, other) in combinations(kinds, 2):
        if one + other >= _LEAST_SHARE:
            yield short, long


def _is_stray(lengths: Floats, kinds: _Kinds, *expected: float) -> Integers:
    """Whether each is far from all that are expected, or fairly far and of another cluster."""
    distances = abs(np.log(lengths[:, None] / expected)).min(axis=1)
    is_other = np.array([length not in expected for length, _ in kinds])[_nearest(lengths, kinds)]
    return distances > np.where(is_other, 2, 5) * _SPREAD


def _is_unlike(lengths: Floats, expected: Floats | float) -> Integers:
    return abs(np.log(lengths / expected)) > 4 * _SPREAD


def _nearest(lengths: Floats, found: _Kinds) -> Integers:
    centres = np.array([length for length, _ in found])
    return np.searchsorted(np.sqrt(centres[1:] * centres[:-1]), lengths)


class Timings:
    def __init__(self, bursts: Sequence[Burst]) -> None:
        self._least_share = _LEAST_SHARE if bursts[0].is_on_off else _LEAST_KEYED_SHARE
        self._bursts = [burst.head(8 * _EXAMINED_PULSES) for burst in bursts]
        self._runs = [burst.runs for burst in self._bursts]
        pulses = np.concatenate([runs.pulses for runs in self._runs], axis=1)
        self._widths, self._gaps = np.maximum(pulses[1:], 0.01 * bursts[0].stream.period)
        self._pulse_kinds, self._gap_kinds = clusters(self._widths), clusters(self._gaps)
        # A preamble fits many codes, so it speaks for none.
        self._weights = np.ones(len(self._widths))
        if self._gap_kinds:
            kinds = _nearest(self._widths, self._pulse_kinds) * _MOST_CLUSTERS
            kinds += _nearest(self._gaps, self._gap_kinds)
            stretches = np.cumsum(np.diff(kinds, prepend=-1) != 0)
            lengths = np.bincount(stretches)[stretches]
            self._weights = np.where(lengths > _LONGEST_REPEAT, 2 / lengths, 1)

    def candidates(self) -> Iterator[Candidate]:
        if self._gap_kinds:
            yield from (
                found := [*self._pulse_width(), *self._pulse_distance(), *self._manchester()]
            )
            most = self._weights.sum() * (PAIR_BITS - _MORSE_BITS) - ROW_BITS
            if not any(candidate.evidence > most for candidate in found):
                yield from self._morse()

    def plain(self) -> Coding:
        """Rows of chips, parted at the widest step from the gaps within them to a longer kind."""
        period = _median(np.array([burst.stream.period for burst in self._bursts]))
        gaps = np.sort(self._gaps[np.isfinite(self._gaps)]) / period
        gaps = np.r_[_LONGEST_GAP_CHIPS / 2, gaps[gaps > _LONGEST_GAP_CHIPS / 2]]
        if gaps[-1] < _LONGEST_GAP_CHIPS:
            return Coding()
        step = int(np.diff(np.log(np.minimum(gaps, LONGEST_RUN_BITS))).argmax())
        limit = min(np.sqrt(gaps[step] * gaps[step + 1]), 0.9 * LONGEST_RUN_BITS)
        return Coding((Chips(rounded(period, 4), rounded(limit * period)),))

    def _read(self, coding: Coding) -> tuple[Integers, int, int]:
        """Which pulses lie in rows, and the numbers of rows and of bits."""
        masks, rows, bits = [], 0, 0
        for burst in self._bursts:
            streams = coding.streams(burst)
            edges = [(s.times[0] - s.period / 8, s.times[-1] + s.period / 2) for s in streams]
            masks.append(np.searchsorted(np.ravel(edges), burst.runs.pulses[0]) % 2 == 1)
            rows, bits = rows + len(streams), bits + sum(map(len, streams))
        return np.concatenate(masks), rows, bits

    def _worth(self, coding: Coding, is_stray: Integers) -> Iterator[Candidate]:
        """A pulse is a stray if it, or its gap, is not of the length that the code expects."""
        is_read, rows, bits = self._read(coding)
        weight = self._weights[is_read].sum()
        strays = self._weights[is_read & is_stray].sum()
        if weight >= self._least_share * self._weights.sum() and strays < _MOST_STRAYS * weight:
            saved = weight * (PAIR_BITS - min(bits / is_read.sum(), _MOST_PULSE_BITS))
            yield Candidate(coding, saved - ROW_BITS * (rows + strays))

    def _pulse_width(self) -> Iterator[Candidate]:
        usual = [gap for gap, share in self._gap_kinds if share > 0.12]
        for short, long in _pairs(self._pulse_kinds):
            is_long = self._widths > (short + long) / 2
            # In a code of constant period, the gap of a rare symbol is rare too.
            paired = [
                gap
                for gap, _ in self._gap_kinds
                if gap < 1.3 * (min(usual, default=0) + long - short)
            ]
            limit = 1.4 * max(usual + paired, default=long)
            is_inner = self._gaps < limit
            if not (is_inner & is_long).any() or not (is_inner & ~is_long).any():
                continue
            gaps = [_median(self._gaps[is_inner & (is_long == bit)]) for bit in (0, 1)]
            step = PulseWidth(*map(rounded, (short, long, *gaps, limit)))
            # A gap may go with the pulse before it or after it; what neither tells is unexplained.
            surprises = []
            for bits in (is_long, np.roll(is_long, -1)):
                own = [self._gaps[is_inner & (bits == bit)] for bit in (0, 1)]
                expected = np.array([_median(g) if len(g) else limit for g in own])[1 * bits]
                surprises.append(is_inner & _is_unlike(self._gaps, expected))
            is_stray = _is_stray(self._widths, self._pulse_kinds, short, long)
            yield from self._worth(Coding((step,)), is_stray | min(surprises, key=np.count_nonzero))

    def _pulse_distance(self) -> Iterator[Candidate]:
        pulse = max(self._pulse_kinds, key=lambda kind: kind[1])[0]
        is_odd = _is_stray(self._widths, self._pulse_kinds, pulse)
        for short, long in _pairs(self._gap_kinds):
            step = PulseDistance(*map(rounded, (pulse, short, long)))
            is_stray = _is_stray(self._gaps, self._gap_kinds, short, long)
            yield from self._worth(Coding((step,)), is_stray | is_odd)
        period = pulse + self._gap_kinds[0][0]
        counts = (self._widths + self._gaps)[np.isfinite(self._gaps)] / period
        is_whole = (abs(counts - np.rint(counts)) < 0.2) & (counts < _LONGEST_GAP_CHIPS)
        if is_whole.mean() > 0.9 and {1, 2, 3} <= set(np.rint(counts[is_whole]).tolist()):
            period *= counts[is_whole].sum() / np.rint(counts[is_whole]).sum()
            times = pulse, period, _LONGEST_GAP_CHIPS / 2 * period
            yield from self._worth(Coding((ReturnToZero(*map(rounded, times)),)), is_odd)

    def _manchester(self) -> Iterator[Candidate]:
        for short, long in _pairs(self._pulse_kinds):
            # Pulses are stretched by as much as gaps are shortened.
            near = min(self._gap_kinds, key=lambda kind: abs(short + kind[0] - 2 * (long - short)))
            period = (short + near[0]) / 2
            if abs((long - short) / period - 1) > 0.3 or short >= 1.9 * period:
                continue
            rows = Coding((Chips(*map(rounded, (period, 3.6 * period - short, short))),))
            chips = [s.bits for burst in self._bursts for s in rows.streams(burst)]
            places = [np.flatnonzero(np.diff(bits[1:-1]) == 0) for bits in chips]
            steps = np.concatenate([np.zeros(0), *map(np.diff, places)])
            if len(steps) < 3 or np.mean(steps % 2) > 0.15:
                continue
            coding = rows.then(Manchester())
            if self._is_biphase(coding, places):
                coding = coding.then(Nrzi())
            # The pairing rule is a regularity beyond the lengths themselves.
            bonus = np.count_nonzero(steps % 2 == 0) / 2 - ROW_BITS * np.count_nonzero(steps % 2)
            is_stray = _is_stray(self._widths, self._pulse_kinds, short, long)
            for candidate in self._worth(coding, is_stray):
                yield Candidate(coding, candidate.evidence + bonus)

    def _is_biphase(self, coding: Coding, places: list[Integers]) -> bool:
        """The two have the same runs, but biphase has a change where its first bit begins.

        So has Manchester that opens silently. That mostly has a preamble, or else sparser bits.
        """
        if np.mean([own[0] % 2 for own in places if len(own)]) > 0.3:
            return False
        rows = [stream.bits for burst in self._bursts for stream in coding.streams(burst)]
        bits = sorted(rows, key=len)[len(rows) // 2]
        changes = np.diff(bits) != 0
        has_preamble = len(set(changes[1:7].tolist())) == 1
        sparseness = len(changes) * (_entropy(changes) - _entropy(bits))
        return not has_preamble and sparseness < _BIPHASE_BITS

    def _morse(self) -> Iterator[Candidate]:
        """A hand's lengths form no tight clusters, so the dot is sought by halving them."""
        low, high = quantile(self._widths, 0.15), quantile(self._widths, 0.85)
        dots = self._widths[self._widths < np.sqrt(low * high)]
        if not len(dots) or not 2 < high / low < 6:
            return
        inner = self._gaps[self._gaps < np.sqrt(low * high)]
        dot = (_median(dots) + _median(inner)) / 2 if len(inner) else 0
        if not dot:
            return
        # A quarter of the runs of plain bits last two units, and hardly any of Morse's.
        bias = _median(dots) - dot
        units = np.r_[self._widths - bias, self._gaps + bias] / dot
        if np.count_nonzero(abs(units - 2) < 0.25) > _MOST_STRAYS * self._weights.sum():
            return
        step = Morse(rounded(dot))
        runs = self._runs
        _, _, widths, gaps = np.concatenate([step.elements(own) for own in runs], axis=1)
        spaces = gaps[(gaps > 2) & np.isfinite(gaps)]
        if not 0.12 < len(spaces) / len(gaps) < 0.7:
            return
        if (space := np.quantile(spaces, 0.35)) > 4:
            step = Morse(step.dot, rounded(space * dot))
        text = "".join(frame.text or "" for own in runs for frame in step.undo(own))
        strays = np.count_nonzero(np.min(abs(np.log(abs(widths[:, None]) / [1, 3])), axis=1) > 0.45)
        faults = text.count(UNREADABLE) + strays / 2
        count = min(len(widths), self._weights.sum())
        if len(set(text)) >= 4:
            saved = count * (PAIR_BITS - _MORSE_BITS)
            yield Candidate(Coding((step,)), saved - ROW_BITS * (1 + faults))
