"""The blind receiver: samples in, named and demodulated signals out."""

from dataclasses import replace
from functools import partial

import numpy as np

from .. import limits
from ..arrays import Samples
from ..errors import UmidError, require_within
from ..modems.modulator import CLASSIC, CLASSIC_CYCLES, CLASSIC_SAMPLES_PER_SYMBOL
from ..modems.options import Options
from .clipping import clipped_share
from .front_end import Correction
from .glitches import blank
from .report import Piece
from .slow import SlowChannels
from .survey import Survey
from .tracking.exclusion import OneAtATime

SMALLEST_WINDOW, USUAL_WINDOW, LARGEST_WINDOW = 1 << 10, 1 << 20, 1 << 24
# While nothing begins or ends, the receiver's own faults are measured after the longer of these.
WINDOWS_PER_CORRECTION, SAMPLES_PER_CORRECTION = 8, 1 << 22
# Once it has freed a block this large, glibc keeps smaller ones for reuse. Until then, each large
# temporary array costs a page fault for every 4 kB.
REUSED_BYTES = 30 << 20


class Receiver:
    """Finds, names and demodulates the signals in a stream.

    The result does not depend on how the stream is cut into chunks.

    Args:
        sample_rate: in Hz.
        options: hints, and how bits and audio are delivered.
        window: samples searched at once. A longer one gives more evidence, and more latency.
        strongest_only: follow one signal at a time, so that pieces come in time order.
    """

    def __init__(
        self,
        sample_rate: float = 1.0,
        options: Options | None = None,
        *,
        window: int = USUAL_WINDOW,
        strongest_only: bool = False,
    ) -> None:
        options = options or Options()
        limits.SAMPLE_RATE.check(sample_rate)
        if options.pulse == CLASSIC:
            rate = options.symbol_rate or sample_rate / CLASSIC_SAMPLES_PER_SYMBOL
            options = replace(options, symbol_rate=rate, carrier=CLASSIC_CYCLES * rate)
        require_within("the window, in samples,", window, SMALLEST_WINDOW, LARGEST_WINDOW)
        if options.symbol_rate and options.symbol_rate > sample_rate:
            raise UmidError(
                f"a symbol rate of {options.symbol_rate:g} Hz exceeds the sample rate of "
                f"{sample_rate:g} Hz; check both"
            )
        if options.symbol_rate:
            limits.check_symbol_rate(options.symbol_rate, sample_rate)
        if options.carrier is not None:
            require_within(
                "the carrier, in Hz,", options.carrier, -sample_rate / 2, sample_rate / 2
            )
        self._window, self._options = int(window), options
        self._correction, self._corrected_at = Correction(), 0
        self._survey = Survey(sample_rate, options, strongest_only)
        self._one_at_a_time = OneAtATime() if strongest_only else None
        numbers, self._slow = self._survey.numbers, None
        if not strongest_only and not options.symbol_rate:
            self._slow = SlowChannels(
                sample_rate, self._window, partial(_for_channel, options), numbers
            )
        np.empty(REUSED_BYTES, np.uint8)
        self._buffer = np.empty(0, np.complex64)
        self._filled = 0
        self._clipped: dict[int, float] = {}  # by signal
        self.settled = 0  # with `strongest_only`, no later piece starts before this sample

    def process(self, chunk: Samples) -> list[Piece]:
        """Takes complex or real samples; NaN and anything beyond 1e12 count as zero."""
        chunk = self._checked(chunk)
        pieces = []
        while len(chunk):
            room = self._window - self._filled
            taken, chunk = chunk[:room], chunk[room:]
            self._buffer[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == self._window:
                pieces += self._search(is_final=False)
        return pieces

    def flush(self) -> list[Piece]:
        """Ends every signal. The receiver may then be fed again."""
        return self._search(is_final=True) if self._filled else []

    def _checked(self, chunk: Samples) -> Samples:
        chunk = np.asarray(chunk)
        if chunk.ndim != 1 or chunk.dtype.kind not in "iufc":
            raise UmidError(
                f"samples must be a flat array of numbers, not {chunk.ndim}-D {chunk.dtype}"
            )
        dtype = np.complex64 if np.iscomplexobj(chunk) else np.float32
        if self._options.discriminator and dtype is np.complex64:
            raise UmidError("a discriminator's audio is real, but these samples are complex")
        if not self._filled and (len(self._buffer) == 0 or self._buffer.dtype != dtype):
            self._buffer = np.empty(self._window, dtype)
        if len(chunk) and self._buffer.dtype != dtype:
            raise UmidError("real and complex samples cannot be mixed; flush between them")
        return chunk

    def _search(self, is_final: bool) -> list[Piece]:
        samples = self._buffer[: self._filled]
        blank(samples)
        interval = max(WINDOWS_PER_CORRECTION * self._window, SAMPLES_PER_CORRECTION)
        if not self._survey.is_calm or self.settled >= self._corrected_at + interval:
            self._corrected_at = self.settled
            self._correction = Correction.measured(samples, self._survey.reader.keeps_dc)
        corrected = self._correction.applied(samples)
        pieces, spent = self._survey.step(corrected, self.settled, is_final)
        pieces = [self._with_clipping(piece, samples) for piece in pieces]
        if self._slow:
            pieces = self._slow.process(corrected[:spent], self.settled, pieces, is_final)
        self._filled -= spent
        self._buffer[: self._filled] = samples[spent:]
        self.settled += spent
        return self._one_at_a_time.select(pieces) if self._one_at_a_time else pieces

    def _with_clipping(self, piece: Piece, samples: Samples) -> Piece:
        """Measured on a signal's first piece, before the front end moves the rails."""
        if piece.first:
            own = samples[max(piece.start - self.settled, 0) :][: piece.length]
            self._clipped[piece.signal] = clipped_share(own)
        share = self._clipped.pop(piece.signal) if piece.last else self._clipped[piece.signal]
        if not share:
            return piece
        details = piece.report.details | {"clipped": share}
        return replace(piece, report=replace(piece.report, details=details))


def _for_channel(options: Options, sample_rate: float, window: int) -> Receiver:
    return Receiver(sample_rate, replace(options, carrier=None, discriminator=False), window=window)
