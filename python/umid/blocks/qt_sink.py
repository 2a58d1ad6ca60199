"""A window on the strongest signal in a stream."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..dsp.spectra import mean_power
from ..errors import UmidError, require_within
from ..pictures.portrait import Portrait, portray_strongest
from ..reception import Receiver
from .listening import DEFAULT_WINDOW, options_from
from .stream import finite, sample_type
from .tuning import StreamTuning, TunedBlock


class qt_sink(TunedBlock):
    """Shows the verdict, histograms, constellation, eye and spectrum of the strongest signal.

    Of the windows that have passed since its last look, it looks at the loudest, in a thread of
    its own. So it never holds the flowgraph back, and a burst between two looks is still seen.

    Args:
        sample_rate, real, window, **options: as for `receiver`.
        update_time: the least time between two looks, in seconds.
    """

    def __init__(
        self,
        sample_rate: float = 1.0,
        *,
        real: bool = False,
        window: int = DEFAULT_WINDOW,
        update_time: float = 0.5,
        **options: Any,
    ) -> None:
        super().__init__("qt_sink", sample_type(real))
        require_within("update_time, in seconds,", update_time, 0, 3600)
        self._tuning, self._options = StreamTuning(float(sample_rate)), options_from(options)
        self._window, self._update_time = window, update_time
        self._loudest: tuple[float, Callable[[], Portrait | None]] | None = None
        self._last_look = -math.inf
        self._widget: Any = None
        self._start_stretch()

    def widget(self) -> Any:
        """The QWidget to put in a layout. Call it in the thread of the QApplication."""
        from ..widgets.live import LiveView  # noqa: I001
        from PyQt5.QtWidgets import QApplication

        if QApplication.instance() is None:
            raise UmidError("the Qt sink needs a QApplication; set Generate Options to QT GUI")
        if self._widget is None:
            self._widget = LiveView(self._next_look)
        return self._widget

    def _begin(self) -> None:
        # A receiver refuses the hints and the window that would fail at every look.
        Receiver(self._tuning.sample_rate, self._options, window=self._window)
        self._held: list[np.ndarray] = []

    def _abandon(self) -> None:
        super()._abandon()
        self._loudest = None

    def _process(self, items: np.ndarray) -> None:
        self._held.append(items)
        if sum(map(len, self._held)) >= self._window:
            samples, size = np.concatenate(self._held), int(self._window)
            *windows, rest = np.split(samples, range(size, len(samples) + 1, size))
            self._held = [rest]
            for window in windows:
                self._offer(window)

    def _flush(self) -> None:
        # After a whole window, a scrap of one would only replace a good verdict by a poor one.
        if self._position - self._origin < self._window:
            self._offer(np.concatenate(self._held))

    def _offer(self, samples: np.ndarray) -> None:
        power = mean_power(samples)
        if not math.isfinite(power):
            power = mean_power(samples := finite(samples))
        if self._loudest is None or not power < self._loudest[0]:
            rate = self._tuning.sample_rate
            self._loudest = power, partial(portray_strongest, samples, rate, self._options)

    def _next_look(self) -> Callable[[], Portrait | None] | None:
        with self._lock:
            if self._loudest is None or time.monotonic() < self._last_look + self._update_time:
                return None
            look, self._loudest, self._last_look = self._loudest[1], None, time.monotonic()
            return look
