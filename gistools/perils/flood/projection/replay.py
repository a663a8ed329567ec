"""A chunk of sites replayed under each climate model. Losses from rivers and the sea are held constant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, perils
from gistools.language import noted
from gistools.perils.declaration import Peril
from gistools.perils.flood import default_model, published, valley_model
from gistools.perils.flood.inputs import Floats, numbers, typical
from gistools.perils.flood.model import FloodModel
from gistools.perils.flood.projection.outlook import DRY_SOIL_COLUMNS, Ensemble
from gistools.perils.flood.score import score_flood
from gistools.portfolio.enrich import COARSE, UNPLACED
from gistools.row_labels import RowLabels
from gistools.store.climate import RAIN

ASSUMED_SUM_INSURED = 100_000.0
HELD = {"fluvial_rate": "fluvial_aal", "coastal_rate": "coastal_aal"}
_EXTREME = "rain_q99_mm"
Climate = Mapping[str, Floats]  # each with a row for each model and a column for each site


def rain_variables(model: FloodModel | None) -> list[str]:
    """The rain indicators that a model's run-off rate depends on."""
    part = model.parts.get("pluvial_rate") if model else None
    return [name for name in (part or published.published_glm("pluvial_rate")).variables if name in RAIN]


def pluvial_rate(variables: pd.DataFrame, model: FloodModel | None) -> Floats:
    ignored = RowLabels(len(variables))
    if model and "pluvial_rate" in model.parts:
        return model.parts["pluvial_rate"].predict(model.inputs(variables, ignored), len(variables))
    return valley_model.pluvial_rate(variables, ignored)


def runoff_factors(variables: pd.DataFrame, model: FloodModel | None, factors: Climate) -> Floats:
    """Future run-off loss over today's. Beyond the rain that the model was fitted on, loss follows rain."""
    if model is None and _EXTREME in factors:
        return default_model.runoff_change(factors[_EXTREME])
    highest = catalogue.read(dict[str, float], "flood/projection", "highest_fitted")
    if model and model.ranges and "pluvial_rate" in model.parts:
        highest = {name: limits[1] for name, limits in model.ranges.items()}
    today = {name: numbers(variables, name) for name in factors}

    def loss(rain: Mapping[str, Floats]) -> Floats:
        within = {name: np.minimum(values, highest.get(name, np.inf)) for name, values in rain.items()}
        beyond = np.max([values / highest.get(name, np.inf) for name, values in rain.items()], axis=0)
        return pluvial_rate(variables.assign(**within), model) * np.maximum(beyond, 1)

    before = loss(today)
    after = np.array(
        [
            loss({name: today[name] * factor for name, factor in zip(factors, of_model, strict=True)})
            for of_model in zip(*factors.values(), strict=True)
        ]
    )
    return np.divide(after, before, out=np.ones_like(after), where=before != 0)


@dataclass
class Loss:
    """The rates of a loss that the climate moves: NaN at a site that some scenario says nothing of."""

    today: Floats
    future: list[Floats]  # for each ensemble, by model and site

    @classmethod
    def of(cls, today: Floats, factors: Sequence[Floats]) -> Loss:
        today = np.where(np.any([np.isnan(each).all(axis=0) for each in factors], axis=0), np.nan, today)
        return cls(today, [today * each for each in factors])


