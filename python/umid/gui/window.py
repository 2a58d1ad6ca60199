"""The workbench window."""

import signal
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import QTimer

from ..pictures.chart import RULE
from ..reception import Options
from ..widgets import parts
from .activity import Activity
from .analyse import AnalyseView
from .transceive import TransceiveView

SIZE = (1360, 900)
# Python sees Ctrl-C only while it runs, so Qt calls it this often.
WAKE_MILLISECONDS = 200


class Workbench(QtWidgets.QWidget):
    def __init__(self, source: dict[str, Any], options: Options) -> None:
        super().__init__()
        self.activity = Activity()
        self.analyse = AnalyseView(self.activity, source, options)
        self.transceive = TransceiveView(self.activity)
        self.tabs = parts.tabs({"Analyse": self.analyse, "Transmit and receive": self.transceive})
        layout = parts.column((self.tabs, 1), self.activity)
        layout.setContentsMargins(10, 8, 10, 4)
        self.setLayout(layout)
        self.setWindowTitle("UMID workbench")
        self.setAcceptDrops(True)
        self.resize(*SIZE)
        keys: dict[str, Callable[[], Any]] = {
            "Ctrl+O": partial(self.activity.attempt, self._choose_recording),
            "Ctrl+Q": self.close,
            "Esc": self.activity.cancel_button.click,
        }
        for key, action in keys.items():
            QtWidgets.QShortcut(QtGui.QKeySequence(key), self).activated.connect(action)

    def open(self, path: str) -> None:
        self.tabs.setCurrentWidget(self.analyse)
        self.activity.attempt(partial(self.analyse.open, path))

    def dragEnterEvent(self, event: QtGui.QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QtGui.QDropEvent) -> None:
        path = next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile())
        if not (self.tabs.currentWidget() is self.transceive and self.transceive.take_file(path)):
            self.open(path)

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self.hide()
        self.activity.finish()

    def _choose_recording(self) -> None:
        self.tabs.setCurrentWidget(self.analyse)
        self.analyse.choose_file()


def styled_application() -> QtWidgets.QApplication:
    application = QtWidgets.QApplication(["umid"])
    application.setStyle("Fusion")
    application.setPalette(parts.dark_palette())
    application.setStyleSheet(f"QCheckBox::indicator:unchecked {{ background: {RULE} }}")
    return application


def run_workbench(path: str | None, source: dict[str, Any], options: Options) -> int:
    application = styled_application()
    window = Workbench(source, options)
    window.resize(window.size().boundedTo(application.primaryScreen().availableSize()))

    def complain(_: object, error: BaseException, __: object) -> None:
        if isinstance(error, Exception):
            window.activity.complain(error)

    # Without a hook of ours, PyQt ends the program at an exception in any handler.
    sys.excepthook = complain
    signal.signal(signal.SIGINT, lambda *_: window.close())
    waking = QTimer()
    waking.timeout.connect(lambda: None)
    waking.start(WAKE_MILLISECONDS)
    window.show()
    if path:
        window.open(path)
    return application.exec()
