"""The list of a recording's signals."""

from typing import Any

from PyQt5 import QtWidgets
from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt

from ..analysis.study import Sighting
from ..analysis.wording import cells

TITLES = ("scheme", "sure", "start", "carrier", "symbol rate")
_ROOT = QModelIndex()


class SignalList(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.sightings: list[Sighting] = []

    def clear(self) -> None:
        self.beginResetModel()
        self.sightings = []
        self.endResetModel()

    def put(self, place: int, sighting: Sighting) -> None:
        """Replaces a row, or adds one at the end."""
        if place < len(self.sightings):
            self.sightings[place] = sighting
            self.dataChanged.emit(self.index(place, 0), self.index(place, len(TITLES) - 1))
        else:
            self.beginInsertRows(_ROOT, place, place)
            self.sightings.append(sighting)
            self.endInsertRows()

    def remove(self, place: int) -> None:
        self.beginRemoveRows(_ROOT, place, place)
        del self.sightings[place]
        self.endRemoveRows()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.sightings)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(TITLES)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        sighting, title = self.sightings[index.row()], TITLES[index.column()]
        is_marked = title == "scheme" and sighting.number is None
        return cells(sighting.row)[title] + " *" * is_marked

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return TITLES[section] if is_title else None


def table_of(signals: SignalList) -> QtWidgets.QTableView:
    table = QtWidgets.QTableView()
    table.setModel(signals)
    table.setSelectionBehavior(table.SelectionBehavior.SelectRows)
    table.setSelectionMode(table.SelectionMode.SingleSelection)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 8)
    header = table.horizontalHeader()
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    header.setHighlightSections(False)
    header.setStretchLastSection(True)
    for place, widest in enumerate(("pi4dqpsk", "100%", "999.99 ms", "433.9201 MHz")):
        header.resizeSection(place, table.fontMetrics().horizontalAdvance(widest) + 16)
    header.resizeSection(len(TITLES) - 1, header.minimumSectionSize())
    return table
