from __future__ import annotations

from typing import Any

import click

from gistools.cli._portfolio import portfolio_options


@click.command("inspect", hidden=True)
@click.argument("portfolio")
@portfolio_options
def command(portfolio: str, options: Any) -> None:
    """Print as JSON what is understood of a portfolio, for the QGIS plugin. Internal: it may change."""
    from gistools.portfolio.understanding import as_json

    click.echo(as_json(portfolio, options))