@dataclass
class Replay:
    """`reasons` tells why a row's flood loss is not projected."""

    sum_insured: Floats
    losses: dict[str, Loss]  # "pluvial", then the other perils
    held: dict[str, Floats]  # rates
    indicators: list[Climate]  # for each ensemble
    reasons: RowLabels

    @classmethod
    def of(
        cls,
        variables: pd.DataFrame,
        cells: NDArray[np.int64],
        flags: RowLabels,
        model: FloodModel | None,
        ensembles: Sequence[Ensemble],
    ) -> Replay:
        rows, climates = len(variables), [ensemble.at(cells) for ensemble in ensembles]
        moving = [name for name in rain_variables(model) if name in climates[0]]
        scores = score_flood(variables, model, flags, RowLabels(rows))
        usual = model.typical if model else {}
        filled = variables.assign(
            **{
                name: usual[name] if name in usual else typical(name)
                for name in moving
                if name not in variables
            }
        )
        pluvial = scores["pluvial_rate"] if scores else pluvial_rate(filled, model)
        value = (
            numbers(variables, "sum_insured")
            if "sum_insured" in variables
            else np.full(rows, ASSUMED_SUM_INSURED)
        )
        factors = [runoff_factors(filled, model, {name: each[name] for name in moving}) for each in climates]
        reasons, earlier = RowLabels(rows), np.zeros(rows, dtype=bool)
        for reason, where in {
            noted("no usable position"): flags.any_of(UNPLACED),
            noted("known only to the commune or postcode"): flags.any_of(COARSE),
            noted("outside the store's layers"): np.isnan(pluvial)
            | filled[moving].isna().any(axis=1).to_numpy(),
            noted("outside the climate files"): np.isnan(Loss.of(pluvial, factors).today),
            noted("no sum insured"): np.isnan(value),
        }.items():
            reasons.add(reason, where & ~earlier)
            earlier |= where
        unknown = earlier & ~reasons["no sum insured"]
        held = {"fluvial_rate": np.nan} | {rate: scores[rate] for rate in HELD if rate in scores}
        losses = {"pluvial": Loss.of(np.where(unknown, np.nan, pluvial), factors)}
        for name, peril in perils.declared().items():
            if loss := _other_loss(peril, variables, flags, ensembles, climates):
                losses[name] = loss
        return cls(
            value,
            losses,
            {rate: np.where(unknown, np.nan, values) for rate, values in held.items()},
            [_indicators(climate) for climate in climates],
            reasons,
        )

    def site_columns(self, ensembles: Sequence[Ensemble]) -> dict[str, object]:
        """A site's quantiles are over its own losses, so they do not add up to the portfolio's."""
        value = self.sum_insured
        columns: dict[str, object] = {
            f"{n}_aal_reference": loss.today * value for n, loss in self.losses.items()
        }
        columns |= {HELD[rate]: values * value for rate, values in self.held.items()}
        for number, ensemble in enumerate(ensembles):
            rates = {name: ensemble.spread(loss.future[number]) for name, loss in self.losses.items()}
            days = self.indicators[number].get(DRY_SOIL_COLUMNS[1])
            days = days if days is None else ensemble.spread(days).round(1)
            for row, quantile in enumerate(ensemble.quantiles):
                suffix = (
                    f"{ensemble.scenario.replace(' ', '_').replace('.', '')}_q{round(100 * quantile):02d}"
                )
                for name, loss in self.losses.items():
                    columns[f"{name}_aal_{suffix}"] = rates[name][row] * value
                    columns[f"{name}_change_pct_{suffix}"] = change_pct(rates[name][row], loss.today)
                if days is not None:
                    columns[f"{DRY_SOIL_COLUMNS[1]}_{suffix}"] = days[row]
        return columns | {"not_projected": self.reasons.joined()}


def _other_loss(
    peril: Peril,
    variables: pd.DataFrame,
    flags: RowLabels,
    ensembles: Sequence[Ensemble],
    climates: Sequence[Climate],
) -> Loss | None:
    if not peril.projector:
        return None
    own_flags = RowLabels(len(variables))
    own_flags.update(flags)
    scores = peril.score(variables, None, own_flags, RowLabels(len(variables)))
    if not (rates := peril.rates_in(scores)):
        return None
    found = [peril.project(variables, c, e.scenario) for e, c in zip(ensembles, climates, strict=True)]
    if len(factors := [each for each in found if each is not None]) < len(found):
        return None
    blank = flags.any_of([*UNPLACED, *(COARSE if peril.needs_exact_position else ())])
    return Loss.of(np.where(blank, np.nan, sum(scores[rate] for rate in rates)), factors)


def _indicators(climate: Climate) -> Climate:
    rain = {"rain_q99_change_pct": 100 * (climate[_EXTREME] - 1)} if _EXTREME in climate else {}
    return rain | {name: climate[name] for name in DRY_SOIL_COLUMNS if name in climate}


def change_pct(future: Floats, reference: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(reference > 0, 100 * (future / reference - 1), np.nan).round(3)
