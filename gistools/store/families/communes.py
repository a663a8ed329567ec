"""Communes and their neighbours."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.kernels.jit import in_threads
from gistools.kernels.polygons import locate
from gistools.store.family import (
    BuildContext,
    Built,
    Lookup,
    Points,
    text_at,
    write_table_layer,
    write_vector_layer,
)
from gistools.store.indexes import polygon_index
from gistools.store.store import Store

if TYPE_CHECKING:
    import geopandas as gpd

_COLUMNS = ("commune_code", "commune_name", "department_code", "commune_neighbours")


def build(context: BuildContext) -> Built | None:
    import shapely

    from gistools.areas.codes import commune_successors
    from gistools.formats.tables import read_table
    from gistools.sources.communes import read_communes

    if "communes" not in context.sources:
        return None
    communes = read_communes(context.sources["communes"], context.area)
    shapes = communes.geometry.to_numpy()
    neighbours = _neighbours(communes["commune_code"].to_numpy(), shapes)
    lists = neighbours.groupby("commune_code")["neighbour_code"].agg(";".join)
    centres = shapely.centroid(shapes)
    centres = np.where(shapely.contains(shapes, centres), centres, shapely.point_on_surface(shapes))
    communes = communes.assign(
        commune_neighbours=communes["commune_code"].map(lists).astype("str").fillna(""),
        area_km2=_areas(communes) / 1e6,
        x=shapely.get_x(centres),
        y=shapely.get_y(centres),
    )
    layers = {
        "communes": write_vector_layer(communes, context.folder / "communes.gpkg"),
        "neighbours": write_table_layer(neighbours, context.folder / "neighbours.gpkg"),
    }
    if changes := context.sources.get("commune_changes"):
        files = changes.having(".csv", ".csv.gz", ".xlsx", ".parquet") or changes.files
        successors = commune_successors(
            pd.concat(map(read_table, files), ignore_index=True), communes["commune_code"]
        )
        layers["commune_successors"] = write_table_layer(
            successors, context.folder / "commune_successors.gpkg"
        )
    polygon_index(context.folder, "communes", lambda: (shapes, np.arange(len(shapes))))
    return Built(layers, {"communes": len(communes)})


def _areas(communes: gpd.GeoDataFrame) -> pd.Series:
    """Lambert-93 stretches what lies overseas, so those communes are measured on an equal-area projection."""
    overseas = communes["department_code"].str.len() > 2
    return communes.area.mask(overseas, communes[overseas].to_crs(6933).area)


def _neighbours(codes: NDArray[np.object_], shapes: NDArray[np.object_]) -> pd.DataFrame:
    """Each pair of communes that touch, if only at a point, in both directions."""
    import shapely

    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    one, other = one[one < other], other[one < other]
    outlines = shapely.boundary(shapes)

    def borders(start: int, stop: int) -> NDArray[np.float64]:
        a, b = one[start:stop], other[start:stop]
        lengths = shapely.length(shapely.intersection(outlines[a], outlines[b]))
        # Outlines that were simplified apart overlap in slivers, as long as half their perimeter.
        crossing = lengths == 0
        lengths[crossing] = shapely.length(shapely.intersection(shapes[a[crossing]], shapes[b[crossing]])) / 2
        return lengths

    border = np.concatenate(in_threads(borders, len(one), 500))
    pairs = {"commune_code": codes[np.r_[one, other]], "neighbour_code": codes[np.r_[other, one]]}
    frame = pd.DataFrame(pairs, dtype="str").assign(border_m=np.r_[border, border])
    return frame.sort_values(["commune_code", "neighbour_code"])


def open_lookup(store: Store) -> Lookup:
    communes = store.communes()
    texts = {name: pd.Categorical(communes[name]) for name in _COLUMNS}
    # The extra last value serves the points that are in no commune.
    counts = {
        name: np.append(communes[name].to_numpy(float, na_value=np.nan), np.nan)
        for name in communes.columns.intersection(["commune_population"])
    }
    rows = np.arange(len(communes))
    index = polygon_index(store.folder("communes"), "communes", lambda: (store.shapes("communes"), rows))

    def lookup(points: Points) -> dict[str, Any]:
        # On a border, the lowest code wins.
        points.commune = locate(index, points.x, points.y)[0]
        points.flags.add("outside:communes", points.commune < 0)
        found = {name: text_at(values, points.commune) for name, values in texts.items()}
        return found | {name: values[points.commune] for name, values in counts.items()}

    return lookup
