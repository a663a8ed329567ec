"""Scenarios that go from a user's own file to what is handed on."""

import shutil
from pathlib import Path

from desktop import answer_dialogs, choose, click_map, dock, errors, follow, idle, press, shown
from qgis.core import QgsCoordinateTransform, QgsLayoutItemLabel, QgsLayoutItemLegend, QgsProject
from qgis.utils import iface


def _open(sites, store):
    dock().form.store.setFilePath(store)
    dock().open_sites(Path(sites))
    idle()
    return dock().dialog


def _window(dialog):
    return {
        "heading": dialog.heading.text(),
        "problem": dialog.problem.text(),
        "fields": {key: field.currentText() for key, field in dialog.fields.items()},
        "ready": dialog.accept_button.isEnabled(),
        "geocoder": dialog.geocoder.isVisible(),
    }


def _correct(dialog, key, text):
    field = dialog.fields[key]
    field.setCurrentIndex(field.findText(text)) if field.findText(text) > 0 else field.setEditText(text)
    field.changed.emit()
    idle()
    return _window(dialog)


def _save_project(path):
    QgsProject.instance().setFileName(str(path))
    assert QgsProject.instance().write()


def _pages():
    return {"results": dock().results.toPlainText(), "years": dock().years.toPlainText()}


def correct_score_and_reopen(sites, store, corrections, folder, moved):
    """Score in a saved project, close it, move its folder, then open it and ask for the report."""
    _save_project(Path(folder, "étude.qgz"))
    dialog = _open(sites, store)
    seen = {"windows": [_window(dialog), *(_correct(dialog, *pair) for pair in corrections)]}
    dialog.accept_button.click()
    press(dock().score_button)
    follow("years:")
    seen["before"] = _pages()
    _save_project(Path(folder, "étude.qgz"))
    iface.newProject(False)
    seen["closed"] = {**_pages(), "report": dock().report_button.isEnabled()}
    dock().form.store.setFilePath("")
    shutil.move(folder, moved)
    assert iface.addProject(str(Path(moved, "étude.qgz")))
    seen["after"] = _pages()
    seen["invalid"] = [
        layer.name()
        for layer in QgsProject.instance().mapLayers().values()
        if layer.isTemporary() or not layer.isValid()
    ]
    seen["shown"] = [layer.name() for layer in shown()]
    follow("feature:1")
    answer_dialogs(str(Path(moved, "report.html")))
    press(dock().report_button)
    dock().form.sites.check_button.click()
    idle()
    return {**seen, "again": _window(dock().dialog), "errors": errors()}


def score_in_an_unsaved_project(sites, store, output):
    """Score opens the Sites step, then asks where to save: first in vain, then twice with the same file."""
    dock().form.store.setFilePath(store)
    dock().form.sites.set_file(Path(sites))
    dock().score_button.click()
    idle()
    answer_dialogs(None)
    press(dock().dialog.accept_button)
    seen = {"declined": [errors(), len(QgsProject.instance().mapLayers())]}
    answer_dialogs(output)
    press(dock().score_button)
    dock().form.output.setFilePath(output)
    press(dock().score_button)
    return {**seen, "file": dock().results.scored.file, "errors": errors()}


def geocode(sites, store, ban, folder):
    _save_project(Path(folder, "p.qgz"))
    dialog = _open(sites, store)
    box, seen = dialog.geocoder, {"before": _window(dialog)}
    seen["notices"] = [box.notice.text()]
    box.online.click()
    seen["notices"].append(box.notice.text())
    seen["online"] = box.options()
    box.offline.click()
    box.ban.setFilePath(ban)
    box.button.click()
    idle()
    seen["after"], seen["placed"] = _window(dialog), dialog.placed.text()
    dialog.accept_button.click()
    press(dock().score_button)
    return {**seen, "file": dock().results.scored.file}


def _print(path, title=""):
    shown()
    offered = answer_dialogs(title, path)
    press(dock().print_button)
    layout = next(
        layout
        for layout in QgsProject.instance().layoutManager().layouts()
        if layout.name() == (title or offered[0])
    )
    (legend,) = (item for item in layout.items() if isinstance(item, QgsLayoutItemLegend))
    (label,) = (
        item for item in layout.items() if isinstance(item, QgsLayoutItemLabel) and item.id() == "title"
    )
    nodes = legend.model().rootGroup().findLayers()
    return {
        "title": label.text(),
        "legend": [" ".join(node.customProperty("legend/title-label").split()) for node in nodes],
    }


def _score(sites, store, output):
    form = dock().form
    form.sites.set_file(Path(sites))
    form.sites.confirm({})
    form.store.setFilePath(store)
    form.output.setFilePath(output)
    press(dock().score_button)


def print_what_is_shown(sites, store, folder, colour_by, overlay):
    _score(sites, store, f"{folder}/scored.gpkg")
    choose(colour_by)
    seen = [_print(f"{folder}/1.png")]
    QgsProject.instance().layerTreeRoot().findLayer(dock().results.layer()).setItemVisibilityChecked(False)
    choose("Map the hazard in this view")
    seen.append(_print(f"{folder}/2.png"))
    choose(overlay)
    return [*seen, _print(f"{folder}/3.png"), _print(f"{folder}/4.pdf", "Ma vallée [% 1 + 1 %]")]


def sheets(sites, store, folder, row):
    """Click on a site, then beside it with the sites switched off."""
    _score(sites, store, f"{folder}/scored.gpkg")
    follow(f"feature:{row}")
    layer, project, pages = shown()[0], QgsProject.instance(), []
    point = QgsCoordinateTransform(layer.crs(), project.crs(), project).transform(
        layer.getFeature(row).geometry().asPoint()
    )
    dock().inspect_button.click()
    for name in ("site", "place"):
        click_map(point)
        pages.append(dock().point.toPlainText())
        answer_dialogs(f"{folder}/{name}.pdf")
        follow("point:")
        project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)
        shown()
    return {"pages": pages, "errors": errors()}


def many_sites(sites, store, folder):
    """The uppermost layer of a printed map, from afar and from near."""
    from catnat_gistools.child import overview
    from catnat_gistools.ui import results_view

    overview.MANY_SITES, results_view._SITES_FROM_SCALE = (
        0,
        100_000,
    )  # the plugin is loaded afresh for each scenario
    _score(sites, store, f"{folder}/scored.gpkg")
    dock().form.peril_box.setCurrentIndex(1)
    titles = []
    for scale in (200_000, 40_000):
        iface.mapCanvas().zoomScale(scale)
        titles.append(_print(f"{folder}/{scale}.png")["title"])
    return titles
