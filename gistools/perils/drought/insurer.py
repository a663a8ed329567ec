"""An insurer's view of drought: premiums, claims, cession to CCR and loss ratio."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from gistools.areas.codes import commune_codes, department_codes
from gistools.areas.levels import departments
from gistools.errors import InputError
from gistools.formats.inputs import Table, as_table, check_number, label
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.perils.drought.settings import cost_settings

GROUPS = ("all", "region", "department", "commune", "size")


@dataclass(frozen=True)
class Treaty:
    premium: float  # euros a house and year
    claims_ceded: float  # the quota share
    premiums_ceded: float
    stop_loss: float | None = None  # a year's kept claims stop at this multiple of its gross premiums

    def __post_init__(self) -> None:
        check_number("premium", self.premium, 0)
        check_number("claims_ceded", self.claims_ceded, 0, 1)
        check_number("premiums_ceded", self.premiums_ceded, 0, 1)
        if self.stop_loss is not None:
            check_number("stop_loss", self.stop_loss, 0)


def treaties(regime: str, **changes: float | None) -> dict[str, Treaty]:
    """The terms of a regime, or of `both`, with the changes that are not None."""
    regimes = cost_settings().regimes
    if not isinstance(regime, str) or regime not in (*regimes, "both"):
        raise InputError(
            "regime", tr("there is no regime {regime!r}", regime=regime), tr("Give study, today or both.")
        )
    stated = {name: value for name, value in changes.items() if value is not None}
    return {name: Treaty(**terms | stated) for name, terms in regimes.items() if regime in (name, "both")}


def read_costs(source: Table) -> pd.DataFrame:
    """`rule`, `commune_code`, `year` and `cost` of a result of `drought_cost`."""
    table = as_table(source, "costs", ["commune_code", "year", "cost"]).reset_index(drop=True)
    file = label(source, "costs")
    rows = pd.DataFrame(
        {
            "rule": table["rule"].astype("str") if "rule" in table else file.stem,
            "commune_code": commune_codes(table["commune_code"]),
            "year": to_numbers(table["year"], file=file),
            "cost": to_numbers(table["cost"], file=file),
        }
    )
    if rows.empty or rows[["commune_code", "year"]].isna().any(axis=None):
        raise InputError(
            file, tr("a row has no commune code or no year"), tr("Give an output of `drought cost`.")
        )
    return rows.astype({"year": int})


def commune_groups(communes: pd.DataFrame, by: str, file: Path) -> pd.Series | str:
    """The group of each commune of a table of houses indexed by code."""
    codes = communes.index.to_series()
    if by == "size":
        if "population" not in communes:
            raise InputError(file, tr("there is no column 'population'"), tr("Add one, or group otherwise."))
        return size_classes(communes["population"])
    by_code = {
        "region": regions(codes, "region_name"),
        "department": department_codes(codes),
        "commune": codes,
    }
    return "all" if by == "all" else by_code[by] if by in by_code else communes["group"]


def regions(codes: pd.Series, column: str = "region_code") -> pd.Series:
    return department_codes(codes).map(departments()[column])


def size_classes(population: pd.Series) -> pd.Series:
    limits = cost_settings().size_limits
    inner = [f"{low} to {high - 1}" for low, high in pairwise(limits)]
    labels = [f"under {limits[0]}", *inner, f"{limits[-1]} or more"]
    return pd.cut(population, [0, *limits, np.inf], right=False, labels=labels)


def insurer_view(
    costs: pd.DataFrame, communes: pd.DataFrame, spans: Sequence[range], treaty: Treaty
) -> pd.DataFrame:
    """A row for each rule, group and span of years.

    `costs` has `rule`, `commune_code`, `year` and `cost`; `communes`, indexed by code, has `houses` and
    `group`. A commune-year whose cost or houses are unknown brings neither premium nor claim.
    """
    rows = costs.join(communes[["houses", "group"]], on="commune_code")
    known = rows["cost"].notna() & rows["houses"].notna()
    if not known.any():
        raise InputError(
            None, tr("no commune has both a known cost and a count of houses"), tr("Check both files.")
        )
    rows = rows.assign(
        premiums=(rows["houses"] * treaty.premium).where(known),
        claims=rows["cost"].where(known),
        left_out=~known,
    )
    keys = ["rule", "group"]
    yearly = rows.groupby([*keys, "year"], dropna=False, observed=True)[["premiums", "claims", "left_out"]]
    years = yearly.sum(min_count=1).reset_index()
    years["kept_premiums"] = years["premiums"] * (1 - treaty.premiums_ceded)
    years["kept_claims"] = years["claims"] * (1 - treaty.claims_ceded)
    if treaty.stop_loss is not None:
        years["kept_claims"] = np.minimum(years["kept_claims"], treaty.stop_loss * years["premiums"])
    years["ceded_claims"] = years["claims"] - years["kept_claims"]

    amounts = ["premiums", "claims", "ceded_claims", "kept_premiums", "kept_claims"]
    parts = [
        years[years["year"].isin(span)].assign(years=f"{span[0]}-{span[-1]}")
        for span in spans or [range(costs["year"].min(), costs["year"].max() + 1)]
    ]
    by_span = pd.concat(parts).groupby([*keys, "years"], dropna=False, observed=True)
    table = by_span[[*amounts, "left_out"]].sum(min_count=1).assign(year=by_span["year"].max()).reset_index()
    if table.empty:
        raise InputError(None, tr("the costs have none of these years"), tr("Check --years."))
    table["balance"] = table["kept_premiums"] - table["kept_claims"]
    table["loss_ratio"] = _ratio(table["kept_claims"], table["kept_premiums"])
    # Summed by year, since spans may overlap: from the first span's start to the end of this one.
    since = years[years["year"] >= min(part["year"].min() for part in parts if len(part))].fillna(
        {"kept_premiums": 0, "kept_claims": 0}
    )
    running = since.groupby(keys, dropna=False, observed=True)[["kept_premiums", "kept_claims"]].cumsum()
    cumulative = since[[*keys, "year"]].assign(
        cumulative_balance=running["kept_premiums"] - running["kept_claims"],
        cumulative_loss_ratio=_ratio(running["kept_claims"], running["kept_premiums"]),
    )
    table = table.merge(cumulative, "left", [*keys, "year"]).drop(columns="year")
    table["left_out"] = table.pop("left_out").astype(int)
    return table.round(dict.fromkeys([*amounts, "balance", "cumulative_balance"], 2))


def _ratio(claims: pd.Series, premiums: pd.Series) -> pd.Series:
    return (claims / premiums.where(premiums > 0)).round(4)
