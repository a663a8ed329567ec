"""A store's description, for people and for the plugin."""

from __future__ import annotations

from typing import Any

import numpy as np

from gistools import catalogue
from gistools.row_labels import RowLabels
from gistools.store.family import Points
from gistools.store.store import Store

_ADDS = {
    "dem": "elevation, flow and height above drainage, which the flood score needs",
    "osm": "distance to waterways, rivers and streams",
    "topage": "distance to BD Topage watercourses, and to medium and wide rivers",
    "land_cover": "land cover and Manning's n",
    "imperviousness": "the share of sealed ground",
    "clay": "the clay class of a site and the clay share of its commune",
    "communes": "commune, department and neighbours, which the drought score needs",
    "commune_changes": "matching of merged communes' former codes",
    "mesh": "the 8 km CatNat cell, and the cells of each commune",
    "swi": "soil wetness, for drought eligibility",
    "decisions": "counts of drought and flood decrees",
    "rain": "rain indicators, for run-off and climate projections",
}


def missing_sources(store: Store) -> dict[str, str]:
    """The recipe keys that were not given, with what each would add."""
    given = {*store.manifest["sources"], *(["mesh"] if store.has("mesh") else [])}
    return {key: adds for key, adds in _ADDS.items() if key not in given}


def store_columns(store: Store) -> list[str]:
    """The columns that `enrich` adds with this store, learnt from a look-up of no points."""
    points = Points(np.zeros(0), np.zeros(0), RowLabels(0))
    for lookup in store.lookups().values():
        points.values.update(lookup(points))
    return [name for name in catalogue.columns() if name in points.values]


def describe(store: Store) -> dict[str, Any]:
    layers = {
        name: {**layer._asdict(), "path": str(store.file(name).resolve()), "family": store.family(name)}
        for name, layer in store.layers.items()
    }
    return {
        "format_version": store.manifest["format_version"],
        "path": str(store.path.resolve()),
        "bounds": store.bounds,
        "layers": layers,
        "columns": store_columns(store),
        "missing": missing_sources(store),
        "sources": store.manifest["sources"],
        "credits": store.credits(),
    }
