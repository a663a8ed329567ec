"""One result: its layers on the map, and its page of totals whose links lead to places."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QTextBrowser

from .. import labels
from ..child import outcome, overview
from ..child.exchange import file_of
from ..child.outcome import Eligibility, Result, Scored
from ..errors import PluginError
from ..language import tr
from ..maps import hazard, places, results, store
from . import markup, pages

_SITE_VIEW_METRES = 1500
_SITES_FROM_SCALE = 500_000


class Page(QTextBrowser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.document().setDefaultStyleSheet(markup.STYLE)
        self.setHtml(text)


class ResultsView(Page):
    changed = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__(pages.welcome())
        self._iface, self._canvas = iface, iface.mapCanvas()
        self.result: Result | None = None
        self.peril = labels.perils()[0]

    @property
    def scored(self) -> Scored | None:
        return self.result if isinstance(self.result, Scored) else None

    def layer(self) -> QgsVectorLayer | None:
        """That of the result and peril on the page. The user may remove it at any time."""
        file = self.result.file if self.result else None
        found = (layer for layer in _result_layers() if layer.customProperty(results.PERIL) == self.peril)
        return next((layer for layer in found if file_of(layer) == file), None)

    def add_scores(self, scored: Scored, peril: str) -> None:
        views = [_views(scored, name) for name in scored.summary["perils"]]
        self._add(tr("Scores: {0}", scored.name), views, scored)
        self._show(scored, peril)
        self.show_peril(peril)

    def add_eligibility(self, result: Eligibility) -> None:
        title = pages.eligibility_title(result)
        self._add(title, [[_open(result, result.peril, "eligible", title)]], result)
        self._show(result, result.peril)

    def show_peril(self, peril: str) -> None:
        if self.scored is None:
            return
        self._show(self.scored, peril)
        hazard.show_hazard(peril)
        if layer := self.layer():
            QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityCheckedParentRecursive(
                True
            )

    def restore(self) -> None:
        """Show the project's uppermost result, a visible one if there is any."""
        root = QgsProject.instance().layerTreeRoot()
        layers = sorted(_result_layers(), key=lambda layer: not root.findLayer(layer).isVisible())
        if not any(map(self.follow, layers)):
            self._show(None, self.peril)

    def follow(self, layer: QgsMapLayer | None) -> bool:
        """Show the page of this layer, if it is one of the dock's."""
        peril = layer.customProperty(results.PERIL) if layer else None
        file = file_of(layer) if peril in labels.perils() else None
        result = outcome.reopen(file) if file else None
        if result:
            self._show(result, str(peril))
        return result is not None

    def go_to(self, feature_id: int) -> None:
        layer = self.layer()
        if layer is None:
            raise PluginError(tr("That layer has been removed from the project. Press Score again."))
        layer.selectByIds([feature_id])
        self._zoom(layer, layer.getFeature(feature_id).geometry().boundingBox())
        self._canvas.flashFeatureIds(layer, [feature_id])

    def _show(self, result: Result | None, peril: str) -> None:
        self.result, self.peril = result, peril
        if isinstance(result, Scored):
            self.setHtml(pages.scores(result, peril))
        else:
            self.setHtml(pages.eligibility(result) if result else pages.welcome())
        self.changed.emit()

    def _add(self, title: str, views: list[list[QgsVectorLayer]], result: Result) -> None:
        hazard.remove_hazard()
        with places.adding_layers(self._iface):
            results.add_result(title, views)
            if store.find_store(result.store) is None:
                store.load_store(result.info)
        for layer, *_ in views[:1]:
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


def _open(result: Result, peril: str, column: str, subject: str) -> QgsVectorLayer:
    layer = results.open_vector(result.file, labels.title(column))
    layer.setCustomProperty(results.PERIL, peril)
    layer.setReadOnly(True)  # the page's totals would not follow an edit
    results.dress(layer, [column], result.info["credits"], subject)
    return layer


def _views(scored: Scored, peril: str) -> list[QgsVectorLayer]:
    """The sites and, if they are many, their communes, which take their place from afar."""
    sites, file = _open(scored, peril, f"{peril}_class", scored.name), overview.path_for(scored.file)
    if not file.exists():
        return [sites]
    communes = results.open_vector(file, tr("Mean score by commune"))
    subject = tr("{0}, mean score by commune", scored.name)
    results.dress(communes, [f"{peril}_class"], scored.info["credits"], subject)
    for layer, (far, near) in ((sites, (_SITES_FROM_SCALE, 0)), (communes, (0, _SITES_FROM_SCALE))):
        layer.setScaleBasedVisibility(True)
        layer.setMinimumScale(far)
        layer.setMaximumScale(near)
    for symbol in communes.renderer().symbols(QgsRenderContext()):
        symbol.symbolLayer(0).setStrokeColor(symbol.color())  # outlines would darken small communes
    return [sites, communes]


def _result_layers() -> list[QgsVectorLayer]:
    layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    return [layer for layer in layers if layer and layer.customProperty(results.PERIL)]
