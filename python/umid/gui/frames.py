"""The table of frames, with what differs between them marked."""

from typing import Any

import pyqtgraph as pg
from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import QAbstractTableModel, QModelIndex, QRectF, Qt

from ..analysis.study_messages import VERDICTS, Heard, differences
from ..pictures import captions
from ..pictures.chart import FAULT, GOOD, MARK, RULE, TEXT
from ..widgets import parts

TITLES = ("start", "emitter", "repeats", "check", "bits", "message")
_WIDEST = ("999.99 ms", "emitter", "repeats", "failed", "9,999")
MESSAGE = TITLES.index("message")
_ROOT, _ROLE = QModelIndex(), Qt.ItemDataRole
_PADDING = 6


class FrameList(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.frames: list[Heard] = []
        self.notation = "Hex"
        self.others: dict[Heard, Heard] = {}  # what each is compared with

    def put(self, frames: list[Heard]) -> None:
        self.beginResetModel()
        self.frames = frames
        self.endResetModel()

    def runs(self, row: int, most: int | None = None) -> list[tuple[str, bool]]:
        """The first `most` characters of a message in runs, each with whether it is marked."""
        frame = self.frames[row]
        other = self.others.get(frame, frame)
        return differences(frame.written(self.notation)[:most], other.written(self.notation))

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.frames)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(TITLES)

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        frame, title = self.frames[index.row()], TITLES[index.column()]
        message = frame.message
        if role == _ROLE.ForegroundRole and title == "check":
            return QtGui.QColor(GOOD if message.valid else FAULT)
        if role == _ROLE.ToolTipRole and title == "check":
            return message.check
        if role != _ROLE.DisplayRole:
            return None
        if title == "message":
            return frame.written(self.notation)
        return {
            "start": captions.moment(message.start, frame.sighting.payload.store.outer_rate),
            "emitter": frame.sighting.emitter_name,
            "repeats": f"× {message.repeats}" * (message.repeats > 1),  # noqa: RUF001
            "check": VERDICTS[message.valid],
            "bits": f"{len(message.bits):,}",
        }[title]

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal
        return TITLES[section] if is_title else None


class FrameTable(QtWidgets.QTableView):
    def __init__(self, frames: FrameList) -> None:
        super().__init__()
        self._frames, self._painter = frames, _Marking(self, frames)
        self.setModel(frames)
        self.setItemDelegateForColumn(MESSAGE, self._painter)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setAutoScroll(False)  # or a click on a long message would scroll the rest away
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setStyleSheet(f"selection-background-color: {RULE}; selection-color: {TEXT}")
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setHighlightSections(False)
        for place, widest in enumerate(_WIDEST):
            header.resizeSection(place, self.fontMetrics().horizontalAdvance(widest) + 16)

    def fit(self) -> None:
        """Makes room for the longest message."""
        frames = self._frames
        longest = max(frames.frames, key=lambda frame: len(frame.message.bits), default=None)
        letters = len(longest.written(frames.notation)) if longest else 0
        room = self.viewport().width() - sum(map(self.columnWidth, range(MESSAGE)))
        self.setColumnWidth(MESSAGE, max(round((letters + 2) * self._painter.letter), room))
        self.viewport().update()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        super().resizeEvent(event)
        self.fit()

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:
        super().currentChanged(current, previous)
        across = self.horizontalScrollBar().value()
        self.scrollTo(current)
        self.horizontalScrollBar().setValue(across)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        if not event.matches(QtGui.QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        lines = (self._frames.frames[row].written(self._frames.notation) for row in rows)
        QtWidgets.QApplication.clipboard().setText("\n".join(lines))


class _Marking(QtWidgets.QStyledItemDelegate):
    def __init__(self, table: QtWidgets.QTableView, frames: FrameList) -> None:
        super().__init__(table)
        self._frames = frames
        self._font = parts.fixed_font(table)
        self._metrics = QtGui.QFontMetricsF(self._font)
        self.letter = self._metrics.horizontalAdvance("0")

    def paint(
        self, painter: QtGui.QPainter, option: QtWidgets.QStyleOptionViewItem, index: QModelIndex
    ) -> None:
        cell, left = QRectF(option.rect), float(option.rect.left() + _PADDING)
        if option.state & QtWidgets.QStyle.StateFlag.State_Selected:
            painter.fillRect(cell, QtGui.QColor(RULE))
        # No character is narrower than half of a digit.
        most = round(2 * (option.widget.width() - left) / self.letter)
        painter.save()
        painter.setFont(self._font)
        for text, is_marked in self._frames.runs(index.row(), most):
            area = QRectF(
                left, cell.top() + 2, self._metrics.horizontalAdvance(text), cell.height() - 4
            )
            left = area.right()
            if left < 0:
                continue
            if area.left() > option.widget.width():
                break
            if is_marked:
                painter.fillRect(area, pg.mkColor(MARK + "38"))
            painter.setPen(QtGui.QColor(MARK if is_marked else TEXT))
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)
        painter.restore()
