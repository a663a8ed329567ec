"""The site of a sheet: one row of a scored file, or a position that is scored now."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gistools import catalogue, progress
from gistools.errors import InputError
from gistools.formats.column_names import find_columns, listed
from gistools.formats.inputs import Table
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.perils import declared
from gistools.portfolio.layout import detect_layout
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.reader import IN_MEMORY, Portfolio
from gistools.portfolio.sites import Sites, read_sites
from gistools.report.glossary import parts
from gistools.report.scored import ADDRESS, CHUNK_ROWS, IDENTIFIERS, addresses, check_scored
from gistools.scoring.assumptions import Assumptions
from gistools.scoring.job import Job, run_job
from gistools.scoring.record import differing_perils, recorded_runs
from gistools.scoring.scored_file import ValueCheck, open_scored
from gistools.store.store import Store

_MOST_LISTED = 8


@dataclass(frozen=True)
class Site:
    x: float  # in Lambert-93; NaN without a position
    y: float
    value: float  # the sum insured
    cells: Mapping[str, str | float]  # our columns, as they were scored
    run: Assumptions
    differing: list[str]  # perils whose losses are not those of today's model
    identifier: str = ""
    address: str = ""
    file: str = ""
    row: int | None = None

    def number(self, column: str) -> float:
        return cell if isinstance(cell := self.cells.get(column), float) else math.nan

    def text(self, column: str) -> str:
        return cell if isinstance(cell := self.cells.get(column), str) else ""

    @property
    def flags(self) -> list[str]:
        return parts(self.text("gis_flags"))

    def rate(self, peril: str) -> float:
        rates = declared()[peril].rates_in(self.cells)
        return sum(map(self.number, rates)) if rates else math.nan


def site_at(
    position: tuple[float, float],
    store: Store,
    crs: str | None,
    value: float | None,
    model: str | Path | None,
    assumptions: str | Path | Mapping[str, Any] | None,
) -> Site:
    frame = pd.DataFrame({"x": [position[0]], "y": [position[1]]})
    if value is not None:
        frame["sum_insured"] = float(value)
    options = ReadOptions(crs=crs)
    try:
        layout = detect_layout(frame, options)
    except InputError:
        if crs:
            raise
        layout = None
    if layout is None or np.isnan(read_sites(frame, layout).x[0]):
        cure = tr(
            "Give the longitude then the latitude, or Lambert-93 metres; name another system with --crs."
        )
        raise InputError("--at", tr("this is not a position in metropolitan France"), cure)
    scored = run_job(Job(frame, None, store, True, model, options, assumptions=assumptions))
    assert isinstance(scored, pd.DataFrame)
    return _site(read_sites(scored, layout), IN_MEMORY)


def site_in(source: Table, options: ReadOptions, identifier: str | None, row: int | None) -> Site:
    """`row` counts the sites from 1."""
    portfolio = open_scored(source, options, skim=True)
    check_scored(portfolio.columns, portfolio.path)
    found = _numbered(portfolio, row or 0) if identifier is None else _named(portfolio, identifier.strip())
    return _site(read_sites(found, portfolio.layout), portfolio.path, int(found.index[0]) + 1)


def _numbered(portfolio: Portfolio, row: int) -> pd.DataFrame:
    count = 0
    for chunk in portfolio.chunks(CHUNK_ROWS):
        if row - 1 in chunk.index:
            return chunk.loc[[row - 1]]
        progress.report(tr("Looking for the site"), count := count + len(chunk), max(row, portfolio.rows))
    cure = tr("Rows are counted from 1, without the header. The file has {count:,}.", count=count)
    raise InputError(portfolio.path, tr("there is no row {row}", row=row), cure)


def _named(portfolio: Portfolio, wanted: str) -> pd.DataFrame:
    columns = find_columns(portfolio.columns, *IDENTIFIERS)
    searched = [*columns, *find_columns(portfolio.columns, *ADDRESS[-1])[:1]]
    if not searched:
        cure = tr("Choose the site with --row, or name the column of identifiers site_id.")
        raise InputError(portfolio.path, tr("it has no column of identifiers or addresses"), cure)
    hits: dict[str, list[pd.DataFrame]] = {name: [] for name in searched}
    count = dict.fromkeys(searched, 0)
    for chunk in portfolio.chunks(CHUNK_ROWS):
        for name in searched:
            texts = _identifiers(chunk[name]) if name in columns else addresses(chunk)
            # A CSV output has ' before text that a spreadsheet would run.
            if wanted and len(same := chunk[texts.isin([wanted, f"'{wanted}"]).to_numpy()]):
                count[name] += len(same := _without_repeats(same, bool(hits[name])))
                hits[name].append(same[:_MOST_LISTED].copy())
        progress.report(
            tr("Looking for the site"), chunk.index.max() + 1 if len(chunk) else 0, portfolio.rows or None
        )
    # The likeliest column decides: "12" is the site of that id, though it may also be another's policy.
    column = next((name for name in searched if count[name]), None)
    if column is None:
        cause = tr("no site is named {name!r:.80} in {columns}", name=wanted, columns=listed(searched))
        raise InputError(portfolio.path, cause, tr("Check its spelling, or choose the site with --row."))
    found = pd.concat(hits[column])[:_MOST_LISTED]
    if count[column] > 1:
        cause = tr(
            "{count:,} sites are named {name!r:.80} in {column!r}",
            count=count[column],
            name=wanted,
            column=column,
        )
        places = addresses(found) if column in columns else pd.Series("", found.index)
        if not places.any() and "commune_name" in found:
            places = found["commune_name"].astype("str").fillna("")
        rows = [
            f"{at + 1} ({place:.40})" if place else str(at + 1)
            for at, place in zip(found.index, places, strict=True)
        ]
        more = "…" if count[column] > len(rows) else ""
        raise InputError(
            portfolio.path, cause, tr("Choose one with --row: {rows}.", rows=", ".join(rows) + more)
        )
    return found


def _without_repeats(rows: pd.DataFrame, seen: bool) -> pd.DataFrame:
    """A site on several rows is one site, whose figures are on the first."""
    if "gis_flags" not in rows:
        return rows
    first = rows[~rows["gis_flags"].astype("str").str.contains("repeated_site")]
    return first if seen or len(first) else rows[:1]


def _identifiers(column: pd.Series) -> pd.Series:
    texts = column.astype("str").fillna("").str.strip()
    return texts.str.removesuffix(".0") if column.dtype.kind == "f" else texts


def _site(sites: Sites, file: Path, row: int | None = None) -> Site:
    table, cells = sites.table, dict[str, str | float]()
    for name, entry in catalogue.columns().items():
        if name in table and entry.type == "text":
            cells[name] = table[name].astype("str").fillna("").iloc[0]
        elif name in table:
            cells[name] = float(
                to_numbers(table[name], file=file, decimal=sites.layout.decimals.get(name))[0]
            )
    identifiers = [_identifiers(table[name]).iloc[0] for name in find_columns(table.columns, *IDENTIFIERS)]
    run, check = recorded_runs(table, file)[0], ValueCheck(file)
    value = float(check.values(sites)[0])
    check.conclude()
    return Site(
        float(sites.x[0]),
        float(sites.y[0]),
        value,
        cells,
        run,
        differing_perils(sites, run) if row else [],
        next(filter(None, identifiers), ""),
        addresses(table).iloc[0],
        "" if file == IN_MEMORY else file.name,
        row,
    )
