"""Rivers that enter the DEM from outside, and the area that they bring, from the river layers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.rasters import Grid
from gistools.kernels.d8 import offsets
from gistools.sources.osm import read_waterways
from gistools.sources.source import Source
from gistools.sources.topage import read_topage

_MAN_MADE = r"(?i)^\W*(?:l[ae']\s*)?(?:ancien\s+)?(?:canal|aqueduc|rigole|conduite|galerie)\b"
_SEARCH_M = 50_000  # how far around the DEM the river layers are read
_GAP_M = 500  # pieces of one name nearer than this are one river
_SNAP_M = 100  # how far a mapped line may lie from the DEM's valley bottom
_BATCH_M = 10**7  # of rivers examined at a time, to bound memory
_NOISE_M = 2  # heights along a river that differ by less say nothing of its direction


class Terrain(NamedTuple):
    """Each function gives the values at cells that are numbered in the whole grid, framed."""

    grid: Grid
    heights: Callable[[NDArray[np.int64]], NDArray[np.float32]]
    area: Callable[[NDArray[np.int64]], NDArray[np.float32]]  # km²
    cut: Callable[[NDArray[np.int64]], NDArray[np.float32]]  # 1 without data, or if fed from the edge


class River(NamedTuple):
    name: str
    source: str
    km2: float  # the area that it brings
    cells: NDArray[np.int64]  # along its course


def entering_rivers(terrain: Terrain, sources: Mapping[str, Source]) -> Iterator[River]:
    for key in sorted(sources.keys() & {"osm", "topage"}):
        lines = _read_lines(terrain, sources[key])
        if lines.empty:
            continue
        rivers = _join_pieces(lines)
        batches = np.bincount(rivers, shapely.length(lines["geometry"].to_numpy())).cumsum() // _BATCH_M
        for _, batch in lines.assign(river=rivers).groupby(batches[rivers]):
            yield from (River(name, key, km2, cells) for name, km2, cells in _entering(terrain, batch))


def _read_lines(terrain: Terrain, source: Source) -> pd.DataFrame:
    """Natural rivers near the DEM: `name`, `geometry`, and `km2`, the least area that their kind implies."""
    rules, (west, south, east, north) = catalogue.load("terrain")["inflow"], terrain.grid.bounds
    box = (west - _SEARCH_M, south - _SEARCH_M, east + _SEARCH_M, north + _SEARCH_M)
    try:
        lines = read_waterways(source, box) if source.key == "osm" else read_topage(source, box)
    except InputError:  # no river near the DEM; a faulty file is reported when the river layers are built
        return pd.DataFrame()
    kinds = lines["waterway"].fillna("") if source.key == "osm" else pd.Series("", lines.index)
    names, shapes = lines["name"].astype("str").fillna("").str.strip(), np.asarray(lines.geometry)
    width = lines["width_m"].to_numpy(dtype=float, na_value=np.nan)
    km2 = np.where(width >= rules["least_width_m"], (width / rules["width_of_1km2_m"]) ** 2, 0)
    km2[np.isnan(width) & (kinds == "river")] = rules["river_km2"]
    natural = (
        kinds.isin(["river", ""]) & ~names.str.contains(_MAN_MADE) & (shapely.get_dimensions(shapes) == 1)
    )
    notable = (names != "") | (km2 > 0) | (_hack_km2(shapely.length(shapes)) >= rules["least_km2"])
    return pd.DataFrame({"name": names, "km2": km2, "geometry": shapes})[natural & notable]


def _entering(terrain: Terrain, lines: pd.DataFrame) -> Iterator[tuple[str, float, NDArray[np.int64]]]:
    """Each river that enters: its name, the area that it brings, and cells along its course."""
    least = catalogue.load("terrain")["inflow"]["least_km2"]
    rivers, kinds = lines["river"].to_numpy(), lines["km2"].to_numpy()
    parts, piece = shapely.get_parts(lines["geometry"].to_numpy(), return_index=True)
    xy, part = shapely.get_coordinates(
        shapely.segmentize(parts, max(terrain.grid.cell, 25)), return_index=True
    )
    cells, line = _cells(terrain, xy), piece[part]
    points = pd.DataFrame(
        {
            "x": xy[:, 0],
            "y": xy[:, 1],
            "part": part,
            "line": line,
            "cell": cells,
            "inside": ~np.isnan(terrain.heights(cells)),
            "cut": terrain.cut(cells) > 0,
            "step_m": np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T) * (np.diff(part, prepend=-1) == 0),
            "km2": kinds[line],
        }
    )
    by_river = points.groupby(rivers[line])
    most = by_river[["inside", "cut", "km2"]].max()
    long = _hack_km2(by_river["step_m"].sum()) >= least
    for river in most.index[most["inside"] & ((most["cut"] & long) | (most["km2"] >= least))]:
        course = by_river.get_group(river)
        km2, seeds = _inflow(terrain, course)
        if km2 >= least:
            yield lines["name"].iloc[course["line"].iloc[0]], km2, seeds


def _inflow(terrain: Terrain, points: pd.DataFrame) -> tuple[float, NDArray[np.int64]]:
    """The outside area of one river, given as points along its lines, and the cells that receive it."""
    cells, inside, steps, kinds = (points[name].to_numpy() for name in ("cell", "inside", "step_m", "km2"))
    beds, levels = np.zeros_like(cells), np.full(len(cells), np.nan)
    beds[inside] = _valley_bottom(terrain, cells[inside])
    levels[inside] = terrain.heights(beds[inside])
    crosses, drawn_inwards = _crossings(terrain, cells, inside, points["part"].to_numpy())
    # Lines are meant to be drawn downstream, but are believed only where the ground does not tell.
    low, high = np.nanpercentile(levels, [10, 90])
    above_mouth, below_head = levels - low > _NOISE_M, high - levels > _NOISE_M
    enters = crosses & np.where(above_mouth == below_head, drawn_inwards, above_mouth)

    rules, length = catalogue.load("terrain")["inflow"], steps[inside].sum()
    gentle = length >= rules["gentle_over_m"] and high - low < rules["gentle_slope"] * 0.8 * length
    kinds = np.maximum(kinds, rules["river_km2"] * gentle)
    if enters.any():
        xy = points[["x", "y"]].to_numpy()
        upstream = enters[crosses][KDTree(xy[crosses]).query(xy[~inside])[1]]
        km2, head = max(_hack_km2(steps[~inside][upstream].sum()), kinds[enters].max()), levels[enters].max()
    else:
        # The map may stop short of the edge: a large river then starts in a valley that comes from outside.
        head = np.nanmax(levels)
        top = levels >= head - _NOISE_M
        known = terrain.area(beds[top & (terrain.cut(beds) > 0)]).max(initial=0)
        km2 = kinds[top].max()
        if not (1 <= known < km2 and (gentle or km2 > rules["river_km2"])):
            km2 = 0
    # Seeded at intervals, since the DEM may send the first stretch back out of the grid.
    spaced = np.diff(np.cumsum(steps) // _GAP_M, prepend=-1) > 0
    return float(km2), beds[(levels <= head + _NOISE_M) & (enters | spaced)]


def _crossings(
    terrain: Terrain, cells: NDArray[np.int64], inside: NDArray[np.bool_], part: NDArray[np.intp]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which points are the last inside the DEM, and which of those are drawn from the edge inwards."""
    has_next = np.append(part[1:] == part[:-1], False)
    goes_on, comes_from = has_next & np.roll(inside, -1), np.roll(has_next & inside, 1)
    crosses = (has_next & ~goes_on) | (np.roll(has_next, 1) & ~comes_from)
    # Lines that were clipped to the DEM stop at its edge instead of crossing it.
    ends = inside & ~(goes_on & comes_from)
    around = cells[ends, None] + offsets(terrain.grid.cols + 2)[:8]
    crosses[ends] |= np.isnan(terrain.heights(around)).any(axis=1)
    return inside & crosses, ~comes_from


