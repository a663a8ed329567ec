"""`fit`: from a table of sites to a model file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.inputs import Table, as_path, as_words, check_number
from gistools.formats.outputs import check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.perils.flood.fitting.contest import FAMILIES, fit_flood_model
from gistools.perils.flood.fitting.training import AREA_COLUMNS, Targets, prepare
from gistools.perils.flood.model_file import model_text
from gistools.perils.flood.observations import read_observations
from gistools.portfolio.options import read_options
from gistools.store.store import Store, open_store

_MAX_CORRELATION = 0.3


def fit(
    sites: Table,
    store: Store | str | Path | None = None,
    *,
    output: str | Path,
    pluvial: str | None = None,
    fluvial: str | None = None,
    zones: Table | None = None,
    zones_where: str | None = None,
    exposed: str | None = None,
    years: float = 1,
    rates: bool = False,
    variables: str | Sequence[str] | None = None,
    candidates: str | Sequence[str] = FAMILIES,
    group: str | None = None,
    folds: int = 10,
    use_cut: bool = False,
    comparison: str | Path | None = None,
    **reading: str | None,
) -> pd.DataFrame:
    """Learn a flood model from losses or flood zones, and write it for `score`.

    Give `pluvial`, one of `fluvial`, `zones` and `exposed`, or both. The default model supplies the half
    that is not fitted. Candidates are compared on areas that they did not learn from.

    Parameters
    ----------
    sites : DataFrame, GeoDataFrame or path
        One row per site.
    store : Store or path, optional
        Where the variables come from. Without it, from the columns of `sites`.
    output : path
        The model file to write (JSON).
    pluvial, fluvial : str, optional
        Columns of run-off and river flood losses, in euros, with 0 where a site has none.
    zones : GeoDataFrame or path, optional
        Polygons of flood zones.
    zones_where : str, optional
        ``FIELD=TEXT`` keeps some of the polygons; ``*`` stands for any text.
    exposed : str, optional
        A yes/no column, in place of `zones`.
    years : float
        The years that the losses cover.
    rates : bool
        The losses are already divided by the sum insured.
    variables : list of str, optional
        Start from these, without the correlation filter.
    candidates : list of str
        Some of "glm", "beta", "forest" and "boosting".
    group : str, optional
        Column of the areas kept whole in the folds. By default, the largest kind that fills them.
    folds : int
        From 2 to 100.
    use_cut : bool
        Multiply the fluvial rate by the 0/1 class, not by the probability.
    comparison : path, optional
        Also write the result there.
    **reading
        `crs`, `x`, `y`, `value`, `sheet` and the other reading options of `score`.

    Returns
    -------
    DataFrame
        One row per part of the model and candidate, with its held-out figures and whether it was `chosen`.
        Its `attrs` hold `folds`, `areas` and each part's variable `importance`.

    Examples
    --------
    >>> gistools.fit("claims.csv", "store", output="model.json", pluvial="loss", years=20)
    >>> gistools.score("portfolio.csv", "store", model="model.json")

    References
    ----------
    Boyeau (2022), actuarial thesis; the manual describes the method.
    """
    rivers = [target for target in (fluvial, zones, exposed) if target is not None]
    if len(rivers) > 1 or not (rivers or pluvial):
        cure = tr("Say what to learn: --pluvial, and/or one of --fluvial, --zones and --exposed.")
        raise InputError(None, tr("There must be one target at least, and one at most for rivers"), cure)
    if use_cut and not rivers:
        raise InputError(
            "--use-cut", tr("it goes with --fluvial, --zones or --exposed"), tr("Add one, or drop it.")
        )
    families, asked = as_words("--candidates", candidates), as_words("--variables", variables)
    if not families or set(families) - set(FAMILIES):
        cause = tr("{candidates!r} is not a list of models", candidates=candidates)
        raise InputError("--candidates", cause, tr("Use {names}.", names=", ".join(FAMILIES)))
    check_number("--years", years, 0.001)
    check_number("--folds", folds, 2, 100, whole=True)
    output, opened = as_path("output", output), None if store is None else open_store(store)
    check_outputs([sites, opened and opened.path, zones], tables=[comparison], others=[output])

    names = [pluvial, fluvial, exposed, group, *AREA_COLUMNS]
    observed = read_observations(sites, read_options(reading), names, opened)
    targets = Targets(pluvial, fluvial, exposed, zones, zones_where, years, rates)
    training, areas = prepare(observed, targets, asked, group, folds)
    fitted = fit_flood_model(
        training, families, max_correlation=1 if asked else _MAX_CORRELATION, use_cut=use_cut
    )
    table = fitted.comparison
    chosen = [row.dropna().drop("chosen").to_dict() for _, row in table[table["chosen"]].iterrows()]
    split = {"folds": int(training.folds.max() + 1), "areas": areas}
    with replacing(output) as scratch:
        about = split | {"chosen": chosen, "importance": fitted.importance}
        scratch.write_text(model_text(fitted.model, about), encoding="utf-8")
        if comparison:
            write_table(table, comparison)
    table.attrs = split | {"importance": fitted.importance}
    return table
