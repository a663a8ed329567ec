"""Positions of stations and target points, and which of the tables `crs`, `x` and `y` describe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.inputs import Table, about
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.reader import Portfolio, open_portfolio
from gistools.portfolio.sites import read_sites
from gistools.progress import log

_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class Places:
    """A table with positions. `crs` is what the user stated for this table alone."""

    source: Table
    name: Path
    crs: str | None = None

    def open(self, options: ReadOptions) -> Portfolio:
        try:
            with about(self.name):
                return open_portfolio(
                    self.source, replace(options, crs=self.crs or options.crs), need_amounts=False
                )
        except InputError as error:
            if isinstance(self.source, pd.DataFrame) and not str(error.file).startswith("--"):
                raise InputError(self.name, error.cause, error.cure) from error
            raise


def open_places(tables: Sequence[Places], stated: ReadOptions) -> list[Portfolio]:
    """Open each table. What is `stated` overrides detection in every table that it places in France."""
    if stated == ReadOptions():
        return [table.open(stated) for table in tables]
    candidates = [number for number, table in enumerate(tables) if stated.x or not table.crs]
    if not candidates:
        cause = tr("--crs, --x and --y apply to no table, as each has its coordinate system already")
        raise InputError(None, cause, tr("Leave them out."))
    if len(tables) == 1:
        return [tables[0].open(stated)]
    described = {number: opened for number in candidates if (opened := _in_france(tables[number], stated))}
    if not described:
        names = ", ".join(tables[number].name.name for number in candidates)
        cause = tr(
            "with {stated}, none of these tables has positions in France: {names}",
            stated=_words(stated),
            names=names,
        )
        raise InputError(None, cause, tr("Check the names of the columns and the coordinate system."))
    if not stated.x:  # a layer that declares its system needs no help, if another table does
        described = {n: opened for n, opened in described.items() if not _declares(opened)} or described
    names = ", ".join(tables[number].name.name for number in described)
    if stated.crs and len(described) > 1:
        log.warning(
            tr(
                "{stated} applies to all of: {names}. If their systems differ, give --stations-crs and "
                "--at-crs instead.",
                stated=_words(stated),
                names=names,
            )
        )
    else:
        log.info(tr("{stated} applies to {names}.", stated=_words(stated), names=names))
    columns = replace(stated, crs=None)
    return [
        described.get(number)
        or (_in_france(table, columns) if stated.x else None)
        or table.open(ReadOptions())
        for number, table in enumerate(tables)
    ]


def are_projected(*tables: object) -> bool:
    """Frames with numbers in `x` and `y`, and no other position, are taken to be in metres as they stand."""
    for table in tables:
        if not isinstance(table, pd.DataFrame) or not {"x", "y"} <= set(table.columns):
            return False
        if table.columns.has_duplicates or table[["x", "y"]].select_dtypes("number").shape[1] < 2:
            return False
        if (table["x"].between(-6, 10) & table["y"].between(41, 52)).mean() > 0.5:  # degrees
            return False
    return True


def _in_france(table: Places, options: ReadOptions) -> Portfolio | None:
    try:
        opened = table.open(options)
    except InputError as error:
        if error.file == "--crs":
            raise
        return None
    sites = read_sites(next(opened.chunks(_SAMPLE_ROWS)), opened.layout)
    return opened if 2 * np.isfinite(sites.x).sum() > (~sites.flags["no_position"]).sum() else None


def _declares(opened: Portfolio) -> bool:
    return bool(opened.layout.geometry and opened.layout.geometry.crs)


def _words(stated: ReadOptions) -> str:
    return " ".join(f"--{name} {value}" for name in ("crs", "x", "y") if (value := getattr(stated, name)))
