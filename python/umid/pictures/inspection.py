"""One signal of a recording: its pictures, and what a box around it holds."""

from collections.abc import Iterator
from functools import partial

from ..arrays import Samples
from ..errors import UmidError
from ..reception import Options, Piece, Receiver, Report
from ..reception.focus import Focus
from ..reception.receiver import SMALLEST_WINDOW
from .box import Box
from .portrait import Portrait, portray
from .store import BLOCK_SAMPLES, Progress, SampleStore

# Samples before and after a burst, in which the receiver's DC offset shows.
CONTEXT = 1 << 12
FEWEST_SAMPLES = 16


def portrait_of(store: SampleStore, report: Report, options: Options) -> Portrait:
    origin, samples = _opening(store, report.start, report.start + max(report.length, 1))
    return portray(report, samples, origin, store.sample_rate, options)


class Inspection:
    """Takes whatever lies in a box for one signal, and names it from its opening."""

    def __init__(self, store: SampleStore, box: Box, options: Options) -> None:
        rate = store.sample_rate
        Receiver(rate, options, window=SMALLEST_WINDOW)  # it refuses hints that misfit the rate
        if box.length < FEWEST_SAMPLES or box.length * box.width < 1:
            raise UmidError("that box is too small to hold a signal; draw a larger one")
        self._store, self._box = store, box
        origin, samples = _opening(store, box.start, box.stop)
        if not samples.any():
            raise UmidError("every sample in that box is zero; draw one around a signal")
        locate = partial(box.emission, origin=origin, options=options)
        self._focus = Focus(samples, origin, locate, options, rate)

    def pieces(self, progress: Progress) -> Iterator[Piece]:
        def read(start: int) -> Samples:
            progress((start - self._box.start) / self._box.length)
            return self._store.read(start, start + BLOCK_SAMPLES)

        return self._focus.pieces(read, self._box.stop)

    def portrait(self) -> Portrait:
        focus, emission = self._focus, self._focus.signal.emission
        inside = focus.opening[emission.start : emission.stop]
        return Portrait.of(focus.report, focus.signal.verdict, inside, self._store.sample_rate)


def _opening(store: SampleStore, start: int, stop: int) -> tuple[int, Samples]:
    origin = max(start - CONTEXT, 0)
    return origin, store.read(origin, min(stop + CONTEXT, origin + BLOCK_SAMPLES))
