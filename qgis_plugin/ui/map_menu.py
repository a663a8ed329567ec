"""The Map button's menu: what colours the sites, and what lies under them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.core import QgsLayerTreeLayer, QgsProject, QgsRenderContext, QgsVectorLayer
from qgis.PyQt.QtWidgets import QMenu, QWidget

from .. import labels
from ..language import tr
from ..maps import captions, hazard, results, store
from .messages import Messages
from .results_view import ResultsView

_FAMILIES = ("flood_zones", "flood_depth", "clay")  # the store's maps of hazard
_COLUMNS = (
    *("{0}_class", "{0}_aal", "{0}_aal_net", "{0}_zone"),
    *("{0}_depth_frequent_m", "{0}_depth_medium_m", "{0}_depth_extreme_m"),
)


class MapMenu(QMenu):
    def __init__(
        self, parent: QWidget, view: ResultsView, messages: Messages, jobs: dict[str, Callable[[], object]]
    ) -> None:
        super().__init__(parent)
        self._view, self._messages, self._jobs = view, messages, jobs
        messages.connect(self.aboutToShow, self._fill)

    def _fill(self) -> None:
        self.clear()
        layer = self._view.layer()
        if layer is not None and self._view.scored:
            self._heading(tr("Colour the sites by"))
            drawn = layer.renderer().usedAttributes(QgsRenderContext())
            for column in (pattern.format(self._view.peril) for pattern in _COLUMNS):
                if column in layer.fields().names():
                    self._add(labels.title(column), partial(_recolour, layer, column), column in drawn)
        if nodes := _hazard_maps():
            self._heading(tr("Show under the sites"))
        for node in nodes:
            self._add(node.name(), partial(_switch, node), node.isVisible())
        self.addSeparator()
        for text, job in self._jobs.items():
            self._add(text, job)

    def _heading(self, text: str) -> None:
        """Windows' style does not draw the text of a section."""
        self.addSeparator()
        self.addAction(text).setEnabled(False)

    def _add(self, text: str, act: Callable[[], object], checked: bool | None = None) -> None:
        action = self.addAction(text)
        action.setCheckable(checked is not None)
        action.setChecked(bool(checked))
        self._messages.connect(action.triggered, act)


def _recolour(layer: QgsVectorLayer, column: str) -> None:
    results.colour_by(layer, column)
    layer.setName(labels.title(column, with_unit=True))
    QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityCheckedParentRecursive(True)


def _hazard_maps() -> list[QgsLayerTreeLayer]:
    nodes = (node for node in QgsProject.instance().layerTreeRoot().findLayers() if node.layer())
    official = [node for node in nodes if node.layer().customProperty(store.FAMILY) in _FAMILIES]
    return [*hazard.nodes(), *(node for node in official if not captions.is_backdrop(node.layer()))]


def _switch(node: QgsLayerTreeLayer) -> None:
    """One at a time: their colours are alike, and would mix."""
    shown = node.isVisible()
    for other in _hazard_maps():
        other.setItemVisibilityChecked(False)
    if not shown:
        node.setItemVisibilityCheckedParentRecursive(True)
