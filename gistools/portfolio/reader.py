"""A portfolio file, checked as a whole and then read chunk by chunk."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed
from gistools.formats.non_data_rows import NonDataRows
from gistools.formats.source import RowEnds, TableSource, in_chunks
from gistools.formats.stated_units import unit_headers, with_headers
from gistools.formats.tables import log_notices, open_table, refuse_cut_text, unused_columns
from gistools.language import tr
from gistools.portfolio.amount_names import is_amount_name
from gistools.portfolio.coordinates import place
from gistools.portfolio.layout import (
    SAMPLE_ROWS,
    Layout,
    detect_layout,
    find_roles,
    needs_survey,
    surveyed,
    with_crs,
)
from gistools.portfolio.names import portfolio_fit
from gistools.portfolio.options import ReadOptions

if TYPE_CHECKING:
    from gistools.formats.parquet import Piece

__all__ = ["Portfolio", "ReadOptions", "open_portfolio"]

IN_MEMORY = Path("DataFrame")  # what messages call a table that has no file


@dataclass
class Portfolio:
    path: Path
    layout: Layout
    columns: list[str]
    source: TableSource = field(repr=False)
    _non_data_rows: list[int] = field(repr=False, default_factory=list)
    notes: list[str] = field(repr=False, default_factory=list)

    @property
    def rows(self) -> int:
        return self.layout.rows

    def chunks(self, rows: int) -> Iterator[pd.DataFrame]:
        """Frames of `rows` rows, indexed by row number from 0. An empty table gives one empty frame."""
        frames = (frame[self.columns] for frame in self.source.frames())
        if self._non_data_rows:
            frames = (frame[~frame.index.isin(self._non_data_rows)] for frame in frames)
        return in_chunks(frames, rows)

    def partitions(self) -> Sequence[Piece] | None:
        """Parts of a Parquet input, in order, that another process can `.read()` as chunks; else None."""
        return self.source.pieces


def open_portfolio(
    path: str | Path | pd.DataFrame,
    options: ReadOptions | None = None,
    *,
    need_position: bool = True,
    need_amounts: bool = True,
    recall: Callable[[pd.DataFrame], ReadOptions] | None = None,
    skim: bool = False,
) -> Portfolio:
    """Text and sheets are read through once here, so that a fault on the last line costs no work.

    Without `need_amounts`, sums insured are ordinary columns, and no doubt about them stops the run.
    `recall` gives the options to go on with, from the first rows. With `skim`, a large text is
    understood from those rows alone, and `rows` is 0: that is for picking a row, not for adding them up.
    """
    if isinstance(path, pd.DataFrame):
        return _in_memory(path, recall(path) if recall else options, need_position, need_amounts)
    if not isinstance(path, str | PathLike):
        cause = tr("the sites are given as {kind}", kind=type(path).__name__)
        raise InputError(None, cause, tr("Give a DataFrame or the path of a file."))
    path, options = Path(path), options or ReadOptions()
    source = open_table(
        path,
        sheet=options.sheet,
        encoding=options.encoding,
        delimiter=options.delimiter,
        fit=portfolio_fit,
        header_row=options.header_row,
    )
    top = _first_rows(source)
    options = recall(top) if recall else options
    renamed = _unit_headers(source, top, options, (), need_amounts)
    source, top = with_headers(source, renamed), top.rename(columns=renamed)
    if skim and source.delimiter and len(top) == SAMPLE_ROWS:
        start = replace(source, frames=lambda: iter([top]), ends=RowEnds())
        portfolio, _ = _read_through(start, top, options, need_position, need_amounts)
        return replace(portfolio, source=source, layout=replace(portfolio.layout, rows=0))
    portfolio, notices = _read_through(source, top, options, need_position, need_amounts)
    # A note under the table, such as "Amounts in k€", is met last.
    if portfolio.notes and (renamed := _unit_headers(source, top, options, portfolio.notes, need_amounts)):
        source, top = with_headers(source, renamed), top.rename(columns=renamed)
        portfolio, notices = _read_through(source, top, options, need_position, need_amounts)
    log_notices(source, [*notices, *_detection_notices(portfolio.layout)])
    return portfolio


def _first_rows(source: TableSource) -> pd.DataFrame:
    frames = []
    for frame in source.frames():
        frames.append(frame[:SAMPLE_ROWS])
        if sum(map(len, frames)) >= SAMPLE_ROWS:
            break
    return pd.concat(frames)[:SAMPLE_ROWS]


def _unit_headers(
    source: TableSource, top: pd.DataFrame, options: ReadOptions, notes: Sequence[str], strict: bool
) -> dict[str, str]:
    """Units that the table states elsewhere move to its headers, where an output keeps them."""
    if not source.editable or options.unit:
        return {}
    named = [find_column(top, name.strip()) for name in (options.value or "").split("+")]
    amounts = [name for name in top if name in named or is_amount_name(name)]
    return unit_headers(source, top, notes, amounts, strict=strict)


def _read_through(
    source: TableSource, top: pd.DataFrame, options: ReadOptions, need_position: bool, need_amounts: bool
) -> tuple[Portfolio, list[str]]:
    path, sample = source.path, top.reset_index(drop=True)
    layout = find_roles(sample, source.geometry, options, path, need_position, need_amounts)
    portfolio = Portfolio(path, replace(layout, rows=source.rows or 0), list(sample), source)
    notices = []
    if source.editable:
        notices = _scan_rows(portfolio, sample, options)
        sample = next(portfolio.chunks(SAMPLE_ROWS))
    elif needs_survey(layout, sample):
        portfolio.layout = surveyed(portfolio.layout, sample, portfolio.chunks(100_000), options, path)
    portfolio.layout = with_crs(portfolio.layout, sample, options, path, need_position)
    return portfolio, notices


def _in_memory(
    frame: pd.DataFrame, options: ReadOptions | None, need_position: bool, need_amounts: bool
) -> Portfolio:
    layout = detect_layout(frame, options, IN_MEMORY, need_position=need_position, need_amounts=need_amounts)
    table = pd.DataFrame(frame).reset_index(drop=True)
    return Portfolio(
        IN_MEMORY, layout, list(table), TableSource(IN_MEMORY, lambda: iter([table]), len(table))
    )


def _scan_rows(portfolio: Portfolio, sample: pd.DataFrame, options: ReadOptions) -> list[str]:
    """Settle which rows are sites, which columns are used and how numbers are written."""
    source, layout = portfolio.source, portfolio.layout

    def has_place(frame: pd.DataFrame) -> np.ndarray:
        return np.isfinite(place(frame, layout.positions, {}, layout.crs).x)

    non_data = NonDataRows(source, has_place if layout.positions else None)
    unused, kept = unused_columns(sample), []

    def sites() -> Iterator[pd.DataFrame]:
        for frame in non_data.data_rows():
            unused.intersection_update(unused_columns(frame))
            kept.append(frame.index)
            yield frame

    whole = surveyed(layout, sample, sites(), options, source.path, editable=True, delimiter=source.delimiter)
    if len(whole.repeated):
        whole = replace(whole, repeated=np.searchsorted(np.sort(np.concatenate(kept)), whole.repeated))
    refuse_cut_text(source, max((index.max() for index in kept if len(index)), default=0))
    if source.ends.short and not source.ends.trimmed and whole.amounts.added:
        needed = 1 + max(map(list(sample).index, whole.amounts.added))
        short = [row for row, width in source.ends.short.items() if width < needed]
        whole = replace(whole, cut=np.flatnonzero(np.isin(np.sort(np.concatenate(kept)), short)))
    portfolio.notes = non_data.notes
    portfolio.layout = replace(whole, rows=sum(map(len, kept)))
    portfolio.columns = [name for name in portfolio.columns if name not in unused]
    portfolio._non_data_rows = list(non_data.rows)
    return non_data.notices()


def _detection_notices(layout: Layout) -> list[str]:
    """What was taken for what, so that a wrong guess is seen."""
    found = []
    if layout.positions:
        system = layout.crs if len(layout.crs) < 40 else tr("the file's own system")
        found.append(
            tr(
                "positions from {names} ({system})",
                names=listed(layout.positions[0].columns, tr(" and ")),
                system=system,
            )
        )
    if values := layout.amounts.added:
        found.append(tr("sums insured from {names}", names=listed(values, " + ")))
    repeats = [
        tr("{count:,} row(s) repeat an earlier site, whose value is counted once", count=len(layout.repeated))
    ]
    return ([tr("; ").join(found)] if found else []) + repeats * bool(len(layout.repeated))
