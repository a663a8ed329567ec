"""From yields to the risk of a large loss, with its map and diagnostics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from gistools.actuarial.crops import yields as harvests
from gistools.actuarial.crops.reading import read_yields, with_covariates
from gistools.actuarial.crops.risk import conditions, crop_risk
from gistools.actuarial.crops.tail import threshold_diagnostics
from gistools.areas.tables import write_by_area
from gistools.errors import InputError
from gistools.formats.inputs import Table, about, as_names, as_table, label
from gistools.formats.outputs import check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.report.areas import draw_areas
from gistools.store.outlines import Outlines, optional_outlines


def crops(
    yields: Table,
    *,
    reference: harvests.Reference = "historical",
    threshold: float = 0.15,
    loss: float = 0.3,
    level: str | None = None,
    covariates: str | Sequence[str] = (),
    weather: Table | None = None,
    at: Mapping[str, str | float] | None = None,
    in_shape: bool = False,
    pooled: bool = False,
    draws: int = 200,
    seed: int = 0,
    areas: Outlines | None = None,
    output: str | Path | None = None,
    loss_rates: str | Path | None = None,
    diagnostics: str | Path | None = None,
    picture: str | Path | None = None,
) -> pd.DataFrame:
    """The yearly risk of a large loss of yield, by area and crop: `loss_rates`, then `crop_risk`.

    Parameters
    ----------
    yields : path or DataFrame
        A row per department (or region) and `year`, with `yield`, and `crop` if there are several.
    reference : {"historical", "as-if", "linear", "lowess"}
        The reference yield, as in `loss_rates`.
    threshold : float
        The loss rate where the tail begins.
    loss : float
        The loss rate whose risk is wanted.
    level : {"department", "region"}, optional
        The areas to fit; by default the table's. Merging into regions needs a column `surface`.
    covariates : str or list of str
        "year", or columns of `weather` or else of `yields`. "swi_lag2" is `swi` two years before.
    weather : path or DataFrame, optional
        Covariates by area and year, as `aggregate` gives with `spring`.
    at : dict, optional
        Values of covariates, or changes from their mean: `{"year": 2030, "swi": "-5%"}`.
    in_shape : bool
        Covariates move the tail's shape, not its scale.
    pooled : bool
        Fit one distribution for all areas and crops.
    draws, seed : int
        The number of resamples of years, and their seed.
    areas : path, Store or GeoDataFrame, optional
        Outlines, for the map and for outputs that hold geometry.
    output, loss_rates, diagnostics, picture : path, optional
        Also write the table, each year's loss rate, threshold diagnostics (a table or a picture), or a map.

    Returns
    -------
    DataFrame
        A row per area and crop, as from `crop_risk`: `annual_probability` is the yearly risk.

    Examples
    --------
    >>> gistools.crops("examples/yields.csv", covariates="year", at={"year": 2020}, draws=50)

    References
    ----------
    Ganon, M. (2023), actuarial thesis, ENSAE.
    """
    drawn = str(diagnostics).lower().endswith((".png", ".svg", ".pdf"))
    check_outputs(
        [yields, weather, areas],
        tables=[output, loss_rates, None if drawn else diagnostics],
        pictures=[picture, diagnostics if drawn else None],
    )
    name, covariates = label(yields, "yields"), as_names("covariates", covariates)
    rows, level = read_yields(as_table(yields, "yields"), name, level, covariates if weather is None else ())
    shapes, code = optional_outlines(areas, level, picture), f"{level}_code"
    losses = with_covariates(harvests.shortfalls(rows, reference), covariates, weather, level, name)
    with about(name):
        table = crop_risk(
            losses,
            threshold=threshold,
            level=loss,
            covariates=covariates,
            at=conditions(losses, covariates, at),
            groups=() if pooled else ("crop", "region", "area"),
            covariates_in_shape=in_shape,
            draws=draws,
            seed=seed,
        )
    if picture:
        panels = 100 * table.pivot(index="area", columns="crop", values="annual_probability")
        title = tr("Chance in a year of losing over {loss:g} % of the yield", loss=100 * loss)
        draw_areas(
            panels.reset_index(), "area", shapes, picture, panels.columns.tolist(), title, tr("% a year")
        )
    if diagnostics:
        _write_diagnostics(losses["loss_rate"], threshold, Path(diagnostics), drawn)
    names = {"area": code, "region": "region_code"}
    if loss_rates:
        write_table(losses.rename(columns=names), loss_rates)
    table = table.rename(columns=names)
    if output:
        write_by_area(table, code, shapes, output)
    return table


def _write_diagnostics(rates: pd.Series, threshold: float, path: Path, drawn: bool) -> None:
    table = threshold_diagnostics(rates, sorted({threshold, *(step / 100 for step in range(2, 42, 2))}))
    if table.empty:
        raise InputError(path, tr("there are too few losses to diagnose"), tr("Give more years or areas."))
    if drawn:
        from gistools.report.actuarial_charts import save_threshold_chart

        save_threshold_chart(table, threshold, path)
    else:
        write_table(table, path)
