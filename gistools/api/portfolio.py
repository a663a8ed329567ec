"""`enrich` and `score`: from a table or a file of sites, to a table or a file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gistools.api._arguments import check_switches, optional_path, optional_store, read_options
from gistools.errors import InputError
from gistools.formats.inputs import Table
from gistools.language import tr
from gistools.scoring.job import Job, run_job
from gistools.scoring.summary import Summary
from gistools.store.store import Store


def enrich(
    sites: Table,
    store: Store | str | Path,
    *,
    output: str | Path | None = None,
    summary: str | Path | None = None,
    scheduler: str | None = None,
    escape_formulas: bool = True,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | str | None = None,
    unit: str | None = None,
    roles: str | Mapping[str, str | None] | None = None,
) -> pd.DataFrame | Summary:
    """Give each site the store's variables and `gis_flags`, without scores.

    Parameters
    ----------
    sites : DataFrame, GeoDataFrame or path
        One site a row, as for `score`.
    store : Store or path
        The layers that `build` wrote.
    output, summary, scheduler, escape_formulas
        Where to write and where to run, as for `score`.
    crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles
        Help for reading `sites`, as for `score`.

    Returns
    -------
    DataFrame or Summary
        A copy of the sites, in the same order, with the variables after their own columns. With `output`,
        the `Summary` of what was written.

    Examples
    --------
    >>> sites = gistools.enrich("portfolio.csv", "store")
    >>> sites[["elevation_m", "clay_exposure"]].describe()

    References
    ----------
    The terrain, river and rain variables follow C. Boyeau (2022), actuarial thesis on flood risk in France.
    """
    if store is None:
        raise InputError(
            "store", tr("the variables come from a store"), tr("Give the folder that build wrote.")
        )
    job = Job(
        sites,
        optional_path(output, "output"),
        optional_store(store),
        options=read_options(crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles),
        scheduler=scheduler,
        escape_formulas=escape_formulas,
        summary=optional_path(summary, "summary"),
    )
    return run_job(job)


def score(
    sites: Table,
    store: Store | str | Path | None = None,
    model: str | Path | None = None,
    *,
    assumptions: str | Path | Mapping[str, Any] | None = None,
    statutory_deductibles: bool = False,
    output: str | Path | None = None,
    summary: str | Path | None = None,
    scheduler: str | None = None,
    escape_formulas: bool = True,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | str | None = None,
    unit: str | None = None,
    roles: str | Mapping[str, str | None] | None = None,
) -> pd.DataFrame | Summary:
    """Give each site its variables, its score and annual loss for each peril, and the reasons.

    A site that cannot be scored is left empty and flagged in `gis_flags`. Scores are screening estimates.
    Where the sites have policy terms (`deductible`, `limit`, `share` or OED's fields), net losses are added.

    Parameters
    ----------
    sites : DataFrame, GeoDataFrame or path
        One site a row: a CSV, Excel, Parquet, GeoPackage, GeoJSON or shapefile, or a table in memory.
    store : Store or path, optional
        The layers that `build` wrote. Without them, the variables are read from the sites' own columns.
    model : str or path, optional
        The flood model: "published" for the study's, or the file that `fit` wrote. By default, our own.
    assumptions : path or dict, optional
        Your own levels, values and curves, as a TOML file or as in `{"drought": {"level": 1.2}}`. They are
        recorded in the column `gis_assumptions`.
    statutory_deductibles : bool
        Give net losses after the statutory CatNat deductibles. They are never taken off a model whose level
        is already net of them, as the default ones are.
    output : path, optional
        A .csv, .xlsx, .parquet, .gpkg or .geojson file. Rows are then scored and written a chunk at a
        time, so that a file of any length fits in memory.
    summary : path, optional
        A JSON file for the totals.
    scheduler : str, optional
        The address of a Dask cluster whose workers see the store. It needs `output`.
    escape_formulas : bool
        In a CSV output, put ' before text that a spreadsheet would run.
    crs, x, y, value : str, optional
        The coordinate system, and the columns of positions and of sums insured, where detection needs help.
    sheet, encoding, delimiter, decimal : str, optional
        The sheet or layer of a file, and how its text is written, where detection needs help.
    header_row : int or str, optional
        The row of the columns' names, counted from 1; "3-4" for names on two rows.
    unit : str, optional
        The unit of the sums insured, such as "kEUR", whatever the file says. `value` may be "A + B".
    roles : dict or str, optional
        The column of other roles, as {"deductible": "Franchise", "floors": None}. None is no column.

    Returns
    -------
    DataFrame or Summary
        A copy of the sites, with the same order and index, and our columns after theirs. It is a
        GeoDataFrame if they have a geometry. The columns of a text file stay text. With `output`, the
        `Summary` of what was written: print it, or read its `as_dict()`.

    Examples
    --------
    >>> scored = gistools.score("portfolio.csv", "store")
    >>> scored.groupby("flood_class")["flood_aal"].sum()
    >>> print(gistools.score("portfolio.csv", "store", output="scored.parquet"))

    References
    ----------
    C. Boyeau (2022), actuarial thesis on flood risk in France, for the flood models. The manual's page on
    scores gives each peril's method, sources and measured error. S. Klugman, H. Panjer and G. Willmot,
    Loss Models, chapter 8, for deductibles and limits.
    """
    optional_path(model, "model")
    check_switches(statutory_deductibles=statutory_deductibles, escape_formulas=escape_formulas)
    job = Job(
        sites,
        optional_path(output, "output"),
        optional_store(store),
        score=True,
        model=model,
        assumptions=assumptions,
        statutory_deductibles=statutory_deductibles,
        options=read_options(crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles),
        scheduler=scheduler,
        escape_formulas=escape_formulas,
        summary=optional_path(summary, "summary"),
    )
    return run_job(job)
