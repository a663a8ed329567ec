"""Small made-up cubes and territories."""

import numpy as np
import pandas as pd
import xarray as xr

from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.reasons import eligibility_table
from gistools.perils.drought.rules import load_rule
from gistools.perils.drought.territory import Territory


def series(values, first_year=1961):
    """cell × year × month values; cells are numbered from 1 and lie 8 km apart on a line."""
    flat = np.asarray(values).reshape(len(values), -1)
    coords = {
        "mesh_cell": np.arange(len(flat)) + 1,
        "time": pd.date_range(str(first_year), periods=flat.shape[1], freq="MS"),
        "x": ("mesh_cell", 8000.0 * np.arange(len(flat))),
        "y": ("mesh_cell", np.zeros(len(flat))),
    }
    return xr.DataArray(flat, coords, ("mesh_cell", "time"), "swi")


def wetting(cells=1, years=64):
    """Each year is wetter than all before it, so that it ranks last."""
    return np.tile(0.5 + 0.005 * np.arange(years)[:, None], (cells, 1, 12))


def territory(cells, clay=0.5, neighbours=(), area=1.0, x=0.0):
    """`cells` maps commune codes to cell numbers; `neighbours` lists (code, code, border length)."""
    communes = {"commune_code": list(cells), "commune_clay_share": clay, "area_km2": area, "x": x, "y": 0.0}
    communes["share_low"] = 0.0
    pairs = [(code, cell) for code, numbers in cells.items() for cell in numbers]
    borders = [*neighbours, *((b, a, length) for a, b, length in neighbours)]
    return Territory(
        pd.DataFrame(communes),
        pd.DataFrame(pairs, columns=["commune_code", "mesh_cell"]),
        pd.DataFrame(borders, columns=["commune_code", "neighbour_code", "border_m"]),
    )


def table(places, values, rule, years=(2024,), name="swi", **changes):
    cube = series(np.float32(values)).to_dataset(name=name)
    return eligibility_table(assess(places, cube, load_rule(rule, **changes), years))


def verdicts(column):
    return [None if pd.isna(value) else bool(value) for value in column]
