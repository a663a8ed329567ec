"""`validate`: the figures, and their charts."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.inputs import Table, check_number, label
from gistools.formats.outputs import Output, check_outputs
from gistools.language import tr
from gistools.perils.flood.observations import read_observations
from gistools.perils.flood.validation.evidence import OUR_COLUMNS, Question, gather
from gistools.perils.flood.validation.figures import Validation, measure
from gistools.perils.flood.validation.year_loss_table import read_year_losses, year_loss_figures
from gistools.portfolio.options import ReadOptions, read_options
from gistools.store.store import Store, open_store


def validate(
    table: Table,
    store: Store | str | Path | None = None,
    *,
    zones: Table | None = None,
    zones_where: str | None = None,
    exposed: str | None = None,
    losses: str | None = None,
    years: float | None = None,
    score: str | None = None,
    reverse: bool = False,
    expected: str | None = None,
    cut: float | None = None,
    distinct: bool = False,
    year_losses: bool = False,
    history: Table | None = None,
    output: Output = None,
    charts: Output = None,
    map: Output = None,
    **reading: str | None,
) -> pd.DataFrame:
    """Validate a score against flood zones or losses, or a year-loss table against history.

    Give one of `zones`, `exposed`, `losses` and `year_losses`.

    Parameters
    ----------
    table : DataFrame, GeoDataFrame or path
        Sites with a score, ours or any other; or a catastrophe model's table of events.
    store : Store or path, optional
        For the map's background.
    zones : GeoDataFrame or path, optional
        Polygons of flood zones. A site outside them counts as dry.
    zones_where : str, optional
        ``FIELD=TEXT`` keeps some of the polygons; ``*`` stands for any text.
    exposed : str, optional
        A yes/no column of flooded sites.
    losses : str, optional
        Column of observed losses, in euros.
    years : float, optional
        The years that the losses, or the year-loss table, cover.
    score : str, optional
        The column to judge; `flood_score` by default.
    reverse : bool
        A lower score is worse, as with a height or a distance.
    expected : str, optional
        Column of expected yearly losses. By default, the one behind our score.
    cut : float, optional
        The score from which a site is called flooded. By default, the one with the best F1.
    distinct : bool
        Count sites that share a position once.
    year_losses : bool
        `table` is a year-loss table, with columns `year` and `loss`.
    history : DataFrame or path, optional
        With `year_losses`, the observed losses in the same columns.
    output, charts, map : path, optional
        Also write the figures (JSON or a table), their curves, and the map of hits and misses.
    **reading
        `crs`, `x`, `y`, `value`, `sheet` and the other reading options of `score`.

    Returns
    -------
    DataFrame
        A `value` for each `measure`, which is the index: `auc`, `f1` and so on, then
        ``importance:<variable>`` and ``calibration:<band>:<figure>``.

    Examples
    --------
    >>> gistools.validate("scored.gpkg", zones="zones.geojson").loc["auc", "value"]

    References
    ----------
    Boyeau (2022), actuarial thesis; the manual describes the method.
    """
    observations = [given for given in (zones, exposed, losses) if given is not None]
    if year_losses and (map or zones is not None or exposed):
        raise InputError(
            None, tr("A year-loss table has no sites"), tr("Leave out --zones, --exposed and --map.")
        )
    if not year_losses and (len(observations) != 1 or history is not None):
        cure = tr("Give one of --zones, --exposed, --losses and --year-losses (with --history).")
        raise InputError(None, tr("There must be one thing to validate against"), cure)
    if years is not None:
        check_number("--years", years, 0.001)
    if cut is not None:
        check_number("--cut", cut)
    options, opened = read_options(reading), None if store is None else open_store(store)
    as_json = str(output).lower().endswith(".json")
    check_outputs(
        [table, zones, history, opened and opened.path],
        tables=[None if as_json else output],
        pictures=[charts, map],
        others=[output if as_json else None],
    )
    if year_losses:
        found = _year_losses(table, losses, years, history, charts, options)
    else:
        question = Question(score, zones, zones_where, exposed, losses, expected, years, reverse, distinct)
        found = _sites(table, question, cut, charts, map, opened, options)
    if output:
        found.write(Path(output))
    return found.table().set_index("measure")


def _year_losses(
    table: Table,
    column: str | None,
    years: float | None,
    history: Table | None,
    charts: Output,
    options: ReadOptions,
) -> Validation:
    losses, name = read_year_losses(table, column, years, options), label(table, "table")
    figures = year_loss_figures(losses, None if history is None else read_year_losses(history).totals, name)
    if charts:
        from gistools.report.validation_charts import save_year_loss_charts

        window, observed = int(figures["window_years"]), figures.get("observed_mean")
        save_year_loss_charts(losses, window, observed, Path(charts), name.name)
    return Validation(figures)


def _sites(
    table: Table,
    question: Question,
    cut: float | None,
    charts: Output,
    map: Output,
    store: Store | None,
    options: ReadOptions,
) -> Validation:
    names = [question.score, question.exposed, question.losses, question.expected, *OUR_COLUMNS]
    sites = read_observations(table, options, names)
    evidence, used = gather(sites, question)
    if map and not (evidence.has_both_classes and sites.portfolio.layout.has_position):
        cause = tr("a map needs positions, and both flooded and dry sites")
        raise InputError(sites.path, cause, tr("Leave out --map."))
    found = measure(evidence, cut)
    against = question.exposed or question.losses or label(question.zones, "zones").name
    title = tr("{score_name} against {against}", score_name=question.score_name, against=against)
    if charts or map:
        from gistools.report.validation_charts import save_outcome_map, save_validation_charts

        if map:
            save_outcome_map(evidence, found, sites.x[used], sites.y[used], Path(map), title, store)
        if charts:
            save_validation_charts(evidence, found, Path(charts), title)
    return found
