"""Maps of sites, of areas and of a store's layers, as PNG, SVG or PDF."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from gistools.errors import InputError
from gistools.language import tr
from gistools.report import drawing
from gistools.report.backdrop import (
    FRANCE,
    Backdrop,
    Bounds,
    frame_sites,
    framed,
    read_backdrop,
    trimmed,
    within,
)
from gistools.report.scales import UNKNOWN, Scale, chosen_scale, is_summed, scale_for
from gistools.report.sheet import drawing_sheet
from gistools.report.wording import Words

if TYPE_CHECKING:
    import geopandas as gpd

    from gistools.store.store import Store

PIXELS = 1500
Panels = dict[str, pd.Series]


@dataclass(frozen=True)
class Page:
    """Where a map goes, and what surrounds it."""

    path: str | Path
    title: str = ""
    legend: str = ""
    store: Store | None = None
    bounds: Bounds | None = None
    credits: Sequence[str] = ()
    notes: Sequence[str] = ()
    words: Words = field(default_factory=Words)

    def all_credits(self) -> list[str]:
        return [*self.credits, *(self.store.credits() if self.store else ())]


def save_choropleth(
    areas: gpd.GeoDataFrame,
    columns: str | list[str],
    path: str | Path,
    *,
    title: str = "",
    credits: Iterable[str] = (),
    unit: str = "",
    store: Store | None = None,
) -> None:
    """Colour polygons by a column, or by several in panels that share one scale. Missing values are grey."""
    names = [columns] if isinstance(columns, str) else list(columns)
    words = Words()
    panels = {words.label(name) if len(names) > 1 else "": areas[name] for name in names}
    scale = shared_scale(names, panels, words, fitted=is_summed(names[0]))
    legend = unit or legend_title(names, words)
    page = Page(path, title or words.label(names[0]), legend, store, credits=list(credits))
    map_shapes(areas, panels, scale, page)


def save_points(
    points: gpd.GeoDataFrame,
    column: str,
    path: str | Path,
    *,
    title: str = "",
    store: Store | None = None,
    colours: dict[Any, str] | None = None,
) -> None:
    """Colour points by a column. `colours` maps its values to colours; later ones are drawn on top."""
    words = Words()
    scale = chosen_scale(colours) if colours else scale_for(column, points[column], words)
    x, y = inner_points(points.geometry.to_crs(2154).to_numpy())
    page = Page(path, title or words.label(column), legend_title([column], words), store)
    map_sites(x, y, {"": points[column]}, scale, page)


def inner_points(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x and y of a point on each shape; NaN where there is no shape."""
    with np.errstate(invalid="ignore"):
        corners = shapely.bounds(shapely.point_on_surface(shapes))
    return corners[:, 0], corners[:, 1]


def shared_scale(columns: Sequence[str], panels: Panels, words: Words, *, fitted: bool = False) -> Scale:
    """One scale for all panels: the columns' own if they class values alike, else one fitted to them all."""
    values = pd.concat(panels.values(), ignore_index=True)
    first, *others = (scale_for(column, values, words, fitted=fitted) for column in columns)
    if all((other.breaks, other.keys) == (first.breaks, first.keys) for other in others):
        return first
    return scale_for(columns[0], values, words, fitted=True)


def legend_title(columns: Sequence[str], words: Words) -> str:
    units = {words.unit(column) for column in columns}
    unit = units.pop() if len(units) == 1 else ""
    if len(columns) > 1:
        return unit
    return f"{words.label(columns[0])} ({unit})" if unit else words.label(columns[0])


def map_sites(x: np.ndarray, y: np.ndarray, panels: Panels, scale: Scale, page: Page) -> None:
    """Each panel's values are indexed by position in `x` and `y`, or have their length."""
    classes = [scale.classify(values) for values in panels.values()]
    rows = [
        np.arange(len(x)) if len(values) == len(x) else values.index.to_numpy() for values in panels.values()
    ]
    known = np.zeros(len(x), dtype=bool)
    for chosen, codes in zip(rows, classes, strict=True):
        known[chosen[codes != UNKNOWN]] = True
    if page.store is not None and page.store.bounds:
        known &= within(x, y, page.store.bounds)
    bounds = page.bounds or frame_sites(x, y, known)
    if bounds is None:
        raise InputError(
            page.path, tr("no site has a position in metropolitan France"), tr("Check the coordinates.")
        )
    bounds = page.bounds or trimmed(bounds, page.store, x, y)
    shown, words = within(x, y, bounds), page.words
    notes = [words("map_sites", count=words.number(shown.sum()))]
    if unplaced := np.isnan(x).sum():
        notes.append(words("map_unplaced", count=words.number(unplaced)))
    if beyond := len(x) - shown.sum() - unplaced:
        notes.append(words("map_beyond", count=words.number(beyond)))
    if scale.ranked and scale.breaks and shown.sum() > 1000:
        notes.append(words("map_overlap"))
    backdrop = read_backdrop(page.store, bounds, PIXELS)
    with drawing_sheet(page.path, bounds, list(panels), page.title, words) as sheet:
        for axes, chosen, codes in zip(sheet.panels, rows, classes, strict=True):
            seen = shown[chosen]
            drawing.draw_backdrop(axes, backdrop)
            drawing.draw_sites(axes, x[chosen[seen]], y[chosen[seen]], codes[seen], scale)
        if len(panels) == 1 and backdrop.communes is not None:
            _name_busiest(sheet.panels[0], backdrop.communes, x[shown], y[shown])
        drawn = np.concatenate([codes[shown[chosen]] for chosen, codes in zip(rows, classes, strict=True)])
        sheet.legend(page.legend, scale, drawn, dots=True, rivers=bool(backdrop.rivers))
        sheet.footer([*page.notes, *notes], page.all_credits())


