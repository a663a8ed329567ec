"""QGIS styles: a `.qml` file beside each layer, which QGIS applies by itself when it opens the layer."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gistools import catalogue
from gistools.catalogue import Style
from gistools.language import current, number, tr, translate
from gistools.store.provenance import digest

if TYPE_CHECKING:
    from gistools.store.family import Layer


def styles_fingerprint(layers: dict[str, Layer]) -> str:
    """Of all that `write_styles` may read for these layers. A vector's fields may be any of the columns."""
    vectors = any(layer.kind == "vector" for layer in layers.values())
    names = [
        *(layer.style or name for name, layer in layers.items()),
        *(catalogue.columns() if vectors else ()),
    ]
    read = [(catalogue.styles().get(name), catalogue.columns().get(name)) for name in names]
    return digest([read, catalogue.classes(), catalogue.unknown_class()])[:20]


def write_styles(folder: Path, layers: dict[str, Layer]) -> None:
    """Style each raster and vector of `folder` from `layers/styles.toml`. Tables and cubes need none."""
    styles = catalogue.styles()
    for own_name, layer in layers.items():
        name = layer.style or own_name
        if layer.kind != "vector" and not (layer.kind == "raster" and name in styles):
            continue
        file = folder / layer.file
        document = Element("qgis", version="3.22.0")
        if layer.kind == "raster":
            _add_raster_renderer(document, styles[name], layer.unit)
        else:
            _add_vector_renderer(document, styles.get(name, Style()), file)
        file.with_suffix(".qml").write_bytes(_text(document))


def score_style(colours: list[str]) -> bytes:
    """For a raster of scores, in the colours of their classes."""
    document, classes = Element("qgis", version="3.22.0"), catalogue.classes()
    _add_raster_renderer(
        document, Style(breaks=tuple(c.start for c in classes[1:]), colours=tuple(colours)), ""
    )
    for item, entry in zip(document.iter("item"), classes, strict=True):
        item.set("label", f"{tr(entry.name)} ({item.get('label')})")
    return _text(document)


def _label(category: catalogue.Category) -> str:
    return translate(category.en, current(), category.context)


def _text(document: Element) -> bytes:
    indent(document)
    return tostring(document, encoding="utf-8", xml_declaration=True)


def _add_raster_renderer(document: Element, style: Style, unit: str) -> None:
    renderer = SubElement(SubElement(document, "pipe"), "rasterrenderer", band="1", opacity="1")
    # QGIS takes this colour as multiplied by its alpha: a channel above the alpha turns the grey black.
    grey = [part * 90 // 255 for part in bytes.fromhex(catalogue.unknown_class().colour[1:])]
    renderer.set("nodataColor", ",".join(map(str, [*grey, 90])))
    if style.categories:
        renderer.set("type", "paletted")
        palette = SubElement(renderer, "colorPalette")
        for category in style.categories:
            entry = {"value": str(category.value), "color": category.colour, "label": _label(category)}
            SubElement(palette, "paletteEntry", entry, alpha="255")
        return
    renderer.set("type", "singlebandpseudocolor")
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
    tops = [*_tops(style.breaks), "inf"]
    for top, colour, label in zip(tops, style.colours, _range_labels(style.breaks, unit), strict=True):
        SubElement(shader, "item", value=top, color=colour, label=label, alpha="255")


def _tops(breaks: Sequence[float]) -> list[str]:
    # A QGIS class includes its upper limit and ours does not: stop short by more than a float32's error.
    return [repr(limit - max(abs(limit) * 1e-6, 1e-30)) for limit in breaks]


def _range_labels(breaks: Sequence[float], unit: str) -> list[str]:
    between = [f"{number(low, 'g')} – {number(high, 'g')}" for low, high in itertools.pairwise(breaks)]
    labels = (f"< {number(breaks[0], 'g')}", *between, f"≥ {number(breaks[-1], 'g')}")
    return [f"{label} {tr(unit)}".strip() for label in labels]


def _add_vector_renderer(document: Element, style: Style, file: Path) -> None:
    import pyogrio

    first = pyogrio.read_dataframe(file, max_features=1)
    if first.empty:
        return
    columns = catalogue.columns()
    known = [field for field in first.columns if field in columns]
    renderer = SubElement(document, "renderer-v2", type="singleSymbol")
    symbols = SubElement(renderer, "symbols")
    if style.categories:
        renderer.attrib.update(type="categorizedSymbol", attr=known[0] if known else first.columns[0])
        categories = SubElement(renderer, "categories")
        for position, category in enumerate(style.categories):
            entry = {"value": str(category.value), "label": _label(category), "symbol": str(position)}
            SubElement(categories, "category", entry, render="true")
            _add_symbol(symbols, position, "fill", color=_rgba(category.colour), outline_style="no")
        # Polygons may overlap: the first category is drawn over the others.
        renderer.set("symbollevels", "1")
        for level, symbol in enumerate(reversed(symbols)):
            symbol[0].set("pass", str(level))
    elif style.line:
        colour, width = _rgba(style.line), str(style.width)
        if "Polygon" in str(first.geom_type.iloc[0]):
            outline = {"outline_color": colour, "outline_width": width}
            _add_symbol(symbols, 0, "fill", style="no", color=colour, **outline)
        else:
            _add_symbol(symbols, 0, "line", line_color=colour, line_width=width, capstyle="round")
    elif known and known[0] in catalogue.styles():  # a layer of several measures shows the first
        renderer.attrib.update(type="graduatedSymbol", attr=known[0])
        _add_ranges(renderer, symbols, catalogue.styles()[known[0]], columns[known[0]].unit)
    aliases = SubElement(document, "aliases")
    for field in known:
        SubElement(aliases, "alias", field=field, name=columns[field].en)


def _add_ranges(renderer: Element, symbols: Element, style: Style, unit: str) -> None:
    ranges, limits = SubElement(renderer, "ranges"), ["-1e30", *_tops(style.breaks), "1e30"]
    for position, label in enumerate(_range_labels(style.breaks, unit)):
        bounds = {"lower": limits[position], "upper": limits[position + 1]}
        SubElement(ranges, "range", bounds, label=label, symbol=str(position), render="true")
        _add_symbol(symbols, position, "fill", color=_rgba(style.colours[position]), outline_style="no")


def _add_symbol(symbols: Element, position: int, kind: str, **properties: str) -> None:
    symbol = SubElement(symbols, "symbol", name=str(position), type=kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": f"Simple{kind.title()}", "enabled": "1"})
    options = SubElement(layer, "Option", type="Map")
    for name, value in properties.items():
        SubElement(options, "Option", name=name, value=value, type="QString")


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(str(part) for part in (*bytes.fromhex(colour[1:]), alpha))
