"""Fit the drought score, and print the values of layers/drought/score.toml with their checks.

python -m scripts.fit_drought [DATA [STORE]]

DATA is the folder of real data, by default ../shared/data. STORE keeps the national store between runs.
"""

from __future__ import annotations

import copy
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.typing import NDArray
from scipy.optimize import brentq
from sklearn.metrics import roc_auc_score

import gistools
from gistools import catalogue
from gistools.perils.drought.score import score_drought
from gistools.row_labels import RowLabels
from gistools.sources.houses import read_houses, under_codes
from gistools.sources.onrn import read_losses
from gistools.store.families import decrees
from gistools.store.store import Store

HELD_OUT = range(2016, 2023)
# The fit replays forecasts made in these years, each against up to seven following years.
ORIGINS, HORIZON = (2000, 2003, 2006, 2009), 7
TODAY, CLAIM_YEARS = range(2014, 2024), range(1995, 2020)
# CCR's insured losses to 2024, a wet year whose decrees the data lack, and the share that houses bear.
TOTAL, TOTAL_YEARS, HOUSE_CLAIMS = 25e9, range(1989, 2024), 0.92
HOUSES, HOUSES_ON_HIGH_CLAY = 20.3e6, 3.3e6  # France Assureurs, 2022
FOLDS = 4
FREQUENCIES = ["drought_frequency", "drought_frequency_nearby"]
Model = dict[str, Any]
Floats = NDArray[np.float64]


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


@dataclass
class France:
    """Tables with a row for each commune of the store."""

    communes: pd.DataFrame  # department, houses, population, loss (ONRN's), and the store's columns
    recognised: pd.DataFrame  # 1 in the years, its columns, in which a recognised drought began
    replays: pd.DataFrame  # for each origin: the history until then, and the years `yes` and `no` after it
    clay: dict[int, pd.DataFrame]  # by edition of the map: the share of each class, 0 to 3

    def part(self, kept: pd.Series) -> France:
        clay = {edition: shares[kept] for edition, shares in self.clay.items()}
        return France(self.communes[kept], self.recognised[kept], self.replays.loc[kept.index[kept]], clay)


def read_france(store: Store, data: Path) -> France:
    places, decisions = store.communes(), decrees.open_drought_decisions(store)
    codes, successors = places["commune_code"], store.table("commune_successors")
    bands = read_losses(data / "france/onrn/onrn-secheresse-1995-2019-reworked.xlsx")
    bands = bands.assign(loss=bands["low"] + (bands["high"] - bands["low"]) / 3)[["commune_code", "loss"]]
    people = pd.read_json(data / "france/communes/etalab-communes-2026.json.gz", dtype={"code": str})
    people = people[people["type"] == "commune-actuelle"].set_index("code")["population"]
    communes = history(decisions, places).assign(
        department=places["department_code"].to_numpy(),
        houses=estimated_houses(store, data),
        population=people.reindex(codes).fillna(0).to_numpy(),
        loss=under_codes(bands, successors)["loss"].reindex(codes).fillna(0).to_numpy(),
    )
    recognised = {year: years_recognised(decisions, places, range(year, year + 1)) for year in TOTAL_YEARS}
    table = pd.read_csv(data / "france/clay/clay-shares-by-commune-2020-2026.csv.gz", index_col="code_insee")
    table = table.set_axis(table.index.astype(str).str.zfill(5))
    # A former commune takes the shares of the one that holds it now. Paris, which has no map, has no clay.
    today = codes.where(codes.isin(table.index), codes.map(_mergers(data)))
    table = table.drop(columns="nom").reindex(today).reset_index(drop=True).fillna(0)
    unnamed = brentq(
        lambda part: communes["houses"] @ clay_classes(table, 2020, part)[3] - HOUSES_ON_HIGH_CLAY, 0, 0.5
    )
    clay = {edition: clay_classes(table, edition, unnamed) for edition in (2020, 2026)}
    return France(communes, pd.DataFrame(recognised), replays(decisions, places), clay)


