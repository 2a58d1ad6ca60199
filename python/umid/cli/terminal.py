"""Messages, progress and exit statuses."""

from __future__ import annotations

import sys
import time
from contextlib import suppress
from typing import Any

from ..errors import printable

FAILED, MISUSED, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141
# Work that ends sooner than this shows no bar at all.
_BAR_DELAY_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


def say(message: str) -> None:
    with suppress(OSError):
        print(f"umid: {printable(message)}", file=sys.stderr, flush=True)


def conclude_writing(output: object, clipped: int, interrupted: bool) -> int:
    """Say what a written recording lacks, and return the exit status."""
    if clipped:
        say(f"{output}: warning: {clipped} samples were clipped; a float format holds any level")
    if interrupted:
        say(f"interrupted; {output} holds the part that was done")
    return INTERRUPTED if interrupted else 0


class Progress:
    """A bar on standard error, when that is a terminal. It has no thread, so forking is safe."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._next_draw = time.monotonic() + _BAR_DELAY_SECONDS
        self._is_wanted = sys.stderr.isatty()

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.hide()

    def show(self, label: str, done: int, total: int | None) -> None:
        if not self._is_wanted or time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + _REDRAW_SECONDS
        self._bar = self._bar or _new_bar()
        label += "" if total else f": {done:,} so far"
        task = self._bar.task_ids[0]
        self._bar.update(task, description=printable(label)[-40:], completed=done, total=total)
        self._bar.start()
        self._bar.refresh()

    def hide(self) -> None:
        """Make way for other output; the next `show` draws the bar again."""
        if self._bar and self._bar.live.is_started:
            self._bar.stop()


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=None)
    return bar
