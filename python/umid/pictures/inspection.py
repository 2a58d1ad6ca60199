"""What a box around a signal holds."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..arrays import Samples
from ..errors import UmidError
from ..reception import Options, Piece, Receiver
from ..reception.focus import Focus
from ..reception.receiver import SMALLEST_WINDOW
from .box import Box
from .store import BLOCK_SAMPLES, Progress, SampleStore

# Samples before and after a burst, in which the receiver's DC offset shows.
CONTEXT = 1 << 12
FEWEST_SAMPLES = 16


class Inspection:
    """Takes whatever lies in a box for one signal, and names it from its opening."""

    def __init__(self, store: SampleStore, box: Box, options: Options) -> None:
        rate, box = store.sample_rate, box.within(store.origin, store.step)
        box = replace(box, stop=min(box.stop, store.length))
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

        pieces = self._focus.pieces(read, self._box.stop)
        return (piece.moved(self._store.origin, self._store.step) for piece in pieces)


def _opening(store: SampleStore, start: int, stop: int) -> tuple[int, Samples]:
    origin = max(start - CONTEXT, 0)
    return origin, store.read(origin, min(stop + CONTEXT, origin + BLOCK_SAMPLES))
