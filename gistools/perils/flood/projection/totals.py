"""Each climate model's totals by group, and their quantiles across models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gistools.language import noted, tr
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.projection.outlook import Ensemble
from gistools.perils.flood.projection.replay import HELD, Replay, change_pct

NOTE = noted("fluvial loss held constant")
Sums = dict[str, Floats]  # the last axis runs over the groups; a first one, over an ensemble's models


class Totals:
    """Added to chunk by chunk: memory grows with the groups, not with the sites."""

    OWN_COLUMNS = frozenset({"scenario", "quantile", "models", "sites", "sum_insured", "note", "flood_aal"})

    def __init__(self, ensembles: Sequence[Ensemble]) -> None:
        self.ensembles, self.rows = ensembles, 0
        self.left_out: Counter[str] = Counter()
        self.losses: list[str] = []
        self._indicators: list[list[str]] = []
        self._keys = pd.DataFrame()
        self._sums: Sums = {}

    def fill(self, groups: pd.DataFrame, replay: Replay) -> None:
        """Fill these totals, which are empty, with one chunk."""
        self.rows, self.losses = len(groups), list(replay.losses)
        self._indicators = [list(indicators) for indicators in replay.indicators]
        self.left_out.update({reason: int(mask.sum()) for reason, mask in replay.reasons.masks.items()})
        code, self._keys = _grouped(groups.astype("str"))
        value, sums = replay.sum_insured, self._sums

        def total(values: ArrayLike, where: NDArray[np.bool_]) -> Floats:
            return _added(np.where(where, values, 0), code, len(self._keys))

        for name, loss in replay.losses.items():
            own = ~np.isnan(loss.today * value)
            sums[f"{name}_sites"], sums[name] = total(1, own), total(loss.today * value, own)
            sums |= {
                f"{number} {name}": total(rates * value, own) for number, rates in enumerate(loss.future)
            }
        counted = ~np.isnan(replay.losses["pluvial"].today * value)
        sums["sites_not_projected"], sums["sum_insured"] = total(1, ~counted), total(value, counted)
        sums |= {HELD[rate]: total(rates * value, counted) for rate, rates in replay.held.items()}
        for number, indicators in enumerate(replay.indicators):
            for name, values in indicators.items():
                known = counted & ~np.isnan(values).all(axis=0)
                sums[f"{number} {name}"], sums[f"{number} {name} known"] = (
                    total(values, known),
                    total(1, known),
                )

    def merge(self, other: Totals) -> None:
        self.rows, self.losses, self._indicators = self.rows + other.rows, other.losses, other._indicators
        self.left_out += other.left_out
        earlier = len(self._keys)
        code, self._keys = _grouped(pd.concat([self._keys, other._keys]) if earlier else other._keys)
        for name, added in other._sums.items():
            sums = np.zeros((*added.shape[:-1], len(self._keys)))
            sums[..., :earlier] = self._sums.get(name, 0)
            sums[..., code[earlier:]] += added
            self._sums[name] = sums

    def table(self, by: Sequence[str]) -> pd.DataFrame:
        """One row per scenario, quantile and group of `by`, except for groups without any projected site."""
        code, keys = _grouped(self._keys[list(by)])
        sums = {name: _added(values, code, len(keys)) for name, values in self._sums.items()}
        kept = keys[sum(sums[f"{name}_sites"] for name in self.losses) > 0].sort_values(list(by)).index
        tables = [
            pd.DataFrame({"scenario": ensemble.scenario, "quantile": quantile, **keys, **columns}).loc[kept]
            for number, ensemble in enumerate(self.ensembles)
            for quantile, columns in zip(ensemble.quantiles, self._columns(sums, number), strict=True)
        ]
        return pd.concat(tables, ignore_index=True).astype({"models": "Int64"}).assign(note=tr(NOTE))

    def _columns(self, sums: Sums, number: int) -> list[dict[str, Any]]:
        """For each quantile of an ensemble."""
        ensemble = self.ensembles[number]

        def amount(name: str, loss: str = "pluvial") -> Floats:
            return np.where(sums[f"{loss}_sites"] > 0, sums[name], np.nan)

        after = {name: ensemble.spread(amount(f"{number} {name}", name)) for name in self.losses}
        with np.errstate(invalid="ignore"):
            means = {
                name: ensemble.spread(sums[f"{number} {name}"] / sums[f"{number} {name} known"]).round(2)
                for name in self._indicators[number]
            }
        held = {name: amount(name) for name in HELD.values() if name in sums}
        constant, found = sum(held.values()), []
        for row in range(len(ensemble.quantiles)):
            columns = {
                "models": ensemble.models,
                "sites": sums["pluvial_sites"].astype(int),
                "sites_not_projected": sums["sites_not_projected"].astype(int),
                "sum_insured": sums["sum_insured"],
                **_change("pluvial", amount("pluvial"), after["pluvial"][row]),
                **held,
                **_change("flood", amount("pluvial") + constant, after["pluvial"][row] + constant),
                **{name: values[row] for name, values in means.items()},
            }
            for name in self.losses[1:]:
                columns[f"{name}_sites"] = sums[f"{name}_sites"].astype(int)
                columns |= _change(name, amount(name, name), after[name][row])
            found.append(columns)
        return found


def _change(name: str, before: Floats, after: Floats) -> Sums:
    return {
        f"{name}_aal_reference": before,
        f"{name}_aal": after,
        f"{name}_change_pct": change_pct(after, before),
    }


def _grouped(keys: pd.DataFrame) -> tuple[NDArray[np.int64], pd.DataFrame]:
    """Each row's group, numbered in order of appearance, and each group's keys."""
    code = np.zeros(len(keys), dtype=np.int64)
    if len(keys.columns):
        code = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    return code, keys.iloc[np.unique(code, return_index=True)[1]].reset_index(drop=True)


def _added(values: Floats, code: NDArray[np.int64], groups: int) -> Floats:
    """An unknown value leaves its group's total unknown."""
    sums = [np.bincount(code, row, groups) for row in np.atleast_2d(values)]
    return np.array(sums, dtype=np.float64).reshape(*values.shape[:-1], groups)
