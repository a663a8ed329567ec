"""Distance to mapped rivers, and height above them at the nearest point."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.nearest import LineIndex, nearest_on_lines
from gistools.kernels.polygons import PolygonIndex, depth_in_convex, locate
from gistools.store.family import BuildContext, Built, Lookup, Points, write_vector_layer
from gistools.store.indexes import line_index, polygon_index
from gistools.store.manifest import Bounds
from gistools.store.store import Store

if TYPE_CHECKING:
    import geopandas as gpd

_CLASSES = {"osm": ("waterway", "river", "stream"), "topage": ("topage", "medium_river", "wide_river")}
_READ_MARGIN_M = 30_000  # a wide river is often this far from the area
_OUTSIDE_M = 20_000  # further than this beyond a layer's edge, a distance says nothing
_POND_M = 500


def build(context: BuildContext) -> Built | None:
    import shapely

    margin = _READ_MARGIN_M * np.array([-1, -1, 1, 1])
    bounds = tuple((context.area + margin).tolist()) if context.area else None
    built = Built({}, {"covered": {}, "with_areas": []})
    for key, source in context.sources.items():
        classes = (_osm_classes if key == "osm" else _topage_classes)(source, bounds)
        built.parameters["covered"][key] = _covered(classes[_CLASSES[key][0]].geometry.to_numpy(), bounds)
        for name, lines in classes.items():
            if len(lines):
                built.layers[name] = write_vector_layer(lines, context.folder / f"{name}.gpkg")
                shapes = lines.geometry.to_numpy()
                with_areas = bool((shapely.get_dimensions(shapes) == 2).any())
                built.parameters["with_areas"] += [name] * with_areas
                _indexes(context.folder, name, shapes.view, with_areas)
    return built


def _osm_classes(source: Any, bounds: Bounds | None) -> dict[str, gpd.GeoDataFrame]:
    from gistools.sources.osm import read_waterways

    lines = read_waterways(source, bounds)
    return {"waterway": lines, **{kind: lines[lines["waterway"] == kind] for kind in ("river", "stream")}}


def _topage_classes(source: Any, bounds: Bounds | None) -> dict[str, gpd.GeoDataFrame]:
    from gistools.sources.topage import read_topage

    lines = read_topage(source, bounds)
    broad = lines[lines["width_m"] >= 15]
    broad = broad[_stretch_lengths(broad.geometry.to_numpy()) >= _POND_M]
    wide = broad["width_m"] >= 50
    return {"topage": lines, "medium_river": broad[~wide], "wide_river": broad[wide]}


def _stretch_lengths(lines: NDArray[np.object_]) -> NDArray[np.float64]:
    """For each reach, the length of all those joined to it. A short, wide and isolated stretch is a pond."""
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not len(lines):
        return np.zeros(0)
    one, other = shapely.STRtree(lines).query(lines, "dwithin", 1.0)
    stretch = connected_components(coo_array((np.ones(len(one)), (one, other)), shape=(len(lines),) * 2))[1]
    return np.bincount(stretch, shapely.length(lines))[stretch]


def _covered(shapes: NDArray[np.object_], bounds: Bounds | None) -> list[list[float]]:
    """The convex outline of what was mapped and read, anticlockwise."""
    import shapely

    batches = [shapes[start : start + 50_000] for start in range(0, len(shapes), 50_000)]
    hulls = [shapely.convex_hull(shapely.linestrings(shapely.get_coordinates(batch))) for batch in batches]
    hull = shapely.convex_hull(shapely.geometrycollections(hulls)).buffer(
        1, join_style="mitre", cap_style="square"
    )
    hull = hull.intersection(shapely.box(*bounds)) if bounds else hull
    return shapely.get_coordinates(shapely.orient_polygons(hull.convex_hull)).tolist()


def _indexes(
    folder: Path, name: str, shapes: Callable[[], NDArray[np.object_]], with_areas: bool
) -> tuple[LineIndex, PolygonIndex | None]:
    def areas() -> tuple[NDArray[np.object_], NDArray[np.int64]]:
        from gistools.formats.vectors import valid_polygons

        polygons = valid_polygons(shapes())
        return polygons, np.zeros(len(polygons), dtype=np.int64)

    return line_index(folder, name, shapes), polygon_index(folder, name, areas) if with_areas else None


def open_lookup(store: Store) -> Lookup:
    parameters, folder = store.parameters("rivers"), store.folder("rivers")
    edges = {key: np.array(ring) for key, ring in parameters["covered"].items()}

    def indexes_of(name: str) -> tuple[LineIndex, PolygonIndex | None]:
        return _indexes(folder, name, lambda: store.shapes(name), name in parameters["with_areas"])

    indexes = {key: {name: indexes_of(name) for name in _CLASSES[key] if store.has(name)} for key in edges}
    ground = store.sampler("elevation_m") if store.has("elevation_m") else None

    def lookup(points: Points) -> dict[str, Any]:
        values, x, y = {}, points.x, points.y
        for key, edge in edges.items():
            depth = depth_in_convex(edge, x, y)
            outside = depth < -_OUTSIDE_M
            points.flags.add(f"outside:{key}", outside)
            for name, (lines, areas) in indexes[key].items():
                found = nearest_on_lines(lines, x, y)
                if areas is not None:
                    found = np.where(locate(areas, x, y)[0] < 0, found, [np.zeros(len(x)), x, y])
                found[:, outside] = np.nan
                values[f"dist_{name}_m"] = distance = found[0]
                points.flags.add(f"edge:dist_{name}_m", distance > np.maximum(depth, 0))
                if ground is not None:
                    elevation = points.values["elevation_m"]
                    values[f"dz_{name}_m"] = height = elevation - ground.sample(found[1], found[2])
                    points.flags.add(f"edge:dz_{name}_m", np.isnan(height) & ~np.isnan(elevation) & ~outside)
        return values

    return lookup
