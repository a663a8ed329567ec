"""Fit the default flood model and write layers/flood/default-fit.toml.

python -m scripts.fit_default_flood WORKING_FOLDER
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from gistools import catalogue
from gistools.perils.flood import default_model, exposure, local_level
from gistools.perils.flood.inputs import Floats
from gistools.row_labels import RowLabels
from scripts.flood_reference import Reference

Coefficients = dict[str, dict[str, float]]

CURVES = {
    "river": {
        "large_river": ["low_above_large_river", "low_in_valley", "above_tides"],
        "small_river": ["low_above_small_river", "flatness", "valley_depth", "rain", "rain_unknown"],
    },
    "runoff": {"runoff": ["convergence", "valley_depth"]},
    "sea": {"sea": ["low_above_sea"]},
}
LEVELS = {"history": list(local_level.HISTORY), "no_history": []}

# The areas that are fitted. Those with few zones, dikes, or many doubtful sites weigh less.
WEIGHTS = {
    **dict.fromkeys(
        ["Val-d'Oise", "Périgueux", "Nice and Cannes", "Toulon and Hyères", "Scie, run-off"], 1.0
    ),
    **dict.fromkeys(["Rochefort, storm Xynthia", "Arcachon", "Saint-Malo", "Saint-Nazaire"], 1.0),
    **dict.fromkeys(["Fréjus", "Scie, river"], 0.5),
    **dict.fromkeys(["Dunkerque and Calais", "Caen and Dives", "Cherbourg", "Agde"], 0.25),
}
LOCAL_WEIGHT = 0.5  # of the same sites seen from their own DEM alone, so that the curves serve both
# Périgueux maps only the frequent flood. Assumption: its odds are this much lower, in logarithms.
FREQUENT_ONLY = {"Périgueux": 3.5}
# Assumption: a shore is no river bank. The maps cannot teach it, as their low dry shores are all doubtful.
LEAST = {"intercept": None, "above_tides": 2.0}
RIDGE = 1e-4
TWEEDIE_POWER = 1.5

_HEADER = """\
# Written by scripts/fit_default_flood.py; docs/validation.md has the method.
# `exposure`: the logit of a probability, fitted to official flood zones.
# `level`: the logarithm of a factor on the rates, fitted to the ONRN's insured losses by commune.
"""


def fit_exposure(reference: Reference, kind: str, without: str | None = None) -> Coefficients:
    """The curves of one kind of flood, joined as independent chances, by penalised maximum likelihood."""
    parts = []
    for sites, share in ((reference.national, 1), (reference.local, LOCAL_WEIGHT)):
        fitted = sites[
            (sites["kind"] == kind) & sites["area"].isin(WEIGHTS.keys() - {without}) & ~sites["doubtful"]
        ]
        wet = fitted.groupby("area")["flooded"]
        weight = share * fitted["area"].map(WEIGHTS) / np.sqrt(wet.transform("size") * wet.transform("sum"))
        terms = exposure.terms(exposure.model_inputs(fitted, RowLabels(len(fitted))))
        shift = fitted["area"].map(FREQUENT_ONLY).fillna(0)
        parts.append(
            pd.DataFrame(
                {**terms, "intercept": 1.0, "wet": fitted["flooded"], "weight": weight, "shift": shift}
            )
        )
    return _fit_curves(
        pd.concat(parts), {name: ["intercept", *terms] for name, terms in CURVES[kind].items()}
    )


def _fit_curves(sites: pd.DataFrame, curves: dict[str, list[str]]) -> Coefficients:
    wet, shift, weight = sites["wet"].to_numpy(), sites["shift"].to_numpy(), sites["weight"].to_numpy()
    weight = weight / weight.sum()
    designs = [sites[terms].to_numpy(float) for terms in curves.values()]
    cuts = np.cumsum([len(terms) for terms in curves.values()])[:-1]
    slopes = np.array([term != "intercept" for terms in curves.values() for term in terms])

    def loss(betas: Floats) -> tuple[float, Floats]:
        logits = [design @ own - shift for design, own in zip(designs, np.split(betas, cuts), strict=True)]
        hazard = sum(np.logaddexp(0, logit) for logit in logits) + 1e-12  # minus the log of staying dry
        by_hazard = weight * np.where(wet, -1 / np.expm1(hazard), 1)
        gradient = [
            (by_hazard * expit(logit)) @ design for logit, design in zip(logits, designs, strict=True)
        ]
        deviance = weight @ np.where(wet, -np.log(-np.expm1(-hazard)), hazard)
        return deviance + RIDGE * (slopes @ betas**2) / 2, np.concatenate(gradient) + RIDGE * slopes * betas

    bounds = [(LEAST.get(term, 0), None) for terms in curves.values() for term in terms]
    best = minimize(loss, np.where(slopes, 1.0, -1), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11).x
    return {
        name: dict(zip(terms, own.round(2).tolist(), strict=True))
        for (name, terms), own in zip(curves.items(), np.split(best, cuts), strict=True)
    }


@dataclass(frozen=True)
class Communes:
    """Each commune's claims, and the model's loss there under a range of local levels."""

    table: pd.DataFrame  # department, inhabitants, claims, and the level's terms
    log_levels: Floats
    losses: Floats  # communes × levels: rates × inhabitants

    @classmethod
    def of(cls, homes: pd.DataFrame, curves: Coefficients) -> Communes:
        ignored, bounds = RowLabels(len(homes)), catalogue.load("flood/default")["local_level"]
        chances = exposure.probabilities(exposure.terms(exposure.model_inputs(homes, ignored)), curves)
        runoff = default_model.runoff_rate(homes, chances["runoff"], ignored)
        log_levels = np.linspace(np.log(bounds["least"]), np.log(bounds["most"]), 16)
        losses = pd.DataFrame(
            {log: sum(default_model.rates(chances, np.exp(log), 1, runoff).values()) for log in log_levels},
            homes.index,
        ).mul(homes["inhabitants"], axis=0)
        terms = local_level.terms(homes)
        rules = dict.fromkeys(terms, "median") | {
            "department": "first",
            "claims": "first",
            "inhabitants": "sum",
        }
        table = homes.assign(**terms).groupby("commune").agg(rules).fillna(dict.fromkeys(terms, 0))
        return cls(table, log_levels, losses.groupby(homes["commune"]).sum().to_numpy())

    def loss(self, log_level: Floats) -> tuple[Floats, Floats]:
        """Each commune's loss at its own level, and its slope against the level's logarithm."""
        step, rows = self.log_levels[1] - self.log_levels[0], np.arange(len(self.losses))
        place = (log_level - self.log_levels[0]) / step
        kept = np.clip(place, 0, len(self.log_levels) - 1 - 1e-9)
        below, above = self.losses[rows, kept.astype(int)], self.losses[rows, kept.astype(int) + 1]
        return below + kept % 1 * (above - below), (above - below) / step * (kept == place)

    def design(self, terms: list[str]) -> Floats:
        return self.table.assign(intercept=1.0)[terms].to_numpy(float)


def fit_level(communes: Communes, name: str, without: str | None = None) -> dict[str, float]:
    """A Tweedie regression of claims by commune and by department, held to the homes' mean rate."""
    terms, table = ["intercept", *LEVELS[name]], communes.table
    design, people = communes.design(terms), table["inhabitants"].to_numpy()
    used = (table["claims"].notna() & (table["department"] != without)).to_numpy()
    claims, departments = table["claims"].to_numpy()[used], pd.factorize(table["department"][used])[0]
    target = catalogue.load("flood/default")["local_level"]["homes_mean"] * people.sum()

    def deviance(betas: Floats) -> tuple[float, Floats]:
        loss, slope = communes.loss(design @ betas)
        off = np.log(loss.sum() / target)
        columns = (loss[used], claims, people[used])
        own, by_own = _tweedie(*columns)
        total, by_total = _tweedie(*(np.bincount(departments, column) for column in columns))
        by_loss = np.full(len(loss), 2000 * off / loss.sum())
        by_loss[used] += by_own + by_total[departments]
        return own + total + 1000 * off**2, (by_loss * slope) @ design

    best = minimize(deviance, np.zeros(len(terms)), jac=True, method="L-BFGS-B").x
    return dict(zip(terms, best.round(2).tolist(), strict=True))


