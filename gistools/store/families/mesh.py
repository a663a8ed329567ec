"""The 8 km CatNat mesh, and the cells that each commune overlaps."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gistools.kernels.jit import in_threads
from gistools.kernels.polygons import locate
from gistools.language import tr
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


def build(context: BuildContext) -> Built | None:
    import geopandas as gpd

    from gistools.errors import InputError
    from gistools.sources.mesh import cell_key, read_mesh, squares_around

    source = context.sources.get("mesh") or context.sources["swi"]
    if source.key == "mesh":
        cells = read_mesh(source)
    else:
        from gistools.sources.swi import read_swi_cells

        cells = read_swi_cells(source)
    cells = cells[cell_key(cells["x"], cells["y"]) >= 0].sort_values("mesh_cell")
    if cells.empty:
        raise InputError(
            source.label, tr("none of its cells has a position in France"), tr("Add `mesh` to the recipe.")
        )
    squares = squares_around(cells["x"], cells["y"])
    mesh = gpd.GeoDataFrame(cells[["mesh_cell", "x", "y"]], geometry=squares, crs=2154)
    layers = {"mesh": write_vector_layer(mesh, context.folder / "mesh.gpkg")}
    if context.store.has("communes"):
        pairs = _overlaps(context.store, cells["mesh_cell"].to_numpy(), squares)
        layers["commune_cells"] = write_table_layer(pairs, context.folder / "commune_cells.gpkg")
    polygon_index(context.folder, "mesh", lambda: (squares, cells["mesh_cell"].to_numpy()))
    return Built(layers, {"cells": len(cells)})


def _overlaps(store: Store, cells: NDArray[np.int64], squares: NDArray[np.object_]) -> pd.DataFrame:
    """Each commune and cell that meet, with the share of the commune's area in that cell."""
    import shapely

    shapes = store.shapes("communes")
    commune, cell = shapely.STRtree(squares).query(shapes, "intersects")

    def areas(start: int, stop: int) -> NDArray[np.float64]:
        return shapely.area(shapely.intersection(shapes[commune[start:stop]], squares[cell[start:stop]]))

    share = np.concatenate(in_threads(areas, len(cell), 500)) / shapely.area(shapes)[commune]
    codes = store.communes()["commune_code"].array.take(commune)
    pairs = pd.DataFrame({"commune_code": codes, "mesh_cell": cells[cell], "share": share})
    return pairs.sort_values(["commune_code", "mesh_cell"])


def open_lookup(store: Store) -> Lookup:
    index = polygon_index(
        store.folder("mesh"),
        "mesh",
        lambda: (store.shapes("mesh"), store.table("mesh")["mesh_cell"].to_numpy()),
    )
    lists = _cell_lists(store) if store.has("commune_cells") else None

    def lookup(points: Points) -> dict[str, Any]:
        cell = locate(index, points.x, points.y)[0]
        values: dict[str, Any] = {"mesh_cell": np.where(cell < 0, np.nan, cell)}
        if lists is not None:
            values["commune_cells"] = text_at(lists, points.commune)
        return values

    return lookup


def _cell_lists(store: Store) -> pd.Categorical:
    """Each commune's cells as one text; both tables are sorted by code."""
    pairs, codes = store.table("commune_cells"), pd.Index(store.communes()["commune_code"])
    starts = np.searchsorted(codes.get_indexer(pairs["commune_code"]), np.arange(len(codes) + 1))
    cells = pa.array(pairs["mesh_cell"].to_numpy(np.int64)).cast(pa.string())
    return pd.Categorical(
        pc.binary_join(pa.ListArray.from_arrays(starts.astype(np.int32), cells), ";").to_pandas()
    )
