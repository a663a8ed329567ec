from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from gistools.cli._job import PATH
from gistools.cli._outputs import check_outputs
from gistools.cli._portfolio import portfolio_options

_SUMMARY = {
    "pluvial_change_pct": "run-off AAL (%)",
    "flood_change_pct": "flood AAL (%)",
    "dry_soil_days_change": "dry-soil days a year",
}


@click.command("project")
@click.argument("portfolio", type=PATH)
@click.option("--layers", metavar="STORE", required=True, type=PATH, help="The store, with today's rain.")
@click.option(
    "--climate",
    required=True,
    multiple=True,
    type=PATH,
    help="DRIAS exports or daily series: a file, a folder or an archive. May be repeated.",
)
@click.option("-o", "--output", required=True, type=PATH, help="The table to write: .csv, .xlsx or .parquet.")
@click.option(
    "--by",
    multiple=True,
    default=["department"],
    metavar="GROUP",
    help="department (the default), region, commune, total or a column of yours. May be repeated.",
)
@click.option("--model", metavar="MODEL", help="Flood model: 'published', or a file from gistools fit.")
@click.option(
    "--observed", multiple=True, type=PATH, help="Observed daily rain, to correct daily series with."
)
@click.option("--sites", "sites_file", type=PATH, help="Also write one row per site.")
@click.option("--cells", "cells_file", type=PATH, help="Also write the future rain of each 8 km cell.")
@click.option("--map", "map_file", type=PATH, help="Also map the median change in run-off loss.")
@portfolio_options
def command(
    portfolio: Path,
    layers: Path,
    climate: tuple[Path, ...],
    output: Path,
    by: tuple[str, ...],
    model: str | None,
    observed: tuple[Path, ...],
    sites_file: Path | None,
    cells_file: Path | None,
    map_file: Path | None,
    options: Any,
) -> None:
    """Replay a portfolio's flood losses under future rain.

    Each climate model's relative change is applied to the store's rain. The output has one row per scenario,
    quantile across models (0.05, 0.5, 0.95) and department, with the drought outlook beside the losses.
    Only run-off loss moves: fluvial loss is held constant.
    """
    from gistools.formats.sinks import check_output
    from gistools.formats.tables import write_table
    from gistools.perils.flood import projection_job as job
    from gistools.perils.flood.score import load_flood_model
    from gistools.portfolio.reader import open_portfolio
    from gistools.store.store import open_store

    held = [file for path in (*climate, *observed) for file in (path.rglob("*") if path.is_dir() else [path])]
    check_outputs(
        [portfolio, layers, model, *held], tables=[output, sites_file, cells_file], pictures=[map_file]
    )
    store, flood_model = open_store(layers), load_flood_model(model)
    if map_file:
        store.require("communes", "communes")
    sites = open_portfolio(portfolio, options)
    if sites_file:
        check_output(sites_file, sites.rows)
    groups = job.group_columns(by, sites)
    futures = job.load_futures(climate, observed, store, flood_model)
    summed = list(dict.fromkeys([*groups, *(["commune_code", "department_code"] if map_file else [])]))
    totals = job.replay_portfolio(sites, store, flood_model, futures, summed, sites_file)
    write_table(totals.table(groups), output)
    if cells_file:
        write_table(job.rain_by_cell(futures, store), cells_file)
    if map_file:
        from gistools.report.projection_map import save_projection_map

        save_projection_map(totals, store, map_file)
    click.echo(f"{_summary(totals)}\nWrote {output}.", err=True)


def _summary(totals: Any) -> str:
    whole = totals.table([]).dropna(axis=1, how="all")
    lines = [f"{totals.rows:,} sites in, {totals.rows - totals.left_out.total():,} projected."]
    lines += [f"  not projected: {count:,} {reason}" for reason, count in totals.left_out.items()]
    if "fluvial_aal" not in whole:
        lines.append("Fluvial loss is unknown for some sites: its totals are left empty there.")
    lines.append("Change from the reference period, by quantile across climate models:")
    shown = whole[["scenario", "quantile", *(name for name in _SUMMARY if name in whole)]]
    shown = shown.astype({"quantile": "str"}).rename(columns=_SUMMARY)
    lines.append(shown.to_string(index=False, float_format="{:+.1f}".format, na_rep=""))
    lines.append("Fluvial loss is held constant: river floods are not projected.")
    return "\n".join(lines)
