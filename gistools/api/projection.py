"""`project`: future flood losses, and their map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gistools.errors import InputError
from gistools.formats.inputs import Table, as_path, as_paths
from gistools.formats.outputs import Output, check_outputs
from gistools.formats.sinks import check_output
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.perils.flood.projection import job
from gistools.perils.flood.score import load_flood_model
from gistools.portfolio.options import read_options
from gistools.scoring.scored_file import open_scored
from gistools.store.store import Store, open_store


def project(
    sites: Table,
    store: Store | str | Path,
    climate: str | Path | Sequence[str | Path],
    *,
    by: str | Sequence[str] = "department",
    model: str | Path | None = None,
    observed: str | Path | Sequence[str | Path] = (),
    output: Output = None,
    sites_output: Output = None,
    cells_output: Output = None,
    map: Output = None,
    **reading: str | None,
) -> pd.DataFrame:
    """Replay a portfolio's flood losses under future rain.

    Each climate model's relative change is applied to the store's rain. Of flood losses only run-off
    moves: rivers and the sea are held constant. Quantiles are taken over the models' totals for each group,
    so those of the groups do not add up to the portfolio's.

    Parameters
    ----------
    sites : DataFrame, GeoDataFrame or path
        The portfolio.
    store : Store or path
        The layers, with today's rain.
    climate : path or list of paths
        DRIAS exports or daily series: files, folders or archives.
    by : str or list of str
        "department", "region", "commune", "total" or columns of `sites`.
    model : str or path, optional
        "published", or a file from `fit`.
    observed : path or list of paths, optional
        Observed daily rain, to correct daily series with.
    output, sites_output, cells_output, map : path, optional
        Also write the result, a row per site, the future rain of each 8 km cell, and a map of the median
        change in run-off loss.
    **reading
        `crs`, `x`, `y`, `value`, `sheet` and the other reading options of `score`.

    Returns
    -------
    DataFrame
        One row per `scenario`, `quantile` across climate models and group, with the losses before and
        after, and the drought outlook. ``attrs["summary"]`` accounts in words for every site.

    Examples
    --------
    >>> gistools.project("portfolio.csv", "store", "drias/", by="total")

    References
    ----------
    Boyeau (2022), actuarial thesis; the manual describes the method. Météo-France, DRIAS.
    """
    futures_from, observed_from = as_paths("--climate", climate), as_paths("--observed", observed)
    if not futures_from:
        raise InputError("--climate", tr("no file was given"), tr("Give DRIAS exports or daily series."))
    groups_asked: list[Any] = list(by) if isinstance(by, list | tuple) else [by]
    if not all(isinstance(name, str) for name in groups_asked):
        raise InputError(
            "--by", tr("{by!r} does not name groups", by=by), tr("Give department, total or a column's name.")
        )
    opened = open_store(store)
    paths = [*futures_from, *observed_from]
    files = [file for path in paths for file in (path.rglob("*") if path.is_dir() else [path])]
    check_outputs(
        [sites, opened.path, model, *files], tables=[output, sites_output, cells_output], pictures=[map]
    )
    flood_model = load_flood_model(
        model if model is None or isinstance(model, str) else as_path("--model", model)
    )
    if map:
        opened.require("communes", "communes")
    portfolio = open_scored(sites, read_options(reading), need_position=True)
    sites_file = Path(sites_output) if sites_output else None
    if sites_file:
        check_output(sites_file, portfolio.rows)
    groups = job.group_columns(groups_asked, portfolio)
    futures = job.load_futures(futures_from, observed_from, opened, flood_model)
    summed = list(dict.fromkeys([*groups, *(["commune_code", "department_code"] if map else [])]))
    totals = job.replay_portfolio(portfolio, opened, flood_model, futures, summed, sites_file)
    table = totals.table(groups)
    if output:
        write_table(table, output)
    if cells_output:
        write_table(job.rain_by_cell(futures, opened), cells_output)
    if map:
        from gistools.report.projection_map import save_projection_map

        save_projection_map(totals, opened, Path(map))
    table.attrs["summary"] = job.summary(totals)
    return table
