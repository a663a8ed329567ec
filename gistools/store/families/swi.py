"""Soil wetness: the cell × month cube, and how often each commune has lately been abnormally dry."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.formats.netcdf import load_netcdf, write_netcdf
from gistools.kernels.ranks import trailing_ranks, trailing_sum
from gistools.store.family import BuildContext, Built, Layer, Lookup, Points, write_table_layer

if TYPE_CHECKING:
    import xarray as xr

    from gistools.store.store import Store


def build(context: BuildContext) -> Built | None:
    if "swi" not in context.sources:
        return None
    from gistools.sources.swi import read_swi

    cube = read_swi(context.sources["swi"])
    write_netcdf(cube, context.folder / "swi.nc", {name: {"zlib": True, "complevel": 1} for name in cube})
    layers = {"swi": Layer("swi.nc", kind="cube")}
    if "swi" in cube and context.store.has("commune_cells"):
        dry = _dry_year_frequency(cube["swi"], context.store.table("commune_cells"))
        if len(dry):
            write_table_layer(dry, context.folder / "commune_swi.gpkg")
            layers["commune_swi"] = Layer("commune_swi.gpkg", kind="table")
    first, last = (str(month)[:7] for month in cube["time"].to_numpy()[[0, -1]])
    cells = cube.sizes["mesh_cell"]
    return Built(layers, {"cells": cells, "first_month": first, "last_month": last, "variables": list(cube)})


def _dry_year_frequency(swi: xr.DataArray, pairs: pd.DataFrame) -> pd.DataFrame:
    """The share of recent years in which a cell of the commune had an abnormal year."""
    settings = catalogue.load("drought/score")["swi"]
    months = swi["time"].dt.month.to_numpy()
    whole_years = np.pad(swi.to_numpy(), ((0, 0), (months[0] - 1, 12 - months[-1])), constant_values=np.nan)
    lowest = whole_years.reshape(len(swi), -1, 12).min(axis=2)
    ranked = trailing_sum(~np.isnan(lowest), settings["window"]) == settings["window"]
    abnormal = np.where(ranked, trailing_ranks(lowest, settings["window"]) <= settings["rank"], np.nan)
    years = pd.DataFrame(abnormal[:, -settings["recent_years"] :], index=swi["mesh_cell"].to_numpy())
    by_pair = years.reindex(pairs["mesh_cell"].to_numpy()).set_axis(pairs["commune_code"])
    by_commune = by_pair.groupby(level=0).max(skipna=False)
    enough = by_commune.count(axis=1) >= settings["fewest_years"]
    return by_commune[enough].mean(axis=1).rename("swi_dry_frequency").reset_index()


def open_cube(store: Store) -> xr.Dataset:
    store.require("swi", "swi")
    return load_netcdf(store.file("swi"))


def open_lookup(store: Store) -> Lookup:
    if not store.has("commune_swi"):
        return lambda points: {}
    known = store.table("commune_swi").set_index("commune_code")["swi_dry_frequency"]
    # The extra last value serves the points that are in no commune.
    frequency = np.append(known.reindex(store.communes()["commune_code"]).to_numpy(float), np.nan)

    def look_up(points: Points) -> dict:
        values = frequency[points.commune]
        points.flags.add("outside:swi", np.isnan(values) & (points.commune >= 0))
        return {"swi_dry_frequency": values}

    return look_up
