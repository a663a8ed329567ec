"""Between the toolkit's Lambert-93 and the map's own coordinate system."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject, QgsRectangle
from qgis.gui import QgsMapCanvas

_ROOM_METRES = 5000


def lambert93() -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem("EPSG:2154")


@contextmanager
def adding_layers(iface: Any) -> Iterator[None]:
    """A project with no map yet starts in Lambert-93: France looks squashed in degrees."""
    project = QgsProject.instance()
    first = not any(layer.isSpatial() for layer in project.mapLayers().values())
    yield
    # Left for later, QGIS would give a first map its own system and zoom, after ours.
    iface.layerTreeCanvasBridge().setCanvasLayers()
    if first:
        project.setCrs(lambert93())


def zoom_to(canvas: QgsMapCanvas, box: QgsRectangle) -> None:
    crs = canvas.mapSettings().destinationCrs()
    canvas.setExtent(
        QgsCoordinateTransform(lambert93(), crs, QgsProject.instance()).transformBoundingBox(box)
    )
    canvas.refresh()


def around_view(canvas: QgsMapCanvas) -> list[float]:
    """West, south, east and north in Lambert-93, with some room to move in."""
    crs = canvas.mapSettings().destinationCrs()
    box = QgsCoordinateTransform(crs, lambert93(), QgsProject.instance()).transformBoundingBox(
        canvas.extent()
    )
    box.grow(_ROOM_METRES)
    return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
