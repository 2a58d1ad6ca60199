"""From a recording to the receiver's pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Samples
from ..errors import UmidError
from ..reception import Options, Piece, Receiver, Report
from ..recordings import Recording
from .advice import Advice
from .interrupt import Interrupt

OnProgress = Callable[[str, int, int | None], None]


class Reading:
    """One pass of a receiver over a recording, up to its end or to Ctrl-C."""

    def __init__(self, recording: Recording, interrupt: Interrupt, on_progress: OnProgress) -> None:
        self.recording = recording
        self.position = 0
        self._energy = 0.0
        self._interrupt, self._on_progress = interrupt, on_progress

    def pieces(self, options: Options) -> Iterator[Piece]:
        return (piece for pieces, _ in self.batches(options) for piece in pieces)

    def batches(self, options: Options) -> Iterator[tuple[list[Piece], int]]:
        """The pieces of each chunk, and the sample before which no later piece starts."""
        advice = Advice(options, self.recording.notices)
        for pieces, settled in self._batches(options):
            for piece in pieces:
                advice.consider(piece)
            yield pieces, settled

    def _batches(self, options: Options) -> Iterator[tuple[list[Piece], int]]:
        recording = self.recording
        receiver = self._receiver(options)
        retunes = [
            later.start
            for earlier, later in pairwise(recording.captures)
            if later.frequency != earlier.frequency
        ][::-1]
        for chunk in self._interrupt.until(recording.chunks()):
            while retunes and retunes[-1] < self.position + len(chunk):
                before, chunk = np.split(chunk, [retunes.pop() - self.position])
                yield self._feed(receiver, before), receiver.settled
                yield receiver.flush(), receiver.settled
            yield self._feed(receiver, chunk), receiver.settled
            self._on_progress(recording.name, self.position, recording.length)
        yield receiver.flush(), receiver.settled

    def noise(self) -> Report:
        return Report.noise(self.position, self._energy / self.position)

    def _receiver(self, options: Options) -> Receiver:
        try:
            return Receiver(self.recording.sample_rate, options)
        except UmidError as error:
            raise UmidError(f"{self.recording.name}: {error}") from None

    def _feed(self, receiver: Receiver, chunk: Samples) -> list[Piece]:
        self.position += len(chunk)
        self._energy += float(np.vdot(chunk, chunk).real)
        return receiver.process(chunk)
