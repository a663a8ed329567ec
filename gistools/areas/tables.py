"""Tables with a row per area, joined to the areas' outlines."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gistools.errors import InputError
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.progress import log

if TYPE_CHECKING:
    import geopandas as gpd


def on_outlines(table: pd.DataFrame, code: str, shapes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The outlines around the areas of `table`, each with the row that bears its code in column `code`."""
    found = table[code].isin(shapes["code"])
    if not found.any():
        cause = tr("no outline has one of the table's codes, such as '{table}'", table=table[code].iloc[0])
        raise InputError("--areas", cause, tr("Give outlines of the same areas."))
    if not found.all():
        log.warning(
            tr(
                "Not on the map, as they have no outline: {names}.",
                names=", ".join(map(str, table[code][~found][:10])),
            )
        )
    rows = table[found].set_index(code).drop(columns=shapes.columns, errors="ignore")
    west, south, east, north = shapes[shapes["code"].isin(rows.index)].total_bounds
    centres = shapes.representative_point()
    return shapes[centres.x.between(west, east) & centres.y.between(south, north)].join(rows, on="code")


def write_by_area(table: pd.DataFrame, code: str, shapes: gpd.GeoDataFrame | None, path: str | Path) -> None:
    """Write a table; formats that hold geometry get each row's outline."""
    if shapes is not None and Path(path).suffix.lower() in (".gpkg", ".geojson"):
        import geopandas as gpd

        outline = shapes.set_index("code").geometry.reindex(table[code]).array
        table = gpd.GeoDataFrame(table, geometry=outline, crs=shapes.crs)
    write_table(table, path)
