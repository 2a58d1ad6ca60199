"""Small widgets and layouts. None of them reads its text as markup."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from PyQt5 import QtWidgets
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QFont, QFontDatabase, QFontInfo, QPalette

from ..errors import UmidError
from ..pictures.chart import BACKGROUND, DATA, FAINT_TEXT, PANEL, RULE, TEXT
from ..recordings.units import parse_quantity

_Layout = TypeVar("_Layout", bound=QtWidgets.QBoxLayout)
SPACING = 6


def dark_palette() -> QPalette:
    palette, role = QPalette(QColor(RULE), QColor(BACKGROUND)), QPalette.ColorRole
    colours = {
        PANEL: (role.Base, role.AlternateBase),
        TEXT: (role.Text, role.WindowText, role.ButtonText),
        FAINT_TEXT: (role.PlaceholderText,),
        DATA: (role.Highlight,),
        BACKGROUND: (role.HighlightedText,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in colours[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(FAINT_TEXT).darker(140))
    return palette


def label(text: str = "", style: str = "", wraps: bool = False) -> QtWidgets.QLabel:
    widget = QtWidgets.QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setStyleSheet(style)
    widget.setWordWrap(wraps)
    return widget


def faint(text: str = "", wraps: bool = False) -> QtWidgets.QLabel:
    return label(text, f"color: {FAINT_TEXT}", wraps)


def button(text: str, action: Callable[[], None]) -> QtWidgets.QPushButton:
    widget = QtWidgets.QPushButton(text)
    widget.clicked.connect(lambda: action())
    return widget


def menu(text: str, actions: dict[str, Callable[[], None]]) -> QtWidgets.QPushButton:
    widget = QtWidgets.QPushButton(text)
    widget.setMenu(QtWidgets.QMenu(widget))
    for title, action in actions.items():
        widget.menu().addAction(title).triggered.connect(lambda _, chosen=action: chosen())
    return widget


def tabs(pages: dict[str, QtWidgets.QWidget]) -> QtWidgets.QTabWidget:
    widget = QtWidgets.QTabWidget()
    widget.setDocumentMode(True)
    widget.tabBar().setDrawBase(False)
    for title, page in pages.items():
        page.layout().setContentsMargins(0, SPACING, 0, 0)
        widget.addTab(page, title)
    return widget


def choice(items: Iterable[str]) -> QtWidgets.QComboBox:
    widget = QtWidgets.QComboBox()
    widget.addItems(items)
    return widget


def fixed_font(widget: QtWidgets.QWidget) -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    if not QFontInfo(font).fixedPitch():  # as without a desktop's theme
        font = QFont("Monospace")
        font.setStyleHint(QFont.StyleHint.TypeWriter)
    font.setPointSizeF(widget.font().pointSizeF())
    return font


def listing(lines: int | None = None) -> QtWidgets.QPlainTextEdit:
    widget = QtWidgets.QPlainTextEdit()
    widget.setReadOnly(True)
    widget.setFont(fixed_font(widget))
    if lines:
        margins = round(2 * widget.document().documentMargin())
        widget.setFixedHeight(lines * widget.fontMetrics().lineSpacing() + margins)
    return widget


def row(*items: object) -> QtWidgets.QHBoxLayout:
    return _filled(QtWidgets.QHBoxLayout(), items)


def column(*items: object) -> QtWidgets.QVBoxLayout:
    return _filled(QtWidgets.QVBoxLayout(), items)


def _filled(layout: _Layout, items: Iterable[object]) -> _Layout:
    """An item is a widget, a layout, one of those with its stretch, or None for a gap."""
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(SPACING)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if isinstance(part, QtWidgets.QWidget):
            layout.addWidget(part, stretch)
        elif isinstance(part, QtWidgets.QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addStretch(1)
    return layout


def form(fields: dict[str, QtWidgets.QWidget]) -> QtWidgets.QFormLayout:
    layout = QtWidgets.QFormLayout()
    layout.setVerticalSpacing(SPACING // 2)
    for title, field in fields.items():
        layout.addRow(faint(title), field)
        field.setAccessibleName(title)
    return layout


def holding(layout: QtWidgets.QLayout) -> QtWidgets.QWidget:
    widget = QtWidgets.QWidget()
    widget.setLayout(layout)
    return widget


def number_in(field: QtWidgets.QLineEdit) -> float | None:
    try:
        return parse_quantity(field.text()) if field.text().strip() else None
    except UmidError as error:
        raise UmidError(f"{field.accessibleName()}: {error}") from None


def ask_to_open(parent: QtWidgets.QWidget, title: str) -> str:
    return QtWidgets.QFileDialog.getOpenFileName(parent, title)[0]


def ask_to_save(parent: QtWidgets.QWidget, title: str, name: str) -> Path | None:
    """The dialog asks before it gives the name of a file that exists."""
    chosen = QtWidgets.QFileDialog.getSaveFileName(parent, title, name)[0]
    return Path(chosen) if chosen else None
