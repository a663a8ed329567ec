"""Hold a triangle to what a ledger can hold: one closing date, and nothing paid before its origin."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.language import tr
from gistools.progress import log

_STEPS = (1, 4, 12, 2, 3, 6)  # development periods in one origin period, the most usual first
_MOST_PERIODS = 1200


def by_development(triangle: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Turn origins in columns, or columns of calendar periods, into the usual layout."""
    origins, periods = _whole(triangle.index), _whole(triangle.columns)
    if periods is not None and origins is not None and _are_years(periods):
        if _are_years(origins):
            return _from_calendar_years(triangle, origins, periods, path)
        if origins.max() <= _MOST_PERIODS and triangle.iloc[:, periods.argmin()].notna().all():
            log.warning(
                tr(
                    "{name}: the columns are read as origins, and the rows as development periods.",
                    name=path.name,
                )
            )
            return triangle.T
    starts = triangle.notna().to_numpy().argmax(axis=1)
    if len(set(starts)) < len(starts) or triangle.iloc[:, -1].isna().any():
        return triangle
    rows = [np.roll(row, -start) for row, start in zip(triangle.to_numpy(), starts, strict=True)]
    return pd.DataFrame(rows, index=triangle.index, columns=[str(n) for n in range(1, triangle.shape[1] + 1)])


def cumulative(triangle: pd.DataFrame, incremental: bool, path: Path) -> pd.DataFrame:
    """Running totals, every origin reaching the latest diagonal. Increments left blank before it are 0."""
    if min(triangle.shape) < 2:
        return triangle
    if incremental:
        _refuse_running_totals(triangle, path)
        triangle = _with_every_period(triangle)
    known = triangle.notna().to_numpy()
    lengths = (known * np.arange(1, known.shape[1] + 1)).max(axis=1)
    due, dated = _due(triangle, lengths, path)
    past = np.arange(known.shape[1]) < (due if dated else lengths)[:, None]
    if incremental and (blank := past & ~known).any():
        origins = listed(triangle.index[blank.any(axis=1)])
        log.warning(
            tr(
                "{name}: periods without an amount count as no payment, for the origins {origins}.",
                name=path.name,
                origins=origins,
            )
        )
        triangle = triangle.mask(blank, 0.0)
    if (lengths < due).any() and not (incremental and dated):
        row = int((lengths < due).argmax())
        origin, period = triangle.index[row], triangle.columns[due[row] - 1]
        if dated:
            cause = tr(
                "origin {origin} has no amount at development {period}, on the latest diagonal",
                origin=origin,
                period=period,
            )
            raise InputError(path, cause, tr("Fill it in: if nothing was paid, repeat the amount before."))
        log.warning(
            tr(
                "{name}: origin {origin} stops before the latest diagonal. Is an amount missing?",
                name=path.name,
                origin=origin,
            )
        )
    triangle = triangle.cumsum(axis=1) if incremental else triangle
    _warn_of_slips(triangle, path)
    return triangle


def _whole(labels: pd.Index) -> NDArray[np.int64] | None:
    """Labels such as `2021`, `12 mois` or `N+3` as numbers, if each has its own."""
    found = [re.fullmatch(r"[^\d-]*(\d{1,6})(?:[.,]0+)?\D*", str(label)) for label in labels]
    numbers = [int(match[1]) for match in found if match]
    return np.array(numbers) if len(set(numbers)) == len(labels) > 0 else None


def _are_years(numbers: NDArray[np.int64]) -> bool:
    return bool(((numbers > 1900) & (numbers < 2200)).all())


def _origin_numbers(labels: pd.Index) -> NDArray[np.int64] | None:
    """The place of each origin in time, from years, quarters (`2021Q3`, `T3 2021`), months or dates."""
    numbers = _whole(labels)
    if numbers is not None and not (numbers > 190_000).all():
        return numbers - numbers.min()
    months = []
    for text in map(str, labels):
        year = re.search(r"(?:19|20)\d\d", text)
        rest = re.findall(r"\d{1,2}", text.replace(year[0], " ", 1)) if year else []
        if not year or not rest:
            return None
        span = 3 if re.search(r"(?i)[qt]\d", text) else 6 if re.search(r"(?i)[sh]\d", text) else 1
        months.append(12 * int(year[0]) + span * int(rest[0] if year.start() == 0 else rest[-1]))
    steps = np.array(months) - min(months)
    return steps // np.gcd.reduce(steps) if len(set(months)) == len(months) else None


