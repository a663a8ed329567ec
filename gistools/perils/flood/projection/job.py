"""`project` from a portfolio file to its totals, and on request to a file of sites."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gistools import catalogue, progress
from gistools.areas.codes import department_codes
from gistools.errors import InputError
from gistools.formats.sinks import open_sink
from gistools.language import noted, number, tr
from gistools.perils.flood.model import FloodModel
from gistools.perils.flood.projection.outlook import Ensemble, read_outlook
from gistools.perils.flood.projection.replay import ASSUMED_SUM_INSURED, Replay, rain_variables
from gistools.perils.flood.projection.totals import Totals
from gistools.portfolio import pipeline
from gistools.portfolio.enrich import from_store
from gistools.portfolio.names import named_by_user
from gistools.portfolio.reader import Portfolio
from gistools.portfolio.sites import Sites, read_sites
from gistools.sources.drias import DRY_SOIL
from gistools.sources.mesh import cell_key
from gistools.store.climate import RAIN
from gistools.store.store import Store

CHUNK_ROWS = 32_768  # each site has a loss for every model of every scenario
AREAS = {"commune": "commune_code", "department": "department_code", "region": "region_code"}
_SUMMARY = {
    "pluvial_change_pct": noted("run-off AAL (%)"),
    "flood_change_pct": noted("flood AAL (%)"),
    "dry_soil_days_change": noted("dry-soil days a year"),
}


def stored_rain(store: Store) -> pd.DataFrame:
    return store.table("rain").set_index("cell") if store.has("rain") else pd.DataFrame()


def load_futures(
    climate: Sequence[Path], observed: Sequence[Path], store: Store, model: FloodModel | None
) -> list[Ensemble]:
    """The futures of the climate files, each with the indicators that all of them can move."""
    needed = rain_variables(model)
    if not needed:
        cure = tr("Fit it again with a rain indicator among --variables, or use the default model.")
        raise InputError("--model", tr("the model's run-off rate does not depend on rain"), cure)
    reference = stored_rain(store)
    futures = read_outlook(climate, reference, observed)
    lacking = [n for n in needed if not all(np.isfinite(f.values.get(n, np.nan)).any() for f in futures)]
    if lacking == needed:
        cause = tr(
            "some scenario gives no change in {names}, which the flood model needs",
            names=tr(" or ").join(needed),
        )
        cure = tr(
            "Export that indicator (NORPQ99 or NORRRq99_yr) with its change, or add the reference period."
        )
        raise InputError(climate[0], cause, cure)
    if lacking:
        progress.log.warning(
            tr("Held at today's values, as the climate files lack them: {names}.", names=", ".join(lacking))
        )
    if absent := [name for name in needed if name not in reference]:
        progress.log.warning(
            tr("The store has no {names}: the changes apply to a default value.", names=", ".join(absent))
        )
    if not any(DRY_SOIL in future.values for future in futures):
        progress.log.info(tr("No drought outlook: the climate files have no dry-soil days (NORSWI04)."))
    for future in futures:
        future.values = {name: values for name, values in future.values.items() if name not in lacking}
    return futures


def group_columns(by: Sequence[str], portfolio: Portfolio) -> list[str]:
    """The output's grouping columns, from the words given to `--by`."""
    known = AREAS | {code: code for code in AREAS.values()}
    names = [
        known.get(w) or named_by_user(w, "--by", portfolio.columns, portfolio.path)
        for w in by
        if w != "total"
    ]
    if clash := Totals.OWN_COLUMNS.intersection(names):
        raise InputError(
            portfolio.path, tr("the result has its own column '{low}'", low=min(clash)), tr("Rename yours.")
        )
    return list(dict.fromkeys(names))


