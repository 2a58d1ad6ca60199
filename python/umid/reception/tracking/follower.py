"""The lives of the tracks within one window: begun, carried on, taken over and closed."""

from collections.abc import Iterator

from ..classification.classifier import Classifier
from ..classification.signal import Signal
from ..detection.emission import Emission
from ..detection.window import Window
from ..report import Piece
from .takeover import find_takeover
from .track import Track


class Follower:
    """Positions are within the window, except a track's, which count from the stream's start.

    Symbols beyond `horizon` are held back for the next window.
    """

    def __init__(
        self,
        window: Window,
        origin: int,
        horizon: int,
        classifier: Classifier,
        numbers: Iterator[int],
    ) -> None:
        self._window, self._origin, self._horizon = window, origin, horizon
        self._classifier, self._numbers = classifier, numbers
        self.tracks: list[Track] = []  # those that go on
        self.pieces: list[Piece] = []
        self.claims: list[Emission] = []  # the time and band of all that was followed
        self.is_eventful = False  # something began or ended

    def opened(self, signals: list[Signal]) -> list[Track]:
        """A track for each, with its samples taken in.

        Each step is taken for all before the next, which keeps its code in the cache.
        """
        samples, origin, options = self._window.samples, self._origin, self._classifier.options
        tracks = [Track(next(self._numbers), each, samples, origin, options) for each in signals]
        for track in tracks:
            self._feed(track, track.signal.emission.stop)
        return tracks

    def begin(self, track: Track) -> int | None:
        """Follows an opened track; if another signal takes over within its emission, says where."""
        self.is_eventful |= track.signal.emission.start > 0
        return self._run(track, track.signal.emission.stop)

    def carry_on(self, track: Track, emissions: list[Emission] | None) -> None:
        """`emissions` are None if nothing has come or gone."""
        begin = track.delivered - self._origin
        stop = len(self._window) if emissions is None else max(begin, 0)
        if emissions:
            reader, core = self._classifier.reader, track.signal.core
            stop = reader.end_of(core, track.longest_pause, stop, self._window, emissions)
        track.windows += 1
        is_due = track.windows.bit_count() == 1 and not track.signal.verdict.is_modulated
        if is_due and self._classifier.again(track.signal, begin, stop).verdict.is_modulated:
            self._close(track, track.delivered)
        else:
            self._feed(track, stop)
            self._run(track, stop)

    def _has_ended(self, stop: int) -> bool:
        return self._window.is_final or stop < len(self._window)

    def _feed(self, track: Track, stop: int) -> None:
        end = self._origin + stop if self._has_ended(stop) else None
        track.feed(self._window.samples, self._origin, end)

    def _run(self, track: Track, stop: int) -> int | None:
        origin, window, has_ended = self._origin, self._window, self._has_ended(stop)
        until = stop if has_ended else self._horizon
        takeover = find_takeover(track, self._classifier, origin, until)
        if takeover and takeover.before:
            return self.begin(*self.opened([takeover.before])) or takeover.position
        if takeover:
            if not takeover.is_void:
                self._close(track, origin + takeover.position, is_cut=True)
            return takeover.position
        if has_ended:
            self._close(track, origin + stop)
        else:
            self.pieces.append(track.deliver(origin + self._horizon, is_last=False))
            self.tracks.append(track)
            self.claims.append(track.extent(origin, origin + len(window)))
        return None

    def _close(self, track: Track, stop: int, is_cut: bool = False) -> None:
        self.pieces.append(track.deliver(stop, is_last=True, is_cut=is_cut))
        self.claims.append(track.extent(self._origin, stop))
        self.is_eventful = True
