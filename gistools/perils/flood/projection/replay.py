"""A portfolio's flood losses replayed under future rain, chunk by chunk. Fluvial loss is held constant."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.perils.flood import default_model, published
from gistools.perils.flood.inputs import Floats, numbers, typical
from gistools.perils.flood.model import FloodModel
from gistools.perils.flood.projection.outlook import DRY_SOIL_COLUMNS, Future
from gistools.perils.flood.score import score_flood
from gistools.portfolio.enrich import COARSE, UNPLACED
from gistools.row_labels import RowLabels
from gistools.store.climate import RAIN

ASSUMED_SUM_INSURED = 100_000.0
NOTE = "fluvial loss held constant"
_EXTREME = "rain_q99_mm"


def rain_variables(model: FloodModel | None) -> list[str]:
    """The rain indicators that a model's run-off rate depends on."""
    part = model.parts.get("pluvial_rate") if model else None
    return [name for name in (part or published.published_glm("pluvial_rate")).variables if name in RAIN]


def pluvial_rate(variables: pd.DataFrame, model: FloodModel | None) -> Floats:
    ignored = RowLabels(len(variables))
    if model and "pluvial_rate" in model.parts:
        return model.parts["pluvial_rate"].predict(model.inputs(variables, ignored), len(variables))
    return default_model.pluvial_rate(variables, ignored)


@dataclass
class Replay:
    """A chunk of sites today. `reasons` tells why a row is not projected."""

    variables: pd.DataFrame
    model: FloodModel | None
    cells: NDArray[np.int64]
    sum_insured: Floats
    pluvial_rate: Floats
    fluvial_rate: Floats
    reasons: RowLabels

    @classmethod
    def of(
        cls,
        variables: pd.DataFrame,
        cells: NDArray[np.int64],
        flags: RowLabels,
        model: FloodModel | None,
        futures: Sequence[Future],
    ) -> Replay:
        rows, moving = len(variables), [name for name in rain_variables(model) if name in futures[0].cells]
        absent = [name for name in moving if name not in variables]
        scores = score_flood(variables, model, flags, RowLabels(rows))
        usual = model.typical if model else {}
        variables = variables.assign(
            **{name: usual[name] if name in usual else typical(name) for name in absent}
        )
        pluvial = scores["pluvial_rate"] if scores else pluvial_rate(variables, model)
        fluvial = scores["fluvial_rate"] if scores else np.full(rows, np.nan)
        value = (
            numbers(variables, "sum_insured")
            if "sum_insured" in variables
            else np.full(rows, ASSUMED_SUM_INSURED)
        )
        # A site counts only if it counts in every scenario, so that their rows can be compared.
        covered = [future.cells.index[future.cells[moving].notna().all(axis=1)] for future in futures]
        everywhere = np.flatnonzero(np.bincount(np.concatenate(covered)) == len(futures))
        reasons, earlier = RowLabels(rows), np.zeros(rows, dtype=bool)
        for reason, where in {
            "no usable position": flags.any_of(UNPLACED),
            "known only to the commune or postcode": flags.any_of(COARSE),
            "outside the store's layers": np.isnan(pluvial) | variables[moving].isna().any(axis=1).to_numpy(),
            "outside the climate files": ~np.isin(cells, everywhere, kind="table"),
            "no sum insured": np.isnan(value),
        }.items():
            reasons.add(reason, where & ~earlier)
            earlier |= where
        unknown = earlier & ~reasons["no sum insured"]
        pluvial, fluvial = np.where(unknown, np.nan, pluvial), np.where(unknown, np.nan, fluvial)
        return cls(variables, model, cells, value, pluvial, fluvial, reasons)

    def under(self, futures: Sequence[Future]) -> Iterator[dict[str, Floats]]:
        """For each future, the sites' run-off rate, change in extreme rain and dry-soil days."""
        place, distinct = pd.factorize(self.cells)
        unknown = np.isnan(self.pluvial_rate)
        for future in futures:
            cells = future.cells.reindex(distinct)
            moving = [name for name in rain_variables(self.model) if name in cells]
            rain = {name: numbers(self.variables, name) * cells[name].to_numpy()[place] for name in moving}
            found = {
                "pluvial_rate": np.where(
                    unknown, np.nan, pluvial_rate(self.variables.assign(**rain), self.model)
                )
            }
            if _EXTREME in cells:
                found["rain_q99_change_pct"] = 100 * (cells[_EXTREME].to_numpy()[place] - 1)
            yield found | {name: cells[name].to_numpy()[place] for name in DRY_SOIL_COLUMNS if name in cells}

    def site_columns(
        self, futures: Sequence[Future], found: Sequence[dict[str, Floats]]
    ) -> dict[str, object]:
        columns: dict[str, object] = {
            "pluvial_aal_reference": self.pluvial_rate * self.sum_insured,
            "fluvial_aal": self.fluvial_rate * self.sum_insured,
        }
        for future, values in zip(futures, found, strict=True):
            suffix = (
                f"{future.scenario.replace(' ', '_').replace('.', '')}_q{round(100 * future.quantile):02d}"
            )
            columns[f"pluvial_aal_{suffix}"] = values["pluvial_rate"] * self.sum_insured
            columns[f"pluvial_change_pct_{suffix}"] = _change_pct(values["pluvial_rate"], self.pluvial_rate)
            if DRY_SOIL_COLUMNS[1] in values:
                columns[f"{DRY_SOIL_COLUMNS[1]}_{suffix}"] = values[DRY_SOIL_COLUMNS[1]].round(1)
        return columns | {"not_projected": self.reasons.joined()}


