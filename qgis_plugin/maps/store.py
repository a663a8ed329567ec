"""Load a layer store as a grouped, styled set of layers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampShader,
    QgsHillshadeRenderer,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from .. import catalogue, labels
from ..child.exchange import file_of
from ..language import label, number, tr
from .renderers import range_labels
from .results import add_layer, open_vector, set_aliases, set_credits

Info = dict[str, Any]  # what `gistools info --json` prints

HILLSHADE = "gistools/hillshade"
FAMILY = "gistools/family"
_STORE = "gistools/store"
_NAMES_FROM_SCALE = 90_000
_MANY_SHAPES, _MANY_FROM_SCALE = 30_000, 1_000_000


def load_store(info: Info) -> QgsLayerTreeGroup:
    """Add the store under the project's other layers, with only its backdrop switched on."""
    root = QgsProject.instance().layerTreeRoot()
    unload_store(Path(info["path"]))
    # Above web maps and other full-page rasters, which would hide it.
    position = next((i for i, node in enumerate(root.children()) if _is_raster(node)), -1)
    folder = Path(info["path"])
    store = root.insertGroup(
        position, tr("Store: {0}", folder.parent.name if folder.name == "store" else folder.name)
    )
    store.setCustomProperty(_STORE, info["path"])
    # One map of rivers is enough: OpenStreetMap's where there is no BD Topage.
    rivers = ("topage", "medium_river", "wide_river") if "topage" in info["layers"] else ("river", "stream")
    for title, families in _sections(info).items():
        members = {
            key: entry
            for family in families
            for key, entry in info["layers"].items()
            if entry["family"] == family and entry["kind"] != "cube"
        }
        if not members:
            continue
        group = store.addGroup(title)
        widths = {key: catalogue.load("styles").get(key, {}).get("width", 0) for key in members}
        for key, entry in sorted(members.items(), key=lambda member: -widths[member[0]]):
            layer = _open(key, entry)
            set_credits(layer, info["credits"])
            layer.setCustomProperty(FAMILY, entry["family"])
            add_layer(group, layer, visible=key in ("communes", *rivers))
        group.setExpanded(False)
    if "elevation_m" in info["layers"]:
        add_layer(store, _hillshade(info), visible=True)
    return store


def find_store(folder: Path) -> QgsLayerTreeGroup | None:
    """By the files of its layers, which follow a project that has moved."""
    for group in QgsProject.instance().layerTreeRoot().findGroups():
        layers = [node.layer() for node in group.findLayers()] if group.customProperty(_STORE) else []
        files = (file_of(layer) for layer in layers if layer)
        if any(file and file.resolve().is_relative_to(folder.resolve()) for file in files):
            return group
    return None


def unload_store(folder: Path) -> None:
    """Windows cannot replace the files of a layer that is open."""
    if group := find_store(folder):
        QgsProject.instance().removeMapLayers(group.findLayerIds())
        group.parent().removeChildNode(group)


def _sections(info: Info) -> dict[str, list[str]]:
    """The families under each title. Lines come first, to be drawn over what covers the ground."""
    styles = catalogue.load("styles")
    sections: dict[str, list[str]] = {}

    def depth(family: str) -> tuple[float, bool]:
        layers = {key: entry for key, entry in info["layers"].items() if entry["family"] == family}
        widest = max((styles.get(key, {}).get("width", 0) for key in layers), default=0)
        return -widest, "elevation_m" in layers

    for name in sorted(catalogue.load("families"), key=depth):
        title = label(catalogue.load("families")[name])
        sections[title] = [*sections.get(title, []), name]
    return sections


def _is_raster(node: Any) -> bool:
    return hasattr(node, "layer") and isinstance(node.layer(), QgsRasterLayer)


