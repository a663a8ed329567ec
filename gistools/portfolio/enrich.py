"""One chunk of a portfolio with its variables, from a store or from the columns that it already has."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.formats.numbers import to_numbers
from gistools.portfolio import terms
from gistools.portfolio.sites import Sites
from gistools.row_labels import RowLabels

if TYPE_CHECKING:
    from gistools.store.store import Store

UNPLACED = ("no_position", "swapped_xy", "outside:france")
COARSE = ("position:commune", "position:postcode")


@dataclass
class Enriched:
    table: pd.DataFrame  # the user's columns
    added: dict[str, Any]
    variables: pd.DataFrame  # what models read: the layers' columns and the sites' attributes
    flags: RowLabels

    def frame(self) -> pd.DataFrame:
        """The user's columns, then ours in the catalogue's order and types."""
        added = {**self.added, "gis_flags": self.flags.joined(sort=True)}
        ours = {
            name: _typed(added[name], entry) for name, entry in catalogue.columns().items() if name in added
        }
        return pd.concat([self.table, pd.DataFrame(ours, index=self.table.index, copy=False)], axis=1)


def _typed(values: Any, entry: catalogue.Column) -> Any:
    if entry.type != "integer":
        return values
    missing = np.isnan(values)
    return pd.arrays.IntegerArray(np.where(missing, 0, values).astype(np.int32), missing)


def is_result(name: Hashable) -> bool:
    """Whether one of our columns comes from a model, not from a layer."""
    return name in _result_columns()


@cache
def _result_columns() -> frozenset[str]:
    files = [name for name in catalogue.names_in("columns") if name.endswith("-scores")]
    return frozenset(name for file in [*files, "90-why"] for name in catalogue.load(f"columns/{file}"))


def is_own_output(columns: Sequence[Hashable]) -> bool:
    """Ours have `gis_flags` after a variable or the drivers, or, once reordered, many of our names."""
    ours = [name for name in columns if name in catalogue.columns()]
    if "gis_flags" not in ours[1:]:
        return "gis_flags" in ours and len(ours) >= 6
    before = ours[ours.index("gis_flags") - 1]
    return before == "gis_drivers" or not is_result(before) or len(ours) >= 6


class Positions(NamedTuple):
    """Where to look sites up, and the row in the store's communes of the one that each declares."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    coarse: NDArray[np.bool_]
    declared: NDArray[np.int64] | None


def from_store(sites: Sites, store: Store) -> Enriched:
    from gistools.portfolio.lookup import look_up

    at = positions_in(store, sites)
    return with_variables(sites, store, at, *look_up(store, at.x, at.y, at.coarse))


def positions_in(store: Store, sites: Sites) -> Positions:
    from gistools.portfolio.declared import declared_rows

    x, y, coarse = sites.x, sites.y, sites.flags.any_of(COARSE)
    declared = None
    if store.has("communes") and (column := sites.layout.roles.get("commune_code")):
        declared = declared_rows(store, sites.table[column])
        # The centre of a postcode or of a commune may fall in another commune than the one declared.
        if (moved := coarse & (declared >= 0) & np.isfinite(x)).any():
            centres = store.communes()[["x", "y"]].to_numpy()[declared]
            x, y = np.where(moved, centres.T, [x, y])
    return Positions(x, y, coarse, declared)


def with_variables(
    sites: Sites, store: Store, at: Positions, columns: dict[str, Any], found: RowLabels
) -> Enriched:
    from gistools.portfolio.declared import far_from_declared

    flags, declared = sites.flags, at.declared
    flags.update(found)
    if declared is not None:
        flags.add("commune_mismatch", far_from_declared(store, declared, columns["commune_code"]))
    table = _make_room(sites.table, [name for name in sites.table if name in catalogue.columns()])
    return Enriched(table, columns, _variables(columns, sites), flags)


def from_columns(sites: Sites) -> Enriched:
    """The variables are the file's own, so a position is not needed."""
    table, flags = sites.table, RowLabels(len(sites))
    flags.masks = {label: mask for label, mask in sites.flags.masks.items() if label not in UNPLACED}
    if is_own_output(list(table)):
        earlier = RowLabels.parse(table["gis_flags"]).masks
        flags.masks |= {label: mask for label, mask in earlier.items() if not _is_a_models(label)}
    columns = {}
    for name, entry in catalogue.columns().items():
        if name in table and entry.type != "text" and not is_result(name):
            numbers = to_numbers(table[name], strict=False, decimal=sites.layout.decimals.get(name))
            columns[name] = np.where(np.isfinite(numbers), numbers, np.nan)
            blank = np.isnan(columns[name])
            blank[blank] = table[name][blank].astype("str").str.contains(r"\d")
            flags.add(f"unreadable:{name}", blank)
        elif name in table and entry.pattern:
            texts = table[name].astype("str").fillna("").str.strip().str.lower()
            readable = texts.str.fullmatch(entry.pattern)
            columns[name] = pd.Categorical(texts.where(readable))
            flags.add(f"unreadable:{name}", ~readable & (texts != ""))
    table = _make_room(table, [name for name in table if is_result(name)])
    return Enriched(table, {}, _variables(columns, sites), flags)


def _is_a_models(flag: str) -> bool:
    """Whether a model raised the flag, in which case another run must not inherit it."""
    of_models = ("assumed:", "uncalibrated:", "outside_training:", "missing_variables", *terms.FLAGS)
    return flag.startswith(of_models) and flag != "assumed:upstream_km2"  # which the terrain raises


def _variables(columns: dict[str, Any], sites: Sites) -> pd.DataFrame:
    attributes = {name: values.array for name, values in sites.attributes.items()}
    return pd.DataFrame({**columns, **attributes}, index=pd.RangeIndex(len(sites)), copy=False)


def _make_room(table: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """Our earlier columns give way to the new ones; a user's column of the same name is renamed."""
    if is_own_output(list(table)):
        return table.drop(columns=names)
    renamed = {}
    for name in names:
        renamed[name] = f"{name}_input"
        while renamed[name] in table:
            renamed[name] += "_input"
    return table.rename(columns=renamed)
