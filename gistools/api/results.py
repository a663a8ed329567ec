"""`write_report` and `draw_map`: what is shown of a scored portfolio."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from gistools.api._arguments import as_path, check_texts, optional_path, optional_store, read_options
from gistools.errors import InputError
from gistools.formats.atomic import refuse_overwrite
from gistools.formats.inputs import Table, check_choice
from gistools.formats.outputs import check_outputs
from gistools.language import LANGUAGES, current, speaking, tr
from gistools.portfolio.reader import IN_MEMORY
from gistools.report.wording import Words
from gistools.store.store import Store, open_store


def write_report(
    scored: Table | None,
    output: str | Path,
    store: Store | str | Path | None = None,
    *,
    site: str | int | None = None,
    row: int | None = None,
    at: Sequence[float] | None = None,
    sum_insured: float | None = None,
    model: str | Path | None = None,
    assumptions: str | Path | Mapping[str, Any] | None = None,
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
    """Write a report on a scored portfolio: an HTML page that needs no network, or one site's PDF sheet.

    Parameters
    ----------
    scored : DataFrame, GeoDataFrame, path or None
        Any result of `score`. None with `at`.
    output : path
        The .html file to write; with `site`, `row` or `at`, the .pdf file.
    store : Store or path, optional
        Adds relief, rivers, communes and the list of sources. A sheet needs it for its maps.
    site : str or int, optional
        The identifier or the address of one site of `scored`.
    row : int, optional
        The row of one site of `scored`, counted from 1 without the header.
    at : two numbers, optional
        A position to score with `store`: longitude and latitude, Lambert-93 metres, or x and y in `crs`.
    sum_insured : float, optional
        With `at`, the site's value in euros. Without it, losses are given for EUR 100,000.
    model, assumptions : optional
        With `at`, as for `score`. A scored site keeps its own figures.
    title : str, optional
        The report's title.
    language : {"en", "fr"}, optional
        The language of its words and numbers. By default, that of ``GISTOOLS_LANGUAGE``, or English.
    crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles : str, optional
        Help for reading `scored`, as for `score`. The file recalls `value`, `unit`, `roles` and `decimal`.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> scored = gistools.score("portfolio.csv", "store")
    >>> gistools.write_report(scored, "report.html", "store", language="fr")
    >>> gistools.write_report(scored, "site.pdf", "store", row=1)
    >>> gistools.write_report(None, "site.pdf", "store", at=(2.10, 49.05), sum_insured=300_000)

    References
    ----------
    M. O. Lorenz (1905), Methods of measuring the concentration of wealth, for the concentration curve.
    """
    path = as_path(output, "output")
    _check_subject(scored, path, site, row, at)
    if at is None and any(given is not None for given in (sum_insured, model, assumptions)):
        cause = tr("The options --sum-insured, --model and --assumptions go with --at")
        raise InputError(None, cause, tr("Leave them out: a scored file keeps its own figures."))
    check_outputs([scored, model, assumptions], others=[path])
    language = language or current()
    check_choice("language", language, LANGUAGES)
    check_texts(title=title)
    options = read_options(crs, x, y, value, sheet, encoding, delimiter, decimal, header_row, unit, roles)
    opened, words = optional_store(store), Words(language)
    if scored is not None and site is None and row is None:
        from gistools.report.page import write_page

        write_page(scored, path, opened, title, words, options)
        return path
    from gistools.report.site.choice import site_at, site_in
    from gistools.report.site.page import write_sheet

    if scored is not None:
        chosen = site_in(scored, options, None if site is None else str(site), row)
    elif opened is None:
        raise InputError("--at", tr("a position is scored with a store"), tr("Give --layers STORE."))
    else:
        if sum_insured is not None and not (isinstance(sum_insured, Real) and 0 < sum_insured < math.inf):
            raise InputError("--sum-insured", tr("this is not an amount"), tr("Give euros, above zero."))
        optional_path(model, "model")
        chosen = site_at(_position(at), opened, options.crs, sum_insured, model, assumptions)
    with speaking(language):
        write_sheet(chosen, path, opened, title, words)
    return path


def _check_subject(scored: object, path: Path, site: object, row: object, at: object) -> None:
    """A page on a whole file, or a sheet on one site that is chosen in one way."""
    ways, suffix = sum(way is not None for way in (site, row, at)), path.suffix.lower()
    if ways > 1 or (scored is None) == (at is None):
        cure = tr("Give a scored file, alone or with one of --site and --row; or --at X Y without a file.")
        raise InputError(None, tr("It is not clear what to report on"), cure)
    if row is not None and (isinstance(row, bool) or not isinstance(row, Integral)):
        raise InputError("--row", tr("this is not a row"), tr("Give a whole number, from 1."))
    if ways and suffix != ".pdf":
        raise InputError(path, tr("the sheet of one site is a PDF"), tr("End the name with .pdf."))
    if not ways and suffix == ".pdf":
        cure = tr(
            "Name one with --site ID or --row N. For the whole portfolio, end the name with .html and print "
            "that page from a browser."
        )
        raise InputError(path, tr("a PDF is the sheet of one site, and no site is named"), cure)
    if not ways and suffix not in (".html", ".htm"):
        raise InputError(path, tr("a report is an HTML page"), tr("End the name with .html."))


def _position(at: object) -> tuple[float, float]:
    pair = [float(value) if isinstance(value, Real) else math.nan for value in _several(at)]
    if len(pair) != 2 or not math.isfinite(sum(pair)):
        raise InputError("--at", tr("this is not a position"), tr("Give two numbers: x, then y."))
    return pair[0], pair[1]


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
        cause = tr("a map has at least one panel and at most {most_panels} panels", most_panels=MOST_PANELS)
        raise InputError(
            "--column", cause, tr("Give from 1 to {most_panels} columns.", most_panels=MOST_PANELS)
        )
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
        raise InputError(
            argument, tr("{given!r:.60} is not text", given=given), tr("Give a string or a list of strings.")
        )
    return [str(text) for text in texts]


def _conditions(where: object) -> list[tuple[str, str]]:
    if where is None:
        return []
    if not isinstance(where, Mapping) or not all(map(_several, where.values())):
        raise InputError(
            "where", tr("{where!r:.60} is not a condition", where=where), tr("Write it like {'year': 2022}.")
        )
    return [(str(column), str(value)) for column, values in where.items() for value in _several(values)]


def _frame(bounds: object) -> tuple[float, float, float, float] | None:
    if bounds is None:
        return None
    sides = [float(side) if isinstance(side, Real) else math.nan for side in _several(bounds)]
    west, south, east, north = sides if len(sides) == 4 else [math.nan] * 4
    width, height = east - west, north - south
    if not (math.isfinite(width + height) and min(width, height) >= max(50, max(width, height) / 10)):
        cure = tr("Give west, south, east and north in Lambert-93 metres, at most ten times as long as wide.")
        raise InputError("--bounds", tr("this is not a frame for a map"), cure)
    return west, south, east, north
