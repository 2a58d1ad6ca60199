"""With `keep_fits`, a track also tells what lies behind its report and where each symbol was."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Samples
from ...modems.protocol import Demodulator, Output
from ..classification.selection import Verdict
from ..report import Basis, Report, Workings

# A demodulator's clock is read after this many symbols, but no more often than so in a window.
SYMBOLS_A_READING, MOST_READINGS = 32, 128
MOST_OPENING_SAMPLES = 1 << 19


class Tracer:
    """Feeds a demodulator in parts, and reads its clock between them. It starts at `origin`."""

    def __init__(
        self,
        demodulator: Demodulator | None,
        report: Report,
        verdict: Verdict,
        opening: Samples,
        origin: int,
    ) -> None:
        self._demodulator, self._origin = demodulator, origin
        self._basis: Basis | None = Basis(report, verdict, opening[:MOST_OPENING_SAMPLES].copy())
        self._has_clock = report.symbol_rate is not None
        self._last_end: float | None = None

    def process(self, chunk: Samples) -> Output:
        assert self._demodulator
        readings = math.ceil(len(chunk) / (SYMBOLS_A_READING * self._demodulator.period))
        parts = np.array_split(chunk, max(min(readings, MOST_READINGS) * self._has_clock, 1))
        return Output.joined([self._placed(self._demodulator.process(part)) for part in parts])

    def flush(self) -> Output:
        assert self._demodulator
        return self._placed(self._demodulator.flush())

    def finish(self, chunk: Samples) -> Output:
        return Output.joined([self.process(chunk), self.flush()])

    def workings(self, kept: Output, message: Floats, symbols: Samples, bits: Floats) -> Workings:
        """`symbols` and `bits` were decoded from `kept`, and may lack some at the front."""
        basis, self._basis = self._basis, None
        count = width = 0
        if len(symbols):
            cells = kept.symbols[0].size  # more than one where a symbol has subcarriers
            width = cells * (len(bits) // len(symbols))
            count = min(math.ceil(len(bits) / width if width else len(symbols) / cells), len(kept))
        middles = self._origin + kept.middles[len(kept) - count :]
        step = self._demodulator.message_step if self._demodulator else 0
        return Workings(basis, middles, width, message, self._origin, step)

    def _placed(self, output: Output) -> Output:
        assert self._demodulator
        if not (count := len(output)) or len(output.middles):
            return output
        end, period = self._demodulator.position, self._demodulator.period
        if self._last_end is not None:
            period = (end - self._last_end) / count
        self._last_end = end
        return replace(output, middles=end - period * (count - 0.5 - np.arange(count)))
