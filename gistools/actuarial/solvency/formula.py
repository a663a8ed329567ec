"""Specified losses and capital, from sums insured by zone."""

from __future__ import annotations

import datetime

import msgspec
import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.actuarial.solvency.zones import KINDS, OUTSIDE, UNKNOWN, ZONES
from gistools.areas.levels import departments
from gistools.errors import InputError
from gistools.formats.geometry import Floats
from gistools.formats.inputs import Day, as_day
from gistools.language import tr
from gistools.progress import log


class Factor(catalogue.Record, frozen=True):
    since: datetime.date
    value: float


class Rules(catalogue.Record, frozen=True):
    factors: tuple[Factor, ...]
    scenarios: tuple[tuple[float, ...], ...]
    exposure: dict[str, float]
    weights: tuple[float, ...]
    correlation: float
    correlations: dict[str, dict[str, float]] = msgspec.field(default_factory=dict)

    def matrix(self) -> Floats:
        matrix = np.full((ZONES, ZONES), self.correlation)
        for zone, others in self.correlations.items():
            for other, value in others.items():
                row, column = int(zone) - 1, int(other) - 1
                matrix[row, column] = matrix[column, row] = value
        np.fill_diagonal(matrix, 1)
        return matrix


class Formula(catalogue.Record, frozen=True):
    weights_since: int
    peril: dict[str, Rules]


def day_of_rules(date: Day | None) -> datetime.date:
    day = datetime.date.today() if date is None else as_day("--date", date).date()
    first = max(rules.factors[0].since for rules in _formula().peril.values())
    if day < first:
        raise InputError(
            "--date",
            tr("Solvency II did not apply on {day}", day=day),
            tr("Give {first} or later.", first=first),
        )
    return day


def standard_formula(exposure: pd.DataFrame, date: Day | None = None) -> pd.DataFrame:
    """The table of `gistools.solvency`, from the sum of `zones.exposure` over a portfolio."""
    day, inside = day_of_rules(date), exposure.loc[1:ZONES]
    _check(exposure)
    if day.year < (since := _formula().weights_since):
        log.warning(
            tr(
                "The zones' weights are those in force since {since}: earlier ones are not known here.",
                since=since,
            )
        )
    codes = [f"{zone:02d}" for zone in inside.index]
    names = departments()["name"].reindex(codes).fillna("Corse").to_numpy()
    rows, zones = [], []
    for peril, rules in _formula().peril.items():
        factor = [factor.value for factor in rules.factors if factor.since <= day][-1]
        amounts = exposure[list(rules.exposure)] @ pd.Series(rules.exposure)
        insured = amounts.loc[1:ZONES].to_numpy()
        weighted = factor * np.array(rules.weights) * insured
        terms = weighted * (rules.matrix() @ weighted)
        loss, events = float(np.sqrt(terms.sum())), max(map(sum, rules.scenarios))
        shares = terms / (loss or 1)  # Euler's allocation, which adds up to the loss
        by_zone = {"peril": peril, "zone": codes, "name": names, "sum_insured": insured}
        by_zone |= {"weight": rules.weights, "weighted_sum": weighted, "specified_loss": shares}
        zones.append(pd.DataFrame(by_zone).assign(capital=events * shares)[insured > 0])
        rows.append(
            {
                "peril": peril,
                "date": day.isoformat(),
                "factor": factor,
                "sum_insured": insured.sum(),
                "specified_loss": loss,
                "capital": events * loss,
                "sites": int((inside["sites"] - inside["no_value"]).sum()),
                "sites_left_out": int(exposure["sites"].sum() - (inside["sites"] - inside["no_value"]).sum()),
                "value_left_out": amounts[UNKNOWN] + amounts[OUTSIDE],
            }
        )
    table = pd.DataFrame(rows)
    table.attrs["zones"] = pd.concat(zones).to_dict("records")
    table.attrs["capital"] = float(np.linalg.norm(table["capital"]))  # article 120: independent perils
    return table


def _formula() -> Formula:
    return catalogue.read(Formula, "solvency/formula")


def _check(exposure: pd.DataFrame) -> None:
    """Refuse a portfolio of which nothing can be used, and say what is left out or assumed."""
    inside, value = exposure.loc[1:ZONES].sum(), exposure[KINDS].sum(axis=1)
    if not inside["sites"]:
        cure = tr("Give postcodes in a column `postcode`, or commune codes, or positions.")
        raise InputError(None, tr("no site could be placed in metropolitan France"), cure)
    if inside["no_value"] == inside["sites"]:
        raise InputError(None, tr("no site has a sum insured in euros"), tr("Name its column with --value."))
    if count := int(exposure["sites"][UNKNOWN]):
        log.warning(
            tr(
                "{count:,} site(s) worth EUR {value:,.0f} have no valid postcode, commune or position. They "
                "are left out, so the capital is too low.",
                count=count,
                value=value[UNKNOWN],
            )
        )
    if count := int(exposure["sites"][OUTSIDE]):
        log.warning(
            tr(
                "{count:,} site(s) worth EUR {value:,.0f} are outside metropolitan France: left out.",
                count=count,
                value=value[OUTSIDE],
            )
        )
    if count := int(inside["no_value"]):
        log.warning(
            tr(
                "{count:,} site(s) have no sum insured in euros. They are left out, so the capital is too "
                "low.",
                count=count,
            )
        )
    if count := int(inside["elsewhere"]):
        log.warning(
            tr(
                "{count:,} site(s) lie outside the department of their postcode. The postcode decides.",
                count=count,
            )
        )
    if count := int(inside["no_postcode"]):
        log.info(
            tr("{count:,} site(s) have no postcode, and take the zone of their department.", count=count)
        )
    if count := int(inside["untyped"]):
        log.info(
            tr("{count:,} site(s) have no type of building, and count as homes for subsidence.", count=count)
        )
    if count := int(inside["estimated"]):
        log.info(tr("{count:,} site(s) have an estimated sum insured.", count=count))