def _join_pieces(lines: pd.DataFrame) -> NDArray[np.int32]:
    """A number for each river: pieces that bear one name and nearly touch."""
    names = pd.factorize(lines["name"].str.lower())[0]
    # Far apart by name along x, so that the search meets pieces of the same name only.
    boxes = shapely.bounds(lines["geometry"].to_numpy()) + np.array([-1, -1, 1, 1]) * _GAP_M / 2
    boxes[:, [0, 2]] += 1e7 * names[:, None]
    shapes = shapely.box(*boxes.T)
    pairs = shapely.STRtree(shapes).query(shapes)
    graph = coo_array((np.ones(pairs.shape[1], dtype=bool), tuple(pairs)), shape=(len(lines), len(lines)))
    return connected_components(graph, directed=False)[1]


def _hack_km2(length_m: Any) -> Any:
    rules = catalogue.load("terrain")["inflow"]
    return (length_m / 1000 / rules["hack_km"]) ** (1 / rules["hack_exponent"])


def _cells(terrain: Terrain, xy: NDArray[np.float64]) -> NDArray[np.int64]:
    """The cell under each point; points off the grid fall in its frame."""
    grid = terrain.grid
    cols = np.clip(np.floor((xy[:, 0] - grid.west) / grid.cell), -1, grid.cols) + 1
    rows = np.clip(np.floor((grid.north - xy[:, 1]) / grid.cell), -1, grid.rows) + 1
    return (rows * (grid.cols + 2) + cols).astype(np.int64)


def _valley_bottom(terrain: Terrain, cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """The lowest cell near each; among equals, the one that drains most."""
    width, reach = terrain.grid.cols + 2, max(round(_SNAP_M / terrain.grid.cell), 1)
    around = np.unique(np.linspace(-reach, reach, 9).round().astype(np.int64))
    rows = np.clip(cells[:, None] // width + around, 0, terrain.grid.rows + 1)
    cols = np.clip(cells[:, None] % width + around, 0, width - 1)
    near = (rows[:, :, None] * width + cols[:, None, :]).reshape(len(cells), -1)
    heights = np.nan_to_num(terrain.heights(near), nan=np.inf)
    lowest = heights == heights.min(axis=1, keepdims=True)
    return near[np.arange(len(cells)), np.where(lowest, terrain.area(near), -1).argmax(axis=1)]
