"""Map a table: its sites or shapes, or the communes, departments or regions that its rows belong to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools import catalogue
from gistools.areas.levels import CODE_COLUMNS, LEVELS, area_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed
from gistools.formats.geometry import Geometry
from gistools.formats.inputs import Table
from gistools.formats.numbers import parse_numbers
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.report.backdrop import framed, span
from gistools.report.maps import Panels, map_shapes, map_sites, shared_scale
from gistools.report.request import MOST_PANELS, Request, no_such
from gistools.report.scales import category_key, is_summed, is_yes_no
from gistools.report.scored import site_chunks
from gistools.scoring.scored_file import ValueCheck, open_scored
from gistools.store.outlines import read_outlines

_PERIODS = ("year", "period")


@dataclass(frozen=True)
class Rows:
    """The columns that a map needs, and what places each row."""

    table: pd.DataFrame
    x: np.ndarray
    y: np.ndarray
    shapes: gpd.GeoSeries | None
    keys: dict[str, str]  # the column of codes, by level

    def subset(self, kept: np.ndarray) -> Rows:
        shapes = None if self.shapes is None else self.shapes[kept].reset_index(drop=True)
        return Rows(self.table[kept].reset_index(drop=True), self.x[kept], self.y[kept], shapes, self.keys)


def map_table(source: Table, request: Request, options: ReadOptions) -> None:
    request, rows = _read(source, request, options)
    rows = _filter(rows, request)
    placed = np.isfinite(rows.x).any() or rows.shapes is not None
    if request.by or request.areas or not placed:
        _map_areas(rows, request)
        return
    if request.statistic:
        raise InputError(
            "--statistic",
            tr("it sums up the rows of each area"),
            tr("Add --by commune, department or region."),
        )
    panels = _panels(rows, request, [request.panels] if request.panels else [])
    scale = shared_scale(request.columns, panels, request.words)
    if rows.shapes is None or _are_specks(rows):
        map_sites(rows.x, rows.y, panels, scale, request.page())
        return
    if any(map(is_summed, request.columns)):
        scale = shared_scale(request.columns, panels, request.words, fitted=True)
    map_shapes(gpd.GeoDataFrame(geometry=rows.shapes), panels, scale, request.page())


def _read(source: Table, request: Request, options: ReadOptions) -> tuple[Request, Rows]:
    """The rows, and the request with its columns spelt as the file spells them."""
    portfolio = open_scored(source, options)
    roles, check = portfolio.layout.roles, ValueCheck(portfolio.path)
    # In euros and with its parts added, as `score` reads it, whichever columns hold it.
    valued = "sum_insured" in request.columns and bool(portfolio.layout.amounts)

    def spelt(name: str) -> str:
        if valued and name == "sum_insured":
            return name
        if found := find_column(portfolio.columns, name) or roles.get(name):
            return found
        raise no_such(request.file, tr("column"), name, portfolio.columns)

    request = replace(
        request,
        columns=list(dict.fromkeys(map(spelt, request.columns))),
        panels=request.panels and spelt(request.panels),
        where=[(spelt(name), value) for name, value in request.where],
    )
    keys = {level: key for level in LEVELS if (key := find_column(portfolio.columns, *CODE_COLUMNS[level]))}
    named = [
        *request.columns,
        request.panels,
        *(name for name, _ in request.where),
        *keys.values(),
        *_PERIODS,
    ]
    parts, x, y, geometries = [], [], [], []
    for sites in site_chunks(portfolio, tr("Reading the table")):
        parts.append(sites.table[[name for name in sites.table if name in named]].copy())
        if valued:
            parts[-1]["sum_insured"] = check.values(sites)
        x.append(sites.x)
        y.append(sites.y)
        geometries.append(sites.geometry())
    check.conclude()
    table = pd.concat(parts, ignore_index=True)
    if table.empty:
        raise InputError(request.file, tr("it has no rows"), tr("Give a table with something to map."))
    for column in request.columns:
        table[column] = _typed(table[column], options.decimal)
    return request, Rows(table, np.concatenate(x), np.concatenate(y), _shapes(geometries), keys)


def _shapes(chunks: list[Geometry | None]) -> gpd.GeoSeries | None:
    """The file's lines or polygons; None if it has only points."""
    present = [chunk for chunk in chunks if chunk is not None]
    if not any((shapely.get_dimensions(chunk.others) > 0).any() for chunk in present):
        return None
    return gpd.GeoSeries(np.concatenate([chunk.shapes() for chunk in present]), crs=present[0].crs)


