"""Future losses under climate, population and insured values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.language import tr

Years = tuple[int, int]


def project_losses(
    predicted: pd.DataFrame, reference: Years, horizon: Years, growth: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Mean yearly loss by department, then a `total`, from `predicted` by `department_code` and `year`.

    Both periods are modelled, so that the model's bias cancels. `growth`, indexed by department, has the
    yearly rates `population_growth` and `value_growth` (per contract), which compound from the reference's
    last year. The `*_pct` changes are each driver's alone; `interaction_pct` is what they add by compounding.
    """
    rows = predicted.dropna(subset="predicted")
    past, future = (rows[rows["year"].between(*period)] for period in (reference, horizon))
    for part, period in ((past, reference), (future, horizon)):
        if part.empty:
            cause = tr("the scenario has no climate for {first}-{last}", first=period[0], last=period[1])
            raise InputError(
                None, cause, tr("Give series that cover both the years of the losses and --horizon.")
            )
    future = future[future["department_code"].isin(past["department_code"])]
    rates = (pd.DataFrame() if growth is None else growth).reindex(
        index=future["department_code"], columns=["population_growth", "value_growth"]
    )
    factors = (1 + rates.fillna(0).to_numpy(dtype=float)) ** (future[["year"]].to_numpy() - reference[1])
    yearly = future[["department_code"]].assign(
        climate_loss=future["predicted"],
        population=factors[:, 0],
        value=factors[:, 1],
        projected_loss=future["predicted"] * factors.prod(axis=1),
    )
    table = yearly.groupby("department_code").mean()
    table.insert(0, "reference_loss", past.groupby("department_code")["predicted"].mean())
    table[["population", "value"]] = table[["population", "value"]].mul(table["reference_loss"], axis=0)
    table.loc["total"] = table.sum()
    base = table["reference_loss"].where(table["reference_loss"] > 0)
    amounts = {
        "climate": table["climate_loss"],
        "population": table.pop("population"),
        "value": table.pop("value"),
    }
    changes = pd.DataFrame({f"{driver}_pct": 100 * (amount / base - 1) for driver, amount in amounts.items()})
    total = 100 * (table["projected_loss"] / base - 1)
    return (
        table.join(changes)
        .assign(interaction_pct=total - changes.sum(axis=1), change_pct=total)
        .reset_index()
    )


def past_value_growth(history: pd.DataFrame) -> pd.Series:
    """Each department's yearly growth of `exposure` per contract, between its first and last years."""
    rows = history[(history["exposure"] > 0) & (history["contracts"] > 0)].sort_values("year")
    groups = rows.assign(value=rows["exposure"] / rows["contracts"]).groupby("department_code")[
        ["year", "value"]
    ]
    first, last = groups.first(), groups.last()
    return (last["value"] / first["value"]) ** (1 / (last["year"] - first["year"]).replace(0, np.nan)) - 1


def return_periods(yearly_totals: pd.Series, levels: Sequence[float]) -> pd.DataFrame:
    """Years over exceedances for each level, with the counts; empty where a level was never reached."""
    counts = pd.Series([(yearly_totals >= level).sum() for level in levels])
    years = len(yearly_totals)
    return pd.DataFrame(
        {
            "level": levels,
            "years": years,
            "exceedances": counts,
            "return_years": years / counts.where(counts > 0),
        }
    )
