"""An A4 print layout of the map as it stands, and its export."""

from __future__ import annotations

import datetime
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsLayerTreeLayer,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsMapSettings,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsSimpleLegendNode,
    QgsTextFormat,
)
from qgis.PyQt.QtGui import QColor, QFont

from .. import catalogue, compat
from ..errors import PluginError
from ..language import day, tr
from . import captions
from .places import lambert93

Box = tuple[float, float, float, float]  # left, top, width and height in millimetres

_TITLE: Box = (12, 9, 273, 11)
_MAP: Box = (12, 22, 213, 166)
_LEGEND: Box = (228, 20, 60, 145)
_NORTH: Box = (230, 173, 7, 14)
_SCALE: Box = (241, 177, 44, 10)
_CREDITS: Box = (12, 190, 273, 14)
_LEGEND_LINES = 29  # as many as fit at full size
_INK, _FAINT = "#22272e", "#57606a"


def refuse_empty(view: QgsMapSettings) -> None:
    if not view.layers() or not drawn_layers(view):
        raise PluginError(tr("The map is empty. Score some sites or load a store first."))


def drawn_layers(view: QgsMapSettings) -> list[QgsMapLayer]:
    """Those that are switched on, at the scale of the page, and that reach into the view."""
    scale = 1000 * _extent(view).width() / _MAP[2]

    def is_drawn(layer: QgsMapLayer) -> bool:
        extent = view.layerExtentToOutputExtent(layer, layer.extent())
        return layer.isInScaleRange(scale) and extent.intersects(view.visibleExtent())

    return [layer for layer in view.layers() if is_drawn(layer)]


def make_layout(title: str, view: QgsMapSettings) -> QgsPrintLayout:
    """Lay out the layers and extent of `view`, and keep the layout in the project for editing."""
    project, layers = QgsProject.instance(), drawn_layers(view)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(297, 210))
    frame = _map(layout, view)
    _label(layout, "title", title, _TITLE, _text_format(17 if len(title) < 70 else 12, _INK, bold=True))
    _legend(layout, frame, layers)
    _scale_bar(layout, frame)
    north = QgsLayoutItemPicture(layout)
    north.setPicturePath(catalogue.icon_path("north"))
    north.setLinkedMap(frame)
    _place(layout, north, "north arrow", _NORTH)
    _label(layout, "credits", _credits(layers), _CREDITS, _text_format(7, _FAINT))
    manager, name, copy = project.layoutManager(), title or "gistools", 1
    while manager.layoutByName(name):
        copy += 1
        name = f"{title} ({copy})"
    layout.setName(name)
    manager.addLayout(layout)
    return layout


def export_layout(layout: QgsPrintLayout, path: Path) -> None:
    """PNG if the name says so, otherwise PDF. A failure leaves an earlier file as it was."""
    exporter = QgsLayoutExporter(layout)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
        scratch = Path(folder) / path.name
        if path.suffix.lower() == ".png":
            image = QgsLayoutExporter.ImageExportSettings()
            image.dpi = 200
            result = exporter.exportToImage(str(scratch), image)
        else:
            pdf = QgsLayoutExporter.PdfExportSettings()
            pdf.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
            result = exporter.exportToPdf(str(scratch), pdf)
        if result != QgsLayoutExporter.ExportResult.Success:
            cure = tr("Check the path, your rights and the free space on the disk.")
            raise PluginError(f"{tr('{0} could not be written.', path)} {cure}")
        scratch.replace(path)


def _place(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: Box) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def _extent(view: QgsMapSettings) -> QgsRectangle:
    """The screen's shape is not the page's: its empty margins are left out."""
    to_lambert = QgsCoordinateTransform(view.destinationCrs(), lambert93(), QgsProject.instance())
    drawn = view.visibleExtent().intersect(view.fullExtent())
    drawn = view.visibleExtent() if drawn.isEmpty() else drawn
    box, (width, height) = to_lambert.transformBoundingBox(drawn), _MAP[2:]
    scale = max(box.width() / width, box.height() / height)
    return QgsRectangle.fromCenterAndSize(box.center(), width * scale, height * scale)


def _map(layout: QgsPrintLayout, view: QgsMapSettings) -> QgsLayoutItemMap:
    frame = QgsLayoutItemMap(layout)
    frame.setRect(0, 0, *_MAP[2:])  # a frame without a size cannot take an extent
    # In Lambert-93 the scale bar is true, whatever the project's own system.
    frame.setCrs(lambert93())
    frame.setLayers(drawn_layers(view))
    frame.setKeepLayerSet(True)
    frame.setExtent(_extent(view))
    _place(layout, frame, "map", _MAP)
    frame.setFrameEnabled(True)
    frame.setFrameStrokeColor(QColor(_FAINT))
    frame.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    return frame


