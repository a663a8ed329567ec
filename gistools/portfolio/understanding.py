"""What was understood of a portfolio, for a person to check. Each field names the option that corrects it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

from gistools.portfolio.reader import Portfolio, ReadOptions, open_portfolio
from gistools.portfolio.terms import term_roles


@dataclass(frozen=True)
class Understanding:
    rows: int
    columns: list[str]
    sheets: list[str]  # or layers
    sheet: str | None  # --sheet
    header_row: str | None  # --header-row; as "3", or "3-4" for names on two rows
    position: list[str]  # --x, --y; one column if it holds both, none if the file must be geocoded
    crs: str | None  # --crs
    added: dict[str, str]  # --value: the columns of the sum insured, each with its unit (--unit)
    not_added: list[str]
    valued_from: list[str]  # the sizes that stand in for a building's value
    terms: dict[str, str]  # --roles: the column of each policy term
    roles: dict[str, str]  # --roles: that of each other role
    warnings: list[str]


def understood(portfolio: Portfolio) -> Understanding:
    source, layout, amounts = portfolio.source, portfolio.layout, portfolio.layout.amounts
    homes = amounts.homes
    sizes = {"living_area": homes.area, "rooms": homes.rooms, "tenure": homes.tenure} if homes else {}
    return Understanding(
        rows=portfolio.rows,
        columns=[str(name) for name in portfolio.columns],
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
    return json.dumps(asdict(understood(open_portfolio(path, options, need_position=False))), indent=1)
