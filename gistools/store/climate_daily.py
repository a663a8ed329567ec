"""Rain indicators by period from daily series, one model run at a time, corrected for bias on request."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.kernels.rain import correct_bias, quantile_correction, rain_indicators
from gistools.language import tr
from gistools.sources.drias import DAYS_A_YEAR, REFERENCE, cells_at
from gistools.sources.drias_daily import read_daily, run_of

Years = tuple[int, int]
REFERENCE_YEARS = (1976, 2005)
HORIZONS = {"H1": (2021, 2050), "H2": (2041, 2070), "H3": (2071, 2100)}
LEAST_SHARE = 0.9  # of a period's days; some models stop in 2099 or have 360 days a year
_POINTS_A_BLOCK = 500


@dataclass
class _Rain:
    days: pd.DatetimeIndex | pd.Index
    cells: NDArray[np.int64]
    values: NDArray[np.float32]  # days × cells

    @property
    def years(self) -> Years:
        return int(self.days.year.min()), int(self.days.year.max())


def daily_indicators(
    files: Sequence[Path],
    label: str | Path,
    *,
    horizons: bool,
    years: Years | None = None,
    observed: Sequence[Path] = (),
) -> pd.DataFrame:
    """Rows for the reference period of each model and, with `horizons`, for each pathway's three horizons.

    The reference is `years`; by default 1976-2005, or the last 30 years of a past series that lacks them.
    """
    runs: dict[str, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for file in files:
        model, scenario = run_of(file)
        runs[model]["" if scenario == "historical" else scenario].append(file)
    truth = _reference(observed, years) if observed else None
    if truth is not None:
        years = truth.years
    tables = []
    for done, (model, pathways) in enumerate(runs.items(), 1):
        past = pathways.pop("", [])
        if years and len(pathways) == 1:  # a period after 2005 runs on into the pathway
            past = past + next(iter(pathways.values()))
        if not past and (truth or not horizons):
            cause = tr(
                "there is no series of the past for {model}, only {names}",
                model=model or tr("the model"),
                names=", ".join(pathways),
            )
            raise InputError(label, cause, tr("Add the historical series of the same model."))
        reference = _reference(past, years) if past else None
        correction = _correction(truth, reference, observed[0]) if truth and reference else None
        if reference:
            tables.append(_indicators(reference, correction).assign(model=model, scenario=REFERENCE))
        del reference
        for pathway, paths in pathways.items() if horizons else ():
            periods = len(tables)
            for horizon, span in HORIZONS.items():
                if rain := _read(paths, span):
                    if _covers(rain, span):
                        scenario = f"{pathway} {horizon}"
                        tables.append(_indicators(rain, correction).assign(model=model, scenario=scenario))
                    else:
                        progress.log.warning(
                            tr(
                                "{paths} lacks part of {first}-{last}: {horizon} is left out.",
                                paths=paths[0],
                                first=span[0],
                                last=span[1],
                                horizon=horizon,
                            )
                        )
            if len(tables) == periods:
                cure = tr("Give a series that covers 2021-2050, 2041-2070 or 2071-2100.")
                raise InputError(paths[0], tr("the series covers no whole horizon"), cure)
        progress.report(tr("Computing rain indicators"), done, len(runs))
    return pd.concat(tables, ignore_index=True)


def _covers(rain: _Rain, span: Years) -> bool:
    return _known_days(rain).max() >= LEAST_SHARE * (span[1] - span[0] + 1) * DAYS_A_YEAR


def _known_days(rain: _Rain) -> NDArray[np.int64]:
    return len(rain.values) - np.isnan(rain.values).sum(axis=0)


def _reference(files: Sequence[Path], years: Years | None) -> _Rain:
    span = years or REFERENCE_YEARS
    rain = _read(files, span)
    if rain and _covers(rain, span):
        return rain
    if years:
        cause = tr("the series does not cover {first}-{last}", first=span[0], last=span[1])
        raise InputError(files[0], cause, tr("Give a longer series, or another period."))
    rain = _read(files, None)
    if rain:
        recent = np.asarray(rain.days.year > rain.years[1] - 30)
        rain = _Rain(rain.days[recent], rain.cells, rain.values[recent])
    if not rain or _known_days(rain).max() < max(360, LEAST_SHARE * len(rain.days)):
        raise InputError(
            files[0], tr("the series is under a year long or full of gaps"), tr("Give 30 years of days.")
        )
    first, last = rain.years
    short = tr(" Extremes need about 30 years.") if last - first < 19 else ""
    progress.log.warning(
        tr(
            "{files} does not cover 1976-2005: the reference is {first}-{last}.{short}",
            files=files[0],
            first=first,
            last=last,
            short=short,
        )
    )
    return rain


def _read(files: Sequence[Path], years: Years | None) -> _Rain | None:
    """Files may split a run by time or by point. Days that none of them has are gaps."""
    pieces = []
    for file in files:
        series = read_daily(file, ["rain_mm"], years)
        if series["rain_mm"].size:
            cells = cells_at(series["longitude"].to_numpy(), series["latitude"].to_numpy(), file)
            if not pd.Index(cells[cells >= 0]).is_unique:
                raise InputError(
                    file, tr("several points lie in one 8 km cell"), tr("Give one series a cell.")
                )
            values = series["rain_mm"].to_numpy()
            kept = slice(None) if (cells >= 0).all() else cells >= 0
            pieces.append((file, _Rain(series.indexes["time"], cells[kept], values[:, kept])))
    if not pieces:
        return None
    if len({getattr(piece.days, "calendar", "") for _, piece in pieces}) > 1:
        raise InputError(
            files[0], tr("the files of this run have different calendars"), tr("Give one model a name.")
        )
    days = _every_day(min(piece.days[0] for _, piece in pieces), max(piece.days[-1] for _, piece in pieces))
    if len(pieces) == 1 and len(days) == len(pieces[0][1].days):
        return pieces[0][1]
    cells = np.unique(np.concatenate([piece.cells for _, piece in pieces]))
    values = np.full((len(days), len(cells)), np.nan, dtype=np.float32)
    for file, piece in pieces:
        place = np.ix_(days.get_indexer(piece.days), np.searchsorted(cells, piece.cells))
        if (np.abs(values[place] - piece.values) > 0.01).any():
            raise InputError(
                file, tr("another file gives other rain for the same days"), tr("Keep one of them.")
            )
        values[place] = np.fmax(values[place], piece.values)
    return _Rain(days, cells, values)


def _every_day(first: pd.Timestamp, last: pd.Timestamp) -> pd.Index:
    if isinstance(first, pd.Timestamp):
        return pd.date_range(first, last)
    import xarray as xr

    return xr.date_range(first, last, calendar=first.calendar, use_cftime=True)


_Correction = tuple[pd.Index, NDArray[np.float64], NDArray[np.float64]]


def _correction(observed: _Rain, modelled: _Rain, label: Path) -> _Correction:
    cells, here, there = np.intersect1d(observed.cells, modelled.cells, return_indices=True)
    enough = _known_days(observed)[here] >= LEAST_SHARE * len(observed.days)
    cells, here, there = cells[enough], here[enough], there[enough]
    if not len(cells):
        cause = tr("the observations share no 8 km cell with the model's series")
        raise InputError(label, cause, tr("Give observations at the same points."))
    blocks = [
        quantile_correction(observed.values[:, here[block]], modelled.values[:, there[block]])
        for block in _blocks(len(cells))
    ]
    limits, ratios = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return pd.Index(cells), limits, ratios


def _blocks(count: int) -> list[slice]:
    return [slice(start, start + _POINTS_A_BLOCK) for start in range(0, count, _POINTS_A_BLOCK)]


def _indicators(rain: _Rain, correction: _Correction | None) -> pd.DataFrame:
    usable = _known_days(rain) >= LEAST_SHARE * len(rain.days)
    if correction:
        usable &= np.isin(rain.cells, correction[0])
    points = np.flatnonzero(usable)
    year = {"360_day": 360, "noleap": 365}.get(getattr(rain.days, "calendar", ""), DAYS_A_YEAR)
    tables = [pd.DataFrame({"cell": rain.cells[:0]})]
    for block in _blocks(len(points)):
        cells = rain.cells[points[block]]
        values: NDArray[np.floating] = rain.values[:, points[block]]
        if correction:
            rows = correction[0].get_indexer(cells)
            values = correct_bias(values, correction[1][rows], correction[2][rows])
        tables.append(pd.DataFrame({"cell": cells, **rain_indicators(values, year)}))
    return pd.concat(tables, ignore_index=True)
