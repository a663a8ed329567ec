"""Small widgets that several forms use."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QToolButton, QWidget

from ..language import tr


def tool_button(icon: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    return button


def row(first: QWidget, *others: QWidget) -> QHBoxLayout:
    line = QHBoxLayout()
    line.addWidget(first, 1)
    for widget in others:
        line.addWidget(widget)
    return line


def note(text: str = "", style: str = "") -> QLabel:
    """Plain text, which may be the user's."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setStyleSheet(style)
    return label


class Choice(QComboBox):
    """A list whose first entry, worth None, is what the toolkit found by itself."""

    changed = pyqtSignal()

    def __init__(self, *, editable: bool = False) -> None:
        super().__init__()
        self.setEditable(editable)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.addItem("")
        self.activated.connect(self.changed)
        if editable:
            self.setCompleter(None)
            self.lineEdit().editingFinished.connect(self.changed)

    def value(self) -> str | None:
        if self.currentText() != self.itemText(self.currentIndex()):
            return self.currentText().strip() or None
        return self.currentData() if self.currentIndex() > 0 else None

    def set_value(self, value: str | None) -> None:
        if value is not None and self.findData(value) < 0:
            self.addItem(value, value)
        self.setCurrentIndex(0 if value is None else self.findData(value))
        if self.isEditable():
            self.setEditText(self.itemText(self.currentIndex()))
            self.lineEdit().setCursorPosition(0)

    def offer(self, found: str, choices: dict[str, str]) -> None:
        """Keep the user's choice. What was found under it says nothing of what would be found without."""
        value = self.value()
        self.clear()
        self.addItem(found if value is None else tr("automatic"))
        for key, text in choices.items():
            self.addItem(text, key)
        self.set_value(value)

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()  # a stray turn of the wheel must not change a column
