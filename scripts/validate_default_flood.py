"""Print the tables of docs/validation.md.

python -m scripts.validate_default_flood WORKING_FOLDER
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from gistools import catalogue
from gistools.perils.flood import default_model, local_level
from gistools.row_labels import RowLabels
from scripts import flood_areas
from scripts.fit_default_flood import WEIGHTS, Communes, fit_exposure, fit_level
from scripts.flood_reference import Reference, labelled

PROBABILITY = {"river": "fluvial_probability", "runoff": "runoff_probability", "sea": "coastal_probability"}
RATES = ["fluvial_rate", "pluvial_rate", "coastal_rate"]
HISTORY = list(local_level.HISTORY)


@dataclass(frozen=True)
class Skill:
    auc: float
    missed: float  # in a zone, and classed low or very low
    false_alarms: float  # dry, and classed high or very high
    probability: float

    def __str__(self) -> str:
        if np.isnan(self.auc):
            return f"– / {100 * self.missed:.0f} / –"
        return f"{self.auc:.3f} / {100 * self.missed:.0f} / {100 * self.false_alarms:.0f}"


def scored(sites: pd.DataFrame, fit: Mapping[str, Any] | None = None) -> pd.DataFrame:
    return pd.DataFrame(
        default_model.score(sites, RowLabels(len(sites)), RowLabels(len(sites)), fit), sites.index
    )


def skill(sites: pd.DataFrame, fit: Mapping[str, Any] | None = None, doubtful: bool = False) -> Skill:
    sites = sites if doubtful else sites[~sites["doubtful"]]
    found, wet = scored(sites, fit), sites["flooded"]
    score = found["flood_score"].round(2)
    return Skill(
        np.nan if wet.all() else roc_auc_score(wet, score),
        (score[wet] < 40).mean(),
        (score[~wet] >= 60).mean(),
        found[PROBABILITY[sites["kind"].iloc[0]]].mean(),
    )


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def areas(reference: Reference) -> None:
    shipped = catalogue.load("flood/default-fit")
    row("Area", "Flood", "DEM and rain", "Area left out", "With decrees", "Own DEM alone")
    for (name, kind), full in reference.national.groupby(["area", "kind"], sort=False):
        sites, left_out = full.drop(columns=HISTORY), "never fitted"
        if name in WEIGHTS and kind == "runoff":
            left_out = "the only one"
        elif name in WEIGHTS:
            curves = shipped["exposure"] | fit_exposure(reference, kind, without=name)
            left_out = str(skill(sites, shipped | {"exposure": curves}))
        row(
            name,
            kind,
            skill(sites),
            left_out,
            skill(full),
            skill(reference.local[reference.local["area"] == name]),
        )


def probabilities(reference: Reference) -> None:
    row("Area", "Sites", "Share in a zone", "Mean probability", "Doubtful sites taken as dry")
    for name, sites in reference.national.drop(columns=HISTORY).groupby("area", sort=False):
        if name in WEIGHTS:
            sure = sites["flooded"][~sites["doubtful"]]
            both = skill(sites, doubtful=True) if sites["doubtful"].any() else ""
            row(name, f"{len(sure):,}", f"{sure.mean():.3f}", f"{skill(sites).probability:.3f}", both)


def france(homes: pd.DataFrame) -> None:
    row("Store", "River", "Run-off", "Sea", "All", "Medium or above", "High or above", "Very high")
    stores = {
        "DEM, rain, communes and decrees": [],
        "DEM and rain": HISTORY,
        "DEM alone": [*HISTORY, "rain_q99_mm"],
    }
    for name, absent in stores.items():
        found = scored(homes.drop(columns=absent))
        rates = 1e5 * np.average(found[RATES], 0, homes["inhabitants"])
        shares = [np.average(found["flood_score"] >= s, 0, homes["inhabitants"]) for s in (40, 60, 80)]
        row(name, *(f"{rate:.1f}" for rate in [*rates, rates.sum()]), *(f"{100 * s:.0f} %" for s in shares))


def against_claims(table: pd.DataFrame, loss: Any) -> tuple[float, float]:
    """By department: Spearman of the cost per inhabitant, and the share of the loss that is misplaced."""
    sums = (
        table.assign(loss=loss)
        .dropna(subset="claims")
        .groupby("department")[["loss", "claims", "inhabitants"]]
        .sum()
    )
    spearman = (sums["loss"] / sums["inhabitants"]).corr(sums["claims"] / sums["inhabitants"], "spearman")
    return spearman, (
        sums["loss"] / sums["loss"].sum() - sums["claims"] / sums["claims"].sum()
    ).abs().sum() / 2


def departments(homes: pd.DataFrame) -> None:
    shipped = catalogue.load("flood/default-fit")
    communes = Communes.of(homes, shipped["exposure"])
    table = communes.table

    def loss(betas: Mapping[str, float]) -> Any:
        return communes.loss(communes.design(list(betas)) @ list(betas.values()))[0]

    def report(name: str, losses: Any) -> None:
        spearman, misplaced = against_claims(table, losses)
        row(name, f"{spearman:.2f}", f"{100 * misplaced:.1f} %")

    row("Model", "Spearman", "Misplaced")
    unseen = np.zeros(len(table))
    for department in table.dropna(subset="claims")["department"].unique():
        own = (table["department"] == department).to_numpy()
        unseen[own] = loss(fit_level(communes, "history", without=department))[own]
    report("With decrees and population, each department left out", unseen)
    report("The same, as shipped", loss(shipped["level"]["history"]))
    report("Without them", loss(shipped["level"]["no_history"]))


def other_stores(work: Path) -> None:
    oise, isle, folder = flood_areas.val_d_oise(), flood_areas.perigueux(), flood_areas.DATA / "val-d-oise"
    rivers = {"osm": folder / "osm_waterways.geojson", "topage": folder / "topage.gpkg"}
    variants: list[tuple[str, flood_areas.Area, dict[str, Path], dict[str, Any]]] = [
        ("with OSM and BD Topage", oise, rivers, {"bounds": oise.box(10_000)}),
        ("cut 2 km from the sites", oise, {}, {"bounds": oise.box(2000)}),
        ("cut 2 km from the sites", isle, {}, {"bounds": isle.box(2000)}),
        *((f"{metres} m cells", isle, {}, {"resolution": metres}) for metres in (150, 25)),
    ]
    nice = flood_areas.sold_homes("Nice and Cannes", flood_areas.DATA / "areas/nice-cannes", "river")
    variants += [("25 m cells", area, {}, {"resolution": 25}) for area in (nice, flood_areas.scie()[1])]
    storm = flood_areas.xynthia()
    variants.append(("a true 20 m DEM", storm, {"dem": storm.dem.with_name("dem_20m_rochefort.tif")}, {}))
    for name, area, sources, options in variants:
        sources = {"dem": area.dem, "rain": flood_areas.DATA / flood_areas.RAIN} | sources
        row(
            area.name,
            name,
            skill(labelled(area, flood_areas.build_store(work / "variant", sources, **options))),
        )


def main(work: Path) -> None:
    reference = Reference.load(work)
    areas(reference)
    probabilities(reference)
    france(reference.homes)
    departments(reference.homes)
    other_stores(work)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
