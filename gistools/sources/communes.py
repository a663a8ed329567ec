"""Commune outlines, from IGN's Admin Express or the GeoJSON files made from it."""

from __future__ import annotations

import geopandas as gpd
import numpy as np

from gistools import progress
from gistools.areas.codes import commune_codes, department_codes, parent_communes
from gistools.errors import InputError
from gistools.formats.column_names import find_column
from gistools.formats.numbers import to_numbers
from gistools.formats.vectors import Bounds, valid_polygons
from gistools.language import tr
from gistools.sources.features import combine, each_layer, field_of
from gistools.sources.source import Source

CODE = ("code_insee", "insee_com", "commune_code", "code_commune", "codgeo", "insee", "com", "depcom", "code")
_NAME = ("nom_officiel", "nom", "nom_com", "commune_name", "nom_commune", "libgeo", "name")
_POPULATION = ("population", "commune_population", "population_municipale", "pmun", "pop", "habitants")


def read_communes(source: Source, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    """One valid outline for each commune, sorted by code. Districts are merged into their city."""
    frames = []
    for file, frame in each_layer(source, bounds, (*CODE, *_NAME, *_POPULATION), ("commune", "communes")):
        codes = commune_codes(field_of(source, file, frame, CODE, tr("the INSEE code")))
        if codes.isna().all():
            cure = tr(
                'Give a layer of communes, and name its field of codes with field = "..." in the recipe.'
            )
            raise InputError(
                file, tr("the field {name!r} holds no INSEE commune codes", name=codes.name), cure
            )
        if codes.hasnans:
            progress.log.warning(
                tr("{name}: {count} outlines have no commune code.", name=file.name, count=codes.isna().sum())
            )
        name = find_column(frame.columns, *_NAME)
        columns = {"commune_code": codes, "commune_name": frame[name].astype("str") if name else codes}
        if field := find_column(frame.columns, *_POPULATION):
            people = to_numbers(frame[field], file=file, strict=False, counts=True)
            columns["commune_population"] = np.where(people >= 0, people.round(), np.nan)
        shapes = valid_polygons(frame.geometry.to_numpy())
        frames.append(gpd.GeoDataFrame(columns, geometry=shapes, crs=frame.crs)[codes.notna()])
    communes = _one_row_each(combine(source, frames, tr("commune polygons"), bounds))
    communes.insert(2, "department_code", department_codes(communes["commune_code"]))
    return communes


def _one_row_each(communes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    cities = parent_communes(communes["commune_code"])
    district = cities != communes["commune_code"]
    communes.loc[district, "commune_name"] = cities.map(
        {"75056": "Paris", "69123": "Lyon", "13055": "Marseille"}
    )
    if "commune_population" in communes:
        # Districts add up, while the pieces of one commune each repeat its figure.
        once = communes["commune_population"].where(district & ~communes["commune_code"].duplicated())
        communes.loc[district, "commune_population"] = once.groupby(cities).transform("sum", min_count=1)
    communes["commune_code"] = cities
    communes = communes[~(district & cities.isin(cities[~district]))]
    repeated = communes["commune_code"].duplicated(keep=False)
    merged = communes[repeated].dissolve("commune_code").geometry
    communes = communes.drop_duplicates("commune_code").set_index("commune_code").sort_index()
    communes.loc[merged.index, "geometry"] = merged
    return communes.reset_index()
