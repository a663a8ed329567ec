"""Fit the drought score on real decisions, and print the values of
layers/drought/score.toml with their checks.

python scripts/fit_drought.py [DATA]    DATA is the folder of test data, by default ../shared/data
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score

import gistools
from gistools import catalogue
from gistools.perils.drought.score import score_drought
from gistools.row_labels import RowLabels
from gistools.sources.houses import read_houses, under_codes
from gistools.store.families import decrees
from gistools.store.store import Store

HELD_OUT = range(2016, 2023)
# The fit replays forecasts made in these years, each against up to seven following years.
ORIGINS, HORIZON = (2000, 2003, 2006, 2009), 7
HOUSES, HOUSE_CLAIMS, TOTAL, TOTAL_YEARS = 20.3e6, 0.92, 13.8e9, range(1989, 2020)


def signed_before(decisions: pd.DataFrame, year: int) -> pd.DataFrame:
    return decisions[decisions["decree"].dt.year < year]


def years_recognised(decisions: pd.DataFrame, communes: pd.DataFrame, years: range) -> NDArray[np.int64]:
    recognised = decisions[decisions["recognised"] & decisions["start"].dt.year.isin(years)]
    counts = recognised["start"].dt.year.groupby(recognised["commune_code"]).nunique()
    return counts.reindex(communes["commune_code"], fill_value=0).to_numpy()


def history(decisions: pd.DataFrame, communes: pd.DataFrame) -> pd.DataFrame:
    """The columns of a store built from these decisions, and how many years they span."""
    years, recognised = decrees.record_years(decisions), decisions[decisions["recognised"]]
    own = decrees.yearly_frequency(recognised, communes["commune_code"], years)
    counts = recognised["commune_code"].value_counts().reindex(communes["commune_code"], fill_value=0)
    return pd.DataFrame(
        {
            "drought_decrees": counts.to_numpy(),
            "drought_frequency": own,
            "drought_frequency_nearby": decrees.nearby_frequency(own, communes[["x", "y"]].to_numpy()),
            "years": len(years),
        }
    )


def fit(store: Store) -> dict[str, NDArray[np.float64]]:
    """The intercept and slopes of both models, from decrees signed before 2016 only."""
    model, communes = catalogue.load("drought/score"), store.communes()
    decisions = signed_before(decrees.open_drought_decisions(store), HELD_OUT.start)
    last_year, replays = decrees.record_years(decisions)[-1], []
    for origin in ORIGINS:
        ahead = range(origin, min(origin + HORIZON, last_year + 1))
        yes = years_recognised(decisions, communes, ahead)
        replays.append(
            history(signed_before(decisions, origin), communes).assign(yes=yes, no=len(ahead) - yes)
        )
    rows = pd.concat(replays)
    names = ("drought_frequency", "drought_frequency_nearby")
    terms = {
        "probability": [rows[name] + model["probability"][name]["floor"] for name in names],
        "probability_from_count": [
            rows["drought_decrees"] / rows["years"] + model["probability_from_count"]["floor"]
        ],
    }
    outcome, family = rows[["yes", "no"]].to_numpy(), sm.families.Binomial()
    return {
        name: sm.GLM(outcome, sm.add_constant(np.log(columns).T), family=family).fit().params
        for name, columns in terms.items()
    }


def estimated_houses(store: Store, data: Path) -> NDArray[np.float64]:
    """No count of houses is at hand. Past 3,000 households, a growing share is taken to be in flats."""
    listed = read_houses(data / "france/housing/filosofi-2012-communes.csv")
    households = under_codes(listed, store.table("commune_successors"))["houses"]
    # INSEE withholds the counts of the smallest communes.
    households = households.reindex(store.communes()["commune_code"]).fillna(25).to_numpy()
    houses = np.minimum(households, 3000 * (households / 3000) ** 0.6)
    return houses * HOUSES / houses.sum()


def _scores(columns: pd.DataFrame) -> dict[str, NDArray[np.float64]]:
    return score_drought(columns, None, RowLabels(len(columns)), RowLabels(len(columns)))


def report(store: Store, data: Path) -> None:
    communes, decisions = store.communes(), decrees.open_drought_decisions(store)
    for name, coefficients in fit(store).items():
        print(f"[{name}] intercept and slopes: {coefficients.round(3)}")
    for years in (range(1989, 2015), range(2003, 2023), range(2014, 2024)):
        share = years_recognised(decisions, communes, years).mean() / len(years)
        print(f"Share of commune-years recognised, {years[0]}-{years[-1]}: {share:.4f}")
    houses = estimated_houses(store, data)
    exposure = houses @ years_recognised(decisions, communes, TOTAL_YEARS)
    print(f"[loss] per_recognised_house: {HOUSE_CLAIMS * TOTAL / exposure:.0f}")

    then, later = (
        history(signed_before(decisions, HELD_OUT.start), communes),
        years_recognised(decisions, communes, HELD_OUT),
    )
    predicted = _scores(then)["drought_probability"]
    print(f"\nAUC on 2016-2022: {roc_auc_score(later > 0, predicted):.4f}", end="; ")
    print(f"from the count alone: {roc_auc_score(later > 0, then['drought_decrees']):.4f}")
    table = pd.DataFrame({"predicted": predicted, "observed": later / len(HELD_OUT)})
    tenths = table.groupby(pd.qcut(table["predicted"].rank(method="first"), 10, labels=False) + 1).mean()
    print(pd.concat([tenths, table.mean().to_frame("all").T]).round(4).to_string())
    value = catalogue.load("drought/score")["loss"]["house_value"]
    for label, columns in (("before 2016", then), ("of all years", history(decisions, communes))):
        scores = _scores(columns)
        print(f"Decrees {label}: mean probability {scores['drought_probability'].mean():.4f}", end=", ")
        print(f"national yearly loss of houses €{houses @ scores['drought_rate'] * value / 1e6:,.0f} million")


def main(data: Path) -> None:
    sources = {
        "communes": "communes/communes-2018-by-department.zip",
        "commune_changes": "communes/cog-2024-mouvements-communes.csv.gz",
        "decisions": "decisions/decrees.parquet",
    }
    lines = [f"{key} = {json.dumps(str(data.resolve() / 'france' / file))}" for key, file in sources.items()]
    with tempfile.TemporaryDirectory() as folder:
        recipe = Path(folder, "recipe.toml")
        recipe.write_text("\n".join(["[sources]", *lines]), encoding="utf-8")
        report(gistools.build(recipe, Path(folder, "store")), data)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared" / "data")
