from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import gistools
from gistools.cli._job import PATH
from gistools.cli._portfolio import portfolio_options
from gistools.language import about, number, tr


@click.command("fit")
@click.argument("portfolio", type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="The model file to write (.json).")
@click.option("--layers", metavar="STORE", type=PATH, help="The store. Without it, the file's own variables.")
@click.option("--pluvial", metavar="COLUMN", help="Run-off loss of each site, in euros.")
@click.option("--fluvial", metavar="COLUMN", help="River flood loss of each site, 0 where it has none.")
@click.option("--zones", type=PATH, help="Polygons of flood zones: learn which sites are exposed.")
@click.option("--zones-where", metavar="FIELD=TEXT", help="Use these polygons only; * stands for any text.")
@click.option("--exposed", metavar="COLUMN", help="The same, from a yes/no column.")
@click.option(
    "--years",
    type=click.FloatRange(0, min_open=True),
    default=1,
    help="Years that the losses cover. [default: 1]",
)
@click.option("--rates", is_flag=True, help="The losses are already divided by the sum insured.")
@click.option("--variables", metavar="A,B", help="Start from these, without the correlation filter.")
@click.option(
    "--candidates",
    metavar="A,B",
    default="glm,beta,forest,boosting",
    show_default=True,
    help="Models to try.",
)
@click.option(
    "--group", metavar="COLUMN", help="Areas kept whole in the folds. By default the largest that fit."
)
@click.option("--folds", type=click.IntRange(2, 100), default=10, show_default=True, help="Number of folds.")
@click.option(
    "--use-cut", is_flag=True, help="Multiply the fluvial rate by the 0/1 class, not the probability."
)
@click.option("--comparison", type=PATH, help="The table of candidates. [default: OUTPUT as .comparison.csv]")
@portfolio_options
def command(
    portfolio: Path, output: Path, layers: Path | None, comparison: Path | None, options: Any, **settings: Any
) -> None:
    """Learn a flood model from your losses or from flood zones.

    PORTFOLIO has one row per site. Give --pluvial, and one of --fluvial, --zones and --exposed; either half
    alone will do, and the default model then gives the other. Candidates are compared on areas that they
    did not learn from, and the best goes into a file for gistools score --model.
    """
    comparison = comparison or output.with_name(f"{output.stem}.comparison.csv")
    table = gistools.fit(portfolio, layers, output=output, comparison=comparison, **settings, **vars(options))
    shown = table.assign(chosen=table["chosen"].map({True: "*", False: ""}))
    shown = shown.drop(columns=["rows", "precision", "recall", "variables", "settings"]).dropna(
        axis=1, how="all"
    )
    click.echo(
        tr(
            "On {folds} folds by {areas}, each left out in turn:",
            folds=table.attrs["folds"],
            areas=tr(table.attrs["areas"]),
        ),
        err=True,
    )
    click.echo(
        shown.to_string(index=False, na_rep="", float_format=lambda value: number(value, ".3g")), err=True
    )
    for part, shares in table.attrs["importance"].items():
        text = ", ".join(f"{name} {number(share, '.0%')}" for name, share in shares.items())
        click.echo(about(part, text), err=True)
    click.echo(tr("Wrote {output} and {comparison}.", output=output, comparison=comparison), err=True)
