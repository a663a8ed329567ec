"""Map a store's own layers, or any column that it can give a site."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

import gistools
from gistools import catalogue
from gistools.errors import InputError
from gistools.language import tr
from gistools.report import drawing
from gistools.report.backdrop import Backdrop, Bounds, Picture, framed, read_backdrop, read_picture, span
from gistools.report.maps import PIXELS, map_shapes, shared_scale
from gistools.report.request import MOST_PANELS, Request, no_such
from gistools.report.scales import Scale
from gistools.report.sheet import drawing_sheet
from gistools.store.outlines import read_outlines
from gistools.store.store import Store

_GRID_POINTS = 700  # along the longer side, for columns that are looked up and not stored as a raster


def map_store(request: Request, store: Store) -> None:
    if request.by or request.statistic or request.areas or request.panels:
        cause = tr("--by, --statistic, --areas and --panels apply to tables")
        raise InputError(request.file, cause, tr("Leave them out to map a store."))
    request = replace(
        request, store=store, columns=[{"clay": "clay_exposure"}.get(c, c) for c in request.columns]
    )
    styles = catalogue.styles()
    if list(request.columns) == ["swi"]:
        _map_wetness(request, store)
        return
    if request.where:
        raise InputError("--where", tr("in a store it only chooses the months of swi"), tr("Leave it out."))
    bounds = request.bounds or store.bounds
    if bounds is None:
        raise InputError(
            request.file, tr("the store has no layer with an extent"), tr("Add sources to its recipe.")
        )
    if all(name in styles and styles[name].line and store.has(name) for name in request.columns):
        _map_lines(request, store, request.bounds or framed(bounds, 0.01))
    elif all(store.has(name) and store.layers[name].kind == "raster" for name in request.columns):
        _map_rasters(request, store, bounds)
    elif table := _commune_table(store, request):
        shapes = read_outlines(store)
        values = store.table(table).set_index("commune_code").reindex(shapes["code"]).reset_index()
        panels = {request.heading(name): values[name] for name in request.columns}
        map_shapes(shapes, panels, shared_scale(request.columns, panels, request.words), request.page())
    else:
        _map_lookups(request, store, bounds)


def _commune_table(store: Store, request: Request) -> str | None:
    """A table of the store with one row a commune and all the columns asked for."""
    for name, layer in store.layers.items():
        if store.has("communes") and (layer.kind == "table" or name == "communes"):
            table = store.table(name)
            keyed = "commune_code" in table and table["commune_code"].is_unique
            if keyed and set(request.columns) <= set(table) - {"commune_code"}:
                return name
    return None


def _map_lines(request: Request, store: Store, bounds: Bounds) -> None:
    page = request.page()
    relief = Backdrop(read_backdrop(store, bounds, PIXELS).shade)
    with drawing_sheet(page.path, bounds, [""], page.title, page.words) as sheet:
        drawing.draw_backdrop(sheet.panels[0], relief)
        for layer in request.columns:
            shapes = store.vector(layer, bounds)
            lines = shapes.boundary.where(shapes.area > 0, shapes.geometry)
            drawing.draw_lines(sheet.panels[0], lines.to_numpy(), layer)
        sheet.legend("", Scale([], []), np.empty(0, dtype=int), lines=request.columns)
        sheet.footer(page.notes, page.all_credits())


def _map_rasters(request: Request, store: Store, bounds: Bounds) -> None:
    pictures = [read_picture(store.file(name), bounds, PIXELS) for name in request.columns]
    if not all(pictures):
        raise InputError(
            "--bounds", tr("the layer has no cell there"), tr("Give Lambert-93 metres within the store.")
        )
    grids = [
        (pd.Series(p.values.ravel()), p.values.shape, p.bounds) for p in pictures if isinstance(p, Picture)
    ]
    _map_grids(request, store, bounds, grids, [])


def _map_lookups(request: Request, store: Store, bounds: Bounds) -> None:
    """Treat a grid of points as a portfolio, so that the map shows just what a site there would get."""
    for name in request.columns:
        if name not in catalogue.columns():
            raise no_such(request.file, tr("layer or column"), name, _offered(store, bounds))
    step = math.ceil(span(bounds) / _GRID_POINTS)
    across, down = (
        np.arange(bounds[0] + step / 2, bounds[2], step),
        np.arange(bounds[3] - step / 2, bounds[1], -step),
    )
    x, y = np.meshgrid(across, down)
    sites = pd.DataFrame({"x": x.ravel(), "y": y.ravel()})
    found: pd.DataFrame = gistools.enrich(sites, store)
    if not set(request.columns) <= set(found):
        found = gistools.score(found)
    for name in request.columns:
        if name not in found or name.endswith("_aal"):
            raise no_such(request.file, tr("layer or column"), name, _offered(store, bounds))
    covered = (bounds[0], bounds[3] - step * len(down), bounds[0] + step * len(across), bounds[3])
    grids = [(found[name], x.shape, covered) for name in request.columns]
    _map_grids(request, store, bounds, grids, [request.words("map_grid", side=request.words.number(step))])


def _offered(store: Store, bounds: Bounds) -> list[str]:
    middle = pd.DataFrame({"x": [(bounds[0] + bounds[2]) / 2], "y": [(bounds[1] + bounds[3]) / 2]})
    drawn = [name for name in store.layers if name in catalogue.styles()]
    scored: pd.DataFrame = gistools.score(middle, store)
    columns = [name for name in scored if name in catalogue.columns()]
    return [name for name in dict.fromkeys([*drawn, *columns]) if not name.endswith("_aal")]


def _map_grids(
    request: Request,
    store: Store,
    bounds: Bounds,
    grids: list[tuple[pd.Series, tuple[int, ...], Bounds]],
    notes: list[str],
) -> None:
    page = request.page(notes=notes)
    panels = {request.heading(name): grid[0] for name, grid in zip(request.columns, grids, strict=True)}
    scale = shared_scale(request.columns, panels, request.words)
    classes = [scale.classify(values).reshape(shape) for values, shape, _ in grids]
    backdrop = read_backdrop(store, bounds, PIXELS)
    rivers = backdrop.main_rivers()
    with drawing_sheet(page.path, bounds, list(panels), page.title, page.words) as sheet:
        for axes, codes, (_, _, covered) in zip(sheet.panels, classes, grids, strict=True):
            axes.set_facecolor(scale.palette[-1])
            drawing.draw_cells(axes, covered, codes, scale)
            drawing.draw_backdrop(axes, Backdrop(backdrop.shade, rivers), shadow=0.25)
        sheet.legend(
            page.legend, scale, np.concatenate([codes.ravel() for codes in classes]), rivers=bool(rivers)
        )
        sheet.footer(page.notes, page.all_credits())


def _map_wetness(request: Request, store: Store) -> None:
    """One panel for each month asked for; by default, the latest."""
    from gistools.store.families.swi import open_cube

    dataset = open_cube(store)
    cube = dataset["swi" if "swi" in dataset else next(iter(dataset))]
    table = pd.DataFrame(
        cube.to_numpy(), cube["mesh_cell"].to_numpy(), cube["time"].dt.strftime("%Y-%m").to_numpy()
    )
    months = [value for _, value in request.where] or [table.columns[-1]]
    if (
        any(name != "month" for name, _ in request.where)
        or not set(months) <= set(table)
        or len(months) > MOST_PANELS
    ):
        first, last = table.columns[[0, -1]]
        cure = tr(
            "Give up to {most_panels} of --where month=YYYY-MM, from {first} to {last}.",
            most_panels=MOST_PANELS,
            first=first,
            last=last,
        )
        raise InputError(request.file, tr("swi has no such month"), cure)
    store.require("mesh", "mesh")
    mesh = store.vector("mesh")
    panels = {month: mesh["mesh_cell"].map(table[month]) for month in months}
    scale = shared_scale(["swi"], panels, request.words)
    map_shapes(
        mesh,
        panels,
        scale,
        replace(request, where=(), bounds=request.bounds or store.bounds).page(),
        edges=False,
    )
