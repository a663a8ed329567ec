"""Scenarios of the dock, played through its widgets."""

import re
import sys
import tempfile
from pathlib import Path

import desktop
from desktop import add_layer, children, column, dock, legend, messages, press, shown, wait_until
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsLayoutItemLabel, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QAction
from qgis.utils import iface


def _fill(sites, store, provider="ogr"):
    form = dock().form
    if sites:
        form.sites.box.setLayer(add_layer(sites, provider=provider))
        form.sites.confirm({})
    form.store.setFilePath(store)
    form.output.setFilePath(tempfile.mkdtemp(dir=Path.home()) + "/scored.gpkg")
    return form


def _click_first_link():
    link = re.search(r'href="(feature:\d+)"', dock().results.toHtml())[1]
    dock().results.anchorClicked.emit(QUrl(link))


def score(sites, store, output="", provider="ogr", method=None):
    form = _fill(sites, store, provider)
    form.output.setFilePath(output or form.output.filePath())
    form.method.setCurrentIndex(max(form.method.findData(method), 0))
    press(dock().score_button)
    seen = {"page": dock().results.toPlainText(), "messages": messages()}
    if dock().results.scored:
        layer = shown()[0]
        _click_first_link()
        (site,) = layer.selectedFeatures()
        seen["legend"], seen["worst_score"] = legend(layer), site["flood_score"]
        seen["view"] = iface.mapCanvas().extent().toRectF().getCoords()
        seen["worst_id"], seen["crs"] = site.id(), QgsProject.instance().crs().authid()
    return seen


def try_the_demo(handouts, label):
    """One click, then the other peril, the print layout and the report."""
    dock().results.anchorClicked.emit(QUrl("demo:"))
    wait_until(lambda: not dock().jobs.busy)
    seen = {"messages": messages(), "flood": [layer.name() for layer in shown()]}
    seen["page"] = dock().results.toPlainText()
    desktop.pause(0.1)
    seen["label_lines"] = dock().results.document().find(label).block().layout().lineCount()
    dock().form.peril_box.setCurrentIndex(1)
    seen["drought"] = [layer.name() for layer in shown()]
    for file in handouts:
        desktop.answer_dialogs(*([file] if file.endswith(".html") else ["", file]))
        press(dock().report_button if file.endswith(".html") else dock().print_button)
    items = [
        item for item in QgsProject.instance().layoutManager().layouts()[0].items() if hasattr(item, "uuid")
    ]
    seen["layout"] = {
        item.id(): item.text() if isinstance(item, QgsLayoutItemLabel) else "" for item in items
    }
    return seen


def eligibility(store, rule, year):
    form = _fill(None, store)
    form.peril_box.setCurrentIndex(1)
    form.method.setCurrentIndex(form.method.findData(rule))
    form.year.setText(str(year))
    press(dock().score_button)
    assert dock().results.result, messages()
    layer = shown()[0]
    return {
        "page": dock().results.toPlainText(),
        "legend": legend(layer),
        "eligible": column(layer, "eligible"),
    }


def cancel(sites, store, output):
    _fill(sites, store).output.setFilePath(output)
    dock().score_button.click()
    wait_until(children)
    press(dock().jobs.cancel_button)
    return {"children": children(), "messages": messages(), "usable": dock().form.isEnabled()}


def load_store(store):
    _fill(None, store)
    desktop.choose("Load the store's layers")
    desktop.choose("Load the store's layers")  # a second time replaces it
    (group,) = QgsProject.instance().layerTreeRoot().children()
    layers = [node.layer() for node in group.findLayers()]
    return {
        "groups": [child.name() for child in group.children()],
        "shown": [layer.name() for layer in shown()],
        "invalid": [layer.name() for layer in layers if not layer.isValid()],
        "legends": {layer.name(): legend(layer) for layer in layers if layer.isSpatial()},
        "aliases": {layer.name(): layer.attributeAliases() for layer in layers if hasattr(layer, "fields")},
    }


def inspect(store, points):
    """Click, with the mouse, on points given in degrees, on a map in degrees."""
    _fill(None, store)
    canvas, seen = iface.mapCanvas(), []
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    dock().inspect_button.click()
    for point in points:
        canvas.setCenter(QgsPointXY(*point))
        canvas.zoomScale(50)
        values = desktop.click_map(QgsPointXY(*point))["values"]
        bands = {name: band.size() for name, band in dock().inspector.bands.items()}
        seen.append(
            {"values": values, "bands": bands, "page": dock().point.toPlainText(), "children": children()}
        )
    return seen


def build_from_form(files, folder):
    dock().form.new_store_button.click()
    dialog = dock().dialog
    dialog.tabs.setCurrentIndex(1)
    for key, paths in files.items():
        dialog.files[key].setFilePath(" ".join(f'"{path}"' for path in paths) if paths[1:] else paths[0])
    dialog.folder.setFilePath(folder)
    press(dialog.build_button, dialog.jobs)
    wait_until(lambda: not dock().jobs.busy)
    names = [layer.name() for layer in shown()]
    return {"errors": messages(dialog.message_bar), "store": dock().form.store.filePath(), "shown": names}


def unload_while_busy(sites, store):
    _fill(sites, store)
    dock().inspect_button.click()
    dock().score_button.click()
    wait_until(lambda: len(children()) == 2)
    desktop.unload()
    desktop.pause(0.2)
    left = {
        "dock": dock(),
        "provider": QgsApplication.processingRegistry().providerById("gistools"),
        "actions": [a.text() for a in iface.mainWindow().findChildren(QAction) if "toolkit" in a.text()],
        "menu": [a.text() for a in iface.pluginMenu().actions() if a.text() == "gistools"],
        "children": children(),
        "modules": [name for name in sys.modules if name.startswith((desktop.PLUGIN, "gistools"))],
    }
    desktop.load()
    return {name: what for name, what in left.items() if what}
