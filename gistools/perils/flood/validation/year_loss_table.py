"""Reading a year-loss table and a history of losses, and the figures that compare them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.language import tr
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.validation.year_losses import RETURN_PERIODS, YearLosses, loss_at
from gistools.portfolio.options import ReadOptions

DECADE = 10
_MOST_YEARS = 10_000_000
_YEAR = ("year", "annee", "year_id", "period", "period_no", "periode", "exercice")
_LOSS = ("loss", "losses", "perte", "pertes", "charge", "cout", "montant", "amount")


def read_year_losses(
    source: Table, column: str | None = None, years: float | None = None, options: ReadOptions | None = None
) -> YearLosses:
    """One row an event, or a place within an event. `years` counts those without any loss too."""
    options = options or ReadOptions()
    path = label(source, "table")
    if isinstance(source, str | Path):
        source = read_table(path, sheet=options.sheet, encoding=options.encoding, delimiter=options.delimiter)
    table = as_table(source, "table").reset_index(drop=True)
    year = to_numbers(table[require_column(table.columns, path, *_YEAR)], file=path)
    name = (find_column(table.columns, column) if column else None) or require_column(
        table.columns, path, *([column] if column else _LOSS)
    )
    loss = to_numbers(table[name], file=path, decimal=options.decimal)
    if not len(table) or not ((year % 1 == 0) & (loss >= 0)).all():
        raise InputError(
            path,
            tr("each row needs a whole year and a loss of 0 or more"),
            tr("Correct or remove the others."),
        )
    if sample := find_column(table.columns, "sample_id", "sidx", "summary_id"):
        _require_one_sample(table[sample].nunique(), sample, path)
    # Simulated years are numbered from 1 (or 0); real ones start where the table does.
    first = min(year.min(), 1) if year.max() <= (years or 1800) or year.min() < 1800 else year.min()
    span = year.max() - first + 1
    if not span <= (years or span) <= _MOST_YEARS:
        cause = tr("the table runs over {span:,.0f} years", span=span) + (
            tr(", and --years is {years:,.0f}", years=years) if years else ""
        )
        raise InputError(
            path,
            cause,
            tr("Give the number of years simulated, {most_years:,} at most.", most_years=_MOST_YEARS),
        )
    if not years and len(np.unique(year)) < span:
        progress.log.warning(
            tr(
                "{name} is taken to cover {span:,.0f} years, the absent ones without loss.",
                name=path.name,
                span=span,
            )
        )
    index: NDArray[np.int64] = (year - first).astype(np.int64)
    if event := find_column(table.columns, "event_id", "event", "evenement"):
        events = table[event].groupby([index, table[event]], dropna=False).ngroup().to_numpy()
        index, loss = index[np.unique(events, return_index=True)[1]], np.bincount(events, loss).astype(float)
    return YearLosses.from_events(index, loss, int(years or span))


def _require_one_sample(count: int, column: str, path: Path) -> None:
    if count > 1:
        cause = tr(
            "'{column}' has {count:,} values, whose losses must not be added up", column=column, count=count
        )
        raise InputError(path, cause, tr("Keep the rows of one of them."))


def year_loss_figures(losses: YearLosses, history: Floats | None, path: Path) -> dict[str, float]:
    """With `history`, its mean is placed among the modelled means over as many years."""
    years, window = len(losses.totals), DECADE if history is None else len(history)
    if years < window:
        raise InputError(
            path,
            tr("{years} years are too few for means over {window}", years=years, window=window),
            tr("Give a longer table."),
        )
    figures: dict[str, float] = {"years": years, "aal": float(losses.totals.mean())}
    periods = [period for period in RETURN_PERIODS if period <= years]
    for name, yearly in (("aep", losses.totals), ("oep", losses.largest)):
        figures |= {f"{name}_{period}": float(loss_at(yearly, period)) for period in periods}
    means = losses.sliding_means(window)
    figures |= {"window_years": window, "windows": len(means)}
    figures |= {f"window_mean_q{q:02d}": float(np.percentile(means, q)) for q in (5, 50, 95)}
    if history is not None:
        figures["observed_mean"] = observed = float(history.mean())
        figures["observed_percentile"] = float(100 * (means <= observed).mean())
    return figures
