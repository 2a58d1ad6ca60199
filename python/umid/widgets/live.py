"""The Qt sink's widget."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from PyQt5.QtCore import QTimer

from ..errors import explain
from ..pictures.portrait import Portrait
from . import parts
from .charts import PortraitView

POLL_MILLISECONDS = 50

Look = Callable[[], Portrait | None]


class LiveView(PortraitView):
    """`next_look` gives the work that is due, if any; one piece of it runs at a time."""

    def __init__(self, next_look: Callable[[], Look | None]) -> None:
        super().__init__()
        self.setPalette(parts.dark_palette())
        self.setAutoFillBackground(True)
        self.layout().setContentsMargins(*[parts.SPACING] * 4)
        self.clear("Waiting for samples")
        self._next_look, self._worker = next_look, ThreadPoolExecutor(1)
        self._looking: Future[Portrait | None] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MILLISECONDS)

    def _poll(self) -> None:
        if self._looking and self._looking.done():
            looked, self._looking = self._looking, None
            try:
                self._show(looked.result())
            except Exception as error:  # Escaping from here, it would end the flowgraph.
                self.clear(explain(error))
        if not self._looking and self.isVisible() and (look := self._next_look()):
            self._looking = self._worker.submit(look)

    def _show(self, portrait: Portrait | None) -> None:
        if portrait:
            self.display(portrait)
        elif name := self.verdict.name.text():
            self.verdict.remark(f"Only noise now; the pictures are of the last signal, {name}")
        elif not self.candidates.candidates:
            self.verdict.remark("Only noise")