def _from_calendar_years(
    triangle: pd.DataFrame, origins: NDArray[np.int64], years: NDArray[np.int64], path: Path
) -> pd.DataFrame:
    values, delays = triangle.to_numpy(), years - origins[:, None]
    if (early := (delays < 0) & (np.nan_to_num(values) != 0)).any():
        row, column = np.argwhere(early)[0]
        cause = tr(
            "origin {origins} has an amount in {years}, before it began",
            origins=origins[row],
            years=years[column],
        )
        raise InputError(path, cause, tr("Give a row per origin, and number the development periods from 1."))
    shifted = np.full((len(origins), max(delays.max() + 1, 1)), np.nan)
    shifted[np.nonzero(delays >= 0)[0], delays[delays >= 0]] = values[delays >= 0]
    return pd.DataFrame(shifted, triangle.index, [str(n + 1) for n in range(shifted.shape[1])])


def _with_every_period(triangle: pd.DataFrame) -> pd.DataFrame:
    """A pivot table leaves out a period in which no origin paid anything."""
    periods = _whole(triangle.columns)
    if periods is None or (np.diff(periods) < 0).any():
        return triangle
    every = range(periods[0], periods[-1] + 1, np.gcd.reduce(np.diff(periods)))
    if not len(periods) < len(every) <= 1.5 * len(periods):
        return triangle
    return triangle.set_axis(periods, axis=1).reindex(columns=every).rename(columns=str)


def _due(triangle: pd.DataFrame, lengths: NDArray[np.int64], path: Path) -> tuple[NDArray[np.int64], bool]:
    """How many periods each origin should have, and whether the origins' labels vouch for that."""
    width, periods = triangle.shape[1], _whole(triangle.columns)
    if periods is not None and (np.diff(periods) < 0).any():
        cause = tr("the development periods are out of order ({names})", names=listed(triangle.columns))
        raise InputError(path, cause, tr("Sort the columns, the earliest first."))
    if (lengths == width).all() or (periods is not None and len(set(np.diff(periods))) > 1):
        return lengths, False
    numbers = _origin_numbers(triangle.index)
    places = np.arange(len(lengths)) if numbers is None else numbers
    if places.max() == len(places) - 1 and lengths[places.argmax()] > lengths[places.argmin()]:
        places = places.max() - places  # rows that are only numbered, the latest first

    def agreeing(step: int) -> int:
        return int(np.unique(lengths + step * places, return_counts=True)[1].max())

    step = max(_STEPS, key=agreeing)
    ends = lengths + step * places
    if numbers is not None and (ends == ends.max()).sum() == 1 and agreeing(step) > max(2, len(ends) / 2):
        row = int(ends.argmax())
        origin, period = triangle.index[row], triangle.columns[lengths[row] - 1]
        cause = tr(
            "origin {origin} has an amount at development {period}, after the others' latest diagonal",
            origin=origin,
            period=period,
        )
        raise InputError(path, cause, tr("Value every origin on the same date, and leave the future empty."))
    due = np.minimum(ends.max() - step * places, width)
    if due.min() > step or len(places) <= places.max():
        log.warning(
            tr("{name}: some periods have no origin, so the total has no reserve for them.", name=path.name)
        )
    return due, numbers is not None


def _refuse_running_totals(triangle: pd.DataFrame, path: Path) -> None:
    steps = np.diff(triangle.to_numpy(float), axis=1)
    steps = steps[np.isfinite(steps) & (steps != 0)]
    if len(steps) >= 10 and (steps > 0).mean() >= 0.95:
        raise InputError(
            path, tr("amounts grow to the last period, as running totals do"), tr("Leave out --incremental.")
        )
    if len(steps) >= 3 and (steps > 0).mean() >= 0.8:
        log.warning(
            tr(
                "{name}: most amounts grow. Leave out --incremental if they are running totals.",
                name=path.name,
            )
        )


def _warn_of_slips(triangle: pd.DataFrame, path: Path) -> None:
    """A cell in another unit, or with a digit too many or too few."""
    amounts = triangle.where(triangle > 0).reset_index(drop=True)
    ratios = amounts / amounts.shift(axis=1)
    usual = ratios.median()
    level = amounts / amounts.median()
    odd = (ratios < 0.5) | ((ratios > 8 * usual) & (usual < 2)) | (level > 200) | (level < 1 / 200)
    if odd.to_numpy().any():
        row, column = np.argwhere(odd.to_numpy())[0]
        log.warning(
            tr(
                "{name}: origin {index} stands at {iat:,.0f} at development {columns}, far from its "
                "neighbours. Check its digits and its unit.",
                name=path.name,
                index=triangle.index[row],
                iat=triangle.iat[row, column],
                columns=triangle.columns[column],
            )
        )
