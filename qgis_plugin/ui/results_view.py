"""The latest result: its layers on the map, and its page of totals whose links lead to places."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateTransform, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QTextBrowser

from .. import labels
from ..child.outcome import Eligibility, Scored
from ..errors import PluginError
from ..language import tr
from ..maps import hazard, places, results, store
from . import pages

_SITE_VIEW_METRES = 1500


class Page(QTextBrowser):
    def __init__(self, markup: str) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.document().setDefaultStyleSheet(pages.STYLE)
        self.setHtml(markup)


class ResultsView(Page):
    def __init__(self, iface: Any) -> None:
        super().__init__(pages.welcome())
        self._iface, self._canvas = iface, iface.mapCanvas()
        self.scored: Scored | None = None
        self.title = ""
        self._layer_ids: dict[str, str] = {}  # by peril: the user may remove a layer at any time
        self._peril = labels.perils()[0]

    def show_scores(self, scored: Scored, peril: str) -> None:
        layers = {}
        for name in labels.perils():
            layer = results.open_vector(scored.file, labels.title(f"{name}_class"))
            if f"{name}_class" in layer.fields().names():
                results.dress(layer, [f"{name}_class"], scored.info["credits"])
                layers[name] = layer
        self.scored = scored
        self._add(tr("Scores: {0}", scored.name), layers, scored)
        self.show_peril(peril)

    def show_eligibility(self, result: Eligibility) -> None:
        layer = results.open_vector(result.file, labels.title("eligible"))
        results.dress(layer, ["eligible"], result.info["credits"])
        self.scored, self._peril = None, result.peril
        self.title = pages.eligibility_title(result)
        self._add(self.title, {result.peril: layer}, result)
        self.setHtml(pages.eligibility(result))

    def show_peril(self, peril: str) -> None:
        if self.scored is None:
            return
        self._peril = peril
        hazard.show_hazard(peril)
        self.title = tr("{0} exposure: {1}", labels.peril_name(peril), self.scored.name)
        self.setHtml(pages.scores(self.scored, peril))
        if node := QgsProject.instance().layerTreeRoot().findLayer(self._layer_ids.get(peril, "")):
            node.setItemVisibilityCheckedParentRecursive(True)

    def go_to(self, feature_id: int) -> None:
        layer = QgsProject.instance().mapLayer(self._layer_ids.get(self._peril, ""))
        if layer is None:
            raise PluginError(tr("That layer has been removed from the project. Press Score again."))
        layer.selectByIds([feature_id])
        self._zoom(layer, layer.getFeature(feature_id).geometry().boundingBox())
        self._canvas.flashFeatureIds(layer, [feature_id])

    def _add(self, title: str, layers: dict[str, QgsVectorLayer], result: Scored | Eligibility) -> None:
        self._layer_ids = {peril: layer.id() for peril, layer in layers.items()}
        hazard.remove_hazard()
        with places.adding_layers(self._iface):
            results.add_result(title, list(layers.values()))
            if store.find_store(result.info) is None:
                store.load_store(result.info)
        for layer in list(layers.values())[:1]:
            self._zoom(layer, layer.extent(), result.info["bounds"])

    def _zoom(self, layer: QgsVectorLayer, box: QgsRectangle, within: list[float] | None = None) -> None:
        if not layer.isSpatial() or box.isNull():
            return
        project, lambert = QgsProject.instance(), places.lambert93()
        box = QgsCoordinateTransform(layer.crs(), lambert, project).transformBoundingBox(box)
        # One site at the other end of France must not shrink all the others to a dot.
        if within and box.intersects(QgsRectangle(*within)):
            box = box.intersect(QgsRectangle(*within))
        box.grow(max(0.03 * box.width(), (_SITE_VIEW_METRES - box.width()) / 2))
        places.zoom_to(self._canvas, box)
