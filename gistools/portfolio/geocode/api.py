"""`geocode`: choose the geocoder, and run it over a portfolio."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.formats.inputs import Table, as_paths
from gistools.formats.outputs import Output, check_outputs
from gistools.formats.sinks import check_output
from gistools.language import tr
from gistools.portfolio.geocode.columns import detect_columns
from gistools.portfolio.geocode.job import Geocoder, Tally, geocode_file, geocode_frame
from gistools.portfolio.geocode.offline import OfflineGeocoder
from gistools.portfolio.geocode.online import SERVICE_URL, OnlineGeocoder
from gistools.portfolio.layout import SAMPLE_ROWS
from gistools.portfolio.options import read_options
from gistools.portfolio.reader import open_portfolio
from gistools.sources.ban import ban_files, find_fetched, read_ban


def geocode(
    sites: Table,
    ban: str | Path | Sequence[str | Path] = (),
    *,
    online: bool = False,
    url: str | None = None,
    address: str | Sequence[str] = (),
    postcode: str | None = None,
    city: str | None = None,
    output: Output = None,
    escape_formulas: bool = True,
    **reading: str | None,
) -> pd.DataFrame:
    """Give addresses a longitude and a latitude, without leaving the machine.

    Rows that already have coordinates keep them.

    Parameters
    ----------
    sites : DataFrame, GeoDataFrame or path
        A table of addresses.
    ban : path or list of paths, optional
        Files, folders or globs of the Base Adresse Nationale. By default, those that `fetch` left nearby.
    online : bool
        Send the addresses, and nothing else, to IGN's Géoplateforme instead.
    url : str, optional
        With `online`, another server of the same kind.
    address : str or list of str, optional
        The columns of the address, in order, when detection needs help.
    postcode, city : str, optional
        The columns of postcodes and of communes' names, likewise.
    output : path, optional
        Write the rows there chunk by chunk, and return only their counts.
    escape_formulas : bool
        In CSV, put ' before text that a spreadsheet would run.
    **reading
        `crs`, `x`, `y`, `sheet` and the other reading options of `score`.

    Returns
    -------
    DataFrame
        `sites` with `longitude`, `latitude`, `geocode_precision`, `geocode_score` (0 to 1), `geocode_label`
        and `geocode_commune_code`; with `output`, the number of `rows` for each `outcome`.
        ``attrs["summary"]`` accounts in words for every row.

    Examples
    --------
    >>> located = gistools.geocode("addresses.csv", "ban.csv")

    References
    ----------
    Base Adresse Nationale, IGN and DINUM, https://adresse.data.gouv.fr.
    """
    patterns = as_paths("--ban", ban)
    if online and patterns:
        raise InputError("--online", tr("it cannot be combined with --ban"), tr("Keep one of the two."))
    if url and not online:
        raise InputError(
            "--url", tr("addresses leave this machine only with --online"), tr("Add it, or drop --url.")
        )
    lines: list[Any] = list(address) if isinstance(address, list | tuple) else [address]
    if not all(isinstance(text, str) for text in (*lines, postcode or "", city or "", url or "")):
        raise InputError(
            None, tr("Columns and addresses of servers are named by text"), tr("Give them as strings.")
        )
    check_outputs([sites], tables=[output])
    portfolio = open_portfolio(sites, read_options(reading), need_position=False, need_amounts=False)
    columns = detect_columns(next(portfolio.chunks(SAMPLE_ROWS)), portfolio.path, lines, postcode, city)
    files = [] if online else ban_files(patterns or [_fetched(portfolio.path)])
    if output:
        check_output(output, portfolio.rows)
        check_outputs(files, tables=[output])
    progress.log.info(
        tr("{name}: addresses from {names}", name=portfolio.path.name, names=listed(columns.names))
    )
    if not columns.lines:
        progress.log.warning(
            tr("no column of streets was recognised: if there is one, name it with --address.")
        )
    tally = Tally()
    geocoder: Geocoder
    if online:
        progress.log.info(tr("Sending the addresses to {url}", url=url or SERVICE_URL))
        geocoder = OnlineGeocoder(url or SERVICE_URL)
    else:
        known = read_ban(files)
        codes = known["commune_code"].unique()
        tally.known_departments = {code[:2].replace("A", "0").replace("B", "0") for code in codes}
        geocoder = OfflineGeocoder(known)
    if output:
        geocode_file(portfolio, columns, geocoder, tally, Path(output), escape_formulas)
        result = tally.table()
    else:
        result = geocode_frame(portfolio, columns, geocoder, tally)
        if isinstance(sites, pd.DataFrame):
            result = result.set_axis(sites.index)
    result.attrs["summary"] = tally.text()
    return result


def _fetched(portfolio: Path) -> Path:
    folders = find_fetched(Path(), portfolio.parent)
    if len(folders) > 1:
        cause = tr("several folders of addresses are at hand: {names}", names=", ".join(map(str, folders)))
        raise InputError(portfolio, cause, tr("Name those to use with --ban."))
    if not folders:
        cure = tr(
            "Get them with `gistools fetch`, name yours with --ban, or ask IGN's service with --online."
        )
        raise InputError(portfolio, tr("there are no BAN files to look its addresses up in"), cure)
    progress.log.info(tr("Using the BAN files in {folders}", folders=folders[0]))
    return folders[0]
