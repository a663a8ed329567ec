"""Units that a table states outside its header, moved into it so that every reader and output keeps them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import listed, unique_names
from gistools.formats.non_data_rows import holds_units
from gistools.formats.numbers import parse_numbers
from gistools.formats.source import TableSource
from gistools.formats.units import Unit, is_money, is_unit, stated_units, unit_of
from gistools.language import tr


def unit_headers(
    source: TableSource,
    top: pd.DataFrame,
    notes: Sequence[str] = (),
    amounts: Collection[str] = (),
    *,
    strict: bool = True,
) -> dict[str, str]:
    """The new name of each column whose unit stands in a row of units, a title, a note or the sheet's name.

    `top` is the start of the table. `amounts` are columns known to hold money whatever their names.
    Unless `strict`, statements that disagree only give a warning.
    """
    remarks, renamed = [*source.remarks, *notes], {}
    unit_row = top.iloc[0].dropna() if holds_units(top, source.header_row) else {}
    for name in top:
        if (
            name in unit_row
            and is_unit(cell := str(unit_row[name]))
            and (is_money(name) or name in amounts or unit_of(cell).currency)
        ):
            stated = {unit_of(cell): cell}
        elif remarks and (name in amounts or is_money(name)) and not unit_of(name).currency:
            stated = stated_units(remarks, name)
        else:
            continue
        if not stated or np.isnan(parse_numbers(top[name][:1000], ".").values).all():
            continue
        # "Currency: EUR" does not contradict "in thousands".
        scales, currencies = {u.scale for u in stated} - {None}, {u.currency for u in stated} - {None}
        if len(scales) > 1 or len(currencies) > 1:
            cause = tr(
                "the unit of '{name}' is unclear: the table says {names}",
                name=name,
                names=listed(stated.values(), tr(" and ")),
            )
            source.warnings.append(cause)
            if strict:
                raise InputError(
                    source.path, cause, tr("Give it with --unit, or in the header: '{name} (k€)'.", name=name)
                )
        elif (new := Unit(next(iter(scales), None), next(iter(currencies), None)).named(name)) != name:
            renamed[name] = new
            source.warnings.append(
                tr(
                    "'{name}' is read as '{new}', because the table says {names}",
                    name=name,
                    new=new,
                    names=listed(stated.values(), tr(" and ")),
                )
            )
    names = unique_names([renamed.get(name, name) for name in top])
    return {old: new for old, new in zip(top, names, strict=True) if old != new}


def with_headers(source: TableSource, renamed: dict[str, str]) -> TableSource:
    def frames() -> Iterator[pd.DataFrame]:
        return (frame.rename(columns=renamed) for frame in source.frames())

    return replace(source, frames=frames, renamed=source.renamed | renamed) if renamed else source