def _typed(values: pd.Series, decimal: str | None) -> pd.Series:
    """Numbers where nearly all of a column reads as numbers, unless gistools knows it for text."""
    entry = catalogue.columns().get(str(values.name))
    if (entry and entry.type == "text") or pd.api.types.is_bool_dtype(values) or values.dtype.kind == "M":
        return values.astype("str")
    numbers = parse_numbers(values, decimal)
    if decimal is None and numbers.ambiguous:
        numbers = parse_numbers(values, "," if numbers.marks == {","} else ".")
    readable = np.isfinite(numbers.values).sum()
    if numbers.unreadable.sum() > 0.05 * readable:
        return values.astype("str")
    return pd.Series(numbers.values, name=values.name)


def _filter(rows: Rows, request: Request) -> Rows:
    for column in dict.fromkeys(name for name, _ in request.where):
        wanted = [value for name, value in request.where if name == column]
        codes, found = pd.factorize(rows.table[column])
        matches = np.isin([category_key(value) for value in found], [category_key(value) for value in wanted])
        if not matches.any():
            cause = tr("no row has {column} = {names}", column=column, names=listed(wanted, tr(" or ")))
            raise InputError(
                request.file, cause, tr("That column holds {names}.", names=listed(found) or "nothing")
            )
        rows = rows.subset(np.append(matches, False)[codes])
    return rows


def _panels(rows: Rows, request: Request, split: list[str]) -> Panels:
    """For each heading, values indexed by row. Years and seasons keep the file's order; others are sorted."""
    groups = {"": rows.table}
    if split:
        grouped = rows.table.groupby(split, sort=not set(split) <= set(_PERIODS), dropna=False)
        if grouped.ngroups * len(request.columns) > MOST_PANELS:
            cause = tr(
                "{names} would make more than {most_panels} panels",
                names=listed(split, tr(" and ")),
                most_panels=MOST_PANELS,
            )
            raise InputError(
                request.file, cause, tr("Keep fewer with --where {split}=VALUE.", split=split[0])
            )
        groups = {_heading(key, request): group for key, group in grouped}
    return {
        ", ".join(filter(None, [request.heading(column), heading])): group[column]
        for heading, group in groups.items()
        for column in request.columns
    }


def _heading(key: tuple, request: Request) -> str:
    parts = (request.words("not_known") if pd.isna(part) else str(part).removesuffix(".0") for part in key)
    return " ".join(dict.fromkeys(parts))


def _are_specks(rows: Rows) -> bool:
    """Whether the shapes, such as buildings, are too small to see at the scale of the whole map."""
    assert rows.shapes is not None
    if rows.shapes.crs is None or not np.isfinite(rows.x).any():
        return False
    boxes = rows.shapes.bounds.dropna()
    typical = np.maximum(boxes["maxx"] - boxes["minx"], boxes["maxy"] - boxes["miny"]).median()
    polygons = (shapely.get_dimensions(rows.shapes.to_numpy()) == 2).any()
    return bool(polygons and typical < span(tuple(rows.shapes.total_bounds)) / 600)


