"""What a map shows, in words, read from its layers as they are now drawn."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsMapLayer, QgsProject, QgsRenderContext, QgsVectorLayer

from .. import labels
from ..language import tr
from .results import SUBJECT
from .store import HILLSHADE


def is_picture(layer: QgsMapLayer) -> bool:
    """Relief, web maps and photographs, which have no legend."""
    if layer.customProperty(HILLSHADE) or layer.providerType() == "wms" or not hasattr(layer, "renderer"):
        return True
    return layer.renderer() is None or layer.renderer().type() in ("multibandcolor", "hillshade", "basic")


def is_backdrop(layer: QgsMapLayer) -> bool:
    return is_picture(layer) or layer.renderer().type() == "singleSymbol"


def heading(layer: QgsMapLayer) -> str:
    """The column that colours a result, whatever the layer is called; for other layers, their name."""
    if layer.customProperty(SUBJECT) is not None and isinstance(layer, QgsVectorLayer):
        columns = layer.renderer().usedAttributes(QgsRenderContext())
        if len(columns) == 1:
            return labels.title(next(iter(columns)), with_unit=True)
        return subject(layer)
    return layer.name()


def subject(layer: QgsMapLayer) -> str:
    """Whose figures these are: the portfolio, or the rule and year."""
    return layer.customProperty(SUBJECT) or layer.name()


def title(layers: Sequence[QgsMapLayer]) -> str:
    """After the uppermost layer that is more than a backdrop."""
    for layer in layers:
        if not is_backdrop(layer):
            what, whose = heading(layer), subject(layer)
            return what if what == whose else tr("{0}: {1}", what, whose)
    names = [layer.name() for layer in layers if not is_picture(layer)] or [layer.name() for layer in layers]
    return QgsProject.instance().title() or ", ".join(names[:3])
