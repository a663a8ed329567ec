"""Renderers from the toolkit's classes and styles. Unknown always has a symbol of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFeatureRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSimpleFillSymbolLayer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from .. import catalogue, compat, labels
from ..language import label, number, tr

_SAMPLE = 20_000  # rows read to choose the classes of a column that has no style


def renderer_for(layer: QgsVectorLayer, column: str) -> QgsFeatureRenderer:
    """Worst first in the legend, and on top on the map."""
    style = catalogue.load("styles").get(column, {})
    field = QgsExpression.quotedColumnRef(column)
    peril, _, kind = column.rpartition("_")
    if peril in labels.perils() and kind in ("score", "class"):
        return _classes(layer, peril)
    if "categories" in style:
        rules = [
            (label(entry), f"{field} = {QgsExpression.quotedValue(entry['value'])}", entry["colour"])
            for entry in style["categories"]
        ]
    elif "breaks" in style and not style.get("summed"):
        rules = _ranges(field, style["breaks"], style["colours"])
    else:
        rules = _from_values(layer, column, style.get("colours"))
    root = QgsRuleBasedRenderer.Rule(None)
    for rank, (text, test, colour) in reversed(list(enumerate(rules))):
        symbol = _symbol(layer, colour, rank, len(rules))
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=text))
    text, symbol = _unknown(layer, len(rules))
    root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp="ELSE", label=text, elseRule=True))
    return QgsRuleBasedRenderer(root)


def range_labels(breaks: Sequence[float]) -> list[str]:
    limits = [number(limit, None) for limit in breaks]
    between = [tr("{0} to {1}", low, high) for low, high in zip(limits, limits[1:])]
    return [tr("under {0}", limits[0]), *between, tr("{0} or more", limits[-1])]


def _classes(layer: QgsVectorLayer, peril: str) -> QgsFeatureRenderer:
    classes, colours = catalogue.load("classes")["class"], catalogue.load("perils")[peril]["colours"]
    categories = [
        QgsRendererCategory(entry["name"], _symbol(layer, colours[rank], rank, len(classes)), label(entry))
        for rank, entry in reversed(list(enumerate(classes)))
    ]
    text, symbol = _unknown(layer, len(classes))
    # An empty value is QGIS's "all others", nulls included.
    renderer = QgsCategorizedSymbolRenderer(
        f"{peril}_class", [*categories, QgsRendererCategory("", symbol, text)]
    )
    renderer.setUsingSymbolLevels(True)
    return renderer


def _ranges(field: str, breaks: Sequence[float], colours: Sequence[str]) -> list[tuple[str, str, str]]:
    tests = [f"{field} >= {low} AND {field} < {high}" for low, high in zip(breaks, breaks[1:])]
    tests = [f"{field} < {breaks[0]}", *tests, f"{field} >= {breaks[-1]}"]
    return list(zip(range_labels(breaks), tests, colours))


def _from_values(layer: QgsVectorLayer, column: str, ramp: list[str] | None) -> list[tuple[str, str, str]]:
    """Rounded quantiles for numbers; the first few distinct values for anything else."""
    defaults, field = catalogue.load("styles")["default"], QgsExpression.quotedColumnRef(column)
    request = QgsFeatureRequest().setLimit(_SAMPLE).setSubsetOfAttributes([column], layer.fields())
    found: list[Any] = [feature[column] for feature in layer.getFeatures(request)]
    values: list[Any] = sorted(
        value for value in found if isinstance(value, (int, float, str)) and value == value
    )
    distinct = list(dict.fromkeys(values))
    ramp = ramp or defaults["sequential"]
    if distinct and isinstance(distinct[0], bool):
        return [
            (tr("yes"), field, defaults["qualitative"][0]),
            (tr("no"), f"NOT {field}", defaults["qualitative"][1]),
        ]
    if not layer.fields().field(column).isNumeric():
        tests = [(str(value), f"{field} = {QgsExpression.quotedValue(value)}") for value in distinct]
        return [(text, test, colour) for (text, test), colour in zip(tests, defaults["qualitative"])]
    if not values:
        return [(column, f"{field} IS NOT NULL", ramp[len(ramp) // 2])]
    # Zeros, often the most of a column of costs, would otherwise fill several classes.
    above_least = [value for value in values if value > values[0]] or values
    steps = len(ramp) - 1
    breaks = sorted(
        {float(f"{above_least[len(above_least) * (i + 1) // (steps + 1)]:.3g}") for i in range(steps)}
    )
    return _ranges(field, breaks, [ramp[round(i * steps / len(breaks))] for i in range(len(breaks) + 1)])


def _symbol(layer: QgsVectorLayer, colour: str, rank: int, ranks: int) -> QgsSymbol:
    edge = QColor(colour).darker(150).name()
    if layer.geometryType() == compat.POINT:
        size = f"{1.5 + 1.1 * rank / max(ranks - 1, 1):.2f}"
        properties = {"color": colour, "outline_color": edge, "outline_width": "0.12", "size": size}
        symbol = QgsMarkerSymbol.createSimple(properties)
    elif layer.geometryType() == compat.LINE:
        symbol = QgsLineSymbol.createSimple({"line_color": colour, "line_width": "0.6"})
    else:
        symbol = QgsFillSymbol.createSimple({"color": colour, "outline_color": edge, "outline_width": "0.1"})
    symbol.symbolLayer(0).setRenderingPass(2 * rank)
    return symbol


def _unknown(layer: QgsVectorLayer, ranks: int) -> tuple[str, QgsSymbol]:
    """A cross or hatching, so that it differs from the classes by more than its colour."""
    text, grey = labels.unknown()
    if layer.geometryType() == compat.POINT:
        properties = {"name": "cross2", "color": grey, "outline_color": grey, "outline_width": "0.4"}
        symbol = QgsMarkerSymbol.createSimple({**properties, "size": "1.7"})
    elif layer.geometryType() == compat.LINE:
        symbol = QgsLineSymbol.createSimple({"line_color": grey, "line_width": "0.6", "line_style": "dash"})
    else:
        symbol = QgsFillSymbol.createSimple({"color": grey, "outline_color": "white", "outline_width": "0.1"})
        hatching = {"color": "white", "style": "b_diagonal", "outline_style": "no"}
        symbol.appendSymbolLayer(QgsSimpleFillSymbolLayer.create(hatching))
    for part in symbol.symbolLayers():
        part.setRenderingPass(max(2 * ranks - 3, 0))  # under the worst class only
    return text, symbol