def replay_portfolio(
    portfolio: Portfolio,
    store: Store,
    model: FloodModel | None,
    futures: Sequence[Ensemble],
    groups: Sequence[str],
    sites_file: Path | None = None,
) -> Totals:
    if not _has_values(portfolio):
        progress.log.warning(
            tr(
                "{name} has no sums insured: each site is given {assumed_sum_insured:,.0f} €. The "
                "percentages hold for equal sites; the amounts are only illustrative.",
                name=portfolio.path.name,
                assumed_sum_insured=ASSUMED_SUM_INSURED,
            )
        )

    def work(chunk: pd.DataFrame) -> tuple[Totals, pd.DataFrame | None, Any]:
        sites = read_sites(chunk, portfolio.layout)
        enriched = from_store(sites, store)
        replay = Replay.of(enriched.variables, cell_key(sites.x, sites.y), enriched.flags, model, futures)
        totals = Totals(futures)
        totals.fill(_groups(sites, enriched.variables, groups), replay)
        if sites_file is None:
            return totals, None, None
        added = replay.site_columns(futures) | {"gis_flags": enriched.flags.joined(sort=True)}
        table = sites.table.rename(columns={name: f"{name}_input" for name in added})
        return totals, pd.concat([table, pd.DataFrame(added, index=table.index)], axis=1), sites.geometry()

    totals = Totals(futures)
    with ExitStack() as stack:
        settings: dict[str, Any] = {"rows": portfolio.rows, "numbers": portfolio.layout.numbers}
        sink = stack.enter_context(open_sink(sites_file, **settings)) if sites_file else None
        for part, frame, geometry in stack.enter_context(
            closing(pipeline.in_threads(work, portfolio.chunks(CHUNK_ROWS)))
        ):
            totals.merge(part)
            if sink:
                sink.write(frame, geometry)
            progress.report(tr("Projecting"), totals.rows, portfolio.rows)
        if totals.rows == totals.left_out.total():
            reasons = "; ".join(
                f"{number(count, ',')} {tr(reason)}" for reason, count in totals.left_out.items()
            )
            cure = tr("Check that the store and the climate files cover the portfolio.")
            raise InputError(
                portfolio.path,
                tr("no site can be projected ({reasons})", reasons=reasons or tr("it has none")),
                cure,
            )
    return totals


def summary(totals: Totals) -> str:
    whole = totals.table([]).dropna(axis=1, how="all")
    lines = [
        tr(
            "{count:,} sites in, {rows:,} projected.",
            count=totals.rows,
            rows=totals.rows - totals.left_out.total(),
        )
    ]
    lines += [
        tr("  not projected: {count:,} {reason}", count=count, reason=tr(reason))
        for reason, count in totals.left_out.items()
    ]
    if "fluvial_aal" not in whole:
        lines.append(tr("Fluvial loss is unknown for some sites: its totals are left empty there."))
    lines.append(tr("Change from the reference period, by quantile of the climate models' totals:"))
    titles = {name: tr(title) for name, title in _SUMMARY.items()}
    titles |= {f"{name}_change_pct": tr("{peril} AAL (%)", peril=tr(name)) for name in totals.losses[1:]}
    shown = whole[["scenario", "quantile", *(name for name in titles if name in whole)]]
    shown = shown.assign(quantile=shown["quantile"].map(number)).rename(columns=titles)
    lines.append(shown.to_string(index=False, float_format=lambda value: number(value, "+.1f"), na_rep=""))
    lines.append(tr("Fluvial loss is held constant: floods from rivers and the sea are not projected."))
    return "\n".join(lines)


def _has_values(portfolio: Portfolio) -> bool:
    return bool(portfolio.layout.amounts)


def _groups(sites: Sites, variables: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A site's commune is the one that it lies in, or else the one that it declares."""
    communes = pd.Series(variables.get("commune_code"), index=variables.index, dtype="str")
    if communes.hasnans and sites.commune_code is not None:
        communes = communes.fillna(sites.commune_code.reset_index(drop=True))
    places, distinct = pd.factorize(communes)
    codes = {"commune_code": pd.Series(distinct)}
    codes["department_code"] = department_codes(codes["commune_code"])
    if "region_code" in names:
        regions = pd.read_csv(catalogue.FOLDER / "departments.csv", dtype=str, index_col="department_code")
        codes["region_code"] = codes["department_code"].map(regions["region_code"])
    return pd.DataFrame(
        {
            name: codes[name].array.take(places, allow_fill=True)
            if name in codes
            else sites.table[name].array
            for name in names
        },
        index=variables.index,
    )


def rain_by_cell(futures: Sequence[Ensemble], store: Store) -> pd.DataFrame:
    """Each future's squares, with the store's indicators once changed, the changes and the dry-soil days."""
    import geopandas as gpd

    from gistools.sources.mesh import cell_squares

    reference, tables = stored_rain(store), []
    for future in futures:
        spread = {name: future.spread(values) for name, values in future.values.items()}
        for row, quantile in enumerate(future.quantiles):
            table = pd.DataFrame({"scenario": future.scenario, "quantile": quantile}, future.cells)
            for name, values in spread.items():
                if name in reference:
                    table[name] = (reference[name].reindex(future.cells) * values[row]).round(2)
                if name in RAIN:
                    table[f"{name}_change_pct"] = (100 * (values[row] - 1)).round(2)
                else:
                    table[name] = values[row].round(2)
            tables.append(table.reset_index())
    table = pd.concat(tables, ignore_index=True)
    return gpd.GeoDataFrame(table, geometry=cell_squares(table["cell"].to_numpy()), crs=2154)
