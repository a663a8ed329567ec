"""First run: install the toolkit, or point to one that is already there."""

from __future__ import annotations

from pathlib import Path

from qgis.gui import QgsFileWidget, QgsMessageBar
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QFormLayout, QGroupBox, QLabel, QPushButton, QVBoxLayout, QWidget

from .. import settings
from ..child import install, toolkit
from ..errors import PluginError
from ..language import tr
from .jobs import JobBar
from .messages import Messages


class SetupDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Set up the gistools toolkit"))
        self.setMinimumWidth(600)
        self.message_bar = QgsMessageBar()
        messages = Messages(self.message_bar)
        self.jobs = JobBar(messages)
        self.python, self.existing = QgsFileWidget(), QgsFileWidget()
        self.python.lineEdit().setPlaceholderText(tr("found automatically"))
        self.wheels = QgsFileWidget()
        self.wheels.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.wheels.lineEdit().setPlaceholderText(tr("only with no Internet"))
        self.existing.setFilePath(toolkit.find() or "")
        self.install_button, self.use_button = QPushButton(tr("Install")), QPushButton(tr("Use this one"))
        messages.connect(self.install_button.clicked, self._install)
        messages.connect(self.use_button.clicked, self._use_existing)
        about = tr(
            "The toolkit does the calculations, outside QGIS. Installing it downloads its libraries, which "
            "takes a few minutes and about 1 GB in {0}. Nothing is added to QGIS's own Python.",
            install.location(),
        )
        fields = {tr("Python 3.11 or later"): self.python, tr("Folder of wheels"): self.wheels}
        new = _section(tr("Install it for me"), about, fields, self.install_button)
        about = tr("If gistools is already on this computer, choose its program file.")
        old = _section(
            tr("Use an existing one"), about, {tr("gistools program"): self.existing}, self.use_button
        )
        column = QVBoxLayout(self)
        for widget in (self.message_bar, new, old, self.jobs):
            column.addWidget(widget)
        column.addStretch()
        # Qt would size it for fewer lines than the wrapped text has.
        self.resize(self.minimumWidth(), column.totalHeightForWidth(self.minimumWidth()))
        self.jobs.busyChanged.connect(new.setDisabled)
        self.jobs.busyChanged.connect(old.setDisabled)
        self.rejected.connect(self.jobs.cancel)

    def _install(self) -> None:
        python = self.python.filePath().strip() or None
        folder = self.wheels.filePath().strip()
        wheels = Path(folder).absolute() if folder else None
        self.message_bar.clearWidgets()
        self.jobs.start(
            tr("Setting up the toolkit"),
            lambda feedback: install.install(feedback, python, wheels),
            self._keep,
        )

    def _use_existing(self) -> None:
        program = self.existing.filePath().strip()
        if not program:
            raise PluginError(tr("Choose the gistools program first."))
        self.jobs.start(
            tr("Checking the toolkit"),
            lambda feedback: toolkit.version(program, feedback),
            lambda _: self._keep(program),
        )

    def _keep(self, program: object) -> None:
        settings.put("executable", program)
        self.accept()


def _section(title: str, about: str, fields: dict[str, QWidget], button: QPushButton) -> QGroupBox:
    box, text = QGroupBox(title), QLabel(about)
    text.setTextFormat(Qt.TextFormat.PlainText)
    text.setWordWrap(True)
    form = QFormLayout(box)
    form.addRow(text)
    for caption, field in fields.items():
        form.addRow(caption, field)
    form.addRow("", button)
    return box
