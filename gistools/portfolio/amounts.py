"""Each row's sum insured in euros. A part never passes for the total without a flag."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gistools.formats.column_names import words
from gistools.formats.geometry import Floats
from gistools.formats.units import Unit, is_unit, unit_of
from gistools.portfolio.amount_cells import Cells, read_amount
from gistools.portfolio.amount_columns import Amounts
from gistools.portfolio.amount_names import plausible
from gistools.portfolio.coordinates import Mask
from gistools.row_labels import RowLabels

_PLACEHOLDERS = [10.0**digits - 1 for digits in range(8, 13)]  # 99,999,999 stands for "unknown" or "no limit"


@dataclass
class Values:
    total: Floats
    covers: dict[str, Floats] = field(default_factory=dict)  # NaN where a part cannot be read
    assumed: Mask | None = None


def read_amounts(
    chunk: pd.DataFrame,
    amounts: Amounts,
    decimals: Mapping[str, str],
    flags: RowLabels,
    may_be_home: Mask,
    cut: Mask,
) -> Values:
    """`cut` are the rows of a text that end before their last amount."""
    scale, foreign = _row_units(chunk, amounts)
    cells = {
        name: _checked(
            read_amount(chunk[name], decimals.get(name), amounts.unit),
            None if amounts.unit_of(name).scale else scale,
        )
        for name in amounts.columns
    }
    faulty, given = cut, np.zeros(len(chunk), dtype=bool)
    covers: dict[str, Floats] = {}
    for name, cover in amounts.parts.items():
        fault = cells[name].unreadable | cells[name].unstated
        covers[cover] = covers.get(cover, 0) + np.where(fault, np.nan, np.nan_to_num(cells[name].values))
        faulty, given = faulty | fault, given | ~np.isnan(cells[name].values)
    summed = sum(covers.values(), np.zeros(len(chunk)))
    if amounts.total:
        values, faulty = Values(cells[amounts.total].values, covers), cells[amounts.total].unreadable | cut
        flags.add("unreadable:sum_insured", faulty)
        if covers:
            flags.add("parts_exceed_total", summed > 1.01 * values.total)
    else:
        values = Values(np.where(given, summed, np.nan), covers)
        # Amounts in two currencies have no sum.
        filled = [(cell.values > 0, cell.foreign) for cell in cells.values()]
        if any(other.any() for _, other in filled):
            faulty = faulty | (
                np.any([a & b for a, b in filled], axis=0) & np.any([a & ~b for a, b in filled], axis=0)
            )
        flags.add("unreadable:sum_insured", faulty)
        if not amounts.whole:
            _complete_homes(chunk, amounts, cells, values, decimals, flags, may_be_home & ~faulty)
    if faulty.any():
        values.total = np.where(faulty, np.nan, values.total)
    flags.add("implausible:sum_insured", values.total > plausible().largest_site)
    for name in amounts.added:
        foreign = foreign | (cells[name].foreign & ~np.isnan(cells[name].values))
    flags.add("not_euros", foreign)
    return values


def _checked(cells: Cells, scale: Floats | None) -> Cells:
    values = cells.values if scale is None else cells.values * scale
    absurd = (values < 0) | (values > plausible().impossible)
    if (large := values >= _PLACEHOLDERS[0]).any():
        absurd[large] |= np.isin(np.floor(values[large]), _PLACEHOLDERS)
    if not absurd.any():
        return cells._replace(values=values)
    return cells._replace(values=np.where(absurd, np.nan, values), unreadable=cells.unreadable | absurd)


def _row_units(chunk: pd.DataFrame, amounts: Amounts) -> tuple[Floats | None, Mask]:
    """What columns such as `Devise` and `Unité` say of each row."""
    scale, foreign = None, np.zeros(len(chunk), dtype=bool)
    for name in amounts.unit_columns if amounts.unit is None else ():
        which, texts = pd.factorize(chunk[name])
        is_currency = not set(words(name)) & {"unit", "units", "unite", "echelle", "scale"}
        units = [*(_cell_unit(str(text), is_currency) for text in texts), Unit()]
        if any(unit.scale for unit in units):
            scale = np.array([unit.scale or 1 for unit in units])[which]
        foreign |= np.array([unit.foreign for unit in units])[which]
    return scale, foreign


def _cell_unit(text: str, is_currency: bool) -> Unit:
    if is_unit(text) and (unit_of(text).currency or len(text.strip()) > 2):  # "Unit B", "m"
        return unit_of(text)
    is_other = is_currency and words(text) not in (
        [],
        ["978"],
        ["978", "0"],
        ["e"],
    )  # 978: the euro in ISO 4217
    return Unit(currency="other" if is_other else None)


def _complete_homes(
    chunk: pd.DataFrame,
    amounts: Amounts,
    cells: Mapping[str, Cells],
    values: Values,
    decimals: Mapping[str, str],
    flags: RowLabels,
    may_be_home: Mask,
) -> None:
    """Value the buildings that have no amount, and flag the rows that are left with contents alone."""

    def stated(*covers: str) -> Mask:
        own = [~np.isnan(cells[name].values) for name, cover in amounts.parts.items() if cover in covers]
        return np.any([np.zeros(len(chunk), dtype=bool), *own], axis=0)

    homes, covers = amounts.homes, values.covers
    bare = (covers.get("building", 0) + covers.get("damage", 0) + np.zeros(len(chunk))) == 0
    # Without any column of buildings, nothing says that they are not insured.
    unknown = bare & covers.keys().isdisjoint(("building", "damage"))
    if homes:
        area, tenant = homes.sizes(chunk, decimals)
        lacking = bare & (homes.zero_is_blank | ~stated("building", "damage")) & ~tenant
        unknown = lacking & ~(may_be_home & np.isfinite(area))
        values.assumed = assumed = lacking & ~unknown
        contents = np.where(assumed & ~stated("contents"), area * homes.rule.contents_per_m2, 0)
        estimate = np.nan_to_num(values.total) + area * homes.rule.building_per_m2 + contents
        if (earlier := homes.earlier_values(chunk)) is not None:
            estimate = np.where(earlier > 0, earlier, estimate)
        covers["contents"] = covers.get("contents", 0) + contents
        values.total, bare = np.where(assumed, estimate, values.total), bare & ~assumed
        flags.add("assumed:sum_insured", assumed)
    unknown &= ~flags["unreadable:sum_insured"]
    flags.add("no_building_value", unknown | (bare & (values.total > 0)))
    values.total = np.where(unknown, np.nan, values.total)
