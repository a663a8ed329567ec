"""From past losses, houses and a store's decisions to the price of an eligible period."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from gistools.errors import InputError
from gistools.formats.inputs import Table, check_number, label
from gistools.language import tr
from gistools.perils.drought.arguments import Span, period, span
from gistools.perils.drought.cost import Pricing, Trends, calibrate, quarters_a_year
from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.files import Weather, successors
from gistools.perils.drought.insurer import regions
from gistools.perils.drought.rules import Rule, load_rule
from gistools.perils.drought.settings import cost_settings
from gistools.perils.drought.territory import Territory
from gistools.perils.drought.unit_costs import band_position, unit_costs
from gistools.progress import log
from gistools.sources.houses import read_houses, under_codes
from gistools.sources.onrn import check_names, loss_years, read_losses
from gistools.store.families.decrees import open_drought_decisions
from gistools.store.store import Store


@dataclass(frozen=True)
class CostOptions:
    """The options of `drought_cost`, whose docstring explains them."""

    losses: Table | None = None
    sheet: str | None = None
    losses_years: Span | None = None
    losses_total: float | None = None
    houses: Table | None = None
    total: float | None = None
    total_years: Span | None = None
    prevention: float = 0.0
    prevention_years: Span | None = None
    inflation: float = 0.0
    base_year: int = Trends.base_year

    @classmethod
    def checked(cls, **options: Any) -> CostOptions:
        names = [field.name for field in fields(cls)]
        if unknown := sorted(options.keys() - set(names)):
            raise InputError(
                unknown[0], tr("there is no such option"), tr("Use {names}.", names=", ".join(names))
            )
        made = cls(**options)
        for name in ("losses_total", "total"):
            if options.get(name) is not None:
                check_number(name, options[name], 0.01)
        for name in ("losses_years", "total_years", "prevention_years"):
            period(options.get(name), name)
        check_number("prevention", made.prevention, 0, 1 - 1e-9)
        check_number("inflation", made.inflation, -0.5, 0.5)
        check_number("base_year", made.base_year, 1800, 2300, whole=True)
        return made

    def trends(self) -> Trends:
        first, last = period(self.prevention_years, "prevention_years") or (Trends.prevention_from, 0)
        return Trends(self.prevention, first, last if last > first else None, self.inflation, self.base_year)


def price(
    store: Store, territory: Territory, weather: Weather, rules: list[Rule], options: CostOptions
) -> tuple[Pricing, pd.Series]:
    """The pricing that the options describe, and where each commune's unit cost comes from."""
    settings = cost_settings()
    units, fits = unit_costs(_commune_history(store, territory.communes, options))
    log.info(
        tr("Regressions of the unit cost, by region:\n{fits}", fits=fits.round(2).to_string(index=False))
    )
    unit_cost, factor = units["unit_cost"].to_numpy(), settings.recognitions_per_period
    quarters, yearly = 1.0, any(rule.period == "year" for rule in rules)
    if options.total or yearly:
        years = span(options.total_years or settings.total_years, "total_years")
        baseline = assess(territory, weather, _baseline(rules[0]), years)
        factor = calibrate(baseline, unit_cost, options.total) if options.total else factor
        quarters = quarters_a_year(baseline, unit_cost)
    if yearly:
        log.info(
            tr("Under a yearly rule, an eligible year counts as {quarters:.2f} periods.", quarters=quarters)
        )
    if options.total:
        log.info(tr("Recognitions per eligible period: {factor:.3f} (calibrated).", factor=factor))
    else:
        log.info(
            tr(
                "Recognitions per eligible period: {factor:.3f} (as published; calibrate with --total).",
                factor=factor,
            )
        )
    return Pricing(unit_cost, factor, options.trends(), quarters), units["unit_cost_origin"]


def _baseline(rule: Rule) -> Rule:
    """The 2019 rule, reading the communes and the seasons as `rule` does."""
    return load_rule(
        "2019",
        fewest_years=cost_settings().calibration_fewest_years,
        period="season" if rule.period == "season" else "quarter",
        **{name: getattr(rule, name) for name in ("mapping", "clay_share", "clay_from", "ties")},
    )


def _commune_history(store: Store, communes: pd.DataFrame, options: CostOptions) -> pd.DataFrame:
    """The communes with their past loss, their recognitions in the same years, and their houses."""
    if options.losses is None:
        raise InputError(
            "losses", tr("no past losses are given"), tr("Give ONRN's drought losses by commune.")
        )
    file: Path = label(options.losses, "losses")
    losses = read_losses(options.losses, options.sheet)
    check_names(losses, communes, file)
    position = band_position(losses["low"], losses["high"], options.losses_total)
    losses["loss"] = losses["low"] + position * (losses["high"] - losses["low"])
    years = span(options.losses_years or loss_years(file) or cost_settings().loss_years, "losses_years")
    log.info(
        tr(
            "Losses of {first}-{last}, taken at {position:.3f} of their bands.",
            first=years[0],
            last=years[-1],
            position=position,
        )
    )
    decisions = open_drought_decisions(store)
    counted = decisions["recognised"] & decisions["start"].dt.year.between(years[0], years[-1])
    parts = [
        under_codes(losses[["commune_code", "loss"]], successors(store)),
        decisions.loc[counted, "commune_code"].value_counts().rename("recognitions"),
    ]
    if options.houses is not None:
        parts.append(under_codes(read_houses(options.houses), successors(store)))
    for part in parts:
        communes = communes.join(part, on="commune_code")
    if uncounted := int(communes.reindex(columns=["houses"])["houses"].isna().sum()):
        log.warning(
            tr(
                "{count:,} communes have no count of houses (--houses): their unit cost has no cap.",
                count=uncounted,
            )
        )
    return communes.assign(region_code=regions(communes["commune_code"]))
