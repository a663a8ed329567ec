"""Which communes meet a rule, period by period."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.cell_tests import (
    NO,
    PERIODS,
    TRUTH,
    UNKNOWN,
    YES,
    Findings,
    Truth,
    examine,
    truth,
)
from gistools.perils.drought.monthly import by_year, three_month_editions
from gistools.perils.drought.rules import Rule, load_rule
from gistools.perils.drought.territory import Links, Territory
from gistools.progress import log

_BLOCK = 1024
_ROW_BITS = 20  # France has 35,000 communes and 9,000 cells
_LAST_ROW = 2**_ROW_BITS - 1


@dataclass
class Assessment:
    """A rule's verdicts as arrays of commune × period, the periods of each year side by side."""

    rule: Rule
    codes: pd.Index
    years: list[int]
    weather: Truth
    clay: Truth  # one a commune
    findings: Findings  # by place: a cell, or a commune's centre
    cells: NDArray[np.int64]  # the number of each place's cell
    place: NDArray[np.int32]  # the place that speaks for the commune; -1 if it has none
    donor: NDArray[np.int32]  # the neighbour that made the weather true or unknown; else -1

    @property
    def periods(self) -> tuple[str, ...]:
        return PERIODS[self.rule.period]

    @property
    def eligible(self) -> Truth:
        return np.minimum(self.weather, self.clay[:, None])

    def count(self, verdict: np.uint8) -> NDArray[np.int16]:
        """How many periods have that verdict, by commune × year."""
        return (self.eligible == verdict).reshape(len(self.codes), len(self.years), -1).sum(2, dtype=np.int16)


def assess(
    territory: Territory,
    weather: xr.Dataset | xr.DataArray,
    rule: str | int | Rule,
    years: Iterable[int] | None = None,
) -> Assessment:
    """Apply a rule to every commune, in `years` or else in every year of the series.

    `weather` is by `mesh_cell` and `time`: a Dataset of SWI (`swi`, `swi_3m` or both), or the DataArray
    of a standardised index such as SPEI-3, which is ranked as it is.
    """
    rule = load_rule(rule)
    editions = _indicators(weather, rule)
    series = editions[0]
    if rule.mapping == "centroid":
        cells = series["mesh_cell"].to_numpy()
        at_centres = [territory.at_centroids(edition) for edition in editions]
        editions, nearest = [edition for edition, _ in at_centres], at_centres[0][1]
        reached = np.flatnonzero(nearest >= 0)
        cells, rows, links = cells[nearest], np.arange(len(nearest)), (reached, reached)
    else:
        cells = np.unique(territory.cells["mesh_cell"].to_numpy(np.int64))
        rows = series.indexes["mesh_cell"].get_indexer(cells)
        links = territory.overlaps(pd.Index(cells))
    recorded = series["time"].dt.year.to_numpy()
    wanted = sorted(set(range(recorded.min(), recorded.max() + 1) if years is None else years))
    if not wanted or not len(cells):
        raise InputError(
            None, tr("there is no year, or no commune with a cell"), tr("Check the years and the mesh.")
        )
    standardise = isinstance(weather, xr.Dataset)
    each = (_findings(edition, rows, rule, wanted, standardise=standardise) for edition in editions)
    findings = reduce(Findings.or_else, each)

    communes = len(territory.codes)
    strength, place = _strongest(findings.strength(), links, communes)
    met = np.where(place >= 0, TRUTH[np.maximum(strength, 0) >> 8], UNKNOWN)
    clay = truth(*territory.has_clay(rule))
    donor = np.full(met.shape, -1, dtype=np.int32)
    if rule.neighbours != "none":
        given = np.minimum(met, clay[:, None]) if rule.neighbour_needs_clay else met
        offered, donor = _strongest(given, territory.donors(rule), communes)
        dry = _strongest(findings.dry, links, communes)[0]
        unmeasured = UNKNOWN if rule.neighbours == "dry" else YES
        inherited = np.minimum(np.maximum(offered, NO), np.where(dry < 0, unmeasured, dry)).astype(np.uint8)
        donor[inherited <= met] = -1
        met = np.maximum(met, inherited)
    return Assessment(rule, territory.codes, wanted, met, clay, findings, cells, place, donor)


def _indicators(weather: xr.Dataset | xr.DataArray, rule: Rule) -> list[xr.DataArray]:
    """What the rule ranks: one series, or one for each edition of SWI."""
    if isinstance(weather, xr.DataArray):
        editions = [weather]
    elif rule.smoothing == 3:
        editions = three_month_editions(weather)
    elif "swi" in weather:
        editions = [weather["swi"]]
    else:
        log.warning(
            tr(
                "Rule {name} reads plain months (SWI_UNIF_MENS), and there are only three-month means.",
                name=rule.name,
            )
        )
        editions = [three_month_editions(weather)[0] * np.nan]
    return [edition.transpose("mesh_cell", "time") for edition in editions]


def _findings(
    series: xr.DataArray, rows: NDArray, rule: Rule, years: list[int], *, standardise: bool
) -> Findings:
    """The findings of the series' `rows` (-1 where it lacks the cell) in the periods of `years`."""
    blocks = []
    series = series.reset_coords(drop=True)
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        values, recorded = by_year(series[block])
        values[block < 0] = np.nan
        index = None
        if rule.accumulation_months:
            index = _standardised(series[block]) if standardise else values
            index[block < 0] = np.nan
        margins = ((0, 0), (max(recorded[0] - years[0], 0), max(years[-1] - recorded[-1], 0)), (0, 0))
        found = examine(
            np.pad(values, margins, constant_values=np.nan),
            None if index is None else np.pad(index, margins, constant_values=np.nan),
            rule,
        )
        periods = len(PERIODS[rule.period])
        kept = (
            (np.array(years) - min(years[0], recorded[0]))[:, None] * periods + np.arange(periods)
        ).ravel()
        blocks.append([getattr(found, field.name).take(kept, axis=1) for field in fields(Findings)])
    return Findings(*(np.concatenate(arrays) for arrays in zip(*blocks, strict=True)))


def _standardised(swi: xr.DataArray) -> NDArray[np.float64]:
    from gistools.perils.drought.indices import FEWEST_YEARS, standardised

    if np.ptp(swi["time"].dt.year.to_numpy()) + 1 < FEWEST_YEARS:
        return by_year(swi)[0] * np.nan
    return by_year(standardised(swi))[0]


def _strongest(values: NDArray, links: Links, communes: int) -> tuple[NDArray[np.int16], NDArray[np.int32]]:
    """The highest of the rows of `values` linked to each commune, and which row; -1 without a link."""
    commune, row = links
    # One number holds the value and, below it, the row: a maximum then finds both, and ties go to the first.
    keys = values.astype(np.int32) << _ROW_BITS | _LAST_ROW - np.arange(len(values), dtype=np.int32)[:, None]
    best = np.full((communes, values.shape[1]), -1, dtype=np.int32)
    turn = pd.Series(commune).groupby(commune).cumcount().to_numpy()
    # Every commune's first link, then every second one, and so on.
    for number in range(turn.max(initial=-1) + 1):
        target = commune[turn == number]
        best[target] = np.maximum(keys[row[turn == number]], best[target])
    chosen = _LAST_ROW - (best & _LAST_ROW)
    chosen[best < 0] = -1
    return (best >> _ROW_BITS).astype(np.int16), chosen