def _tweedie(loss: Floats, claims: Floats, people: Floats) -> tuple[float, Floats]:
    """The deviance and its gradient. The value insured per inhabitant is unknown, so shares are fitted."""
    p, weight, rate, observed = TWEEDIE_POWER, people / people.sum(), loss / people, claims / people
    mean = rate * (weight @ (observed * rate ** (1 - p))) / (weight @ rate ** (2 - p))
    weight = weight * mean ** (1 - p)
    return weight @ (mean / (2 - p) - observed / (1 - p)), weight * (mean - observed) / loss


def fit(reference: Reference) -> dict[str, Any]:
    curves = {name: curve for kind in CURVES for name, curve in fit_exposure(reference, kind).items()}
    communes = Communes.of(reference.homes, curves)
    return {"exposure": curves, "level": {name: fit_level(communes, name) for name in LEVELS}}


def main(work: Path) -> None:
    tables = [
        f"\n[{group}.{name}]\n" + "".join(f"{term} = {beta}\n" for term, beta in betas.items())
        for group, parts in fit(Reference.load(work)).items()
        for name, betas in parts.items()
    ]
    (catalogue.FOLDER / "flood" / "default-fit.toml").write_text(_HEADER + "".join(tables), encoding="utf-8")
    print(*tables, sep="")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
