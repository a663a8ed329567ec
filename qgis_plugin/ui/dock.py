"""The dock: it joins the form, the background jobs and the pages."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsPointXY, QgsProject, QgsRectangle
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from .. import catalogue, labels, settings
from ..algorithms.provider import open_algorithm
from ..child import bad_years, install, outcome, overview, toolkit
from ..errors import PluginError
from ..language import tr
from ..maps import hazard, places, store
from . import bad_years_page, destination, handouts, pages
from .form import Form
from .inspector import Inspector
from .jobs import JobBar
from .map_menu import MapMenu
from .messages import Messages
from .results_view import Page, ResultsView
from .setup_dialog import SetupDialog
from .sites_dialog import SitesDialog
from .sources_dialog import SourcesDialog

_SITE_FILES = "*.csv *.txt *.xlsx *.xls *.ods *.gpkg *.geojson *.shp *.parquet *.zip"


class Dock(QgsDockWidget):
    def __init__(self, iface: Any, messages: Messages) -> None:
        super().__init__(tr("gistools: {0}", labels.all_perils()))
        self.setObjectName("gistoolsDock")
        self._iface, self._canvas, self._messages = iface, iface.mapCanvas(), messages
        self.form, self.jobs = Form(), JobBar(messages)
        self.results, self.years, self.point = ResultsView(iface), Page(""), Page("")
        self.inspector = Inspector(self._canvas, messages, self)
        self.dialog: SetupDialog | SitesDialog | SourcesDialog | None = None
        self._place: tuple[str, list[object]] = "", []  # the Point page's: a name, and options of `report`
        self.tabs = QTabWidget()
        self.tabs.addTab(self.results, tr("Results"))
        self.tabs.addTab(self.years, tr("Bad years"))
        self.tabs.addTab(self.point, tr("Point"))
        self.setup_button = self._button(tr("Set up the toolkit…"), "/mIconWarning.svg", self.set_up)
        self.score_button = self._button(tr("Score", context="verb"), "", self.score)
        self.score_button.setStyleSheet("font-weight: bold; padding: 5px")
        self.inspect_button = self._button(tr("Inspect"), "/mActionIdentify.svg", self.inspect)
        self.inspect_button.setCheckable(True)
        self.inspector.tool.setButton(self.inspect_button)
        self.map_button = QPushButton(QgsApplication.getThemeIcon("/mActionAddGroup.svg"), tr("Map"))
        jobs: dict[str, Callable[[], object]] = {
            tr("Map the hazard in this view"): self.map_hazard,
            tr("Load the store's layers"): self.load_store,
        }
        self.map_button.setMenu(MapMenu(self, self.results, messages, jobs))
        self.print_button = self._button(tr("Print"), "/mActionSaveAsPDF.svg", self.print_map)
        self.report_button = self._button(tr("Report"), "/mActionAddHtml.svg", self.report)
        self._lay_out()
        self._connect()
        self._follow_project()

    def score(self, folder: Path | None = None) -> None:
        """`folder` takes the result if the project is not saved; without it, the user is asked."""
        form = self.form
        if self._lacks_toolkit(self.score):
            return
        if form.rule:
            rule, year, layers = form.rule, form.year.text(), form.store_path()
            output = self._output(f"eligibility_{rule}_{year}")
            work = partial(outcome.eligibility, form.peril, rule, year, layers, output)
            self.jobs.start(tr("Applying the rule"), work, self._show_eligibility)
            return
        table, corrections = form.sites.table(), form.sites.corrections()
        choices = form.store_path(), form.model(), form.options()
        if corrections is None:
            self.check_sites(self.score)
            return
        output = self._output(f"{table.name}_scored", folder)
        table.refuse_overwrite(output)
        self.jobs.start(
            tr("Scoring"), partial(outcome.score, table, corrections, *choices, output), self._show_scores
        )

    def check_sites(self, then: Callable[[], object] | None = None) -> None:
        if not self._lacks_toolkit(partial(self.check_sites, then)):
            action = tr("Score", context="verb") if then else tr("OK")
            dialog = SitesDialog(self, self.form.sites, self.form.store.filePath(), action)
            self._open(dialog, then or self._refresh)

    def open_sites(self, path: Path) -> None:
        self.form.sites.set_file(path)
        self.check_sites()

    def try_demo(self) -> None:
        if self._lacks_toolkit(self.try_demo):
            return
        folder = settings.home() / "demo"

        def score_it(_: object) -> None:
            self.form.sites.set_file(folder / "portfolio.csv", tr("Demo portfolio (generated)"))
            self.form.sites.confirm({})
            self.form.reset(folder / "store")
            self.score(settings.home() / "demo-results")

        self.inspector.probe.stop()
        store.unload_store(folder / "store")
        self.jobs.start(tr("Making the demo"), partial(toolkit.run, ["demo", folder]), score_it)

    def map_hazard(self) -> None:
        if self._lacks_toolkit(self.map_hazard):
            return
        layers, model, result = self.form.store_path(), self.form.model(), self.results.result
        output = destination.for_result(self, "hazard", "tif", result.file.parent if result else None)
        self._map_hazard(layers, model, output, asked=True)

    def work_out_bad_years(self) -> None:
        if self.results.scored and not self._lacks_toolkit(self.work_out_bad_years):
            work = partial(bad_years.work_out, self.results.scored)
            self.jobs.start(tr("Replaying past years"), work, lambda _: self._refresh())

    def load_store(self) -> None:
        if self._lacks_toolkit(self.load_store):
            return
        folder = self.form.store_path()

        def load(info: store.Info) -> None:
            with places.adding_layers(self._iface):
                store.load_store(info)
            self.form.sites.hide_store_layers()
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
        handouts.print_map(self, self._canvas, self._messages)

    def report(self) -> None:
        if self.results.scored and not self._lacks_toolkit(self.report):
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
        for signal, slot in self._watched:
            signal.disconnect(slot)
        self.jobs.abandon()
        self._close_dialog()
        self.inspector.shut_down()

    def _lacks_toolkit(self, then: Callable[[], object]) -> bool:
        """If so, offer to set it up, and carry on afterwards."""
        if toolkit.find() is None and not toolkit.named():
            self.set_up(then)
            return True
        return False

    def _open(self, dialog: SetupDialog | SitesDialog | SourcesDialog, then: Callable[[], object]) -> None:
        self._close_dialog()
        self.dialog = dialog
        self._messages.connect(dialog.accepted, then)
        dialog.open()

    def _close_dialog(self) -> None:
        if self.dialog is not None:
            self.dialog.jobs.abandon()
            self.dialog.deleteLater()
            self.dialog = None

    def _output(self, name: str, folder: Path | None = None) -> Path:
        chosen = self.form.chosen_output()
        return (
            destination.not_in_use(chosen) if chosen else destination.for_result(self, name, "gpkg", folder)
        )

    def _show_scores(self, scored: outcome.Scored) -> None:
        self.results.add_scores(scored, self.form.peril)
        self._finish()
        # The communes of a large portfolio would cover the hazard.
        if "elevation_m" in scored.info["layers"] and not overview.path_for(scored.file).exists():
            output = destination.unused(scored.file.parent, f"{scored.file.stem}_hazard", "tif")
            self._map_hazard(scored.store, scored.model, output, asked=False)

    def _map_hazard(self, layers: Path, model: str | None, output: Path, *, asked: bool) -> None:
        def show(credits: list[str] | None) -> None:
            if credits is None and asked:
                raise PluginError(tr("The store's terrain is out of this view. Move the map onto it."))
            if credits is not None:
                hazard.remove_hazard()
                with places.adding_layers(self._iface):
                    hazard.add_hazard(output, credits)
                hazard.show_hazard(hazard.mapped_peril() if asked else self.form.peril)

        work = partial(outcome.hazard, layers, places.around_view(self._canvas), model, output)
        self.jobs.start(tr("Mapping the hazard"), work, show)

    def _show_eligibility(self, result: outcome.Eligibility) -> None:
        self.results.add_eligibility(result)
        self._finish()

    def _finish(self) -> None:
        self.form.output.setFilePath("")  # the next run must not replace this one's file unasked
        self.form.sites.hide_store_layers()
        self.tabs.setCurrentWidget(self.results)

    def _ask(self, point: QgsPointXY) -> None:
        self.inspector.probe.start(str(self.form.store_path()), self.form.model())
        self.inspector.ask(point, self.results.layer() if self.results.scored else None)

    def _show_point(self, answer: dict[str, Any]) -> None:
        scored, x, y = self.results.scored, answer["x"], answer["y"]
        if scored and "site" in answer:
            self._place = handouts.scored_site(scored, answer["site"])
        else:
            name = f"{answer['values'].get('commune_name') or ''} {x:.0f} {y:.0f}"
            self._place = name, ["--at", x, y, "--crs=EPSG:2154", *self.inspector.probe.options]
        self.point.setHtml(pages.point(answer))
        self.tabs.setCurrentWidget(self.point)

    def _follow_link(self, link: QUrl) -> None:
        actions: dict[str, Callable[[], object]] = {
            "demo": self.try_demo,
            "feature": lambda: self.results.go_to(int(link.path())),
            "sheet": lambda: self._write_sheet(int(link.path())),
            "point": lambda: handouts.write_sheet(self, *self._place, self.jobs, self._messages),
            "years": self.work_out_bad_years,
            "treaty": self._open_as_if,
        }
        actions[link.scheme()]()

    def _write_sheet(self, row: int) -> None:
        if scored := self.results.scored:
            handouts.write_sheet(self, *handouts.scored_site(scored, row), self.jobs, self._messages)

    def _open_as_if(self) -> None:
        if scored := self.results.scored:
            given = {flag[2:].upper(): value for flag, value in scored.corrections.items()}
            given["SUMMED"] = given.pop("VALUE", "")
            open_algorithm(
                "actuarial_as_if", {"INPUT": str(scored.file), "LAYERS": str(scored.store), **given}
            )

    def _browse_for_sites(self) -> None:
        kinds = f"{tr('Sites')} ({_SITE_FILES});;{tr('All files')} (*)"
        start = QgsProject.instance().absolutePath()
        if path := QFileDialog.getOpenFileName(self, tr("Open a file of sites…"), start, kinds)[0]:
            self.open_sites(Path(path))

    def _follow_project(self) -> None:
        """A job's result belongs to the project that started it."""
        self.jobs.cancel()
        self._close_dialog()
        self.point.setHtml(pages.point_prompt())
        self.form.sites.restore()
        self.results.restore()
        if self.results.result:
            self.form.store.setFilePath(str(self.results.result.store))

    def _refresh(self) -> None:
        found, idle = toolkit.find(), not self.jobs.busy
        self.setup_button.setVisible(found is None or install.is_outdated(found))
        self.score_button.setVisible(idle)
        for widget in (self.form, self.setup_button):
            widget.setEnabled(idle)
        self.report_button.setEnabled(idle and self.results.scored is not None)
        self.years.setHtml(bad_years_page.page(self.results.scored))

    def _follow_result(self) -> None:
        if self.results.scored:
            self.form.peril_box.setCurrentIndex(self.form.peril_box.findData(self.results.peril))
        self._refresh()

    def _follow_peril(self) -> None:
        if self.form.peril != self.results.peril:
            self.results.show_peril(self.form.peril)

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
        for button in (self.inspect_button, self.map_button, self.print_button, self.report_button):
            tools.addWidget(button)

    def _connect(self) -> None:
        connect = self._messages.connect
        connect(self.jobs.busyChanged, self._refresh)
        connect(self.results.changed, self._follow_result)
        connect(self.form.sites.open_button.clicked, self._browse_for_sites)
        connect(self.form.sites.check_button.clicked, self.check_sites)
        connect(self.form.new_store_button.clicked, self.new_store)
        connect(self.form.peril_box.currentIndexChanged, self._follow_peril)
        for page in (self.results, self.years, self.point):
            connect(page.anchorClicked, self._follow_link, with_value=True)
        connect(self.inspector.tool.canvasClicked, self._ask, with_value=True)
        connect(self.inspector.answered, self._show_point, with_value=True)
        connect(self.closed, lambda: settings.put("dock", "closed"))
        connect(self.opened, lambda: settings.put("dock", "open"))
        project, guarded = QgsProject.instance(), self._messages.guarded
        self._watched = [  # signals that outlive the dock
            (self._iface.projectRead, partial(guarded, self._follow_project)),
            (project.cleared, partial(guarded, self._follow_project)),
            (self._iface.currentLayerChanged, partial(guarded, self.results.follow)),
        ]
        for signal, slot in self._watched:
            signal.connect(slot)
