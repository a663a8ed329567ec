"""The model's inputs by department and year: seasonal SPEI, a year of soil wetness, and clay."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.department_losses.model import SEASONS, SWI_MONTHS
from gistools.perils.drought.indices import spei, thornthwaite
from gistools.weather.kernel import choose_radius, kernel_mean

_KEYS = ["department_code", "year"]
_TRIAL_MONTHS, _TRIAL_PLACES = 120, 1500  # enough to choose a radius
_REACH_M = 60_000  # a department whose centre is further than this from any station has no weather
_FEWEST_SHARED_YEARS = 10


def weather_at(weather: xr.Dataset, centres: pd.DataFrame) -> tuple[xr.Dataset, dict[str, float]]:
    """Monthly precipitation and temperature at the departments' centres (`x`, `y`), by the distance kernel.

    Also returns each variable's radius, chosen by leaving stations out.
    """
    if "temperature" not in weather or not np.isfinite(weather["x"]).any():
        raise InputError(
            None, tr("SPEI needs temperatures and the stations' positions"), tr("Add TM, LAT and LON.")
        )
    series, radii = {}, {}
    for name in ("precipitation", "temperature"):
        values = weather[name].transpose("place", "time").to_numpy().astype(float)
        places = np.column_stack([weather["x"], weather["y"]])
        kept = np.isfinite(values).any(axis=1) & np.isfinite(places).all(axis=1)
        values, places = values[kept], places[kept]
        distances = cdist(centres[["x", "y"]], places)
        nearest = distances.min(axis=1, initial=np.inf)
        if not (nearest < _REACH_M).any():
            raise InputError(
                None,
                tr("no station with {name} is near the departments", name=name),
                tr("Give stations in them."),
            )
        step = len(places) // _TRIAL_PLACES + 1
        trial = values[::step, :: values.shape[1] // _TRIAL_MONTHS + 1]
        reach = 1.25 * nearest[nearest < _REACH_M].max()
        radii[name] = choose_radius(cdist(places[::step], places[::step]), trial, max(reach, 1000))
        means = kernel_mean(distances, values, radii[name])
        series[name] = ("department_code", "time"), np.where(nearest[:, None] < _REACH_M, means, np.nan)
    return xr.Dataset(
        series, {"department_code": centres.index.to_numpy(object), "time": weather["time"]}
    ), radii


def seasonal_spei(weather: xr.Dataset, latitude: pd.Series, reference: tuple[int, int]) -> pd.DataFrame:
    """The SPEI-3 of each season. December counts in the winter that follows it."""
    north = xr.DataArray(latitude[weather["department_code"].to_numpy()].to_numpy(), dims="department_code")
    index = spei(
        weather["precipitation"], thornthwaite(weather["temperature"], north, reference), 3, reference
    )
    months = _by_month(index.to_pandas())
    return pd.DataFrame({season: months[month] for season, month in SEASONS.items()}).dropna(how="all")


def swi_years(three_month_swi: pd.DataFrame) -> pd.DataFrame:
    """Departments by dates, as one row per department and year with a column per month."""
    return _by_month(three_month_swi).set_axis(SWI_MONTHS, axis=1).dropna()


def align_swi(scenario: pd.DataFrame, observed: pd.DataFrame) -> pd.DataFrame:
    """Map a climate model's `swi_years` onto the observed distribution, by department and month.

    The quantiles are those of the years that both cover. Beyond them, the offset at the end carries on.
    """
    aligned = {}
    for code, model in scenario.groupby("department_code"):
        shared = model.index.intersection(observed.index)
        if len(shared) >= _FEWEST_SHARED_YEARS:
            own, real = (np.sort(table.loc[shared].to_numpy(), axis=0).T for table in (model, observed))
            offsets = [np.interp(model[name], x, y - x) for name, x, y in zip(model, own, real, strict=True)]
            aligned[code] = model + np.column_stack(offsets)
    if not aligned:
        cause = tr(
            "the scenario's SWI shares fewer than {fewest_shared_years} years with the observed one",
            fewest_shared_years=_FEWEST_SHARED_YEARS,
        )
        raise InputError(None, cause, tr("Add the model's historical run."))
    return pd.concat(aligned.values())


def clay_shares(communes: pd.DataFrame) -> pd.DataFrame:
    """Shares by `department_code`, from its communes' totals: those are summed before they are divided.

    Takes `area_km2` with `commune_clay_share` and `share_high`, or `dwellings` with `clay_dwellings`.
    """
    shares = {}
    for name, column, whole in (
        ("clay_share", "commune_clay_share", "area_km2"),
        ("clay_high_share", "share_high", "area_km2"),
        ("clay_dwelling_share", "clay_dwellings", "dwellings"),
    ):
        if column in communes:
            known = communes.dropna(subset=[column, whole])
            part = known[column] * known[whole] if whole == "area_km2" else known[column]
            shares[name] = (
                part.groupby(known["department_code"]).sum() / known.groupby("department_code")[whole].sum()
            )
    return pd.DataFrame(shares)


def recognition_counts(decisions: pd.DataFrame, communes: pd.Series) -> pd.DataFrame:
    """A proxy for losses: `loss` communes recognised, out of `exposure`, by department and year.

    `communes` gives each commune code's department. A decision counts in the year its drought began. The
    year of the last decree and the one before are left out, since their decisions are still coming.
    """
    drought = decisions[decisions["peril"] == "drought"]
    rows = drought[drought["recognised"] & drought["commune_code"].isin(communes.index)]
    if rows.empty:
        raise InputError(None, tr("no commune of the areas was recognised for drought"), tr("Check --areas."))
    years = range(max(drought["start"].dt.year.min(), 1989), drought["decree"].dt.year.max() - 1)
    counts = rows.groupby([rows["commune_code"].map(communes), rows["start"].dt.year])[
        "commune_code"
    ].nunique()
    whole = pd.MultiIndex.from_product([sorted(communes.unique()), years], names=_KEYS)
    table = counts.reindex(whole, fill_value=0).astype(float).rename("loss").reset_index()
    return table.assign(exposure=table["department_code"].map(communes.value_counts()).astype(float))


def _by_month(series: pd.DataFrame) -> pd.DataFrame:
    dates = pd.DatetimeIndex(series.columns)
    wide = series.set_axis(pd.MultiIndex.from_arrays([dates.year.astype(int), dates.month]), axis=1)
    return wide.stack(0).reindex(columns=range(1, 13)).rename_axis(_KEYS)
