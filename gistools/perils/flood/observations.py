"""A portfolio held in memory beside what was observed at its sites, for fitting and validation."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, progress
from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed
from gistools.formats.geometry import LAMBERT93, frame_geometry
from gistools.formats.inputs import Table, as_path, label
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.perils.flood.inputs import Floats, attribute_defaults
from gistools.portfolio.enrich import COARSE, from_columns, from_store
from gistools.portfolio.names import named_by_user
from gistools.portfolio.reader import Portfolio, ReadOptions, open_portfolio
from gistools.portfolio.sites import read_sites
from gistools.store.store import Store

CHUNK_ROWS = 131_072
_FLOOD_FAMILIES = ("20-terrain", "30-rivers", "40-surface", "50-rain")
_ANSWERS = {
    "true": "1",
    "vrai": "1",
    "yes": "1",
    "oui": "1",
    "false": "0",
    "faux": "0",
    "no": "0",
    "non": "0",
}


def flood_variables() -> list[str]:
    """The quantities that may explain a flood loss. A land-cover code is a name, not a quantity."""
    names = [name for family in _FLOOD_FAMILIES for name in catalogue.load(f"columns/{family}")]
    return [name for name in names if name != "land_cover_code"] + list(attribute_defaults())


@dataclass
class Observations:
    portfolio: Portfolio
    table: pd.DataFrame  # the columns that were asked for, as the file has them
    variables: pd.DataFrame
    x: Floats  # NaN where the position is not the site's own
    y: Floats

    @property
    def path(self) -> Path:
        return self.portfolio.path

    @property
    def sum_insured(self) -> Floats | None:
        """NaN where it is unknown or 0."""
        if "sum_insured" not in self.variables:
            return None
        values = self.variables["sum_insured"].to_numpy(dtype=np.float64)
        return np.where(values > 0, values, np.nan)

    def column(self, name: str, option: str) -> pd.Series:
        return self.table[named_by_user(name, option, self.portfolio.columns, self.path)]

    def numbers(self, name: str, option: str) -> Floats:
        column = self.column(name, option)
        return to_numbers(
            column, file=self.path, decimal=self.portfolio.layout.decimals.get(str(column.name))
        )

    def losses(self, name: str, option: str) -> Floats:
        if self.column(name, option).name in self.portfolio.layout.amounts.added:
            cure = tr("Name the column of sums insured with --value.")
            raise InputError(self.path, tr("'{name}' was taken for the sum insured", name=name), cure)
        values = self.numbers(name, option)
        if (values < 0).any() or not (values > 0).any():
            cause = (
                tr("'{name}' has negative values", name=name)
                if (values < 0).any()
                else tr("'{name}' has no value above 0", name=name)
            )
            raise InputError(self.path, cause, tr("Give {option} a column of losses.", option=option))
        if blanks := np.isnan(values).sum():
            progress.log.warning(
                tr(
                    "'{name}' is blank at {count:,} sites, left out as unknown. Write 0 for no loss.",
                    name=name,
                    count=blanks,
                )
            )
        return values

    def exposure(self, zones: Table | None, where: str | None, exposed: str | None) -> Floats:
        """1 in a flood zone, 0 outside, NaN if unknown: from polygons or from a yes/no column."""
        if zones is not None:
            return np.where(np.isnan(self.x), np.nan, self._inside(zones, where))
        assert exposed is not None
        answers = self.column(exposed, "--exposed").astype("str").str.strip().str.lower().replace(_ANSWERS)
        values = to_numbers(answers, file=self.path)
        if not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise InputError(
                self.path,
                tr("'{exposed}' is not a yes/no column", exposed=exposed),
                tr("Give --exposed one of 0 and 1."),
            )
        return values

    def _inside(self, given: Table, where: str | None) -> NDArray[np.bool_]:
        import shapely

        from gistools.formats.vectors import valid_polygons

        placed = np.flatnonzero(~np.isnan(self.x))
        if not len(placed):
            raise InputError(
                self.path, tr("no site has a position"), tr("Give coordinates, or a column with --exposed.")
            )
        layer, zones = _polygons(given), label(given, "zones")
        shapes = valid_polygons((_matching(layer, where, zones) if where else layer).geometry.to_numpy())
        if not shapely.is_geometry(shapes).any():
            raise InputError(zones, tr("there is no polygon"), tr("Give --zones a layer of flood zones."))
        sites = shapely.STRtree(shapely.points(self.x[placed], self.y[placed]))
        inside = np.zeros(len(self.x), dtype=bool)
        inside[placed[sites.query(shapely.get_parts(shapes), "intersects")[1]]] = True
        if not inside.any():
            raise InputError(
                zones, tr("no site lies in these zones"), tr("Give zones of the portfolio's area.")
            )
        return inside


def _polygons(zones: Table) -> pd.DataFrame:
    """In Lambert-93."""
    from gistools.formats.text import require_file
    from gistools.formats.vectors import read_vector

    if not isinstance(zones, pd.DataFrame):
        return read_vector(require_file(as_path("--zones", zones)))
    if not (geometry := frame_geometry(zones)) or not geometry.crs:
        raise InputError(
            "zones", tr("the frame has no shapes in a known system"), tr("Give a GeoDataFrame with a crs.")
        )
    return zones.to_crs(LAMBERT93)


def _matching(layer: pd.DataFrame, where: str, path: Path) -> pd.DataFrame:
    """The features for which `FIELD=PATTERN` holds."""
    name, equals, pattern = str(where).partition("=")
    if not equals:
        raise InputError(
            "--zones-where",
            tr("'{where}' is not a condition", where=where),
            tr("Write it like 'name=PPRI*'."),
        )
    values = layer[named_by_user(name.strip(), "--zones-where", list(layer), path)].astype("str")
    found = values.isin(fnmatch.filter(values.dropna().unique(), pattern.strip()))
    if not found.any():
        raise InputError(
            path,
            tr("no zone has {where}", where=where),
            tr("Its values are {names}.", names=listed(values.dropna().unique())),
        )
    return layer[found]


def read_observations(
    table: Table, options: ReadOptions, names: Iterable[str | None], store: Store | None = None
) -> Observations:
    """The variables come from `store`, or else from the file. Of its other columns, only `names` are kept."""
    portfolio = open_portfolio(table, options, need_position=store is not None)
    path, names = portfolio.path, list(names)
    if odd := [name for name in names if not isinstance(name, str | None)]:
        raise InputError(
            path,
            tr("a {kind} cannot name a column", kind=type(odd[0]).__name__),
            tr("Give the column's name."),
        )
    found = (find_column(portfolio.columns, name) for name in names if name)
    kept = list(dict.fromkeys(name for name in found if name))
    if not portfolio.rows:
        raise InputError(
            path,
            tr("there is no row under {names}", names=listed(portfolio.columns)),
            tr("Give a table of sites."),
        )
    tables, variables, positions = [], [], []
    for chunk in portfolio.chunks(CHUNK_ROWS):
        sites = read_sites(chunk, portfolio.layout)
        enriched = from_store(sites, store) if store else from_columns(sites)
        tables.append(chunk[kept])
        variables.append(enriched.variables)
        positions.append(np.where(enriched.flags.any_of(COARSE), np.nan, [sites.x, sites.y]))
        progress.report(tr("Reading sites"), sum(map(len, tables)), portfolio.rows)
    x, y = np.concatenate(positions, axis=1)
    return Observations(
        portfolio, pd.concat(tables, ignore_index=True), pd.concat(variables, ignore_index=True), x, y
    )
