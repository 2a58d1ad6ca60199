"""The mouse, alike on the spectrogram and on the trace."""

from typing import Any

import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt, QTimer, pyqtSignal

SETTLE_MILLISECONDS = 120


class DragView(pg.ViewBox):
    """Dragging marks an area, or with Shift or the middle button pans. A double click shows all."""

    dragged = pyqtSignal(QRectF, bool)  # and whether the button has been let go
    clicked = pyqtSignal(QPointF)
    settled = pyqtSignal()  # the range has changed and come to rest

    def __init__(self, shows_area: bool) -> None:
        super().__init__(enableMenu=False)
        self._shows_area, self._settling = shows_area, QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self.settled)
        changed = self.sigRangeChanged if shows_area else self.sigXRangeChanged
        changed.connect(lambda: self.settle())

    def settle(self) -> None:
        self._settling.start(SETTLE_MILLISECONDS)

    def show_all(self) -> None:
        limits, moves_up = self.state["limits"], self.state["mouseEnabled"][1]
        self.setRange(
            xRange=limits["xLimits"], yRange=limits["yLimits"] if moves_up else None, padding=0
        )

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        is_plain = event.modifiers() == Qt.KeyboardModifier.NoModifier and axis is None
        if event.button() != Qt.MouseButton.LeftButton or not is_plain:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        self.updateScaleBox(event.buttonDownPos(), event.pos())
        self.rbScaleBox.setVisible(self._shows_area and not event.isFinish())
        corners = self.mapToView(event.buttonDownPos()), self.mapToView(event.pos())
        self.dragged.emit(QRectF(*corners).normalized(), event.isFinish())

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double():
            self.show_all()
        else:
            self.clicked.emit(self.mapToView(event.pos()))

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        is_frequency = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, int(bool(is_frequency)) if axis is None else axis)