def _mergers(data: Path) -> pd.Series:
    changes = pd.read_csv(data / "france/communes/cog-2024-mouvements-communes.csv.gz", dtype=str)
    changes = changes[(changes["TYPECOM_AP"] == "COM") & (changes["COM_AV"] != changes["COM_AP"])]
    return changes.sort_values("DATE_EFF").groupby("COM_AV")["COM_AP"].last()


def clay_classes(table: pd.DataFrame, edition: int, unnamed: float) -> pd.DataFrame:
    """A stand-in for the national map, from each commune's share and its largest and highest classes.

    High exposure takes 70 % of the share where it is the largest class, and `unnamed` where it is only there.
    """
    share = (table[f"pct_moyen_fort_{edition}"] / 100).clip(upper=1)
    largest, highest = table[f"classe_majoritaire_{edition}"], table[f"classe_max_{edition}"]
    high = share * np.select([largest == 3, highest == 3], [0.7, unnamed], 0)
    low = (1 - share) * np.select([highest == 0, largest == 1], [0, 0.6], 0.4)
    return pd.DataFrame({0: 1 - share - low, 1: low, 2: share - high, 3: high})


def replays(decisions: pd.DataFrame, communes: pd.DataFrame) -> pd.DataFrame:
    decisions = signed_before(decisions, HELD_OUT.start)
    last_year, forecasts = decrees.record_years(decisions)[-1], []
    for origin in ORIGINS:
        ahead = range(origin, min(origin + HORIZON, last_year + 1))
        yes = years_recognised(decisions, communes, ahead)
        known = history(signed_before(decisions, origin), communes)
        forecasts.append(known.assign(yes=yes, no=len(ahead) - yes))
    return pd.concat(forecasts)


def estimated_houses(store: Store, data: Path) -> NDArray[np.float64]:
    """No count of houses is at hand. Past 3,000 households, a growing share is taken to be in flats."""
    listed = read_houses(data / "france/housing/filosofi-2012-communes.csv")
    households = under_codes(listed, store.table("commune_successors"))["houses"]
    # INSEE withholds the counts of the smallest communes.
    households = households.reindex(store.communes()["commune_code"]).fillna(25).to_numpy()
    houses = np.minimum(households, 3000 * (households / 3000) ** 0.6)
    return houses * HOUSES / houses.sum()


def scores(columns: pd.DataFrame, model: Model | None = None) -> dict[str, Floats]:
    return score_drought(columns, model, RowLabels(len(columns)), RowLabels(len(columns)))


def fit(france: France) -> Model:
    """The constants of the score."""
    model = copy.deepcopy(catalogue.load("drought/score"))
    _fit_curves(france.replays, model)
    communes, houses = france.communes, france.communes["houses"]
    lately = france.recognised[list(TODAY)].mean(axis=1)
    mean = float(np.average(lately, weights=houses))
    model["probability_without_history"]["mean"] = mean
    for name, columns in (("probability", FREQUENCIES), ("probability_from_count", ["drought_decrees"])):
        model[name]["today"] = 1
        model[name]["today"] = _odds_factor(scores(communes[columns], model), houses, mean)

    # Both editions of the map are in use: a redrawn map moves no claim, so the level is set between them.
    classes, clay = (france.clay[2020] + france.clay[2026]) / 2, model["commune_clay"]
    share = (classes[2] + classes[3]).clip(upper=1)
    model["clay"]["recognised_share"] = list((houses * lately) @ classes / (houses @ lately))
    with_share = scores(communes[FREQUENCIES].assign(commune_clay_share=share), model)
    clay["with_history"] = list(np.multiply(clay["with_history"], _odds_factor(with_share, houses, mean)))
    nearness = np.array([np.interp(share, clay["share"], knot) for knot in np.eye(len(clay["share"]))])
    near = nearness @ (houses * lately) / (nearness @ houses)
    clay["without_history"] = list(near / (1 - near) / (mean / (1 - mean)))
    exposure = houses @ france.recognised.sum(axis=1)
    model["loss"]["per_recognised_house"] = HOUSE_CLAIMS * TOTAL / exposure
    _fit_severity(france, share, model)
    return model


