"""The Qt sink's widget."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from PyQt5 import QtWidgets
from PyQt5.QtCore import QTimer

from ..errors import explain
from ..pictures.portrait import Portrait
from . import parts
from .charts import ChartGrid, VerdictView

POLL_MILLISECONDS = 50

Look = Callable[[], Portrait | None]


class LiveView(QtWidgets.QWidget):
    """`next_look` gives the work that is due, if any; one piece of it runs at a time."""

    def __init__(self, next_look: Callable[[], Look | None]) -> None:
        super().__init__()
        self.verdict, self.pictures, self.layer = VerdictView(), ChartGrid(), parts.choice([])
        self._layers: list[Portrait] = []
        self.layer.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.layer.activated.connect(self._draw)
        self.setLayout(parts.column(parts.row((self.verdict, 1), self.layer), (self.pictures, 1)))
        self.setPalette(parts.dark_palette())
        self.setAutoFillBackground(True)
        self.layout().setContentsMargins(*[parts.SPACING] * 4)
        self._clear("Waiting for samples")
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
                self._clear(explain(error))
        if not self._looking and self.isVisible() and (look := self._next_look()):
            self._looking = self._worker.submit(look)

    def _clear(self, remark: str) -> None:
        self._layers = []
        self.verdict.remark(remark)
        self.pictures.display(None)
        self.layer.hide()

    def _show(self, portrait: Portrait | None) -> None:
        if portrait:
            self._list(portrait.family())
            self._draw()
        elif name := self.verdict.name.text():
            self.verdict.remark(f"Only noise now; the pictures are of the last signal, {name}")
        elif not self._layers:
            self.verdict.remark("Only noise")

    def _list(self, layers: list[Portrait]) -> None:
        """The user's choice holds from look to look, while there are that many layers."""
        titles = [f"{each.report.scheme}{' inside' * bool(n)}" for n, each in enumerate(layers)]
        self._layers, place = layers, self.layer.currentIndex()
        if titles != [self.layer.itemText(n) for n in range(self.layer.count())]:
            self.layer.clear()
            self.layer.addItems(titles)
            self.layer.setCurrentIndex(place if 0 < place < len(titles) else 0)
        self.layer.setVisible(len(layers) > 1)

    def _draw(self) -> None:
        portrait = self._layers[self.layer.currentIndex()]
        self.verdict.display(portrait)
        self.pictures.display(portrait)
