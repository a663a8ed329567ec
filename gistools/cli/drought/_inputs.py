"""From a store and a command's files to what the drought methods take, and their results back to files."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import xarray as xr

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.atomic import refuse_overwrite
from gistools.formats.sinks import check_output, open_sink
from gistools.formats.tables import write_table
from gistools.perils.drought.cost import Pricing, Trends, calibrate, quarters_a_year
from gistools.perils.drought.eligibility import Assessment, assess
from gistools.perils.drought.reasons import eligibility_table, table_parts
from gistools.perils.drought.rules import Rule, load_rule
from gistools.perils.drought.territory import Territory, on_mesh
from gistools.portfolio.pipeline import in_threads
from gistools.progress import log, report
from gistools.store.families.decrees import open_drought_decisions
from gistools.store.families.swi import open_cube
from gistools.store.store import Store

Weather = xr.Dataset | xr.DataArray
_MOST_POLYGONS = 1_000_000
_MAP_FORMATS = (".gpkg", ".geojson")


def check_outputs(store: Store | None, outputs: list[Path | None], *inputs: Path | None) -> None:
    layers = [store.file(name) for name in store.layers] if store else []
    named = [output for output in outputs if output]
    if len({output.resolve() for output in named}) < len(named):
        raise InputError(named[0], "two outputs have this name", "Give each its own.")
    for output in named:
        check_output(output)
        refuse_overwrite(output, *inputs, *layers)


def open_weather(store: Store, index: Path | None) -> Weather:
    """The store's SWI, or the index of a file at the store's cells."""
    if index is None:
        return open_cube(store)
    from gistools.perils.drought.index_tables import index_names

    again = "Write it with `gistools drought indices ... -o spei.nc`."
    try:
        indices = xr.load_dataset(index, engine="netcdf4")
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(index, "this is not a NetCDF file that can be read", again) from error
    names = index_names(indices)
    name = "spei_3" if "spei_3" in names else names[0] if len(names) == 1 else None
    if name is None or indices[name].ndim != 2 or "time" not in indices[name].dims:
        raise InputError(index, "the file has no spei_3, nor a single other index", again)
    try:
        return on_mesh(indices[name], store.table("mesh"))
    except InputError as error:
        raise InputError(index, error.cause, error.cure) from error


def recorded_years(weather: Weather) -> range:
    years = weather["time"].dt.year
    return range(int(years.min()), int(years.max()) + 1)


def successors(store: Store | None) -> pd.DataFrame | None:
    return store.table("commune_successors") if store and store.has("commune_successors") else None


def price(
    store: Store, territory: Territory, weather: Weather, rules: list[Rule], options: dict[str, Any]
) -> tuple[Pricing, pd.Series]:
    """The pricing that the options describe, and where each commune's unit cost comes from."""
    from gistools.perils.drought.unit_costs import unit_costs

    settings = catalogue.load("drought/cost")
    units, fits = unit_costs(_cost_inputs(store, territory, options))
    log.info(f"Regressions of the unit cost, by region:\n{fits.round(2).to_string(index=False)}")
    unit_cost, factor = units["unit_cost"].to_numpy(), settings["recognitions_per_period"]
    quarters, yearly = 1.0, any(rule.period == "year" for rule in rules)
    if options["total"] or yearly:
        first, last = settings["total_years"]
        years = options["total_years"] or range(first, last + 1)
        baseline = assess(territory, weather, _baseline(rules[0]), years)
        factor = calibrate(baseline, unit_cost, options["total"]) if options["total"] else factor
        quarters = quarters_a_year(baseline, unit_cost)
    if yearly:
        log.info(f"Under a yearly rule, an eligible year counts as {quarters:.2f} periods.")
    origin = "calibrated" if options["total"] else "the published value; calibrate with --total"
    log.info(f"Recognitions per eligible period: {factor:.3f} ({origin}).")
    prevention = options["prevention_years"] or [Trends.prevention_from]
    until = prevention[-1] if len(prevention) > 1 else None
    trends = Trends(options["prevention"], prevention[0], until, options["inflation"], options["base_year"])
    return Pricing(unit_cost, factor, trends, quarters), units["unit_cost_origin"]