def _label(layout: QgsPrintLayout, name: str, text: str, box: Box, style: QgsTextFormat) -> None:
    item = QgsLayoutItemLabel(layout)
    item.setText(text.replace("[%", "[\u200b%"))  # QGIS would run what follows as an expression
    if compat.VERSION >= 32400:
        item.setTextFormat(style)
    else:
        item.setFont(style.toQFont())
        item.setFontColor(style.color())
    _place(layout, item, name, box)


def _legend(layout: QgsPrintLayout, frame: QgsLayoutItemMap, layers: Sequence[QgsMapLayer]) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    backdrop, lines = None, 0
    for layer in sorted(
        (layer for layer in layers if not captions.is_picture(layer)), key=captions.is_backdrop
    ):
        node, heading = QgsLayerTreeLayer(layer), _wrapped(captions.heading(layer))
        node.setCustomProperty("legend/title-label", heading)
        # Left among the others, a one-symbol layer would read as one more class of the layer above.
        if captions.is_backdrop(layer):
            backdrop = root.addGroup(tr("Background")) if backdrop is None else backdrop
            backdrop.addChildNode(node)
        else:
            root.addChildNode(node)
            _drop_band_name(legend, node)
        lines += len(legend.model().layerLegendNodes(node)) + heading.count("\n") + 1
    shrink = min(1, _LEGEND_LINES / max(lines, 1))
    part = compat.LEGEND_PART
    bold = _text_format(9.5 * shrink, _INK, bold=True)
    for name, style in (
        (part.Group, bold),
        (part.Subgroup, bold),
        (part.SymbolLabel, _text_format(9 * shrink, _INK)),
    ):
        if compat.VERSION >= 33000:
            legend.rstyle(name).setTextFormat(style)
        else:
            legend.setStyleFont(name, style.toQFont())
    legend.setStyleMargin(part.Symbol, QgsLegendStyle.Side.Top, 1.8 * shrink)
    legend.setStyleMargin(part.Group, QgsLegendStyle.Side.Top, 6 * shrink)
    legend.setSymbolHeight(3.2 * shrink)
    legend.setBackgroundEnabled(False)
    _place(layout, legend, "legend", _LEGEND)


def _drop_band_name(legend: QgsLayoutItemLegend, node: QgsLayerTreeLayer) -> None:
    """Recent versions of QGIS put "Band 1 (Gray)" above a raster's classes."""
    entries = legend.model().layerLegendNodes(node)
    if isinstance(node.layer(), QgsRasterLayer) and entries and isinstance(entries[0], QgsSimpleLegendNode):
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(entries))))
        legend.model().refreshLayerLegend(node)


def _wrapped(text: str) -> str:
    return textwrap.fill(text.replace("[%", "[\u200b%"), 26)


def _scale_bar(layout: QgsPrintLayout, frame: QgsLayoutItemMap) -> None:
    metres_per_millimetre = frame.extent().width() / _MAP[2]
    steps = (factor * 10**power for power in range(8) for factor in (1, 2, 5))
    segment = max((step for step in steps if step <= 18 * metres_per_millimetre), default=1)
    bar = QgsLayoutItemScaleBar(layout)
    bar.setStyle("Single Box")
    bar.setLinkedMap(frame)
    bar.setUnits(compat.KILOMETRES if segment >= 1000 else compat.METRES)
    bar.setUnitLabel("km" if segment >= 1000 else "m")
    bar.setUnitsPerSegment(segment / 1000 if segment >= 1000 else segment)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.6)
    bar.setLabelBarSpace(1.5)
    bar.setTextFormat(_text_format(8, _INK))
    _place(layout, bar, "scale bar", _SCALE)


def _credits(layers: Sequence[QgsMapLayer]) -> str:
    rights = dict.fromkeys(credit for layer in layers for credit in layer.metadata().rights() if credit)
    today = day(datetime.date.today())
    made = tr(
        "Scores are screening estimates, not a site survey. Lambert-93. Made with gistools on {0}.", today
    )
    return f"{tr('Data: {0}.', ' · '.join(rights))}\n{made}" if rights else made


def _text_format(size: float, colour: str, *, bold: bool = False) -> QgsTextFormat:
    font = QFont()
    font.setBold(bold)
    style = QgsTextFormat()
    style.setFont(font)
    style.setSize(size)
    style.setColor(QColor(colour))
    return style
