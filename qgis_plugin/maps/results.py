"""Dress the toolkit's outputs: colours, readable field names and data credits."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProject, QgsVectorLayer

from .. import labels
from ..errors import PluginError
from ..language import tr
from .renderers import renderer_for

SUBJECT = "gistools/subject"  # on every dressed layer: whose figures it holds, if that is known
PERIL = "gistools/peril"  # on the dock's layers
_MANY_SITES = 50_000


def open_vector(path: str | Path, name: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(path), name, "ogr")
    if not layer.isValid():
        raise PluginError(tr("QGIS cannot open {0} as a layer.", path))
    return layer


def dress(
    layer: QgsVectorLayer, columns: Sequence[str], credits: Iterable[str] = (), subject: str = ""
) -> None:
    """Draw the first of `columns` that the layer has; the others become its named styles."""
    set_aliases(layer)
    set_credits(layer, credits)
    layer.setCustomProperty(SUBJECT, subject)
    present = [name for pattern in columns for name in fnmatch.filter(layer.fields().names(), pattern)]
    if not present or not layer.isSpatial():
        return
    manager = layer.styleManager()
    manager.renameStyle(manager.currentStyle(), labels.title(present[0]))
    for column in present[1:]:
        colour_by(layer, column)
        manager.addStyleFromLayer(labels.title(column))
    colour_by(layer, present[0])


def colour_by(layer: QgsVectorLayer, column: str) -> None:
    renderer = renderer_for(layer, column)
    renderer.setForceRasterRender(layer.featureCount() > _MANY_SITES)  # or a PDF would hold every dot
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def set_aliases(layer: QgsVectorLayer) -> None:
    for index, name in enumerate(layer.fields().names()):
        if labels.title(name) != name:
            layer.setFieldAlias(index, labels.title(name, with_unit=True))


def set_credits(layer: QgsMapLayer, credits: Iterable[str]) -> None:
    """They go in the layer's metadata, which the project saves and the print layout reads."""
    metadata = layer.metadata()
    metadata.setRights(list(credits))
    layer.setMetadata(metadata)


def add_layer(group: QgsLayerTreeGroup, layer: QgsMapLayer, *, visible: bool, expanded: bool = False) -> None:
    QgsProject.instance().addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(visible)
    node.setExpanded(expanded)


def add_result(title: str, views: Sequence[Sequence[QgsMapLayer]]) -> QgsLayerTreeGroup:
    """A new group at the top of the project, with one view on at a time. It hides earlier results."""
    root = QgsProject.instance().layerTreeRoot()
    for earlier in root.findGroups():
        if earlier.customProperty("gistools/result"):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    group = root.insertGroup(0, title)
    group.setCustomProperty("gistools/result", True)
    for position, layers in enumerate(views):
        parent = group.addGroup(layers[0].name()) if len(layers) > 1 else group
        for layer in layers:
            add_layer(
                parent, layer, visible=position == 0 or parent is not group, expanded=layer is layers[0]
            )
    group.setIsMutuallyExclusive(len(views) > 1, 0)
    group.setExpanded(False)  # the layer panel only follows a change
    group.setExpanded(True)
    return group
