"""Losses, premiums and incomes by department, from their tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gistools.actuarial.affordability import affordability
from gistools.actuarial.credibility import credibility, premiums
from gistools.areas.levels import departments
from gistools.errors import InputError
from gistools.formats.inputs import Table, about, as_table, check_choice, check_number, label
from gistools.language import tr
from gistools.progress import log
from gistools.sources.method_tables import read_columns, refuse_rows, require_filled, select


def with_regions(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if "region_code" in table:
        require_filled(table, path, "region_code")
        return table
    regions = table["department_code"].map(departments()["region_code"])
    if regions.isna().any():
        cause = tr(
            "'{department_code}' is not a French department",
            department_code=table["department_code"][regions.isna()].iloc[0],
        )
        raise InputError(path, cause, tr("Give its INSEE code, or add a column region."))
    return table.assign(region_code=regions)


def credibility_premiums(history: Table, loss_ratio: float) -> pd.DataFrame:
    path, key = label(history, "history"), ["department_code", "year"]
    optional = ["loss", "ratio", "region_code", "contracts", "other_cost", "current_premium"]
    rows = read_columns(history, [*key, "exposure"], optional, key=key, argument="history")
    rows = with_regions(rows, path).rename(columns={"exposure": "weight"})
    if "ratio" not in rows:
        if "loss" not in rows:
            cure = tr("Add it, or 'ratio' (loss over insured value).")
            raise InputError(path, tr("there is no column 'loss'"), cure)
        uninsured = (rows["loss"] > 0) & ~(rows["weight"] > 0)
        refuse_rows(
            uninsured, path, tr("has a loss but no insured value"), tr("Fill it in, or remove the row.")
        )
        rows["ratio"] = rows["loss"] / rows["weight"]
    if loss_ratio != 1 and "contracts" not in rows:
        log.warning(tr("--loss-ratio changes nothing, as premiums need a column contracts."))
    with about(path):
        fit = credibility(rows)
    table = premiums(fit.table, rows, loss_ratio) if "contracts" in rows else fit.table
    if "current_premium" in rows:
        current = rows.sort_values("year").groupby("department_code")["current_premium"].last()
        table["current_premium"] = table["department_code"].map(current)
    table.attrs = {name: float(value) for name, value in vars(fit).items() if name != "table"}
    table.attrs.update(rows=len(rows), rows_used=int(rows["ratio"].count()))
    return table


def read_premiums(
    source: Table,
    incomes: Table | None,
    year: int | None,
    basis: str | None,
    growth: float | None,
    required: Sequence[str] = (),
) -> pd.DataFrame:
    if basis is not None:
        check_choice("--price-basis", basis, ("constant", "nominal"))
    if growth is not None:
        check_number("--income-growth", growth, -0.1, 0.2)
    if year is None and (basis == "nominal" or growth is not None):
        raise InputError(
            "--year", tr("incomes cannot grow without a year to grow to"), tr("Give the premiums' year.")
        )
    if year is not None:
        check_number("year", year, 1800, 2300, whole=True)
        if incomes is None:
            log.warning(tr("--year changes nothing without --incomes."))
    optional = [name for name in ("region_code", "contracts", "current_premium") if name not in required]
    table = read_columns(
        source,
        ["department_code", "premium", *required],
        optional,
        key=["department_code"],
        argument="premiums",
    )
    require_filled(table, label(source, "premiums"), *required)
    if incomes is None:
        return table
    # INSEE's Filosofi calls the median MED and the year's last two digits.
    given, path = as_table(incomes, "incomes"), label(incomes, "incomes")
    given = given.set_axis(given.columns.astype(str).str.replace(r"^MED\d\d$", "income", regex=True), axis=1)
    rows = select(given, path, ["department_code", "income"], ["year"], key=["department_code", "year"])
    refuse_rows(
        rows["income"] == 0, path, tr("has an income of zero"), tr("Leave it empty if it is unknown.")
    )
    with about(path):
        rate = 0.0 if growth is None and basis != "nominal" else growth
        table = affordability(table, rows, year, rate).assign(price_basis=basis or "constant")
    _state_basis(rows, year, basis, rate)
    if table["income"].isna().any():
        log.warning(
            tr("No income for: {names}.", names=", ".join(table["department_code"][table["income"].isna()]))
        )
    return table


def _state_basis(incomes: pd.DataFrame, year: int | None, basis: str | None, growth: float | None) -> None:
    if year is None or ("year" in incomes and year <= incomes["year"].max()):
        log.info(tr("Incomes are taken as given: the premiums must be in the same year's euros."))
    elif growth is None:
        log.info(
            tr("Premiums are in euros of {year}, and incomes grow to then at their own past rate.", year=year)
        )
    elif basis == "nominal":
        log.info(
            tr(
                "Premiums are in euros of {year}, and incomes grow by {growth:.1%} a year, with inflation.",
                year=year,
                growth=growth,
            )
        )
    else:
        log.info(
            tr(
                "Premiums are in the euros of the last incomes, which grow by {growth:.1%} a year in real "
                "terms.",
                growth=growth,
            )
        )
        if basis is None:
            log.warning(
                tr("If the premiums include inflation up to {year}, give --price-basis nominal.", year=year)
            )
