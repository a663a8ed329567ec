"""The dock: it joins the form, the background jobs and the pages."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsPointXY, QgsProcessingUtils, QgsProject, QgsRectangle
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from .. import catalogue, labels, settings
from ..child import install, outcome, toolkit
from ..child.exchange import Table, file_stem
from ..language import tr
from ..maps import hazard, places, results, store
from . import handouts, pages
from .form import Form
from .inspector import Inspector
from .jobs import JobBar
from .messages import Messages
from .results_view import Page, ResultsView
from .setup_dialog import SetupDialog
from .sources_dialog import SourcesDialog

_SITE_FILES = "*.csv *.txt *.xlsx *.xls *.ods *.gpkg *.geojson *.shp *.zip"


class Dock(QgsDockWidget):
    def __init__(self, iface: Any, messages: Messages) -> None:
        super().__init__(tr("gistools: {0}", labels.all_perils()))
        self.setObjectName("gistoolsDock")
        self._iface, self._canvas, self._messages = iface, iface.mapCanvas(), messages
        self.form, self.jobs = Form(), JobBar(messages)
        self.results, self.point = ResultsView(iface), Page(pages.point_prompt())
        self.inspector = Inspector(self._canvas, messages, self)
        self.dialog: SetupDialog | SourcesDialog | None = None
        self.tabs = QTabWidget()
        self.tabs.addTab(self.results, tr("Results"))
        self.tabs.addTab(self.point, tr("Point"))
        self.setup_button = self._button(tr("Set up the toolkit…"), "/mIconWarning.svg", self.set_up)
        self.score_button = self._button(tr("Score", context="verb"), "", self.score)
        self.score_button.setStyleSheet("font-weight: bold; padding: 5px")
        self.inspect_button = self._button(tr("Inspect"), "/mActionIdentify.svg", self.inspect)
        self.inspect_button.setCheckable(True)
        self.inspector.tool.setButton(self.inspect_button)
        self.store_button = self._button(tr("Layers"), "/mActionAddGroup.svg", self.load_store)
        self.store_button.setToolTip(tr("Load the store's layers into the project."))
        self.print_button = self._button(tr("Print"), "/mActionSaveAsPDF.svg", self.print_map)
        self.report_button = self._button(tr("Report"), "/mActionAddHtml.svg", self.report)
        self._lay_out()
        self._connect()
        self._refresh()

    def score(self) -> None:
        form = self.form
        if self._lacks_toolkit(self.score):
            return
        if form.rule:
            rule, year, folder = form.rule, form.year.text(), form.store_path()
            work = partial(
                outcome.eligibility,
                form.peril,
                rule,
                year,
                folder,
                self._output(f"eligibility_{rule}_{year}"),
            )
            self.jobs.start(tr("Applying the rule"), work, self._show_eligibility)
            return
        table = Table.of_layer(form.layer(), selected_only=form.selected_only.isChecked())
        choices = {"--model": form.model(), "--value": form.value.currentField()}
        options = [f"{flag}={value}" for flag, value in choices.items() if value]
        folder, output = form.store_path(), self._output(f"{table.name}_scored")
        table.refuse_overwrite(output)
        self.jobs.start(
            tr("Scoring"), partial(outcome.score, table, folder, output, options), self._show_scores
        )

    def try_demo(self) -> None:
        if self._lacks_toolkit(self.try_demo):
            return
        folder = settings.home() / "demo"

        def score_it(_: object) -> None:
            self.open_sites(folder / "portfolio.csv", tr("Demo portfolio (generated)"))
            self.form.reset(folder / "store")
            self.score()

        self.jobs.start(tr("Making the demo"), partial(toolkit.run, ["demo", folder]), score_it)

    def open_sites(self, path: Path, name: str) -> None:
        layer = results.open_vector(path, name)
        QgsProject.instance().addMapLayer(layer)
        self.form.sites.setLayer(layer)

    def load_store(self) -> None:
        if self._lacks_toolkit(self.load_store):
            return
        folder = self.form.store_path()

        def load(info: store.Info) -> None:
            with places.adding_layers(self._iface):
                store.load_store(info)
            if info["bounds"]:
                places.zoom_to(self._canvas, QgsRectangle(*info["bounds"]))

        self.jobs.start(tr("Reading the store"), partial(toolkit.info, folder), load)

    def inspect(self) -> None:
        if self._canvas.mapTool() is self.inspector.tool:
            self._canvas.unsetMapTool(self.inspector.tool)
            return
        self.inspect_button.setChecked(False)  # until the tool is really on
        if not self._lacks_toolkit(self.inspect):
            self.inspector.probe.start(str(self.form.store_path()), self.form.model())
            self._canvas.setMapTool(self.inspector.tool)
            self.tabs.setCurrentWidget(self.point)

    def print_map(self) -> None:
        title = (
            self.results.title or QgsProject.instance().title() or tr("Exposure to {0}", labels.all_perils())
        )
        handouts.print_map(self, self._canvas, title, self._messages)

    def report(self) -> None:
        if self.results.scored:
            handouts.write_report(self, self.results.scored, self.jobs, self._messages)

    def set_up(self, then: Callable[[], object] | None = None) -> None:
        def ready() -> None:
            self.inspector.probe.stop()
            self._refresh()
            self._messages.success(tr("The toolkit is ready."))
            if then:
                then()

        self._open(SetupDialog(self), ready)

    def new_store(self) -> None:
        if self._lacks_toolkit(self.new_store):
            return
        dialog = SourcesDialog(self, self._messages)

        def built() -> None:
            self.form.store.setFilePath(str(dialog.store))
            self.load_store()

        self.inspector.probe.stop()  # it may hold the files that are about to be rebuilt
        self._open(dialog, built)

    def shut_down(self) -> None:
        self.closed.disconnect()
        self.jobs.abandon()
        self._close_dialog()
        self.inspector.shut_down()

    def _lacks_toolkit(self, then: Callable[[], object]) -> bool:
        """If so, offer to set it up, and carry on afterwards."""
        if toolkit.find() is None and not toolkit.named():
            self.set_up(then)
            return True
        return False

    def _open(self, dialog: SetupDialog | SourcesDialog, then: Callable[[], object]) -> None:
        self._close_dialog()
        self.dialog = dialog
        self._messages.connect(dialog.accepted, then)
        dialog.open()

    def _close_dialog(self) -> None:
        if self.dialog is not None:
            self.dialog.jobs.abandon()
            self.dialog.deleteLater()
            self.dialog = None

    def _output(self, name: str) -> Path:
        if chosen := self.form.output.filePath().strip():
            return Path(chosen if chosen.lower().endswith(".gpkg") else f"{chosen}.gpkg").absolute()
        return Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())) / f"{file_stem(name)}.gpkg"

    def _show_scores(self, scored: outcome.Scored) -> None:
        sites = self.form.sites.currentLayer()
        self.results.show_scores(scored, self.form.peril)
        self.form.sites.setLayer(sites)
        self._finish()
        if "elevation_m" in scored.info["layers"]:
            work = partial(outcome.hazard, scored, places.around_view(self._canvas), self.form.model())
            self.jobs.start(tr("Mapping the hazard"), work, partial(self._show_hazard, scored))

    def _show_hazard(self, scored: outcome.Scored, file: Path | None) -> None:
        if file:
            hazard.add_hazard(file, scored.info["credits"])
            hazard.show_hazard(self.form.peril)

    def _show_eligibility(self, result: outcome.Eligibility) -> None:
        self.results.show_eligibility(result)
        self._finish()

    def _finish(self) -> None:
        self.form.output.setFilePath("")  # the next run must not replace this one's file unasked
        self.tabs.setCurrentWidget(self.results)
        self._refresh()

    def _ask(self, point: QgsPointXY) -> None:
        self.inspector.probe.start(str(self.form.store_path()), self.form.model())
        self.inspector.ask(point)

    def _show_point(self, answer: dict[str, Any]) -> None:
        self.point.setHtml(pages.point(answer))
        self.tabs.setCurrentWidget(self.point)

    def _follow_link(self, link: QUrl) -> None:
        if link.scheme() == "demo":
            self.try_demo()
        else:
            self.results.go_to(int(link.path()))

    def _browse_for_sites(self) -> None:
        kinds = f"{tr('Sites')} ({_SITE_FILES});;{tr('All files')} (*)"
        if path := QFileDialog.getOpenFileName(self, tr("Open a file of sites…"), "", kinds)[0]:
            self.open_sites(Path(path), Path(path).stem)

    def _refresh(self) -> None:
        found, idle = toolkit.find(), not self.jobs.busy
        self.setup_button.setVisible(found is None or install.is_outdated(found))
        self.score_button.setVisible(idle)
        for widget in (self.form, self.store_button, self.setup_button):
            widget.setEnabled(idle)
        self.report_button.setEnabled(idle and self.results.scored is not None)

    def _button(self, text: str, icon: str, action: Callable[[], object]) -> QPushButton:
        button = QPushButton(
            QgsApplication.getThemeIcon(icon) if icon else QIcon(catalogue.icon_path()), text
        )
        self._messages.connect(button.clicked, action)
        return button

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        column, tools = QVBoxLayout(self.widget()), QHBoxLayout()
        column.setContentsMargins(6, 6, 6, 6)
        for widget in (self.setup_button, self.form, self.score_button, self.jobs):
            column.addWidget(widget)
        column.addWidget(self.tabs, 1)
        column.addLayout(tools)
        for button in (self.inspect_button, self.store_button, self.print_button, self.report_button):
            tools.addWidget(button)

    def _connect(self) -> None:
        connect = self._messages.connect
        connect(self.jobs.busyChanged, self._refresh)
        connect(self.form.open_button.clicked, self._browse_for_sites)
        connect(self.form.new_store_button.clicked, self.new_store)
        connect(self.form.peril_box.currentIndexChanged, lambda: self.results.show_peril(self.form.peril))
        connect(self.results.anchorClicked, self._follow_link, with_value=True)
        connect(self.inspector.tool.canvasClicked, self._ask, with_value=True)
        connect(self.inspector.probe.answered, self._show_point, with_value=True)
        connect(self.closed, lambda: settings.put("dock", "closed"))
        connect(self.opened, lambda: settings.put("dock", "open"))
