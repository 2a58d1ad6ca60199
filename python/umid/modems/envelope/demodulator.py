"""Follows on-off keying from edge to edge."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import Resampler, Tuner, filter_bank, through
from ...dsp.spectra import magnitude
from ...schemes import Scheme
from ..coding import Coding, Demapper
from ..protocol import Demodulator, Output
from .slicing import LEVEL_REACH, Levels, schmitt_edges, steps, upper_envelope

SAMPLES_PER_CHIP = 8
# The envelope is averaged over this part of the shortest run, which thus keeps its full height.
SMOOTHING = 0.7
# An edge passes the middle by this part of the pulses' height.
HYSTERESIS = 0.1
# What lies this many samples to each side decides a sample's threshold.
CONTEXT = (2 * LEVEL_REACH + 2) * SAMPLES_PER_CHIP


@dataclass(frozen=True)
class Keying:
    """How a signal is keyed, in the input's samples and amplitudes."""

    chip: float
    bias: float  # chips by which each pulse is too long
    centre: float  # cycles per sample
    band: float
    levels: Levels
    polarity: int = 0  # of the pulses in a detector's output, whose baseline droops; else 0


@lru_cache(maxsize=64)
def _boxcar(half: float) -> Floats:
    """The mean over so many samples to each side, which a transmitter's bursts share."""
    window = filter_bank(lambda delay: np.clip(half + 0.5 - abs(delay), 0, 1), half + 1, 8)
    return window / window[0, ::2].sum()


class EnvelopeDemodulator(Demodulator):
    """Its own times count samples of the smoothed envelope.

    Where a signal opens the input, the silence before its first pulse may be data too.
    """

    def __init__(
        self,
        keying: Keying,
        scheme: Scheme,
        coding: Coding,
        noise: float,
        opens_input: bool = False,
    ) -> None:
        self._opens_input = opens_input
        step = max(int(min(0.7 / keying.band, keying.chip / SAMPLES_PER_CHIP)), 1)
        self._tuner = Tuner(keying.centre, keying.band, step)
        self._width = SMOOTHING * (1 - abs(keying.bias)) * keying.chip
        window = _boxcar(float(f"{self._width / step / 2:.2g}"))
        self._smoother = Resampler(window, keying.chip / step / SAMPLES_PER_CHIP)
        self._keying, self._noise, self._on = keying, noise, scheme.points[1].real
        self._demapper = Demapper(scheme, coding)
        self._held = np.empty(0, np.float32)
        self._dropped = self._read_to = 0
        # The run that has not ended: its level, its start, and the chips of it given out.
        self._is_on, self._chips = False, 0
        self._start: float | None = None
        self.period = keying.chip

    def process(self, chunk: Samples) -> Output:
        return self._read(chunk, False)

    def flush(self) -> Output:
        return self._read(np.empty(0, np.complex64), True)

    def finish(self, chunk: Samples) -> Output:
        return self._read(chunk, True)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, self._noise)

    def _read(self, chunk: Samples, is_last: bool) -> Output:
        tuned, polarity = through(self._tuner, chunk, is_last), self._keying.polarity
        detected = polarity * tuned.real if polarity else magnitude(tuned)
        self._held = np.concatenate([self._held, through(self._smoother, detected, is_last).real])
        first, stop = self._read_to - self._dropped, len(self._held) - (0 if is_last else CONTEXT)
        if stop <= first:
            return Output()
        swing, threshold = self._swing()
        edges = self._read_to + schmitt_edges(swing[first:stop], threshold, self._is_on)
        self._read_to = self._dropped + stop - 1
        output = self._runs(edges, swing, is_last)
        spent = max(stop - 2 * CONTEXT, 0) // SAMPLES_PER_CHIP * SAMPLES_PER_CHIP
        self._held, self._dropped = self._held[spent:], self._dropped + spent
        return output

    def _swing(self) -> tuple[Floats, float]:
        """What the trigger sees, in heights of the pulses around it, and its threshold."""
        keying, levels = self._keying, self._keying.levels
        if keying.polarity:
            rises = steps(self._held, round(SAMPLES_PER_CHIP * SMOOTHING / 2))
            peaks = upper_envelope(abs(rises), SAMPLES_PER_CHIP)
            return rises / levels.heights(peaks, self._width), 0.5
        raised = self._held - np.float32(levels.low)
        peaks = upper_envelope(raised, SAMPLES_PER_CHIP)
        return raised / levels.heights(peaks, self._width) - 0.5, HYSTERESIS

    def _runs(self, edges: Floats, swing: Floats, is_last: bool) -> Output:
        """The runs that end at these edges, and all chips that are sure by now."""
        if self._start is None:
            if not len(edges):
                return Output()
            self._start, self._is_on = edges[0], True
            if not self._opens_input:
                return self._runs(edges[1:], swing, is_last)
            silent = np.arange(round(edges[0] / SAMPLES_PER_CHIP))[::-1]
            middles = (edges[0] / SAMPLES_PER_CHIP - 0.5 - silent) * self.period
            silence = Output(np.zeros(len(silent), np.complex64), middles=middles)
            return Output.joined([silence, self._runs(edges[1:], swing, is_last)])
        bounds = np.concatenate([[self._start], edges, [self._read_to]])
        signs = np.where((np.arange(len(bounds) - 1) % 2 == 0) == self._is_on, 1, -1)
        lengths, biases = np.diff(bounds) / SAMPLES_PER_CHIP, signs * self._keying.bias
        totals = np.maximum(np.rint(lengths - biases), 0).astype(int)
        totals[-1] = max(totals[-1] - (not is_last), 0)
        counts = totals.copy()
        counts[0] -= self._chips
        run = np.arange(len(counts)).repeat(counts)
        chips = self._chips + np.arange(len(run)) - (np.cumsum(totals) - totals)[run]
        middles = bounds[run] + (chips + 0.5 + biases[run] / 2) * SAMPLES_PER_CHIP
        levels = 0.5 * signs[run]
        if not self._keying.polarity:
            seen = swing.take((middles - self._dropped).astype(int), mode="clip")
            levels = signs[run] * np.maximum(signs[run] * seen, HYSTERESIS)
        self._start, self._is_on, self._chips = bounds[-2], bool(signs[-1] > 0), totals[-1]
        self.position = (bounds[-2] / SAMPLES_PER_CHIP + totals[-1]) * self.period
        runs = (signs * lengths * self.period)[: None if is_last else -1]
        symbols = (levels + 0.5) * self._on
        middles = middles * (self.period / SAMPLES_PER_CHIP)
        return Output(symbols.astype(np.complex64), runs=runs.astype(np.float32), middles=middles)
