"""Follows one signal from window to window."""

from dataclasses import replace

import numpy as np

from ...arrays import Samples
from ...dsp.spectra import clamp
from ...modems.options import Options
from ...modems.protocol import Output
from ..classification.signal import Signal
from ..detection.emission import Emission
from ..report import Piece, describe
from .changes import find_changes, histogram, histogram_cells
from .layer import Layer
from .tracing import Tracer

# A burst's edges are found only roughly, so demodulation takes in this many symbols beyond them.
MARGIN_SYMBOLS = 3
# A lone pulse before or after a train is easily missed.
ON_OFF_MARGIN_SYMBOLS = 12
# The true edge is sought among this many symbols at each end.
EDGE_SYMBOLS = 64
# The histogram that a change is measured against holds at most about this many symbols.
REMEMBERED_SYMBOLS = 1 << 14


class Track:
    """Positions count input samples from the start of the stream; `origin` is the window's."""

    def __init__(
        self, number: int, signal: Signal, samples: Samples, origin: int, options: Options
    ) -> None:
        self.number, self.signal = number, signal
        emission, fit = signal.emission, signal.verdict.fit
        sample_rate = fit.segment.input_rate
        self.start = self.delivered = origin + emission.start
        self.fitted_until = origin + signal.core.start + round(len(fit.segment) * fit.segment.step)
        self.report = describe(signal, self.start, sample_rate, options.count_levels)
        symbols = ON_OFF_MARGIN_SYMBOLS if fit.is_on_off else MARGIN_SYMBOLS
        self.margin = round(symbols * sample_rate / fit.symbol_rate) if fit.symbol_rate else 0
        lead = min(self.margin, emission.start)
        self._first_fed = self.fed = self.start - lead
        acquisition = samples[emission.start - lead : emission.stop]
        self._demodulator = fit.demodulator(
            options, acquisition, lead + signal.core.start - emission.start
        )
        # In a message, only a subcarrier that was seen to hold a signal is searched for more.
        is_searched = options.layers and (signal.is_solid or not options.is_inner)
        step = self._demodulator.message_step if self._demodulator and is_searched else 0
        self._layer = Layer(signal, options, self._first_fed, step) if step else None
        self._tracer = None
        if options.keep_fits:
            opening, first = acquisition[lead:], self._first_fed
            self._tracer = Tracer(self._demodulator, self.report, signal.verdict, opening, first)
        self.pending = Output()
        self._remembered, self._remembers_from = np.zeros(0, int), 0
        self._is_first = self._awaits_symbols = True
        self.windows = 0

    @property
    def is_fresh(self) -> bool:
        """Nothing has been given out, so the track can still be taken back."""
        return self._is_first

    @property
    def longest_pause(self) -> float:
        """In samples: how long the signal may be off without having ended."""
        verdict = self.signal.verdict
        return verdict.longest_pause * verdict.fit.segment.input_rate

    def extent(self, origin: int, stop: int) -> Emission:
        """The time and band that the signal takes, in a window's positions."""
        core = self.signal.core
        return Emission(self.start - origin, stop - origin, *core.band, core.noise, core.power)

    def feed(self, samples: Samples, origin: int, stop: int | None) -> None:
        """Takes in the window up to `stop`, where the signal ends, or all of it."""
        end = len(samples) if stop is None else min(stop - origin + self.margin, len(samples))
        if self._demodulator and (origin + end > self.fed or stop is not None):
            reader = self._tracer or self._demodulator
            take = reader.process if stop is None else reader.finish
            self.pending = Output.joined([self.pending, take(samples[self.fed - origin : end])])
        self.fed = max(origin + end, self.fed)

    def changes(self) -> list[int]:
        """Indices into `pending` where the symbols' statistics change."""
        return find_changes(histogram_cells(self.pending), self._remembered)

    def forget_before(self, index: int) -> None:
        """Takes the change at this pending symbol for the payload's, not the scheme's."""
        self._remembered, self._remembers_from = np.zeros(0, int), index

    def position_of(self, index: int) -> int:
        """Where pending symbol `index` starts."""
        assert self._demodulator is not None
        later = (len(self.pending) - index) * self._demodulator.period
        return self._first_fed + round(self._demodulator.position - later)

    def deliver(self, until: int, is_last: bool, is_cut: bool = False) -> Piece:
        """Gives out what lies before `until`; `is_cut` if another signal takes over there."""
        end = until + (self.margin if is_last and not is_cut else 0)
        output = self._take(end if end < self.fed or not is_last else None, is_last)
        kept, symbols, soft_bits = output, output.symbols, output.soft_bits
        if self._demodulator:
            kept = self._trimmed(output, is_last and not is_cut)
            symbols, soft_bits = self._demodulator.decode(kept)
        until = max(until, self.delivered)
        inner = self._layer.process(output.message, is_last) if self._layer else ()
        inside = self._layer.reports if self._layer else ()
        self.report = replace(self.report, length=until - self.start, inner=inside)
        piece = Piece(
            signal=self.number,
            report=self.report,
            start=self.delivered,
            length=until - self.delivered,
            first=self._is_first,
            last=is_last,
            bits=(soft_bits > 0).view(np.uint8),
            soft_bits=soft_bits.astype(np.float32, copy=False),
            symbols=symbols.astype(np.complex64, copy=False),
            audio=output.audio,
            runs=output.runs,
            inner=inner,
            middles=self._first_fed + kept.middles,
        )
        if self._tracer:
            workings = self._tracer.workings(kept, output.message, symbols, soft_bits)
            piece = replace(piece, workings=workings)
        self.delivered, self._is_first = until, False
        return piece

    def _take(self, until: int | None, is_last: bool) -> Output:
        output, count = self.pending, len(self.pending)
        if until is not None and self._demodulator and count:
            later = (self.position_of(count) - until) / self._demodulator.period
            count = int(clamp(count - round(later), 0, count))
        self.pending = output[count:]
        if not is_last:
            self._remember(output[self._remembers_from : count][-REMEMBERED_SYMBOLS:])
        if count == len(output):
            return output
        return replace(output[:count], audio=output.audio, runs=output.runs, message=output.message)

    def _remember(self, recent: Output) -> None:
        counts = histogram(histogram_cells(recent), len(self._remembered))
        if len(recent) < REMEMBERED_SYMBOLS > self._remembered.sum():
            counts[: len(self._remembered)] += self._remembered
        self._remembered, self._remembers_from = counts, 0

    def _trimmed(self, output: Output, has_ended: bool) -> Output:
        assert self._demodulator is not None
        if self._awaits_symbols and len(output):
            self._awaits_symbols = False
            output = output[self._demodulator.silence(output[:EDGE_SYMBOLS]) :]
        if has_ended:
            output = output[
                : len(output) - self._demodulator.silence(output[: -EDGE_SYMBOLS - 1 : -1])
            ]
        return output
