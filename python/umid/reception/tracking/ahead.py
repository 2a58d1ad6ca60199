"""Watches a window for change while other cores demodulate it."""

import os
from concurrent.futures import ThreadPoolExecutor

from ...arrays import Samples
from ..detection.watch import Watch
from .track import Track

THREADS, WORTH_A_THREAD = min(os.cpu_count() or 1, 4), 1 << 16


class LookAhead:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(THREADS)

    def sees_change(self, watch: Watch, tracks: list[Track], samples: Samples, origin: int) -> bool:
        if watch.is_surely_calm(samples):
            return False
        ahead = [track for track in tracks if track.signal.verdict.has_symbols]
        if not ahead or len(samples) < WORTH_A_THREAD:
            return watch.sees_change(samples)
        has_changed = self._threads.submit(watch.sees_change, samples)
        others = self._threads.map(lambda track: track.feed(samples, origin, None), ahead[1:])
        ahead[0].feed(samples, origin, None)
        list(others)
        return has_changed.result()
