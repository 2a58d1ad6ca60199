"""The items and tags that wait for room on one output port."""

import heapq
import itertools
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt


class Tag(NamedTuple):
    """A stream tag whose position counts from the block's first item, across restarts."""

    position: int
    key: Any
    value: Any
    source: Any = pmt.PMT_F

    @property
    def name(self) -> str:
        return str(self.key)


class Outlet:
    """A queue for one output. While the port is unconnected it only counts."""

    def __init__(self) -> None:
        self.connected = True
        self.length = 0
        self._sent = 0
        self._arrays: deque[np.ndarray] = deque()
        self._tags: list[tuple[int, int, Tag]] = []
        self._arrival = itertools.count()

    @property
    def is_waiting(self) -> bool:
        return bool(self._arrays)

    def put(self, items: np.ndarray) -> None:
        self.length += len(items)
        if not self.connected:
            self._sent = self.length
        elif len(items):
            self._arrays.append(items)

    def discard(self, unput: int = 0) -> None:
        """Drop all that waits, and pass over `unput` more items."""
        self._arrays.clear()
        self._tags.clear()
        self._sent = self.length = self.length + unput

    def mark(self, position: int, tag: Tag) -> None:
        """Attach `tag` to the item at `position`, which need not have been put yet."""
        if self.connected:
            heapq.heappush(self._tags, (max(position, self._sent), next(self._arrival), tag))

    def drain(self, buffer: np.ndarray) -> tuple[int, list[tuple[int, Tag]]]:
        """Fill `buffer`; return the number of items and their tags, by index in the buffer."""
        filled = 0
        while self._arrays and filled < len(buffer):
            items = self._arrays.popleft()
            count = min(len(items), len(buffer) - filled)
            buffer[filled : filled + count] = items[:count]
            filled += count
            if count < len(items):
                self._arrays.appendleft(items[count:])
        tags = []
        while self._tags and self._tags[0][0] < self._sent + filled:
            position, _, tag = heapq.heappop(self._tags)
            tags.append((position - self._sent, tag))
        self._sent += filled
        return filled, tags
