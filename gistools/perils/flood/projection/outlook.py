"""Future rain and soil dryness by scenario, climate model and 8 km cell."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.archives import is_archive
from gistools.kernels.rain import row_quantiles
from gistools.language import tr
from gistools.sources.drias import DRY_SOIL, REFERENCE
from gistools.sources.source import Source
from gistools.store.climate import RAIN, climate_files, ensemble_quantile, own_reference, read_climate

QUANTILES = (0.05, 0.5, 0.95)
DRY_SOIL_COLUMNS = (DRY_SOIL, f"{DRY_SOIL}_change")


@dataclass
class Ensemble:
    """The climate models of one scenario, or the quantiles that the portal has already taken across them."""

    scenario: str
    quantiles: Sequence[float]
    models: int | None  # unknown in the second case
    cells: pd.Index
    values: dict[str, NDArray[np.float64]]  # by model and cell: factors on rain, and the dry-soil columns

    def at(self, cells: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        place = self.cells.get_indexer(cells)
        return {
            name: np.where(place < 0, np.nan, rows.take(place, axis=1)) for name, rows in self.values.items()
        }

    def spread(self, by_model: NDArray[np.float64]) -> NDArray[np.float64]:
        """A row for each quantile, from a row for each model. Those that give no value are passed over."""
        return row_quantiles(by_model.T, np.array(self.quantiles)).T if self.models else by_model


def read_outlook(
    paths: Sequence[Path], reference: pd.DataFrame, observed: Sequence[Path] = ()
) -> list[Ensemble]:
    """`reference` is the store's rain by cell. It serves where a model's own reference is not known."""
    with _files(paths) as files, _files(observed) as observations:
        table = read_climate(files, paths[0], observed=observations)
    changes = table[["model", "scenario", "cell"]].copy()
    future = table["scenario"] != REFERENCE
    if not future.any():
        cure = tr("Give exports for a future horizon or a warming level.")
        raise InputError(paths[0], tr("the climate files hold the reference period only"), cure)
    for name in RAIN:
        if (factor := _factor(table, name, reference, future)).notna()[future].any():
            changes[name] = factor
    if DRY_SOIL in table:
        changes[DRY_SOIL] = table[DRY_SOIL]
        changes[DRY_SOIL_COLUMNS[1]] = table[DRY_SOIL] - own_reference(table, DRY_SOIL)
    groups = changes[future].groupby("scenario")
    return [_ensemble(str(scenario), rows, paths[0]) for scenario, rows in groups]


@contextmanager
def _files(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """The files named, with folders and archives opened."""
    with tempfile.TemporaryDirectory(prefix="gistools-") as scratch:
        files = []
        for path in paths:
            if not path.exists():
                raise InputError(path, tr("there is no such file or folder"), tr("Check the path."))
            inside = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
            found = Source("climate", inside, scratch=Path(scratch)).files
            files += climate_files(found, path) if path.is_dir() or is_archive(path) else found
        yield files


def _factor(table: pd.DataFrame, name: str, reference: pd.DataFrame, future: pd.Series) -> pd.Series:
    def column(label: str) -> pd.Series:
        return table[label] if label in table else pd.Series(np.nan, index=table.index)

    def over(value: pd.Series, base: pd.Series) -> pd.Series:
        return (value / base.where(base > 0)).mask(base == 0, 1)

    factor = (1 + column(f"{name}_relative")).fillna(over(column(name), own_reference(table, name)))
    if name in reference and factor[future].isna().any():
        stored = table["cell"].map(reference[name])
        against_store = over(column(name).fillna(stored + column(f"{name}_change")), stored)
        borrowed = factor.isna() & against_store.notna() & future
        if name == "rain_q99_mm" and borrowed.any():
            progress.log.warning(
                tr(
                    "In {count:,} cells the model's own change is not given, so its rain is compared with "
                    "the store's, bias included. Add its reference export to --climate.",
                    count=table["cell"][borrowed].nunique(),
                )
            )
        factor = factor.fillna(against_store)
    return factor


def _ensemble(scenario: str, rows: pd.DataFrame, label: Path) -> Ensemble:
    wide = rows.drop(columns="scenario").pivot(index="cell", columns="model")
    given = {model: ensemble_quantile(model) for model in rows["model"].unique()}
    if all(given.values()):
        ordered = sorted((quantile, model) for model, quantile in given.items() if quantile)
        quantiles, models = zip(*ordered, strict=True)
        values = {name: _by_model(wide[name][list(models)]) for name in wide.columns.unique(0)}
        return Ensemble(scenario, quantiles, None, wide.index, values)
    if any(given.values()):
        cause = tr("{scenario} has both single models and quantiles across models", scenario=scenario)
        raise InputError(label, cause, tr("Give one kind or the other."))
    counts = rows["model"].value_counts()
    if counts.min() < len(wide):
        progress.log.warning(
            tr(
                "{scenario}: the model {counts} has {count:,} of the {total:,} cells. Its file may be cut "
                "off. Elsewhere it takes the median of the other models.",
                scenario=scenario,
                counts=counts.idxmin(),
                count=counts.min(),
                total=len(wide),
            )
        )
    values = {name: _by_model(wide[[name]]) for name in wide.columns.unique(0)}
    for each in values.values():
        # Or a model with gaps would have no total. One that lacks an indicator altogether is left without.
        gaps = np.isnan(each) & ~np.isnan(each).all(axis=1, keepdims=True)
        np.copyto(each, row_quantiles(each.T, np.array([0.5])).T, where=gaps)
    return Ensemble(scenario, QUANTILES, len(given), wide.index, values)


def _by_model(by_cell: pd.DataFrame) -> NDArray[np.float64]:
    return np.array(by_cell.to_numpy(np.float64).T, order="C")