def _change_pct(future: Floats, reference: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(reference > 0, 100 * (future / reference - 1), np.nan).round(3)


class Totals:
    """Sums by group, added to chunk by chunk: memory grows with the groups, not with the sites."""

    OWN_COLUMNS = frozenset({"scenario", "quantile", "models", "sites", "sum_insured", "note", "flood_aal"})

    def __init__(self, futures: Sequence[Future]) -> None:
        self.futures, self.rows = futures, 0
        self.left_out: Counter[str] = Counter()
        self._sums: pd.DataFrame | None = None
        self._groups: list[str] = []

    def fill(self, groups: pd.DataFrame, replay: Replay, found: Sequence[dict[str, Floats]]) -> None:
        """Fill these totals, which are empty, with one chunk."""
        self.rows = len(groups)
        self.left_out.update({reason: int(mask.sum()) for reason, mask in replay.reasons.masks.items()})
        counted = ~np.isnan(replay.pluvial_rate * replay.sum_insured)
        keys = groups.reset_index(drop=True).assign(_all=0)
        self._groups = list(groups)
        code = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
        firsts = np.unique(code, return_index=True)[1]
        sums: dict[str, NDArray] = {"sites_not_projected": np.bincount(code[~counted], minlength=len(firsts))}
        code, value = code[counted], replay.sum_insured[counted]

        def total(values: Floats | NDArray[np.bool_]) -> Floats:
            return np.bincount(code, values, len(firsts)).astype(np.float64)

        sums["sites"], sums["sum_insured"] = total(np.ones(len(code))), total(value)
        sums["pluvial_aal_reference"] = total(replay.pluvial_rate[counted] * value)
        sums["fluvial_aal"] = total(np.nan_to_num(replay.fluvial_rate[counted]) * value)
        sums["fluvial_unknown"] = total(np.isnan(replay.fluvial_rate[counted]))
        for number, columns in enumerate(found):
            for name, values in columns.items():
                if name == "pluvial_rate":
                    sums[f"{number} pluvial_aal"] = total(values[counted] * value)
                else:
                    sums[f"{number} {name}"] = total(np.nan_to_num(values[counted]))
                    sums[f"{number} {name} known"] = total(~np.isnan(values[counted]))
        labels = keys.iloc[firsts].astype("str").reset_index(drop=True)
        self._sums = pd.concat([labels, pd.DataFrame(sums)], axis=1)

    def merge(self, other: Totals) -> None:
        self.rows, self._groups = self.rows + other.rows, other._groups
        self.left_out += other.left_out
        both = pd.concat([self._sums, other._sums])
        self._sums = both.groupby([*self._groups, "_all"], dropna=False).sum().copy().reset_index()

    def table(self, by: Sequence[str]) -> pd.DataFrame:
        """One row per future and group of `by`, except for groups without any projected site."""
        assert self._sums is not None
        others = [name for name in self._groups if name not in by]
        sums = self._sums.drop(columns=others).groupby([*by, "_all"], dropna=False).sum().copy().reset_index()
        sums = sums[sums["sites"] > 0]
        rows = [self._rows(sums, by, number, future) for number, future in enumerate(self.futures)]
        return pd.concat(rows, ignore_index=True).astype({"models": "Int64"}).assign(note=NOTE)

    @staticmethod
    def _rows(sums: pd.DataFrame, by: Sequence[str], number: int, future: Future) -> pd.DataFrame:
        before, after = sums["pluvial_aal_reference"], sums[f"{number} pluvial_aal"]
        fluvial = sums["fluvial_aal"].where(sums["fluvial_unknown"] == 0)
        means = {
            name: (sums[f"{number} {name}"] / sums[f"{number} {name} known"]).round(2)
            for name in ("rain_q99_change_pct", *DRY_SOIL_COLUMNS)
            if f"{number} {name}" in sums
        }
        return pd.DataFrame(
            {
                "scenario": future.scenario,
                "quantile": future.quantile,
                **{name: sums[name] for name in by},
                "models": future.models,
                "sites": sums["sites"].astype(int),
                "sites_not_projected": sums["sites_not_projected"],
                "sum_insured": sums["sum_insured"],
                "pluvial_aal_reference": before,
                "pluvial_aal": after,
                "pluvial_change_pct": _change_pct(after.to_numpy(), before.to_numpy()),
                "fluvial_aal": fluvial,
                "flood_aal_reference": before + fluvial,
                "flood_aal": after + fluvial,
                "flood_change_pct": _change_pct((after + fluvial).to_numpy(), (before + fluvial).to_numpy()),
                **means,
            }
        )