def _open(key: str, entry: dict[str, Any]) -> QgsMapLayer:
    """QGIS reads the style beside the file; only its English legend needs replacing."""
    style = catalogue.load("styles").get(entry.get("style") or key, {})
    title = _title(key)
    categories: dict[Any, str] = {
        category["value"]: label(category) for category in style.get("categories", [])
    }
    if entry["kind"] == "raster":
        layer = QgsRasterLayer(entry["path"], title, "gdal")
        _translate_legend(layer, categories, style.get("breaks"))
        return layer
    layer = open_vector(entry["path"], title)
    layer.setReadOnly(True)
    set_aliases(layer)
    if key == "communes":
        _label_communes(layer)
    if layer.isSpatial() and layer.featureCount() > _MANY_SHAPES:  # all France's would black the map out
        layer.setScaleBasedVisibility(True)
        layer.setMinimumScale(_MANY_FROM_SCALE)
    if categories and layer.renderer() and layer.renderer().type() == "categorizedSymbol":
        for index, text in enumerate(categories.values()):
            layer.renderer().updateCategoryLabel(index, text)
        if key == "flood_zones":  # a site can be outside the zones; a zone cannot
            layer.renderer().deleteCategory(list(categories).index("none"))
    return layer


def _label_communes(layer: QgsVectorLayer) -> None:
    halo, style, names = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    style.setBuffer(halo)
    style.setSize(8)
    style.setColor(QColor(catalogue.load("styles")["communes"]["line"]))
    names.setFormat(style)
    names.fieldName, names.scaleVisibility, names.minimumScale = "commune_name", True, _NAMES_FROM_SCALE
    layer.setLabeling(QgsVectorLayerSimpleLabeling(names))
    layer.setLabelsEnabled(True)


def _title(key: str) -> str:
    own = {
        "neighbours": tr("Neighbouring communes"),
        "commune_cells": tr("Mesh cells of each commune"),
        "commune_successors": tr("Merged communes"),
        "commune_clay": tr("Clay shares by commune"),
        "commune_swi": tr("Dry years by commune"),
        "decrees": tr("Decrees by commune"),
    }
    if key in own or labels.title(key) != key:
        return own.get(key) or labels.title(key, with_unit=True)
    if key in catalogue.load("sources"):
        return label(catalogue.load("sources")[key])
    if key.endswith("_decisions") and (peril := key.partition("_")[0]) in labels.perils():
        return tr("Decisions: {0}", labels.peril_name(peril).lower())
    if depths := re.fullmatch(r"flood_depth_([a-z]+)_([\dp]+)y", key):
        kinds = catalogue.load("styles")["flood_depth_kind"]["categories"]
        kind = next(label(entry) for entry in kinds if entry["value"] == depths[1])
        return tr("Water depth, {0}, {1} years (m)", kind, number(float(depths[2].replace("p", ".")), None))
    if key.endswith("_areas"):
        return tr("Areas studied: {0}", labels.title(key.removesuffix("areas") + "m").lower())
    return key


def _translate_legend(layer: QgsRasterLayer, categories: dict[int, str], breaks: list[float] | None) -> None:
    renderer = layer.renderer()
    if isinstance(renderer, QgsPalettedRasterRenderer):
        for entry in renderer.classes():
            renderer.setLabel(int(entry.value), categories.get(int(entry.value), entry.label))
    elif breaks:
        relabel_raster(layer, range_labels(breaks))


def relabel_raster(layer: QgsRasterLayer, texts: list[str]) -> None:
    if isinstance(layer.renderer(), QgsSingleBandPseudoColorRenderer):
        shader = layer.renderer().shader().rasterShaderFunction()
        items = shader.colorRampItemList()
        if len(items) == len(texts):
            item = QgsColorRampShader.ColorRampItem
            shader.setColorRampItemList([item(old.value, old.color, text) for old, text in zip(items, texts)])


def _hillshade(info: Info) -> QgsRasterLayer:
    layer = QgsRasterLayer(info["layers"]["elevation_m"]["path"], tr("Hillshade"), "gdal")
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 55)
    renderer.setZFactor(2.5)
    renderer.setOpacity(0.45)
    layer.setRenderer(renderer)
    layer.brightnessFilter().setBrightness(45)  # level ground near white, to leave the contrast to the sites
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
    layer.setCustomProperty(HILLSHADE, True)
    set_credits(layer, info["credits"])
    return layer
