"""The options of every command that reads a portfolio."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

_OPTIONS = {
    "x": ("COLUMN", "Column of longitudes or eastings; alone, of WKT or 'latitude, longitude'."),
    "y": ("COLUMN", "Column of latitudes or northings."),
    "crs": ("CRS", "Coordinate system, such as EPSG:27572. Degrees and Lambert-93 are detected."),
    "value": ("COLUMN", "Column of sums insured, or columns to add up: 'A + B'."),
    "sheet": ("NAME", "Sheet of a workbook, layer of a GeoPackage or file in a zip."),
    "encoding": ("NAME", "Encoding of a text file, such as cp1252."),
    "delimiter": ("CHARACTER", "What separates the columns of a text file; 'tab' for tabs."),
    "decimal": ("MARK", "Decimal mark, '.' or ',', for numbers such as 250,000."),
    "header_row": ("ROW", "Row of the columns' names; 3-4 for names on two rows."),
    "unit": ("UNIT", "Unit of the sums insured, such as kEUR, whatever the file says."),
    "roles": ("PAIRS", "Columns of other roles, such as 'deductible=Franchise; floors='."),
}


def portfolio_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading options to a command, which receives them as one `options: ReadOptions`."""

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        from gistools.portfolio.options import ReadOptions

        options = ReadOptions(**{name: kwargs.pop(name) for name in _OPTIONS})
        return command(*args, options=options, **kwargs)

    for name, (metavar, text) in reversed(_OPTIONS.items()):
        gathered = click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)(gathered)
    return gathered
