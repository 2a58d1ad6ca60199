"""One signal of a recording: its pictures, and what a box around it holds."""

from collections.abc import Iterator

from ..arrays import Samples
from ..errors import UmidError
from ..reception import Options, Piece, Receiver, Report
from ..reception.front_end import Correction
from ..reception.naming.explanation import Explainer
from ..reception.receiver import SMALLEST_WINDOW
from ..reception.tracking.track import Track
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
        self._origin, samples = _opening(store, box.start, box.stop)
        if not samples.any():
            raise UmidError("every sample in that box is zero; draw one around a signal")
        self._correction = Correction.measured(samples, options, rate)
        self._samples = self._correction.applied(samples)
        emission = box.emission(self._samples, self._origin, options)
        self._signal = Explainer(self._samples, options, rate).signal(emission, options)
        self._track = Track(0, self._signal, self._samples, self._origin, options)

    def pieces(self, progress: Progress) -> Iterator[Piece]:
        origin, samples, box = self._origin, self._samples, self._box
        while (end := origin + len(samples)) < box.stop:
            self._track.feed(samples, origin, None)
            yield self._track.deliver(end, is_last=False)
            progress((end - box.start) / box.length)
            origin = end
            samples = self._correction.applied(self._store.read(end, end + BLOCK_SAMPLES))
        self._track.feed(samples, origin, box.stop)
        yield self._track.deliver(box.stop, is_last=True)

    def portrait(self) -> Portrait:
        emission, rate = self._signal.emission, self._store.sample_rate
        inside = self._samples[emission.start : emission.stop]
        return Portrait.of(self._track.report, self._signal.verdict, inside, rate)


def _opening(store: SampleStore, start: int, stop: int) -> tuple[int, Samples]:
    origin = max(start - CONTEXT, 0)
    return origin, store.read(origin, min(stop + CONTEXT, origin + BLOCK_SAMPLES))
