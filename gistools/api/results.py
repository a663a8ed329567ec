"""`write_report` and `draw_map`: what is shown of a scored portfolio."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path

import pandas as pd

from gistools.api._arguments import as_path, check_texts, optional_path, optional_store, read_options
from gistools.errors import InputError
from gistools.formats.atomic import refuse_overwrite
from gistools.formats.inputs import Table, check_choice
from gistools.formats.outputs import check_outputs
from gistools.language import LANGUAGES, current
from gistools.portfolio.reader import IN_MEMORY
from gistools.report.wording import Words
from gistools.store.store import Store, open_store


def write_report(
    scored: Table,
    output: str | Path,
    store: Store | str | Path | None = None,
    *,
    title: str | None = None,
    language: str | None = None,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | str | None = None,
    unit: str | None = None,
    roles: str | Mapping[str, str | None] | None = None,
) -> Path:
    """Write a report on a scored portfolio: one HTML page that needs no network, and prints to PDF.

    Parameters
    ----------
    scored : DataFrame, GeoDataFrame or path
        Any result of `score`.
    output : path
        The .html file to write.
    store : Store or path, optional
        Adds relief, rivers, communes and the list of sources.
    title : str, optional
        The report's title.
    language : {"en", "fr"}, optional
        The language of its words and numbers. By default, that of ``GISTOOLS_LANGUAGE``, or English.
    crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles : str, optional
        Help for reading `scored`, as for `score`. Give again those that `score` needed.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> scored = gistools.score("portfolio.csv", "store")
    >>> gistools.write_report(scored, "report.html", "store", language="fr")

    References
    ----------
    M. O. Lorenz (1905), Methods of measuring the concentration of wealth, for the concentration curve.
    """
    from gistools.report.page import write_page

    path = as_path(output, "output")
    if path.suffix.lower() not in (".html", ".htm"):
        cure = "End the name with .html; for a PDF, print it from a browser."
        raise InputError(path, "a report is an HTML page", cure)
    check_outputs([scored], others=[path])
    language = language or current()
    check_choice("language", language, LANGUAGES)
    check_texts(title=title)
    options = read_options(crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles)
    write_page(scored, path, optional_store(store), title, Words(language), options)
    return path


def draw_map(
    source: Table | Store,
    columns: str | Sequence[str],
    output: str | Path,
    store: Store | str | Path | None = None,
    *,
    by: str | None = None,
    statistic: str | None = None,
    areas: str | Path | None = None,
    panels: str | None = None,
    where: Mapping[str, object] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
    credits: str | Sequence[str] = (),
    language: str | None = None,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | str | None = None,
    unit: str | None = None,
    roles: str | Mapping[str, str | None] | None = None,
) -> Path:
    """Draw a map of sites, of areas or of a store's layer.

    Parameters
    ----------
    source : DataFrame, GeoDataFrame, Store or path
        Sites, rows with a code of commune, department or region, polygons or lines, or a store.
    columns : str or list of str
        The column or layer to colour by. Several make panels on one scale.
    output : path
        The .png, .svg or .pdf file to write.
    store : Store or path, optional
        Adds relief, rivers, communes and credits.
    by : {"commune", "department", "region"}, optional
        Colour areas, not sites.
    statistic : {"mean", "sum", "max"}, optional
        Over an area's rows. By default, amounts are summed and other numbers averaged.
    areas : path, optional
        Outlines of the areas, in place of the store's.
    panels : str, optional
        A column, for each of whose values a panel is drawn.
    where : dict, optional
        Keep only the rows that have this value, or one of this list of values, in each column.
    bounds : four numbers, optional
        West, south, east and north of the frame, in Lambert-93 metres.
    title : str, optional
        By default, what the column is.
    credits : str or list of str
        Sources to credit, besides those of the store.
    language : {"en", "fr"}, optional
        The language of the legend. By default, that of ``GISTOOLS_LANGUAGE``, or English.
    crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles : str, optional
        Help for reading `source`, as for `score`.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> scored = gistools.score("portfolio.csv", "store")
    >>> gistools.draw_map(scored, "flood_aal", "aal.png", "store", by="commune")

    References
    ----------
    M. Harrower and C. Brewer (2003), ColorBrewer.org, The Cartographic Journal 40(1), for the colours.
    """
    from gistools.areas.levels import LEVELS
    from gistools.report.request import MOST_PANELS, Request
    from gistools.report.sheet import check_format

    path, outlines = as_path(output, "output"), optional_path(areas, "areas")
    framed = isinstance(source, pd.DataFrame)
    file = IN_MEMORY if framed else source.path if isinstance(source, Store) else as_path(source, "source")
    check_format(path)
    refuse_overwrite(path, file, outlines)
    language = language or current()
    check_choice("language", language, LANGUAGES)
    check_texts(panels=panels, title=title)
    if by is not None:
        check_choice("by", by, LEVELS)
    if statistic is not None:
        check_choice("statistic", statistic, ("mean", "sum", "max"))
    names = list(dict.fromkeys(_texts(columns, "columns")))
    if not 0 < len(names) <= MOST_PANELS:
        cause = f"a map has at least one panel and at most {MOST_PANELS} panels"
        raise InputError("--column", cause, f"Give from 1 to {MOST_PANELS} columns.")
    options = read_options(crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles)
    request = Request(
        file,
        names,
        path,
        optional_store(store),
        by=by,
        statistic=statistic,
        areas=outlines,
        panels=panels,
        where=_conditions(where),
        bounds=_frame(bounds),
        title=title,
        credits=_texts(credits, "credits"),
        words=Words(language),
    )
    if not framed and file.is_dir() and not any(file.glob("*.parquet")):
        from gistools.report.store_map import map_store

        map_store(request, source if isinstance(source, Store) else open_store(file))
    else:
        from gistools.report.table_map import map_table

        map_table(source if framed else file, request, options)
    return path


def _several(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _texts(given: object, argument: str) -> list[str]:
    texts = _several(given)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(argument, f"{given!r:.60} is not text", "Give a string or a list of strings.")
    return [str(text) for text in texts]


def _conditions(where: object) -> list[tuple[str, str]]:
    if where is None:
        return []
    if not isinstance(where, Mapping) or not all(map(_several, where.values())):
        raise InputError("where", f"{where!r:.60} is not a condition", "Write it like {'year': 2022}.")
    return [(str(column), str(value)) for column, values in where.items() for value in _several(values)]


def _frame(bounds: object) -> tuple[float, float, float, float] | None:
    if bounds is None:
        return None
    sides = [float(side) if isinstance(side, Real) else math.nan for side in _several(bounds)]
    west, south, east, north = sides if len(sides) == 4 else [math.nan] * 4
    width, height = east - west, north - south
    if not (math.isfinite(width + height) and min(width, height) >= max(50, max(width, height) / 10)):
        cure = "Give west, south, east and north in Lambert-93 metres, at most ten times as long as wide."
        raise InputError("--bounds", "this is not a frame for a map", cure)
    return west, south, east, north
