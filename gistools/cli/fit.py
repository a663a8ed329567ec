from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from gistools.cli._job import PATH
from gistools.cli._outputs import check_outputs
from gistools.cli._portfolio import portfolio_options
from gistools.errors import InputError

_FAMILIES = ("glm", "beta", "forest", "boosting")


def _words(text: str | None) -> list[str]:
    return list(dict.fromkeys(word.strip() for word in (text or "").split(",") if word.strip()))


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
    "--candidates", metavar="A,B", default=",".join(_FAMILIES), show_default=True, help="Models to try."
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
    portfolio: Path,
    output: Path,
    layers: Path | None,
    variables: str | None,
    candidates: str,
    group: str | None,
    folds: int,
    use_cut: bool,
    comparison: Path | None,
    options: Any,
    **observed: Any,
) -> None:
    """Learn a flood model from your losses or from flood zones.

    PORTFOLIO has one row per site. Give --pluvial, and one of --fluvial, --zones and --exposed; either half
    alone will do, and the default model then gives the other. Candidates are compared on areas that they
    did not learn from, and the best goes into a file for gistools score --model.
    """
    from gistools.formats.atomic import replacing
    from gistools.formats.tables import write_table
    from gistools.perils.flood.fitting.contest import fit_flood_model
    from gistools.perils.flood.fitting.training import AREA_COLUMNS, Targets, prepare
    from gistools.perils.flood.model_file import model_text
    from gistools.perils.flood.observations import read_observations
    from gistools.store.store import open_store

    targets, families = Targets(**observed), _words(candidates)
    rivers = [target for target in (targets.fluvial, targets.zones, targets.exposed) if target]
    if len(rivers) > 1 or not (rivers or targets.pluvial):
        raise click.UsageError(
            "Say what to learn: --pluvial, and/or one of --fluvial, --zones and --exposed."
        )
    if use_cut and not rivers:
        raise click.UsageError("--use-cut goes with --fluvial, --zones or --exposed.")
    if not families or set(families) - set(_FAMILIES):
        raise InputError(
            "--candidates", f"'{candidates}' is not a list of models", f"Use {', '.join(_FAMILIES)}."
        )
    comparison = comparison or output.with_name(f"{output.stem}.comparison.csv")
    check_outputs([portfolio, layers, targets.zones], tables=[comparison], others=[output])

    names = [targets.pluvial, targets.fluvial, targets.exposed, group, *AREA_COLUMNS]
    sites = read_observations(portfolio, options, names, open_store(layers) if layers else None)
    training, areas = prepare(sites, targets, _words(variables), group, folds)
    fitted = fit_flood_model(training, families, max_correlation=1 if variables else 0.3, use_cut=use_cut)
    table, count = fitted.comparison, training.folds.max() + 1
    chosen = [row.dropna().drop("chosen").to_dict() for _, row in table[table["chosen"]].iterrows()]
    story = {"folds": int(count), "areas": areas, "chosen": chosen, "importance": fitted.importance}
    with replacing(output) as scratch:
        scratch.write_text(model_text(fitted.model, story), encoding="utf-8")
        write_table(table, comparison)
    shown = table.assign(chosen=table["chosen"].map({True: "*", False: ""}))
    shown = shown.drop(columns=["rows", "precision", "recall", "variables", "settings"]).dropna(
        axis=1, how="all"
    )
    click.echo(f"On {count} folds by {areas}, each left out in turn:", err=True)
    click.echo(shown.to_string(index=False, na_rep="", float_format="{:.3g}".format), err=True)
    for part, shares in fitted.importance.items():
        click.echo(f"{part}: " + ", ".join(f"{name} {share:.0%}" for name, share in shares.items()), err=True)
    click.echo(f"Wrote {output} and {comparison}.", err=True)
