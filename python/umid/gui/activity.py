"""Work off the interface thread, with its progress, its cancel button and its errors."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

from PyQt5 import QtWidgets
from PyQt5.QtCore import QTimer, pyqtSignal

from ..errors import explain, printable
from ..pictures.chart import FAINT_TEXT, FAULT
from ..pictures.store import Progress
from ..widgets import parts
from .phrasing import in_window_words

BAR_STEPS, REDRAW_MILLISECONDS = 1000, 100


class _Cancelled(BaseException):
    """No handler of errors may take it for one."""


@dataclass(eq=False)
class _Job:
    lane: str
    title: str
    done: float | None = None
    is_cancelled: bool = False

    def progress(self, done: float | None) -> None:
        if self.is_cancelled:
            raise _Cancelled
        self.done = done


class Activity(QtWidgets.QWidget):
    """The window's status line. Jobs of one lane run in turn; lanes run side by side."""

    cancelled = pyqtSignal()
    _posted = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._jobs: list[_Job] = []
        self._lanes: dict[str, ThreadPoolExecutor] = defaultdict(partial(ThreadPoolExecutor, 1))
        self.message, self._title = parts.faint(wraps=True), parts.label()
        self._bar = QtWidgets.QProgressBar()
        self._bar.setFixedWidth(200)
        self.cancel_button = parts.button("Cancel", self.cancel)
        self.setLayout(parts.row((self.message, 1), self._title, self._bar, self.cancel_button))
        self.setMinimumHeight(self.cancel_button.sizeHint().height())
        self._posted.connect(self._perform)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._redraw)
        self._redraw()

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def run(
        self,
        lane: str,
        title: str,
        work: Callable[[Progress], Any],
        deliver: Callable[[Any], object],
        *,
        replaces: bool = True,
    ) -> None:
        """`deliver` gets, in the interface thread, what `work` returns or each thing it yields."""
        if replaces:
            self.drop(lane)
        job = _Job(lane, title)
        self._jobs.append(job)
        self._lanes[lane].submit(self._work, job, work, deliver)
        if not self._timer.isActive():
            self._timer.start(REDRAW_MILLISECONDS)

    def drop(self, *lanes: str) -> None:
        for job in self._jobs:
            job.is_cancelled |= job.lane in lanes

    def cancel(self) -> None:
        self.drop(*self._lanes)
        self.tell("Cancelled.")
        self.cancelled.emit()

    def finish(self) -> None:
        """Cancels everything and waits for the threads."""
        self.drop(*self._lanes)
        while self._lanes:
            self._lanes.popitem()[1].shutdown()

    def tell(self, text: str, colour: str = FAINT_TEXT) -> None:
        self.message.setStyleSheet(f"color: {colour}")
        self.message.setText(in_window_words(printable(text)))

    def complain(self, error: Exception) -> None:
        self.tell(explain(error), FAULT)

    def attempt(self, action: Callable[[], object]) -> None:
        """Shows what goes wrong; an exception that reached Qt would end the program."""
        try:
            action()
        except Exception as error:
            self.complain(error)

    def button(self, text: str, action: Callable[[], object]) -> QtWidgets.QPushButton:
        return parts.button(text, partial(self.attempt, action))

    def _work(
        self, job: _Job, work: Callable[[Progress], Any], deliver: Callable[[Any], object]
    ) -> None:
        def post(action: Callable[[Any], object], value: object) -> None:
            self._posted.emit(lambda: job.is_cancelled or action(value))

        try:
            job.progress(None)
            result = work(job.progress)
            for item in result if inspect.isgenerator(result) else [result]:
                post(deliver, item)
        except _Cancelled:
            pass
        except Exception as error:
            post(self.complain, error)
        finally:
            self._posted.emit(partial(self._jobs.remove, job))

    def _perform(self, action: Callable[[], object]) -> None:
        self.attempt(action)

    def _redraw(self) -> None:
        job = next((job for job in self._jobs if not job.is_cancelled), None)
        for widget in (self._title, self._bar, self.cancel_button):
            widget.setVisible(job is not None)
        if job is None:
            self._timer.stop()
            return
        self._title.setText(job.title)
        self._bar.setMaximum(0 if job.done is None else BAR_STEPS)
        self._bar.setValue(round((job.done or 0) * BAR_STEPS))
