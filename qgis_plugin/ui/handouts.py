"""What the analyst hands on: the printed map, the HTML report and the sheet of one site."""

from __future__ import annotations

from functools import partial

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QInputDialog, QWidget
from qgis.utils import OverrideCursor

from ..child import reading, toolkit
from ..child.outcome import Scored
from ..language import language, tr
from ..maps import captions, layout
from . import destination
from .jobs import JobBar
from .messages import Messages


def print_map(parent: QWidget, canvas: QgsMapCanvas, messages: Messages) -> None:
    view = canvas.mapSettings()
    layout.refuse_empty(view)
    dialog = QInputDialog(parent)
    dialog.setWindowTitle(tr("Print the map…"))
    dialog.setLabelText(tr("Title of the map"))
    dialog.setTextValue(captions.title(layout.drawn_layers(view)))
    dialog.resize(620, dialog.sizeHint().height())
    accepted, title = dialog.exec(), dialog.textValue().strip()
    dialog.deleteLater()
    if accepted:
        path = destination.ask(parent, tr("Print the map…"), title or "map", "pdf", "png")
        with OverrideCursor(Qt.CursorShape.WaitCursor):
            layout.export_layout(layout.make_layout(title, view), path)
        messages.success(tr("The map is printed. Its layout is under Project > Layouts."), path)


def write_report(parent: QWidget, scored: Scored, jobs: JobBar, messages: Messages) -> None:
    path = destination.ask(parent, tr("Report"), scored.name, "html")
    options = [f"--layers={scored.store}", f"--language={language()}", f"--output={path}"]
    jobs.start(
        tr("Writing the report"),
        partial(toolkit.run, ["report", scored.file, *options, *reading.as_options(scored.corrections)]),
        lambda _: messages.success(tr("The report is written."), path),
    )


def write_sheet(parent: QWidget, name: str, site: list[object], jobs: JobBar, messages: Messages) -> None:
    """`site` is what tells `gistools report` the row or the place."""
    path = destination.ask(parent, tr("One-page sheet"), name, "pdf")
    jobs.start(
        tr("Writing the sheet"),
        partial(toolkit.run, ["report", *site, f"--language={language()}", f"--output={path}"]),
        lambda _: messages.success(tr("The sheet is written."), path),
    )


def scored_site(scored: Scored, row: int) -> tuple[str, list[object]]:
    options = [f"--row={row}", f"--layers={scored.store}", *reading.as_options(scored.corrections)]
    return f"{scored.name}_{row}", [scored.file, *options]
