"""Premiums by department, what they weigh on incomes and how they can be pooled, with their maps."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gistools.actuarial.affordability import pooled_premiums, repriced, risk_against_income, solidarity_grid
from gistools.actuarial.premiums import credibility_premiums, read_premiums, with_regions
from gistools.areas.tables import write_by_area
from gistools.errors import InputError
from gistools.formats.inputs import Table, check_number, label
from gistools.formats.outputs import check_outputs
from gistools.formats.tables import write_table
from gistools.language import number, tr
from gistools.report.areas import draw_areas
from gistools.store.outlines import Outlines, optional_outlines

_CODE = "department_code"


def credibility(
    history: Table,
    *,
    loss_ratio: float = 1.0,
    areas: Outlines | None = None,
    output: str | Path | None = None,
    picture: str | Path | None = None,
) -> pd.DataFrame:
    """Departments' rates and premiums, by hierarchical credibility within regions.

    Parameters
    ----------
    history : path or DataFrame
        A row per `department_code` and `year`, with `loss` (or `ratio`) and `insured_value`. With
        `contracts`, and `other_cost` per contract if any, the result has a premium too.
    loss_ratio : float
        Claims over premiums; 1 gives pure premiums.
    areas : path, Store or GeoDataFrame, optional
        Outlines, for the map and for outputs that hold geometry.
    output, picture : path, optional
        Also write the table, or a map.

    Returns
    -------
    DataFrame
        A row per department, with its `observed_rate`, `credibility`, `rate` and `premium`. `attrs` has the
        `collective` rate and the variances `within`, `between_departments` and `between_regions`.

    Examples
    --------
    >>> gistools.credibility("examples/future-losses.csv", loss_ratio=0.75)

    References
    ----------
    Jewell, W. S. (1975), The use of collateral data in credibility theory: a hierarchical model.
    """
    check_number("loss_ratio", loss_ratio, 0.001, 2)
    check_outputs([history, areas], tables=[output], pictures=[picture])
    shapes = optional_outlines(areas, "department", picture)
    table = credibility_premiums(history, loss_ratio)
    if "premium" in table:
        draw_areas(table, _CODE, shapes, picture, "premium", tr("Credibility premium"), tr("€ a contract"))
    else:
        draw_areas(
            table, _CODE, shapes, picture, "rate", tr("Credibility rate"), tr("Loss over insured value")
        )
    if output:
        write_by_area(table, _CODE, shapes, output)
    return table


def affordability(
    premiums: Table,
    incomes: Table,
    *,
    year: int | None = None,
    price_basis: str | None = None,
    income_growth: float | None = None,
    risk_limits: Sequence[float] = (),
    areas: Outlines | None = None,
    output: str | Path | None = None,
    picture: str | Path | None = None,
) -> pd.DataFrame:
    """Premiums as a share of median income, by department.

    Parameters
    ----------
    premiums : path or DataFrame
        `department_code` and `premium`. With `current_premium`, the change is given in basis points.
    incomes : path or DataFrame
        Median `income` by `department_code`, and by `year` if there are several.
    year : int, optional
        The year of the premiums.
    price_basis : {"constant", "nominal"}, optional
        The premiums are in the euros of the last incomes (the default), or include inflation up to `year`.
    income_growth : float, optional
        The yearly growth of incomes up to `year`, on that basis. By default it is 0 in constant euros, and
        each department's past growth in nominal ones.
    risk_limits : list of float
        Premiums that separate risk classes, to cross with the income quartiles.
    areas : path, Store or GeoDataFrame, optional
        Outlines, for the map and for outputs that hold geometry.
    output, picture : path, optional
        Also write the table, or a map.

    Returns
    -------
    DataFrame
        The premiums with `income`, `income_quartile` and `premium_income_pct`. With `risk_limits`,
        `attrs["classes"]` counts departments by class and quartile, and `attrs["p_value"]` is Pearson's.

    Examples
    --------
    >>> premiums = gistools.credibility("examples/future-losses.csv", loss_ratio=0.75)
    >>> gistools.affordability(premiums, "examples/incomes.csv", year=2050, price_basis="constant")

    References
    ----------
    Kermorvant, actuarial thesis on the pricing of drought in home insurance.
    """
    limits: list[Any] = list(risk_limits) if pd.api.types.is_list_like(risk_limits) else [risk_limits]
    for limit in limits:
        check_number("risk_limits", limit)
    check_outputs([premiums, incomes, areas], tables=[output], pictures=[picture])
    shapes = optional_outlines(areas, "department", picture)
    if incomes is None:
        raise InputError(
            "incomes", tr("they are missing"), tr("Give a table of median incomes by department.")
        )
    table = read_premiums(premiums, incomes, year, price_basis, income_growth)
    panels = {
        "current_income_pct": tr("Today"),
        "premium_income_pct": tr("In {year}", year=year) if year else tr("New premium"),
    }
    panels = {column: heading for column, heading in panels.items() if column in table}
    drawn = table.rename(columns=panels)
    draw_areas(drawn, _CODE, shapes, picture, [*panels.values()], tr("Premium over median income"), "%")
    if output:
        write_by_area(table, _CODE, shapes, output)
    if limits:
        counts, table.attrs["p_value"] = risk_against_income(table, limits)
        table.attrs["classes"] = counts.rename(index=str, columns=str).reset_index().to_dict("records")
    return table


def solidarity(
    premiums: Table,
    incomes: Table | None = None,
    *,
    year: int | None = None,
    price_basis: str | None = None,
    income_growth: float | None = None,
    alpha: float = 0.9,
    beta: float | None = None,
    areas: Outlines | None = None,
    output: str | Path | None = None,
    departments: str | Path | None = None,
    picture: str | Path | None = None,
) -> pd.DataFrame:
    """Premiums under every degree of national and regional pooling, at a constant total.

    Parameters
    ----------
    premiums : path or DataFrame
        `department_code`, `premium` and `contracts`.
    incomes : path or DataFrame, optional
        Median incomes, as for `affordability`: adds the transfers by income quartile.
    year : int, optional
        The year of the premiums.
    price_basis : {"constant", "nominal"}, optional
        The premiums are in the euros of the last incomes (the default), or include inflation up to `year`.
    income_growth : float, optional
        The yearly growth of incomes up to `year`, on that basis. By default it is 0 in constant euros, and
        each department's past growth in nominal ones.
    alpha : float
        The share that is not pooled nationally.
    beta : float, optional
        The share of that which is not pooled in the region; by default, that with the lowest 95 % quantile.
    areas : path, Store or GeoDataFrame, optional
        Outlines, for the map and for outputs that hold geometry.
    output, departments, picture : path, optional
        Also write the table, the departments' premiums at this alpha and beta, or their map.

    Returns
    -------
    DataFrame
        A row per `alpha` and `beta`, with the spread of premiums. `attrs` has the chosen `alpha` and `beta`,
        and under `departments` the records of each one's `premium` and `transfer`.

    Examples
    --------
    >>> grid = gistools.solidarity(gistools.credibility("examples/future-losses.csv"), alpha=0.8)
    >>> pd.DataFrame(grid.attrs["departments"])

    References
    ----------
    Kermorvant, actuarial thesis on the pricing of drought in home insurance.
    """
    check_number("alpha", alpha, 0, 1)
    check_number("beta", 0 if beta is None else beta, 0, 1)
    check_outputs([premiums, incomes, areas], tables=[output, departments], pictures=[picture])
    shapes = optional_outlines(areas, "department", picture)
    table = with_regions(
        read_premiums(premiums, incomes, year, price_basis, income_growth, ["contracts"]),
        label(premiums, "premiums"),
    )
    alphas = sorted({alpha, *(step / 10 for step in range(11))})
    grid = solidarity_grid(table, alphas, [step / 100 for step in range(101)])
    if beta is None:
        beta = float(grid[grid["alpha"] == alpha].set_index("beta")["premium_q95"].idxmin())
    panels = {
        f"β = {number(value, 'g')}": pooled_premiums(table, alpha, value) for value in sorted({0, beta, 1})
    }
    title = tr("Pooled premiums, α = {alpha:g}", alpha=alpha)
    draw_areas(table.assign(**panels), _CODE, shapes, picture, [*panels], title, tr("€ a contract"))
    priced = repriced(table, alpha, beta)
    if output:
        write_table(grid, output)
    if departments:
        write_by_area(priced, _CODE, shapes, departments)
    grid.attrs.update(
        alpha=alpha, beta=beta, departments=priced[[_CODE, "premium", "transfer"]].to_dict("records")
    )
    return grid
