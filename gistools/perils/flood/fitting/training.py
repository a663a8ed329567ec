"""From a user's table to what is learnt from: candidate variables, targets and areas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.formats.inputs import Table
from gistools.language import noted, tr
from gistools.perils.flood.fitting.contest import FEWEST_ROWS, Training
from gistools.perils.flood.folds import area_folds, square_groups
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.model import CATEGORIES, is_attribute, read_variable
from gistools.perils.flood.observations import Observations, flood_variables

AREA_COLUMNS = ("department_code", "commune_code")
_MOST_GAPS = 0.05  # a model leaves a site unscored when one of its variables is null there
_MOST_CATEGORIES = 20


@dataclass(frozen=True)
class Targets:
    pluvial: str | None = None
    fluvial: str | None = None
    exposed: str | None = None
    zones: Table | None = None
    zones_where: str | None = None
    years: float = 1
    rates: bool = False


def prepare(
    sites: Observations, targets: Targets, variables: Sequence[str], group: str | None, folds: int
) -> tuple[Training, str]:
    """The training table, and in words the areas that its folds are made of."""
    inputs, categories = _inputs(sites, variables)
    areas, described = _areas(sites, group, folds)
    value = sites.sum_insured
    training = Training(
        inputs,
        area_folds(areas, folds),
        np.ones(len(inputs)) if value is None else value,
        categories=categories,
        label=str(sites.path),
    )
    if targets.pluvial:
        training.pluvial_rate = _rates(sites, targets.pluvial, "--pluvial", targets)
    if targets.fluvial:
        training.fluvial_rate = rates = _rates(sites, targets.fluvial, "--fluvial", targets)
        training.exposed = np.sign(rates)
    if targets.zones is not None or targets.exposed:
        training.exposed = sites.exposure(targets.zones, targets.zones_where, targets.exposed)
    return training, described


def _rates(sites: Observations, name: str, option: str, targets: Targets) -> Floats:
    rates = sites.losses(name, option) / targets.years
    if not targets.rates:
        if sites.sum_insured is None:
            cure = tr(
                "Name their column with --value, or add --rates if the losses are already divided by them."
            )
            raise InputError(sites.path, tr("there are no sums insured to divide the losses by"), cure)
        rates = rates / sites.sum_insured
    if (above := rates > 1).any():
        cause = tr(
            "'{name}' is above the sum insured at {count:,} sites, first in row {above}",
            name=name,
            count=above.sum(),
            above=above.argmax() + 1,
        )
        raise InputError(sites.path, cause, tr("Check its unit, --rates and --years."))
    if not targets.rates and np.nanmax(rates, initial=0) < 1e-7:
        cure = tr("If these are rates, add --rates.")
        raise InputError(
            sites.path, tr("'{name}' is next to nothing beside the sums insured", name=name), cure
        )
    return rates


def _inputs(sites: Observations, asked: Sequence[str]) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    table = sites.variables
    usable = [
        n
        for n in table
        if n in CATEGORIES or (n != "sum_insured" and pd.api.types.is_numeric_dtype(table[n]))
    ]
    if unknown := [name for name in asked if name not in usable]:
        cause = tr(
            "{names} is not among the variables that gistools score could read here", names=listed(unknown)
        )
        raise InputError(
            sites.path, cause, tr("Give --variables some of: {names}.", names=", ".join(usable) or "none")
        )
    names = list(asked) or [name for name in (*flood_variables(), *CATEGORIES) if name in usable]
    categories = {}
    for column in CATEGORIES:
        if column in names:
            counts = table[column].astype("str").value_counts()
            categories[column] = sorted(counts.index)
            # The commonest value is the reference, and rare ones are counted with it.
            common = counts[counts >= FEWEST_ROWS].index[1:_MOST_CATEGORIES]
            names = [name for name in names if name != column] + [f"{column}={value}" for value in common]
    inputs = pd.DataFrame({name: read_variable(table, name) for name in names}, index=table.index)
    layers = inputs[[name for name in inputs if not is_attribute(name)]]
    if layers.isna().all(axis=None):
        cause = tr("no site has a variable such as twi or hand_30km2_m")
        raise InputError(
            sites.path, cause, tr("Give a store with --layers, or the output of gistools enrich.")
        )
    # Sites outside the terrain lack many variables at once, which is no fault of those variables.
    filled = layers.notna().sum(axis=1)
    gaps = layers[filled >= filled.max() / 2].isna().mean()
    if not asked and len(patchy := gaps.index[gaps > _MOST_GAPS]):
        progress.log.info(
            tr(
                "Left out, since over {most_gaps:.0%} of the sites lack them: {names}.",
                most_gaps=_MOST_GAPS,
                names=", ".join(patchy),
            )
        )
        inputs = inputs.drop(columns=patchy)
    return inputs, categories


def _areas(sites: Observations, group: str | None, folds: int) -> tuple[pd.Series, str]:
    """The largest kind of area that fills every fold."""

    def column(name: str) -> pd.Series:
        source = sites.variables if name in sites.variables else sites.table
        return source[name].astype("str") if name in source else pd.Series(dtype="str")

    def squares(side_m: float) -> pd.Series:
        return pd.Series(square_groups(sites.x, sites.y, side_m)).replace(-1, np.nan)

    if group:
        kinds = {group: column(group) if group in sites.variables else sites.column(group, "--group")}
    else:
        department, commune = map(column, AREA_COLUMNS)
        kinds = {noted("department"): department, noted("10 km square"): squares(10_000), "commune": commune}
        kinds[noted("2 km square")] = squares(2000)
    name = next((name for name, areas in kinds.items() if areas.nunique() >= folds), None)
    name = name or max(kinds, key=lambda each: kinds[each].nunique())
    if kinds[name].nunique() < 2:
        cure = tr("Give coordinates, or name a column of areas with --group.")
        raise InputError(sites.path, tr("the sites cannot be split into two areas or more, to test on"), cure)
    return kinds[name], name
