"""Reserves from a run-off triangle, with every option of the command."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from gistools.actuarial.reserves.chain_ladder import LastSigma, chain_ladder, mack_reserves
from gistools.actuarial.reserves.checks import check_assumptions, residuals
from gistools.actuarial.reserves.separation import deflate, separation_table
from gistools.actuarial.reserves.simulation import Simulation, describe_draws, simulate_reserves
from gistools.errors import InputError
from gistools.formats.inputs import Table, about, check_number, label
from gistools.formats.outputs import check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.sources.method_tables import read_prices
from gistools.sources.triangle import read_triangle


def reserve(
    triangle: Table,
    *,
    one_year: bool = False,
    skewness: bool = False,
    last_sigma: LastSigma = "mack",
    simulate: Simulation | None = None,
    draws: int = 10_000,
    seed: int = 0,
    counts: Table | None = None,
    exposure: Table | None = None,
    climate: Table | None = None,
    prices: Table | None = None,
    incremental: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    output: str | Path | None = None,
    checks: str | Path | None = None,
    diagnostics: str | Path | None = None,
) -> pd.DataFrame:
    """Chain-ladder reserves and their standard errors. Nothing develops after the last column.

    Parameters
    ----------
    triangle : path or DataFrame
        Cumulative amounts: a row per origin and a column per development period, with the future left
        empty. A frame has the origins in its index or its first column.
    one_year : bool
        Add the one-year error of Merz and Wüthrich.
    skewness : bool
        Add Dal Moro's skewness.
    last_sigma : {"mack", "log-linear"}
        How the variance of the last step is extrapolated.
    simulate : {"bootstrap", "odp", "gpd", "gev"}, optional
        Add the moments and quantiles of simulated reserves.
    draws, seed : int
        The number of simulations, and their seed.
    counts, exposure : path or DataFrame, optional
        A triangle of claim counts, or a table of `year` and `exposure`: adds the climate separation.
    climate : path or DataFrame, optional
        `year` and weather columns, on which the separated index is regressed.
    prices : path or DataFrame, optional
        `year` and `index`: reserve in the money of the last calendar year.
    incremental : bool
        The cells of `triangle` and `counts` hold one period's amounts, not running totals.
    sheet : str, optional
        The sheet of the workbook `triangle`.
    decimal : {".", ","}, optional
        The decimal mark of `triangle` and `counts`, for numbers such as 250,000.
    output, checks, diagnostics : path, optional
        Also write the table, the tests of Mack's assumptions, or their plots.

    Returns
    -------
    DataFrame
        A row per `origin`, then `total`, with `latest`, `ultimate`, `reserve` and `standard_error`.
        `attrs["checks"]` has the tests of Mack's assumptions. With `climate`, `attrs` has the
        regression's `climate_terms` and adjusted `climate_r2`.

    Examples
    --------
    >>> gistools.reserve("examples/triangle.csv", one_year=True)

    References
    ----------
    Mack, T. (1993), Distribution-free calculation of the standard error of chain ladder reserve estimates,
    ASTIN Bulletin 23. Merz, M. and Wüthrich, M. V. (2008), Modelling the claims development result for
    solvency purposes. Ganon, M. (2023), actuarial thesis, ENSAE, for the separation.
    """
    check_number("draws", draws, 100, 1_000_000, whole=True)
    check_number("seed", seed, 0, 2**32 - 1, whole=True)
    check_outputs(
        [triangle, counts, exposure, climate, prices], tables=[output, checks], pictures=[diagnostics]
    )
    volumes = (counts is not None) + (exposure is not None)
    if volumes > 1 or (climate is not None and not volumes):
        raise InputError(
            None, tr("the separation needs one measure of volume"), tr("Give --counts or --exposure.")
        )
    amounts = read_triangle(triangle, incremental=incremental, sheet=sheet, decimal=decimal)
    unit = amounts.attrs.get("unit")
    with about(label(triangle, "triangle")):
        if prices is not None:
            amounts = deflate(amounts, read_prices(prices))
        table = mack_reserves(amounts, one_year=one_year, skewness=skewness, last_sigma=last_sigma)
        fit = chain_ladder(amounts, last_sigma)
        tests, cells = check_assumptions(fit), residuals(fit)
        if diagnostics and cells.empty:
            raise InputError(
                None, tr("the triangle has no residuals to plot"), tr("Leave out --diagnostics.")
            )
        if simulate is not None:
            drawn = simulate_reserves(amounts, simulate, draws=draws, seed=seed, last_sigma=last_sigma)
            table = table.join(describe_draws(drawn))
    if volumes:
        if counts is not None:
            counts, name = (
                read_triangle(counts, incremental=incremental, decimal=decimal, argument="counts"),
                label(counts, "counts"),
            )
        else:
            name = label(exposure, "exposure")
        with about(name):
            separated = separation_table(amounts, counts, exposure, climate, draws, seed)
        table = table.join(separated)
        table.attrs.update(separated.attrs)
    if unit:
        table["unit"] = unit
    if output:
        write_table(table, output)
    if checks:
        write_table(tests, checks)
    if diagnostics:
        from gistools.report.actuarial_charts import save_mack_chart

        save_mack_chart(cells, Path(diagnostics))
    table.attrs["checks"] = tests.to_dict("records")
    return table
