"""Indices of a whole weather file, and their layout as tables."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.indices import FEWEST_YEARS, Years, spei, spi, standardised, thornthwaite
from gistools.perils.drought.magnitude import correlation_with_swi, swi_magnitude
from gistools.perils.drought.monthly import three_month_swi
from gistools.perils.drought.territory import Territory
from gistools.progress import log

_IN_CELL_M = 5700  # half the diagonal of a cell


def weather_indices(
    weather: xr.Dataset,
    names: Collection[str],
    scales: Collection[int],
    reference: Years | None,
    own_pet: bool,
) -> xr.Dataset:
    """`spi_<scale>` and `spei_<scale>`, as named, beside the precipitation and PET that they come from."""
    rain = weather["precipitation"]
    result = xr.Dataset({"precipitation_mm": rain})
    if "spei" in names:
        result["pet_mm"] = _pet(weather, reference, own_pet).astype(np.float32)
    for scale in scales:
        if "spi" in names:
            result[f"spi_{scale}"] = spi(rain, scale, reference).astype(np.float32)
        if "spei" in names:
            result[f"spei_{scale}"] = spei(rain, result["pet_mm"], scale, reference).astype(np.float32)
    for name in index_names(result):
        empty = int(result[name].isnull().all("time").sum())
        if empty:
            log.warning(
                tr(
                    "{name}: {count:,} of {place:,} places have under {fewest_years} years of data in "
                    "{reference}, and no index.",
                    name=name,
                    count=empty,
                    place=rain.sizes["place"],
                    fewest_years=FEWEST_YEARS,
                    reference=result[name].attrs["reference"],
                )
            )
    return result


def swi_indices(
    cube: xr.Dataset, yearly: bool, scales: Collection[int], reference: Years | None
) -> xr.Dataset:
    """The magnitude of each year, or else `sswi_<scale>`."""
    if yearly:
        return swi_magnitude(three_month_swi(cube)).to_dataset()
    if "swi" not in cube and set(scales) != {3}:
        raise InputError(
            "--scale", tr("the store's SWI is already a three-month mean"), tr("Leave the scale at 3.")
        )
    series = {scale: (three_month_swi(cube), 1) if scale == 3 else (cube["swi"], scale) for scale in scales}
    return xr.Dataset(
        {f"sswi_{name}": standardised(swi, scale, reference) for name, (swi, scale) in series.items()}
    )


def index_names(indices: xr.Dataset) -> list[str]:
    return [str(name) for name in indices if str(name).startswith(("spi_", "spei_", "sswi_"))]


def _pet(weather: xr.Dataset, reference: Years | None, own_pet: bool) -> xr.DataArray:
    if own_pet:
        if "pet" not in weather:
            raise InputError(
                None, tr("the files have no potential evapotranspiration"), tr("Leave out --file-pet.")
            )
        return weather["pet"]
    if "temperature" not in weather:
        raise InputError(
            None, tr("SPEI needs temperatures"), tr("Add a column TM, or use --file-pet or --index spi.")
        )
    if weather["latitude"].isnull().all():
        raise InputError(
            None, tr("the files give no latitude"), tr("Add --latitude, or use --file-pet or --index spi.")
        )
    return thornthwaite(weather["temperature"], weather["latitude"], reference)


def correlations(indices: xr.Dataset, soil: xr.DataArray) -> xr.Dataset:
    """Each index's correlation with the SWI of the cell in which its place lies."""
    from scipy.spatial import KDTree

    def positions(series: xr.Dataset | xr.DataArray, far: float) -> np.ndarray:
        return np.nan_to_num(np.column_stack([series["x"], series["y"]]), nan=far)

    distance, cell = KDTree(positions(soil, 1e9)).query(positions(indices, -1e9))
    inside = distance <= _IN_CELL_M
    if not inside.any() or not np.isin(indices["time"], soil["time"]).any():
        raise InputError(
            None, tr("the files and the store's SWI share no cell or no month"), tr("Give files that do.")
        )
    indices = indices.isel(place=inside)
    swi = soil.isel(mesh_cell=xr.DataArray(cell[inside], dims="place"))
    found = [
        correlation_with_swi(indices[name], swi.reset_coords(drop=True)) for name in index_names(indices)
    ]
    return xr.Dataset({each.name: each for each in found}).assign_coords(
        mesh_cell=("place", swi["mesh_cell"].data)
    )


def at_communes(values: xr.Dataset, territory: Territory) -> xr.Dataset:
    """Every variable at the communes' centres, from the three nearest places."""
    step = next((dim for dim in ("time", "year") if dim in values.dims), None)
    series = values.expand_dims(time=[0]) if step is None else values.rename({step: "time"})
    result = xr.Dataset({name: territory.at_centroids(series[name])[0] for name in series})
    result = result.isel(time=0, drop=True) if step is None else result.rename(time=step)
    return result.assign_coords(commune_code=("commune", territory.codes.to_numpy()))


def as_table(values: xr.Dataset) -> pd.DataFrame:
    """A row for each place and month or year. Rows without any value are left out."""
    place = next(dim for dim in values.dims if dim not in ("time", "year"))
    steps = values.sizes.get("time", values.sizes.get("year", 1))
    numbers = {name: values[name].transpose(place, ...).to_numpy().ravel() for name in values}
    kept = np.flatnonzero(~np.all([np.isnan(column) for column in numbers.values()], axis=0))
    row, step = np.divmod(kept, steps)
    columns = {}
    for name in ("commune_code", "name", "mesh_cell", "longitude", "latitude"):
        if name in values.coords and (labels := pd.Series(values[name].data)).replace("", None).notna().any():
            columns[name] = (labels.round(6) if labels.dtype.kind == "f" else labels).array.take(row)
    if "time" in values.dims:
        columns |= {part: getattr(values["time"].dt, part).to_numpy()[step] for part in ("year", "month")}
    elif "year" in values.dims:
        columns["year"] = values["year"].to_numpy()[step]
    rounded = {name: column[kept].astype(float).round(4) for name, column in numbers.items()}
    return pd.DataFrame(columns | rounded)
