"""Receives one emission that the user points at, instead of searching for any."""

from collections.abc import Callable, Iterator

from ..arrays import Samples
from ..modems.options import Options
from .classification.classifier import Classifier
from .detection.emission import Emission
from .detection.window import Window
from .front_end import Correction
from .inputs import reader_for
from .report import Piece
from .tracking.track import Track


class Focus:
    """Names the emission from `opening`, the samples from `origin` on.

    `locate` finds the emission in those samples, once the receiver's own faults are undone.
    """

    def __init__(
        self,
        opening: Samples,
        origin: int,
        locate: Callable[[Samples], Emission],
        options: Options,
        sample_rate: float,
    ) -> None:
        self._correction = Correction.measured(opening, reader_for(options, sample_rate).keeps_dc)
        self.opening, self._origin = self._correction.applied(opening), origin
        classifier = Classifier(Window(self.opening), options, sample_rate)
        self.signal = classifier.signal(locate(self.opening), options)
        self._track = Track(0, self.signal, self.opening, origin, options)
        self.report = self._track.report

    def pieces(self, read: Callable[[int], Samples], stop: int) -> Iterator[Piece]:
        """Up to sample `stop`; `read` gives some samples from a position on."""
        origin, samples = self._origin, self.opening
        while (end := origin + len(samples)) < stop:
            self._track.feed(samples, origin, None)
            yield self._track.deliver(end, is_last=False)
            origin, samples = end, self._correction.applied(read(end))
        self._track.feed(samples, origin, stop)
        last = self._track.deliver(stop, is_last=True)
        self.report = last.report
        yield last
