"""Ctrl-C that ends the input, not the program, so that what was finished is kept."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

_Item = TypeVar("_Item")


class Interrupt:
    """While entered, the first signal sets `requested` and the second raises KeyboardInterrupt."""

    def __init__(self, signals: Iterable[int] = (signal.SIGINT, signal.SIGTERM)) -> None:
        self.requested = False
        self._is_waiting = False
        self._signals = signals
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Interrupt:
        if threading.current_thread() is threading.main_thread():
            self._previous = {each: signal.signal(each, self._handle) for each in self._signals}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def until(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The items up to the signal, which also ends a wait for the next one."""
        source = iter(items)
        while not self.requested:
            try:
                self._is_waiting = True
                item = next(source)
                self._is_waiting = False
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._is_waiting = False
            yield item

    def _handle(self, *_: object) -> None:
        is_second, self.requested = self.requested, True
        if is_second or self._is_waiting:
            raise KeyboardInterrupt