def map_shapes(
    shapes: gpd.GeoDataFrame, panels: Panels, scale: Scale, page: Page, *, edges: bool = True
) -> None:
    """Each panel's values are indexed by position in `shapes`, or have their length."""
    shapes, shown, page = _project(shapes, page)
    outlines = shapes.geometry.to_numpy()[shown]
    extent = shapely.total_bounds(outlines)
    bounds = page.bounds or trimmed(framed(tuple(extent)), page.store, extent[::2], extent[1::2])
    backdrop = read_backdrop(page.store, bounds, PIXELS)
    rivers = backdrop.main_rivers()
    backdrop = Backdrop(backdrop.shade, rivers, None if edges else backdrop.communes)
    whole = [v if len(v) == len(shapes) else v.reindex(range(len(shapes))) for v in panels.values()]
    classes = [scale.classify(values)[shown] for values in whole]
    with drawing_sheet(page.path, bounds, list(panels), page.title, page.words) as sheet:
        for axes, codes in zip(sheet.panels, classes, strict=True):
            drawing.draw_shapes(axes, outlines, codes, scale, edges=edges)
            drawing.draw_backdrop(axes, backdrop, shadow=0.16)
        if len(panels) == 1 and "name" in shapes and len(outlines) <= 400:
            worst = np.lexsort((-shapely.area(outlines), -classes[0]))
            x, y = inner_points(outlines[worst])
            names = shapes["name"].astype("str").fillna("").to_numpy()[shown][worst].tolist()
            drawing.draw_names(sheet.panels[0], x, y, names, 50 if len(outlines) <= 50 else 12)
        sheet.legend(page.legend, scale, np.concatenate(classes), rivers=bool(rivers))
        sheet.footer(page.notes, page.all_credits())


def _project(shapes: gpd.GeoDataFrame, page: Page) -> tuple[gpd.GeoDataFrame, np.ndarray, Page]:
    """Shapes in Lambert-93, and which to draw. A map wholly overseas gets its own UTM zone instead."""
    lambert = shapes.to_crs(2154) if shapes.crs else shapes
    present = ~(lambert.geometry.isna() | lambert.geometry.is_empty).to_numpy()
    if not present.any():
        raise InputError(
            page.path, tr("there is no shape to draw"), tr("Check that the areas have outlines.")
        )
    west, south, _, _ = shapely.bounds(lambert.geometry.to_numpy()).T
    shown = within(west, south, FRANCE)
    if not shown.any():
        local = shapes.to_crs(shapes.estimate_utm_crs()) if shapes.crs else shapes
        return local, present, replace(page, store=None, bounds=None, credits=page.all_credits())
    if overseas := present.sum() - shown.sum():
        page = replace(page, notes=[*page.notes, page.words("map_beyond", count=page.words.number(overseas))])
    return lambert, shown, page


def _name_busiest(axes: Any, communes: gpd.GeoDataFrame, x: np.ndarray, y: np.ndarray) -> None:
    """Name the communes with most sites, just above where those sites are."""
    step = max(len(x) // 5000, 1)
    x, y = x[::step], y[::step]
    site, commune = shapely.STRtree(communes.geometry.to_numpy()).query(shapely.points(x, y), "intersects")
    groups = pd.DataFrame({"x": x[site], "y": y[site]}).groupby(communes["commune_name"].to_numpy()[commune])
    places = groups.median().loc[groups.size().sort_values(ascending=False, kind="stable").index]
    lift = np.ptp(axes.get_xlim()) / 50
    drawing.draw_names(axes, places["x"].to_numpy(), places["y"].to_numpy() + lift, places.index.tolist(), 12)
