"""Click anywhere: ask the toolkit about a point, and highlight its commune, neighbours and cells."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapToolEmitPoint, QgsRubberBand
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from .. import catalogue, compat
from ..child.probe import Probe
from ..maps.places import lambert93
from .messages import Messages

# Line colour, width in pixels and opacity of the fill, from the bottom up.
OUTLINES = {"cells": ("#cc79a7", 2, 0), "neighbours": ("#6a51a3", 1, 28), "commune": ("#3f007d", 3, 50)}
_REACH_PIXELS = 4


class Inspector(QObject):
    answered = pyqtSignal(dict)

    def __init__(self, canvas: QgsMapCanvas, messages: Messages, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._lambert = canvas, lambert93()
        self.probe, self.tool = Probe(self), QgsMapToolEmitPoint(canvas)
        self.bands: dict[str, QgsRubberBand] = {}
        self._sites: dict[tuple[float, float], dict[str, Any]] = {}  # by the point that was asked for
        self.tool.deactivated.connect(self.clear)
        self.probe.failed.connect(messages.error)
        messages.connect(self.probe.answered, self._answer, with_value=True)

    def ask(self, point: QgsPointXY, sites: QgsVectorLayer | None) -> None:
        """A click on one of `sites` gives that site's own figures, not those of a house beside it."""
        crs = self._canvas.mapSettings().destinationCrs()
        site = None if sites is None else self._site_at(point, sites)
        if sites is not None and site is not None:
            point, crs = site.geometry().pointOnSurface().asPoint(), sites.crs()
        point = QgsCoordinateTransform(crs, self._lambert, QgsProject.instance()).transform(point)
        if site is not None:
            row = dict(zip(site.fields().names(), site.attributes()))
            values = {name: _plain(row[name]) for name in catalogue.load("columns") if name in row}
            self._sites[point.x(), point.y()] = {"values": values, "site": site.id()}
        self.probe.ask(point.x(), point.y())

    def clear(self) -> None:
        while self.bands:
            self._canvas.scene().removeItem(self.bands.popitem()[1])

    def shut_down(self) -> None:
        self.probe.stop()
        self._canvas.unsetMapTool(self.tool)
        self.clear()
        self.tool.deleteLater()

    def _site_at(self, point: QgsPointXY, layer: QgsVectorLayer) -> QgsFeature | None:
        view, reach = self._canvas.mapSettings(), _REACH_PIXELS * self._canvas.mapUnitsPerPixel()
        if layer not in view.layers() or not layer.isInScaleRange(view.scale()):
            return None
        box = view.mapToLayerCoordinates(layer, QgsRectangle.fromCenterAndSize(point, 2 * reach, 2 * reach))
        click = QgsGeometry.fromPointXY(view.mapToLayerCoordinates(layer, point))
        near = layer.getFeatures(QgsFeatureRequest(box).setLimit(2000))
        return min(near, key=lambda site: site.geometry().distance(click), default=None)

    def _answer(self, answer: dict[str, Any]) -> None:
        self._highlight(answer)
        self.answered.emit({**answer, **self._sites.pop((answer["x"], answer["y"]), {})})

    def _highlight(self, answer: dict[str, Any]) -> None:
        self.clear()
        if self._canvas.mapTool() is not self.tool:
            return
        for name, (colour, width, opacity) in OUTLINES.items():
            band = self.bands[name] = QgsRubberBand(self._canvas, compat.POLYGON)
            fill = QColor(colour)
            fill.setAlpha(opacity)
            band.setStrokeColor(QColor(colour))
            band.setFillColor(fill)
            band.setWidth(width)
            band.setLineStyle(Qt.PenStyle.DashLine if name == "cells" else Qt.PenStyle.SolidLine)
            for area in answer[name]:
                band.addGeometry(QgsGeometry.fromWkt(area["outline"]), self._lambert)
        pin = self.bands["point"] = QgsRubberBand(self._canvas, compat.POINT)
        pin.setIcon(QgsRubberBand.IconType.ICON_CROSS)
        pin.setIconSize(18)
        pin.setWidth(3)
        pin.setColor(QColor("#000000"))
        pin.setSecondaryStrokeColor(QColor("#ffffff"))
        pin.addGeometry(QgsGeometry.fromPointXY(QgsPointXY(answer["x"], answer["y"])), self._lambert)


def _plain(value: object) -> object:
    """None in place of Qt's null."""
    return value if isinstance(value, (int, float, str)) else None