def _fit_severity(france: France, share: pd.Series, model: Model) -> None:
    """ONRN's loss for each house and recognised year. The factor keeps the national total as it is."""
    communes, severity = france.communes, model["severity"]
    nearby = communes["drought_frequency_nearby"].clip(upper=severity["ceiling"]) + severity["floor"]
    known = communes[FREQUENCIES]
    for name, columns in (("without_clay", known), ("with_clay", known.assign(commune_clay_share=share))):
        severity[name] = {"factor": 1, "power": 0}
        scored = scores(columns, model)
        cost = communes["houses"] * scored["drought_rate"] / scored["drought_probability"]
        expected = cost * france.recognised[list(CLAIM_YEARS)].sum(axis=1)
        used = expected > 0
        design, family = sm.add_constant(np.log(nearby[used])), sm.families.Poisson()
        glm = sm.GLM(communes["loss"][used] / 1e6, design, family, exposure=expected[used])
        power = glm.fit().params.iloc[1]
        weights = cost * france.recognised.sum(axis=1)
        severity[name] = {"factor": 1 / np.average(nearby**power, weights=weights), "power": power}


def _fit_curves(rows: pd.DataFrame, model: Model) -> None:
    """The intercept and slopes of both curves, from decrees signed before 2016 only."""
    full, simple = model["probability"], model["probability_from_count"]

    def logistic(*terms: pd.Series) -> Floats:
        design = sm.add_constant(np.log(terms).T)
        return sm.GLM(rows[["yes", "no"]].to_numpy(), design, family=sm.families.Binomial()).fit().params

    own, nearby = (full[name] for name in FREQUENCIES)
    terms = [rows[name] + full[name]["floor"] for name in FREQUENCIES]
    full["intercept"], own["slope"], nearby["slope"] = logistic(*terms)
    simple["intercept"], simple["slope"] = logistic(rows["drought_decrees"] / rows["years"] + simple["floor"])


def _odds_factor(scored: dict[str, Floats], houses: pd.Series, mean: float) -> float:
    """What brings the mean probability of the houses to `mean`."""
    odds = scored["drought_probability"] / (1 - scored["drought_probability"])
    return brentq(lambda factor: np.average(1 - 1 / (1 + factor * odds), weights=houses) - mean, 0.1, 10)


def house_losses(france: France, model: Model | None = None) -> pd.DataFrame:
    """The annual loss of each commune's mean house, for each kind of store."""
    known = france.communes[FREQUENCIES]
    rates = {
        "decrees alone": scores(known, model)["drought_rate"],
        "counts alone": scores(france.communes[["drought_decrees"]], model)["drought_rate"],
    }
    for edition, classes in france.clay.items():
        table = known.assign(commune_clay_share=(classes[2] + classes[3]).clip(upper=1))
        rates[f"table of {edition}"] = scores(table, model)["drought_rate"]
        by_class = [scores(table.assign(clay_exposure=level), model)["drought_rate"] for level in classes]
        rates[f"map of {edition}"] = (classes.to_numpy().T * by_class).sum(axis=0)
        rates[f"table of {edition}, no decrees"] = scores(table[["commune_clay_share"]], model)[
            "drought_rate"
        ]
    return pd.DataFrame(rates, known.index) * catalogue.load("drought/score")["loss"]["house_value"]


def left_out_losses(france: France) -> pd.DataFrame:
    """`house_losses`, each department's from constants fitted without it."""
    fold = pd.Series(pd.factorize(france.communes["department"], sort=True)[0] % FOLDS)
    cost, parts = fit(france)["loss"], []  # a national total cannot be split, and moves no rank or share
    for number in range(FOLDS):
        model = fit(france.part(fold != number)) | {"loss": cost}
        parts.append(house_losses(france.part(fold == number), model))
    return pd.concat(parts).sort_index()


