"""A store's description, for people and for the plugin."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from gistools import catalogue
from gistools.language import tr
from gistools.row_labels import RowLabels
from gistools.store.family import Points
from gistools.store.store import Store, open_store


def missing_sources(store: Store) -> dict[str, str]:
    """The recipe keys that were not given, with what each would add."""
    given = {*store.contents.sources, *store.layers}  # the mesh may come from the soil wetness files
    return {key: tr(source.adds) for key, source in catalogue.source_keys().items() if key not in given}


def store_columns(store: Store) -> list[str]:
    """The columns that `enrich` adds with this store, learnt from a look-up of no points."""
    points = Points(np.zeros(0), np.zeros(0), RowLabels(0))
    for lookup in store.lookups().values():
        points.values.update(lookup(points))
    return [name for name in catalogue.columns() if name in points.values]


def info(store: str | Path | Store) -> dict[str, Any]:
    """Say what a store holds, where it comes from and what it lacks.

    Parameters
    ----------
    store
        A layer store, or its folder.

    Returns
    -------
    dict
        What `gistools info --json` prints: `format_version`, `path`, `bounds` in Lambert-93, `layers` (the
        file, kind, unit, bounds and family of each), the `columns` that `enrich` would add, the recipe keys
        that are `missing` with what each would add, `sources` with licences and checksums, and `credits`.

    Examples
    --------
    >>> "elevation_m" in gistools.info("store")["layers"]
    True
    """
    store = open_store(store)
    layers = {
        name: {
            **msgspec.structs.asdict(layer),
            "path": str(store.file(name).resolve()),
            "family": store.family(name),
        }
        for name, layer in store.layers.items()
    }
    return {
        "format_version": store.contents.format_version,
        "path": str(store.path.resolve()),
        "bounds": store.bounds,
        "layers": layers,
        "columns": store_columns(store),
        "missing": missing_sources(store),
        "sources": store.manifest["sources"],
        "credits": [tr(credit) for credit in store.credits()],
    }
