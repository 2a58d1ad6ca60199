"""Two tones' matched filters, read by a clock that the edges between the tones keep in step."""

import math
from typing import NamedTuple

import numpy as np

from ..._kernels import EdgeLoop
from ...arrays import Floats, Samples
from ...dsp.pulses import Pulse
from ...dsp.resampling import Mixer, Resampler, Tuner, matched_bank, through
from ...dsp.spectra import TINY, magnitude, moving_mean
from ...schemes import Scheme
from ..coding import Coding, ToneDemapper
from ..protocol import Demodulator, Output, symbols_before_signal
from .runs import crossings

POINTS_A_SYMBOL = 8
# The part of its timing error that an edge corrects. The edge that ends a pause corrects it all.
LOOP_GAIN = 0.2
# A pause may end anywhere. A middle within this many points of its end is on the edge: no symbol.
EDGE_POINTS = 2
# At an edge the matched filters are level. Where one leads by this much, noise made the edge.
GLITCH_LEAD = 0.6
# Each tone's level is taken to hold for this many symbols to each side.
LEVEL_SYMBOLS = 12
# After so many symbols without an edge, no clock is still in step.
PAUSE_SYMBOLS = 256


class TonePair(NamedTuple):
    """In samples, and cycles per sample."""

    frequencies: Floats
    amplitude: float = 1.0
    period: float = 0.0
    window: float = 0.0  # the length of the filters that place the edges
    rest: int | None = None  # the tone on which a start-stop code pauses


def presence(sizes: Floats, reach: int) -> Floats:
    """The log-odds that a tone sounds, up to a factor, at the level that it has within `reach`.

    This is a teleprinter's automatic threshold correction: a faded tone leaves the decision to
    the other.
    """
    powers = sizes * sizes
    levels = np.sqrt(
        abs(moving_mean(powers * powers, reach)) / (abs(moving_mean(powers, reach)) + TINY)
    )
    return (sizes - levels / 2) * levels


class PairFilters:
    """Rows of `presence`, of the lower tone and the upper: two to decide by, and two for edges."""

    def __init__(self, pair: TonePair) -> None:
        self.step = pair.period / POINTS_A_SYMBOL
        self._mixers = [Mixer(-tone) for tone in pair.frequencies]
        self._amplitude = pair.amplitude
        matched, short = matched_bank(Pulse(), pair.period), matched_bank(Pulse(), pair.window)
        # Filters of one length give their outputs in step.
        short = np.pad(short, [(0, 0), ((matched.shape[1] - short.shape[1]) // 2,) * 2])
        self._filters = [Resampler(bank, self.step) for bank in (matched, matched, short, short)]
        self._held, self._given = np.empty((4, 0), np.float32), 0

    def process(self, chunk: Samples, is_last: bool) -> Floats:
        mixed = 2 * [mixer.process(chunk) for mixer in self._mixers]
        rows = [through(*branch, is_last) for branch in zip(self._filters, mixed, strict=True)]
        held = np.c_[self._held, magnitude(np.array(rows)) / self._amplitude].astype(np.float32)
        reach, first = LEVEL_SYMBOLS * POINTS_A_SYMBOL, self._given
        stop = max(held.shape[1] - (0 if is_last else reach), first)
        self._held, self._given = held[:, max(stop - reach, 0) :], min(stop, reach)
        if stop == first:
            return held[:, :0]
        return np.array([presence(row, reach)[first:stop] for row in held])


class EdgeClock:
    """A first-order digital phase-locked loop. Positions count the filters' outputs."""

    def __init__(self, rest: int | None) -> None:
        self._held, self._first = np.empty((4, 0)), 0
        self._margin = 0 if rest is None else EDGE_POINTS
        self._loop = EdgeLoop(
            -1 if rest is None else rest, LOOP_GAIN, self._margin / POINTS_A_SYMBOL, PAUSE_SYMBOLS
        )

    @property
    def next_middle(self) -> float:
        return self._loop.middle * POINTS_A_SYMBOL

    def process(self, rows: Floats) -> tuple[Floats, Floats]:
        """The middles of the symbols, and the matched filters' outputs there."""
        seen = max(self._held.shape[1] - 1, 0)
        rows = np.concatenate([self._held, rows], axis=1)
        if not rows.size:
            return np.empty(0), rows[:2]
        places = self._first + np.arange(rows.shape[1])
        edges, was_high = crossings(rows[3, seen:] - rows[2, seen:])
        is_real = abs(np.interp(places[seen] + edges, places, rows[1] - rows[0])) < GLITCH_LEAD
        edges, stop = places[seen] + edges[is_real], places[-1] - self._margin
        middles = self._loop.run(edges / POINTS_A_SYMBOL, was_high[is_real], stop / POINTS_A_SYMBOL)
        middles *= POINTS_A_SYMBOL
        self._held = rows[:, -1 - self._margin :]
        self._first = int(places[-self._held.shape[1]])
        return middles, np.array([np.interp(middles, places, row) for row in rows[:2]])


class RetimingDemodulator(Demodulator):
    """`pair` describes the output of `tuner`, which keeps one input sample in `step`."""

    def __init__(
        self, scheme: Scheme, pair: TonePair, snr: float, tuner: Tuner, step: int, coding: Coding
    ) -> None:
        self._tuner, self._filters, self._clock = tuner, PairFilters(pair), EdgeClock(pair.rest)
        self.period, self._snr = pair.period * step, snr
        self._sign = 2 * int(scheme.labels(coding.labels)[1]) - 1
        self._demapper = ToneDemapper(scheme, coding)

    def process(self, chunk: Samples, is_last: bool = False) -> Output:
        rows = self._filters.process(through(self._tuner, chunk, is_last), is_last)
        middles, outputs = self._clock.process(rows)
        (low, high), middles = outputs.astype(np.float32), middles * self.period / POINTS_A_SYMBOL
        self.position = (self._clock.next_middle / POINTS_A_SYMBOL - 0.5) * self.period
        lead = high - low
        misses = (abs(lead) < 1 / math.sqrt(self._snr)).view(np.int8) * 2
        soft_bits = np.float32(2 * self._snr * self._sign) * lead[:, None]
        levels = (lead / 2).astype(np.complex64)
        decided = (lead > 0).astype(np.int32)
        return Output(levels, decided, misses, soft_bits, np.maximum(low, high), middles=middles)

    def flush(self) -> Output:
        return self.process(np.empty(0, np.complex64), is_last=True)

    def silence(self, output: Output) -> int:
        return symbols_before_signal(output.presence)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, output.soft_bits.reshape(-1, 1))
