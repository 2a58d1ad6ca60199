"""The list of a recording's signals. Those inside another stand under it."""

from typing import Any

from PyQt5 import QtWidgets
from PyQt5.QtCore import QModelIndex, Qt

from ..analysis.study import Numbers, Sighting
from ..analysis.wording import cells
from ..pictures import captions

TITLES = ("scheme", "sure", "start", "carrier", "symbol rate")
_WIDEST = ("mpi4dqpsk", "100%", "999.99 ms", "433.9201 MHz", "samples/sym")
_FIELDS = ("scheme", "confidence", "start", "carrier", "symbol_rate")


class _Item(QtWidgets.QTreeWidgetItem):
    sighting: Sighting

    def __lt__(self, other: Any) -> bool:
        name = _FIELDS[self.treeWidget().sortColumn()]
        own, theirs = (getattr(item.sighting.report, name) or 0 for item in (self, other))
        return bool(own < theirs)


class SignalList(QtWidgets.QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self._items: dict[Numbers, _Item] = {}
        self.setHeaderLabels(TITLES)
        self.setUniformRowHeights(True)
        self.setExpandsOnDoubleClick(False)
        self.setIndentation(self.fontMetrics().height() - 4)
        for place, widest in enumerate(_WIDEST):
            self.setColumnWidth(place, self.fontMetrics().horizontalAdvance(widest) + 8)
        self.setColumnWidth(len(TITLES) - 1, self.columnWidth(2))  # it takes what is left
        self.header().setMinimumSectionSize(self.columnWidth(1))
        self.setSortingEnabled(True)
        self.sortByColumn(TITLES.index("start"), Qt.SortOrder.AscendingOrder)

    @property
    def sightings(self) -> list[Sighting]:
        return [item.sighting for item in self._items.values()]

    @property
    def selected(self) -> Sighting | None:
        item = self.currentItem()
        return item.sighting if isinstance(item, _Item) else None

    @property
    def full_width(self) -> int:
        return sum(self.fontMetrics().horizontalAdvance(text) + 9 for text in _WIDEST)

    def at(self, key: Numbers) -> Sighting | None:
        return self._items[key].sighting if key in self._items else None

    def inside(self, key: Numbers) -> list[Sighting]:
        return [each for each in self.sightings if each.key[:-1] == key]

    def empty(self) -> None:
        self.setCurrentIndex(QModelIndex())
        self._items = {}
        self.clear()

    def put(self, sighting: Sighting) -> None:
        """Adds a row, or renews one. Its parent has come before it."""
        key, is_new = sighting.key, sighting.key not in self._items
        item = self._items[key] = _Item() if is_new else self._items[key]
        item.sighting, shown = sighting, cells(sighting.row)
        shown["scheme"] += " *" * sighting.is_marked
        has_rate = sighting.row["sample_rate"] != 1
        if not has_rate:
            shown["symbol rate"] = captions.figures(sighting.report, 1).get(
                captions.SAMPLES_A_SYMBOL, ""
            )
        self.headerItem().setText(len(TITLES) - 1, TITLES[-1] if has_rate else "samples/sym")
        for place, title in enumerate(TITLES):
            item.setText(place, shown[title].strip())
        if is_new:
            parent = self._items[key[:-1]] if key[:-1] else self.invisibleRootItem()
            parent.addChild(item)
            parent.setExpanded(True)

    def select(self, key: Numbers) -> None:
        if key in self._items:
            self.setCurrentItem(self._items[key])

    def remove(self, key: Numbers) -> None:
        """With all that lies inside it."""
        if item := self._items.get(key):
            self._items = {k: each for k, each in self._items.items() if k[: len(key)] != key}
            (item.parent() or self.invisibleRootItem()).removeChild(item)
