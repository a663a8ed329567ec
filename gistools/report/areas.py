"""Maps of tables that have a row per area."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from gistools.areas.tables import on_outlines

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd


def draw_areas(
    table: pd.DataFrame,
    code: str,
    shapes: gpd.GeoDataFrame | None,
    picture: str | Path | None,
    columns: str | list[str],
    title: str,
    unit: str,
) -> None:
    if picture and shapes is not None:
        from gistools.report.maps import save_choropleth

        save_choropleth(on_outlines(table, code, shapes), columns, picture, title=title, unit=unit)