def against_claims(france: France, losses: pd.DataFrame, weight: str) -> pd.DataFrame:
    """With the houses spread as `weight` is: their total, and the departments against ONRN's claims."""
    communes = france.communes
    houses = communes[weight] * HOUSES / communes[weight].sum()
    modelled = losses.mul(houses, axis=0).groupby(communes["department"]).sum()
    real = communes.groupby("department")[["loss", "population"]].sum()
    per_head = modelled.div(real["population"], axis=0)
    gaps = (modelled / modelled.sum()).sub(real["loss"] / real["loss"].sum(), axis=0)
    figures = {
        "total_bn": modelled.sum() / 1e9,
        "spearman": per_head.corrwith(real["loss"] / real["population"], method="spearman"),
        "misplaced": gaps.abs().sum() / 2,
    }
    return pd.DataFrame(figures)


def report(store: Store, data: Path) -> None:
    france = read_france(store, data)
    model, houses = fit(france), france.communes["houses"]
    for name in (
        "probability",
        "probability_from_count",
        "probability_without_history",
        "commune_clay",
        "loss",
        "severity",
        "clay",
    ):
        print(
            f"[{name}]", json.loads(json.dumps(model[name]), parse_float=lambda text: round(float(text), 4))
        )
    left_out = left_out_losses(france)
    for weight in ("houses", "population"):
        print(f"\nDepartments left out of the fit, against ONRN 1995-2019; houses spread as {weight}:")
        print(against_claims(france, left_out, weight).round(3).to_string())
    print(
        "\nThe shipped constants:", against_claims(france, house_losses(france), "houses").round(3), sep="\n"
    )
    table = france.communes[FREQUENCIES].assign(
        commune_clay_share=france.clay[2020][[2, 3]].sum(axis=1).clip(upper=1)
    )
    for label, columns in (("decrees alone", table[FREQUENCIES]), ("table of 2020", table)):
        scored = scores(columns)
        cost = scored["drought_rate"] / scored["drought_probability"] * model["loss"]["house_value"]
        yearly = (houses * cost) @ france.recognised / 1e9
        print(f"\nPast decrees at today's cost, EUR bn, {label}: {yearly.nlargest(4).round(2).to_dict()}")
        for years in (TOTAL_YEARS, TODAY, range(2012, 2017), range(2018, 2023)):
            print(f"Mean of {years[0]}-{years[-1]}: {yearly[list(years)].mean():.2f}")

    then = history(signed_before(decrees.open_drought_decisions(store), HELD_OUT.start), store.communes())
    later, predicted = france.recognised[list(HELD_OUT)].mean(axis=1), scores(then)["drought_probability"]
    print(
        f"\nFrom decrees before 2016, AUC on 2016-2022: {roc_auc_score(later > 0, predicted):.4f}", end="; "
    )
    print(f"from the count alone: {roc_auc_score(later > 0, then['drought_decrees']):.4f}")
    print(f"Communes recognised a year: {predicted.mean():.4f} expected, {later.mean():.4f} observed")


def national_store(data: Path, folder: Path) -> Store:
    sources = {
        "communes": "communes/communes-2018-by-department.zip",
        "commune_changes": "communes/cog-2024-mouvements-communes.csv.gz",
        "decisions": "decisions/decrees.parquet",
        "mesh": "mesh/modeles-*.csv",
        "swi": "swi-older-edition/swi-mens3-1969-2021-1442-cells.zip",
    }
    lines = [f"{key} = {json.dumps(str(data.resolve() / 'france' / file))}" for key, file in sources.items()]
    with tempfile.TemporaryDirectory() as scratch:
        recipe = Path(scratch, "recipe.toml")
        recipe.write_text("\n".join(["[sources]", *lines]), encoding="utf-8")
        return gistools.build(recipe, folder)


def main(data: Path = Path(__file__).parents[2] / "shared" / "data", kept: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = kept or Path(scratch, "store")
        report(gistools.open_store(folder) if folder.exists() else national_store(data, folder), data)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
