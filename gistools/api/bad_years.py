"""What a bad year can cost: past years replayed, and the standard formula."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from gistools import progress
from gistools.actuarial.solvency.formula import day_of_rules, standard_formula
from gistools.actuarial.solvency.zones import exposure
from gistools.actuarial.treaty import Treaty
from gistools.errors import InputError
from gistools.formats.inputs import Day, Table, about, check_number
from gistools.formats.outputs import Output, check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.portfolio.options import read_options
from gistools.portfolio.sites import read_sites
from gistools.scoring.as_if import read_losses, replay
from gistools.scoring.scored_file import ValueCheck, open_scored
from gistools.store.store import Store, open_store


def as_if(
    scored: Table,
    store: Store | str | Path,
    *,
    first: int | None = None,
    last: int | None = None,
    premium: float | None = None,
    quota_share: float | None = None,
    priority: float | None = None,
    commission: float | None = None,
    output: Output = None,
    curve: Output = None,
    return_periods: Output = None,
    picture: Output = None,
    **options: object,
) -> pd.DataFrame:
    """Replay each past year's CatNat decrees on a scored portfolio.

    Parameters
    ----------
    scored : path or DataFrame
        What `score` gave, with sums insured.
    store : Store or path
        A store with `communes` and `decisions`.
    first, last : int, optional
        The years to replay; by default, all that the decrees cover.
    premium : float, optional
        The portfolio's yearly CatNat premium, in euros. By default, 41 for 250,000 insured.
    quota_share : float, optional
        The share of premiums and losses that is ceded; 0.5 by default.
    priority : float, optional
        Where the stop-loss begins, as a multiple of `premium`; 2 by default.
    commission : float, optional
        The share of ceded premiums that comes back; 0 by default.
    output, curve, return_periods, picture : path, optional
        Also write the years, the exceedance curve, the losses by return period, or charts.
    **options
        How to read the file, as for `score`: `value`, `sheet`, `decimal` and so on.

    Returns
    -------
    DataFrame
        A row for each `year` and `peril`, with `loss`, who pays it, and its `return_period`. `attrs` has
        the `treaty`, and as lists of rows the `curve`, the `return_periods` with their TVaR, and a
        `summary` that reconciles the mean with the annual loss.

    Examples
    --------
    >>> years = gistools.as_if("scored.parquet", "store", premium=2_000_000)
    >>> pandas.DataFrame(years.attrs["return_periods"])

    References
    ----------
    David, H. A. and Nagaraja, H. N. (2003), Order Statistics, for the intervals.
    """
    treaty = Treaty.stated(premium=premium, quota_share=quota_share, priority=priority, commission=commission)
    for name, year in (("--from", first), ("--to", last)):
        if year is not None:
            check_number(name, year, whole=True)
    check_outputs([scored], tables=[output, curve, return_periods], pictures=[picture])
    opened = open_store(store)
    portfolio = open_scored(scored, read_options(options))
    with about(portfolio.path):
        table = replay(read_losses(portfolio), opened, first, last, treaty)
    _write(table, output, curve=curve, return_periods=return_periods)
    if picture:
        from gistools.report.bad_year_charts import save_as_if

        save_as_if(table, Path(picture))
    return table


def solvency(
    portfolio: Table,
    *,
    date: Day | None = None,
    output: Output = None,
    zones: Output = None,
    picture: Output = None,
    **options: object,
) -> pd.DataFrame:
    """Give the flood and subsidence losses and capital of Solvency II's standard formula, for France.

    Parameters
    ----------
    portfolio : path or DataFrame
        Sums insured, with postcodes, commune codes or positions. It need not be scored.
    date : date or str, optional
        The day whose rules apply; today by default.
    output, zones, picture : path, optional
        Also write the perils, the zones, or charts.
    **options
        How to read the file, as for `score`: `value`, `crs`, `sheet` and so on.

    Returns
    -------
    DataFrame
        A row for each `peril`, with `specified_loss` and `capital` before reinsurance, and what was left
        out. `attrs["zones"]` shares them between zones, and `attrs["capital"]` combines the perils.

    Examples
    --------
    >>> gistools.solvency("portfolio.csv", date="2027-12-31")

    References
    ----------
    Commission Delegated Regulation (EU) 2015/35, articles 120, 123 and 125.
    """
    day = day_of_rules(date)
    check_outputs([portfolio], tables=[output, zones], pictures=[picture])
    opened = open_scored(portfolio, read_options(options))
    check = ValueCheck(opened.path)
    parts: list[pd.DataFrame] = []
    for chunk in opened.chunks(250_000):
        if chunk.empty:
            raise InputError(opened.path, tr("it has no rows"), tr("Give a list of sites."))
        progress.report(tr("Reading the sites"), 250_000 * len(parts), opened.rows)
        check.values(sites := read_sites(chunk, opened.layout))
        parts.append(exposure(sites))
    check.conclude()
    with about(opened.path):
        table = standard_formula(sum(parts[1:], parts[0]), day)
    _write(table, output, zones=zones)
    if picture:
        from gistools.report.bad_year_charts import save_zones

        save_zones(table, Path(picture))
    return table


def _write(table: pd.DataFrame, output: Output, **others: Output) -> None:
    if output:
        write_table(table, output)
    for name, path in others.items():
        if path:
            write_table(pd.DataFrame(table.attrs[name]), path)
