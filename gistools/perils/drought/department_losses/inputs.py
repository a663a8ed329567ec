"""The files of `drought losses`, brought to one row per department and year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd

from gistools.areas.levels import area_codes
from gistools.errors import InputError
from gistools.formats.geometry import LAMBERT93, WGS84, Geometry
from gistools.formats.inputs import Table, about, as_table, label
from gistools.language import tr
from gistools.perils.drought.department_losses import features
from gistools.perils.drought.department_losses.model import DIRECTIONS
from gistools.perils.drought.monthly import three_month_swi
from gistools.progress import log
from gistools.sources.decisions import decisions_of
from gistools.sources.gridded import Gridded, read_gridded
from gistools.sources.method_tables import has, refuse_rows, select
from gistools.sources.monthly_weather import read_weather
from gistools.store.families.clay import open_shares
from gistools.store.outlines import Outlines, read_outlines
from gistools.store.store import Store, open_store
from gistools.weather.aggregation import assign_cells, parangons

KEYS = ["department_code", "year"]


def read_history(source: Table, areas: Outlines) -> tuple[pd.DataFrame, str]:
    """Losses, or counts of recognitions if the file holds decisions; and their unit."""
    table, path = as_table(source, "history"), label(source, "history")
    if has(table, "loss") or has(table, "department_code"):
        rows = select(table, path, [*KEYS, "loss", "exposure"], ["contracts", *DIRECTIONS], key=KEYS)
        uninsured = (rows["loss"] > 0) & ~(rows["exposure"] > 0)
        refuse_rows(
            uninsured, path, tr("has a loss but no insured value"), tr("Fill it in, or remove the row.")
        )
        return rows, "€"
    decisions, codes = decisions_of(table, path), read_outlines(areas, "commune")["code"]
    with about(path):
        communes = area_codes(codes, "commune", "department").set_axis(codes)
        return features.recognition_counts(decisions, communes), tr("Communes recognised")


def read_clay(source: Table | Store) -> pd.DataFrame:
    if isinstance(source, Store) or (
        isinstance(source, str | Path) and Path(source, "manifest.json").is_file()
    ):
        store = open_store(source)
        store.require("commune_clay", "clay")
        return features.clay_shares(store.communes().merge(open_shares(store), on="commune_code"))
    rows = select(
        as_table(source, "clay"),
        label(source, "clay"),
        ["commune_code", "dwellings", "clay_dwellings"],
        key=["commune_code"],
    )
    return features.clay_shares(
        rows.assign(department_code=area_codes(rows["commune_code"], "commune", "department"))
    )


def read_growth(source: Table) -> pd.DataFrame:
    file, columns = label(source, "growth"), ["population_growth", "value_growth"]
    rates = select(as_table(source, "growth"), file, KEYS[:1], columns, key=KEYS[:1]).set_index(KEYS[0])
    if rates.columns.empty or (rates.abs() > 0.2).any(axis=None):
        cure = tr("Give population_growth or value_growth as yearly rates: 0.005 or 0.5 %.")
        raise InputError(file, tr("there is no growth rate, or one beyond 20 % a year"), cure)
    return rates


@dataclass
class Climate:
    """Indices of the observed climate, then of a scenario, at the same places over the same reference."""

    shapes: gpd.GeoDataFrame
    reference: tuple[int, int] | None
    _parangons: pd.DataFrame = field(init=False)
    _observed_swi: pd.DataFrame = field(init=False)

    def spei(self, files: Sequence[Table]) -> pd.DataFrame:
        from gistools.perils.drought.indices import reference_years

        centres = Geometry.from_shapes(self.shapes.geometry.to_numpy(), LAMBERT93)
        places = pd.DataFrame(
            {"x": centres.x, "y": centres.y, "latitude": centres.to_crs(WGS84).y}, self.shapes["code"]
        )
        with about(label(files[0], "weather")):
            weather, radii = features.weather_at(read_weather(files), places)
            self.reference = self.reference or reference_years(weather["precipitation"])
            reach = ", ".join(f"{name} {radius / 1000:.0f} km" for name, radius in radii.items())
            log.info(
                tr(
                    "SPEI against {first}-{last}. Kernel radius: {reach}.",
                    first=self.reference[0],
                    last=self.reference[1],
                    reach=reach,
                )
            )
            return features.seasonal_spei(weather, places["latitude"], self.reference)

    def swi(self, files: Sequence[Table]) -> pd.DataFrame:
        grid = _smoothed(read_gridded(files))
        chosen = parangons(grid.series, assign_cells(grid.cells, self.shapes))
        if chosen.empty:
            raise InputError(
                label(files[0], "swi"),
                tr("no cell lies in the departments"),
                tr("Give the SWI of the same place."),
            )
        self._parangons = chosen.join(grid.cells, on="cell").set_index("code")
        self._observed_swi = features.swi_years(grid.series.loc[chosen["cell"]].set_axis(chosen["code"]))
        return self._observed_swi

    def scenario_swi(self, files: Sequence[Table]) -> pd.DataFrame:
        from scipy.spatial import KDTree

        grid = _smoothed(read_gridded(files))
        distance, nearest = KDTree(grid.cells[["x", "y"]]).query(self._parangons[["x", "y"]])
        series = grid.series.iloc[nearest].set_axis(self._parangons.index)[distance < 25_000]
        with about(label(files[0], "future_swi")):
            return features.align_swi(features.swi_years(series), self._observed_swi)


def _smoothed(grid: Gridded) -> Gridded:
    import xarray as xr

    if not (grid.series.columns.day == 1).all():  # daily, as climate models give it
        monthly = grid.series.T.resample("MS").mean().T
        grid = Gridded(grid.name, monthly, grid.cells)
    cube = xr.Dataset({grid.name: xr.DataArray(grid.series, dims=("cell", "time"))})
    return Gridded("swi_3m", three_month_swi(cube).to_pandas(), grid.cells)


def joined(rows: pd.DataFrame, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """`rows` with the columns of tables indexed by department, or by department and year."""
    for part in parts:
        rows = rows.drop(columns=part.columns, errors="ignore").join(part, on=KEYS[: part.index.nlevels])
    return rows
