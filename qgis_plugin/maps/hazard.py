"""The hazard under the latest result's sites."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsLayerTreeLayer, QgsProject, QgsRasterLayer

from .. import catalogue, labels
from ..language import label, tr
from .results import set_credits
from .store import relabel_raster

_PERIL = "gistools/hazard"


def mapped_peril() -> str:
    return next(name for name, entry in catalogue.load("perils").items() if entry["has_hazard_map"])


def add_hazard(file: Path, credits: list[str]) -> None:
    """Just under the results, and pale, since the sites have the same colours."""
    peril, project = mapped_peril(), QgsProject.instance()
    layer = QgsRasterLayer(str(file), tr("{0}: score of a house", labels.peril_name(peril)), "gdal")
    relabel_raster(layer, [label(entry) for entry in catalogue.load("classes")["class"]])
    layer.renderer().setOpacity(0.45)
    layer.setCustomProperty(_PERIL, peril)
    set_credits(layer, credits)
    project.addMapLayer(layer, False)
    root = project.layerTreeRoot()
    results = [i for i, node in enumerate(root.children()) if node.customProperty("gistools/result")]
    root.insertLayer(max(results, default=-1) + 1, layer).setExpanded(False)


def show_hazard(peril: str) -> None:
    for node in nodes():
        node.setItemVisibilityChecked(node.layer().customProperty(_PERIL) == peril)


def remove_hazard() -> None:
    QgsProject.instance().removeMapLayers([node.layerId() for node in nodes()])


def nodes() -> list[QgsLayerTreeLayer]:
    found = QgsProject.instance().layerTreeRoot().findLayers()
    return [node for node in found if node.layer() and node.layer().customProperty(_PERIL)]
