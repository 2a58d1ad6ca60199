"""The selected signal: its verdict and trace, over its pictures, its bits and the messages."""

from PyQt5 import QtWidgets
from PyQt5.QtCore import QObject, pyqtSignal

from ..analysis.study import Sighting
from ..analysis.study_messages import Heard
from ..widgets import parts
from ..widgets.charts import ChartGrid, VerdictView
from .activity import Activity
from .messages import MessagesView
from .payload import PayloadView
from .trace import TraceView


class DetailView(QObject):
    """Ties its two `panes` together: whatever is chosen in one part is shown in the others."""

    wanted = pyqtSignal(object)  # the key of a signal to select

    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self.verdict, self.pictures, self.trace = VerdictView(), ChartGrid(), TraceView(activity)
        self.payload, self.messages = PayloadView(activity), MessagesView(activity)
        self.tabs = parts.tabs(
            {"Pictures": self.pictures, "Bits": self.payload, "Messages": self.messages}
        )
        self.panes: list[QtWidgets.QWidget] = [
            parts.holding(parts.column(self.verdict, (self.trace, 1))),
            self.tabs,
        ]
        self.trace.bits_chosen.connect(self.payload.show_bits)
        self.payload.bits_chosen.connect(self.trace.show_bits)
        self.messages.picked.connect(self._show_frame)
        self.messages.counted.connect(self._count)

    def display(self, sighting: Sighting | None, hint: str) -> None:
        portrait = sighting.portrait() if sighting else None
        self.verdict.display(portrait) if portrait else self.verdict.remark(hint)
        self.pictures.display(portrait)
        self.payload.display(sighting)
        self.trace.display(sighting)
        self.messages.follow(sighting)
        has_audio = bool(sighting and len(sighting.payload.audio))
        self.tabs.setTabText(self.tabs.indexOf(self.payload), "Audio" if has_audio else "Bits")

    def _show_frame(self, frame: Heard) -> None:
        self.wanted.emit(frame.sighting.key)
        self.trace.choose(frame.message.start, frame.message.start + frame.message.length)
        self.trace.zoom_to_cursors()

    def _count(self, count: int) -> None:
        title = "Messages" + f" ({count:,})" * bool(count)
        self.tabs.setTabText(self.tabs.indexOf(self.messages), title)
