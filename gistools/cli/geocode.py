from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gistools.cli._portfolio import portfolio_options
from gistools.errors import InputError

if TYPE_CHECKING:
    from gistools.portfolio.geocode.job import Geocoder
    from gistools.portfolio.options import ReadOptions

_PATH = click.Path(path_type=Path)


@click.command("geocode")
@click.argument("portfolio", type=_PATH)
@click.argument("more_ban", nargs=-1, metavar="")
@click.option(
    "-o",
    "--output",
    required=True,
    type=_PATH,
    help="File to write: .csv, .xlsx, .parquet, .gpkg or .geojson.",
)
@click.option(
    "--ban",
    multiple=True,
    metavar="FILE...",
    help="BAN files, folders or globs. By default, those that gistools fetch left nearby.",
)
@click.option(
    "--online", is_flag=True, help="Send the addresses, and nothing else, to IGN's Géoplateforme instead."
)
@click.option("--url", metavar="ADDRESS", help="With --online, another server of the same kind.")
@click.option(
    "--address",
    multiple=True,
    metavar="COLUMN",
    help="Column of the address; repeat it for each part, in order.",
)
@click.option("--postcode", metavar="COLUMN", help="Column of postcodes.")
@click.option("--city", metavar="COLUMN", help="Column of communes' names.")
@portfolio_options
@click.option(
    "--escape-formulas/--no-escape-formulas",
    default=True,
    help="In CSV, put ' before text that a spreadsheet would run. On by default.",
)
def command(
    portfolio: Path,
    more_ban: tuple[str, ...],
    output: Path,
    ban: tuple[str, ...],
    online: bool,
    url: str | None,
    address: tuple[str, ...],
    postcode: str | None,
    city: str | None,
    options: ReadOptions,
    escape_formulas: bool,
) -> None:
    """Give addresses a longitude and a latitude, without leaving the machine.

    Each row also gets the precision of its match (housenumber, street, locality, postcode or
    municipality), a score from 0 to 1 and the address that was found. Rows that already have
    coordinates keep them.
    """
    if more_ban and not ban:
        raise click.UsageError(f"Got unexpected extra argument ({more_ban[0]})")
    if online and ban:
        raise InputError("--online", "it cannot be combined with --ban", "Keep one of the two.")
    if url and not online:
        raise InputError("--url", "addresses leave this machine only with --online", "Add it, or drop --url.")

    from gistools import progress
    from gistools.formats.atomic import refuse_overwrite
    from gistools.formats.column_names import listed
    from gistools.formats.sinks import check_output
    from gistools.portfolio.geocode.columns import detect_columns
    from gistools.portfolio.geocode.job import geocode_file
    from gistools.portfolio.layout import SAMPLE_ROWS
    from gistools.portfolio.reader import open_portfolio
    from gistools.sources.ban import ban_files

    check_output(output)
    sites = open_portfolio(portfolio, options, need_position=False)
    check_output(output, sites.rows)
    columns = detect_columns(next(sites.chunks(SAMPLE_ROWS)), portfolio, address, postcode, city)
    files = [] if online else ban_files((*ban, *more_ban) or [_fetched(portfolio)])
    refuse_overwrite(output, portfolio, *files)
    progress.log.info(f"{portfolio.name}: addresses from {listed(columns.names)}")
    if not columns.lines:
        progress.log.warning("no column of streets was recognised: if there is one, name it with --address.")
    geocoder, departments = (_online(url), None) if online else _offline(files)
    tally = geocode_file(sites, columns, geocoder, output, escape_formulas=escape_formulas)
    click.echo(tally.text(), err=True)
    if departments and (absent := sorted(tally.lost_departments - departments)):
        codes = " ".join(absent)
        click.echo(
            "The BAN files lack some departments. Get them with:\n"
            f"  gistools fetch --department {codes} --only ban -o DIR",
            err=True,
        )
    click.echo(f"Wrote {output}.", err=True)


def _online(url: str | None) -> Geocoder:
    from gistools import progress
    from gistools.portfolio.geocode.online import SERVICE_URL, OnlineGeocoder

    progress.log.info(f"Sending the addresses to {url or SERVICE_URL}")
    return OnlineGeocoder(url or SERVICE_URL)


def _offline(files: list[Path]) -> tuple[Geocoder, set[str]]:
    """The geocoder, and the first two digits of the codes that it knows."""
    from gistools.portfolio.geocode.offline import OfflineGeocoder
    from gistools.sources.ban import read_ban

    ban = read_ban(files)
    return OfflineGeocoder(ban), {
        code[:2].replace("A", "0").replace("B", "0") for code in ban["commune_code"].unique()
    }


def _fetched(portfolio: Path) -> Path:
    from gistools import progress
    from gistools.sources.ban import find_fetched

    folders = find_fetched(Path(), portfolio.parent)
    if len(folders) > 1:
        cause = f"several folders of addresses are at hand: {', '.join(map(str, folders))}"
        raise InputError(portfolio, cause, "Name those to use with --ban.")
    if not folders:
        cure = "Get them with `gistools fetch`, name yours with --ban, or ask IGN's service with --online."
        raise InputError(portfolio, "there are no BAN files to look its addresses up in", cure)
    progress.log.info(f"Using the BAN files in {folders[0]}")
    return folders[0]
