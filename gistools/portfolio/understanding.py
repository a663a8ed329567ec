"""What was understood of a portfolio, for a person to check. Each field names the option that corrects it."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

import pandas as pd

from gistools.errors import InputError
from gistools.portfolio.geocode.columns import detect_columns
from gistools.portfolio.reader import Portfolio, ReadOptions, open_portfolio
from gistools.portfolio.terms import term_roles

_SAMPLE_ROWS = 500
_SHEETS_TRIED = 5


@dataclass(frozen=True)
class Understanding:
    rows: int = 0
    columns: list[str] = field(default_factory=list)
    examples: dict[str, list[str]] = field(default_factory=dict)  # the first values of each column
    sheets: list[str] = field(default_factory=list)  # or layers
    sheet: str | None = None  # --sheet
    header_row: str | None = None  # --header-row; as "3", or "3-4" for names on two rows
    position: list[str] = field(default_factory=list)  # --x, --y; one column if it holds both
    crs: str | None = None  # --crs
    addresses: dict[str, str] = field(default_factory=dict)  # geocode's --address, --postcode and --city
    added: dict[str, str] = field(default_factory=dict)  # --value: its columns, each with its --unit
    not_added: list[str] = field(default_factory=list)
    valued_from: list[str] = field(default_factory=list)  # the sizes that stand in for a building's value
    terms: dict[str, str] = field(default_factory=dict)  # --roles: the column of each policy term
    roles: dict[str, str] = field(default_factory=dict)  # --roles: that of each other role
    warnings: list[str] = field(default_factory=list)
    problem: str | None = None  # what `score` would stop on


def understood(portfolio: Portfolio) -> Understanding:
    source, layout, amounts = portfolio.source, portfolio.layout, portfolio.layout.amounts
    homes = amounts.homes
    sizes = {"living_area": homes.area, "rooms": homes.rooms, "tenure": homes.tenure} if homes else {}
    sample = next(portfolio.chunks(_SAMPLE_ROWS))
    shapes = layout.geometry.name if layout.geometry else None
    return Understanding(
        rows=portfolio.rows,
        columns=[str(name) for name in portfolio.columns],
        examples={
            str(name): ["…" if pd.isna(cell) else str(cell)[:14] for cell in sample[name][:2]]
            for name in sample
            if name != shapes
        },
        addresses={} if layout.positions else _addresses(sample, portfolio),
        sheets=source.sheets,
        sheet=source.sheet,
        header_row=source.header_rows,
        position=list(layout.positions[0].columns) if layout.positions else [],
        crs=layout.crs if layout.positions else None,
        added={name: str(amounts.unit_of(name)) for name in amounts.added},
        not_added=list(amounts.left_out),
        valued_from=homes.columns if homes else [],
        terms=term_roles(portfolio.columns, layout.chosen),
        roles=layout.roles | {role: name for role, name in sizes.items() if name},
        warnings=[*dict.fromkeys(source.warnings), *amounts.doubts],
    )


def as_json(path: str, options: ReadOptions) -> str:
    try:
        found = understood(open_portfolio(path, options))
    except InputError as error:
        found = replace(_despite_problem(path, options), problem=str(error))
    return json.dumps(asdict(found), indent=1)


def _despite_problem(path: str, options: ReadOptions) -> Understanding:
    """As much as can be read, since the cure is to choose among the columns or the sheets."""
    unplaced = replace(options, x=None, y=None, crs=None)
    bare = replace(unplaced, value=None, unit=None, roles=None)
    for attempt, amounts in ((options, True), (unplaced, True), (options, False), (bare, False)):
        with suppress(InputError):
            return understood(open_portfolio(path, attempt, need_position=False, need_amounts=amounts))
    for sheet in range(1, _SHEETS_TRIED + 1):
        with suppress(InputError):
            other = open_portfolio(
                path, ReadOptions(sheet=str(sheet)), need_position=False, need_amounts=False
            )
            return Understanding(sheets=other.source.sheets)
    return Understanding()


def _addresses(sample: pd.DataFrame, portfolio: Portfolio) -> dict[str, str]:
    try:
        found = detect_columns(sample, portfolio.path)
    except InputError:
        return {}
    street = " + ".join(filter(None, (found.number, found.repeat, found.kind, *found.lines)))
    parts = {"address": street, "postcode": found.postcode, "city": found.town or found.commune_code}
    return {part: name for part, name in parts.items() if name}
