"""Rain indicators of the reference period on the 8 km grid, from DRIAS exports or daily series."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.language import tr
from gistools.sources.source import Source
from gistools.store.family import BuildContext, Built, Lookup, Points, write_vector_layer

if TYPE_CHECKING:
    from gistools.store.store import Store


def build(context: BuildContext) -> Built | None:
    if "rain" not in context.sources:
        return None
    import geopandas as gpd

    from gistools.sources.mesh import cell_squares
    from gistools.store.climate import RAIN, climate_files, ensemble_quantile, read_climate

    source = context.sources["rain"]
    span = re.fullmatch(r"(\d{4}) ?- ?(\d{4})", source.field or "")
    years = (int(span[1]), int(span[2])) if span else None
    files = climate_files(source.files, source.label)
    table = read_climate(files, source.label, horizons=bool(source.field and not span), years=years)
    if not any(name in table for name in RAIN):
        raise InputError(
            source.label, tr("there is no rain indicator"), tr("Export NORPQ99 or NORRRq99_yr at least.")
        )
    table, period = _reference_rows(table, source, None if span else source.field)
    quantiles = {model: ensemble_quantile(model) for model in table["model"].unique()}
    if any(quantiles.values()):
        table = table[table["model"].map(quantiles) == 0.5]
        if table.empty:
            cause = tr(
                "the export holds the quantiles {names} across models, without the median",
                names=", ".join(quantiles),
            )
            raise InputError(source.label, cause, tr("Give the Q50 export."))
    cells = table.groupby("cell")[[name for name in RAIN if name in table]].median()
    cells = cells.dropna(axis=1, how="all").dropna(how="all")
    if cells.empty:
        raise InputError(source.label, tr("every rain value is missing"), tr("Check the export."))
    layer = gpd.GeoDataFrame(cells.reset_index(), geometry=cell_squares(cells.index.to_numpy()), crs=2154)
    parameters = {"period": source.field or period, "models": sorted(table["model"].unique())}
    return Built({"rain": write_vector_layer(layer, context.folder / "rain.gpkg")}, parameters)


def _reference_rows(table: pd.DataFrame, source: Source, asked: str | None) -> tuple[pd.DataFrame, str]:
    from gistools.sources.drias import REFERENCE
    from gistools.store.climate import RAIN, own_reference

    scenarios = sorted(table["scenario"].unique())
    wanted = (asked or REFERENCE).strip().upper()
    matching = [name for name in scenarios if wanted in (name, *name.split())]
    if len(matching) == 1:
        return table[table["scenario"] == matching[0]], matching[0]
    if wanted == REFERENCE:
        worked_back = table[["model", "cell"]].assign(**{name: own_reference(table, name) for name in RAIN})
        if worked_back[RAIN].notna().any(axis=None):
            progress.log.info(
                tr("The rain source has no reference period: it is worked back from the changes.")
            )
            return worked_back.groupby(["model", "cell"]).mean().reset_index(), "REF, from the changes"
    cause = (
        tr("several periods match {wanted}", wanted=wanted)
        if matching
        else tr("there is no period {wanted}", wanted=wanted)
    )
    cure = tr(
        "Today's rain is that of the reference period: give its export or `historical` file. To build on "
        'another period on purpose, write rain = {{ path = "...", field = "{scenarios}" }}.',
        scenarios=scenarios[0],
    )
    raise InputError(
        source.label, tr("{cause} (it has {names})", cause=cause, names=", ".join(scenarios)), cure
    )


def open_lookup(store: Store) -> Lookup:
    table = store.table("rain")
    cells = table.pop("cell").to_numpy()
    # One row more, all unknown: for a key of -1 and for keys past the last cell.
    values = np.full((len(table.columns), cells.max() + 2), np.nan)
    values[:, cells] = table.to_numpy(dtype=np.float64).T
    incomplete = np.isnan(values.sum(axis=0))

    def lookup(points: Points) -> dict[str, Any]:
        rows = np.minimum(points.cell_key, values.shape[1] - 1)
        points.flags.add("outside:rain", incomplete[rows])
        return {name: column[rows] for name, column in zip(table.columns, values, strict=True)}

    return lookup