def _baseline(rule: Rule) -> Rule:
    """The 2019 rule, reading the communes and the seasons as `rule` does."""
    return load_rule(
        "2019",
        fewest_years=catalogue.load("drought/cost")["calibration_fewest_years"],
        period="season" if rule.period == "season" else "quarter",
        **{name: getattr(rule, name) for name in ("mapping", "clay_share", "clay_from", "ties")},
    )


def _cost_inputs(store: Store, territory: Territory, options: dict[str, Any]) -> pd.DataFrame:
    from gistools.perils.drought.insurer import regions
    from gistools.perils.drought.unit_costs import band_position
    from gistools.sources.houses import read_houses, under_codes
    from gistools.sources.onrn import check_names, loss_years, read_losses

    communes, file = territory.communes, options["losses"]
    losses = read_losses(file, options["sheet"])
    check_names(losses, communes, file)
    position = band_position(losses["low"], losses["high"], options["losses_total"])
    losses["loss"] = losses["low"] + position * (losses["high"] - losses["low"])
    years = options["losses_years"] or loss_years(file) or catalogue.load("drought/cost")["loss_years"]
    log.info(f"Losses of {years[0]}-{years[-1]}, taken at {position:.3f} of their bands.")
    decisions = open_drought_decisions(store)
    counted = decisions["recognised"] & decisions["start"].dt.year.between(years[0], years[-1])
    parts = [
        under_codes(losses[["commune_code", "loss"]], successors(store)),
        decisions.loc[counted, "commune_code"].value_counts().rename("recognitions"),
    ]
    if options["houses"]:
        parts.append(under_codes(read_houses(options["houses"]), successors(store)))
    for part in parts:
        communes = communes.join(part, on="commune_code")
    if uncounted := int(communes.reindex(columns=["houses"])["houses"].isna().sum()):
        log.warning(f"{uncounted:,} communes have no count of houses (--houses): their unit cost has no cap.")
    return communes.assign(region_code=regions(communes["commune_code"]))


def write(table: pd.DataFrame, output: Path, store: Store | None) -> None:
    """In a map format, rows get the polygon of their commune or cell, or else their point."""
    if output.suffix.lower() in _MAP_FORMATS:
        table = _with_geometry(table, output, store)
    write_table(table, output)
    click.echo(f"Wrote {len(table):,} rows to {output}", err=True)


def write_eligibility(assessment: Assessment, output: Path, store: Store) -> None:
    rows = assessment.weather.size
    if output.suffix.lower() in _MAP_FORMATS:
        _check_polygons(rows, output)
        write(eligibility_table(assessment), output, store)
        return
    with open_sink(output, rows=rows) as sink:
        for chunk in in_threads(partial(eligibility_table, assessment), table_parts(assessment)):
            sink.write(chunk)
            report("Writing", sink.rows, rows)
    click.echo(f"Wrote {rows:,} rows to {output}", err=True)


def _check_polygons(rows: int, output: Path) -> None:
    if rows > _MOST_POLYGONS:
        cure = "Ask for fewer years, or write .parquet or .csv and join it in QGIS."
        raise InputError(output, f"{rows:,} polygons are too many for one map", cure)


def _with_geometry(table: pd.DataFrame, output: Path, store: Store | None) -> pd.DataFrame:
    import geopandas as gpd

    if "longitude" in table:
        return gpd.GeoDataFrame(
            table, geometry=gpd.points_from_xy(table["longitude"], table["latitude"]), crs=4326
        )
    for key, layer in (("commune_code", "communes"), ("mesh_cell", "mesh")):
        if key in table and store and store.has(layer):
            _check_polygons(len(table), output)
            shapes = store.vector(layer).set_index(key).geometry
            return gpd.GeoDataFrame(table, geometry=shapes.reindex(np.asarray(table[key])).array)
    return table


def show(table: pd.DataFrame, *, index: bool = False) -> None:
    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}"

    whole = {name: "{:,}".format for name in table if pd.api.types.is_integer_dtype(table[name])}
    text = table.to_string(index=index, formatters=whole, float_format=number, na_rep="-", max_rows=60)
    click.echo(text, err=True)