def _map_areas(rows: Rows, request: Request) -> None:
    level = request.by or next(iter(rows.keys), "commune")
    found = next((name for name in LEVELS[: LEVELS.index(level) + 1] if name in rows.keys), None)
    if found is None and not np.isfinite(rows.x).any():
        cure = tr("Give it coordinates, or a column `{code_columns}`.", code_columns=CODE_COLUMNS[level][0])
        raise InputError(
            request.file, tr("nothing in it says which {level} a row is in", level=tr(level)), cure
        )
    source = request.areas or request.store
    if source is None:
        cure = tr("Add --layers STORE, or --areas with a file of polygons.")
        raise InputError(request.file, tr("a map by {level} needs the outlines", level=tr(level)), cure)
    shapes = read_outlines(source, level)
    if found:
        area = pd.Index(shapes["code"]).get_indexer(area_codes(rows.table[rows.keys[found]], found, level))
    else:
        area = _area_under(rows, shapes)
    if (area < 0).all():
        cure = tr("Give outlines of the same area, with INSEE's codes.")
        raise InputError(
            request.file, tr("none of its rows is in a {level} of the outlines", level=tr(level)), cure
        )

    # A table of years or seasons gets a panel for each, since a mean over them would mean little.
    periods = [name for name in _PERIODS if name in rows.table and rows.table[name].nunique() > 1]
    automatic = periods if not np.isfinite(rows.x).any() and not request.statistic else []
    panels = _panels(rows, request, [request.panels] if request.panels else automatic)
    panels = {heading: values[area[values.index] >= 0] for heading, values in panels.items()}
    several = any(pd.Index(area[values.index]).has_duplicates for values in panels.values())
    statistic = _statistic(rows.table[request.columns[0]], request) if several else None
    panels = {
        heading: _summarise(values, area[values.index], statistic).reindex(shapes.index)
        for heading, values in panels.items()
    }
    fitted = statistic in ("sum", "share") or (statistic is None and is_summed(request.columns[0]))
    scale = shared_scale(request.columns, panels, request.words, fitted=fitted)
    unmatched = int((area < 0).sum())
    notes = [request.words("map_unmatched", count=request.words.number(unmatched))] if unmatched else []
    page = request.page(level=level, statistic=statistic, notes=notes)
    used = shapes.iloc[np.unique(area[area >= 0])]
    if page.bounds is None and span(tuple(used.total_bounds)) < span(tuple(shapes.total_bounds)) / 3:
        page = replace(page, bounds=framed(tuple(used.total_bounds), 0.1))
    map_shapes(shapes, panels, scale, page)


def _area_under(rows: Rows, shapes: gpd.GeoDataFrame) -> np.ndarray:
    tree = shapely.STRtree(shapely.points(rows.x, rows.y))
    shape, row = tree.query(shapes.geometry.to_numpy(), "intersects")
    area = np.full(len(rows.x), -1)
    area[row] = shape
    return area


def _statistic(values: pd.Series, request: Request) -> str:
    coded = catalogue.styles().get(str(values.name), catalogue.Style()).categories
    if is_yes_no(values):
        return {None: "share", "mean": "share"}.get(request.statistic, str(request.statistic))
    if values.dtype.kind == "f":
        return request.statistic or ("mode" if coded else "sum" if is_summed(str(values.name)) else "mean")
    if request.statistic:
        raise InputError(
            request.file,
            tr("'{name}' is not a column of numbers", name=values.name),
            tr("Leave out --statistic."),
        )
    return "mode"


def _summarise(values: pd.Series, area: np.ndarray, statistic: str | None) -> pd.Series:
    if statistic is None:
        return values.set_axis(area)
    if statistic == "mode" or not (values.dtype.kind == "f" or is_yes_no(values)):
        counts = pd.DataFrame({"area": area, "value": values.array}).value_counts().reset_index()
        return counts.drop_duplicates("area").set_index("area")["value"]
    if values.dtype.kind != "f":
        values = values.map({found: float(category_key(found)) for found in values.dropna().unique()}).astype(
            float
        )
    groups = values.groupby(area)
    return groups.agg("mean" if statistic == "share" else statistic).where(groups.count() > 0)
