"""Official flood zones, and the areas that their maps studied."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import replace
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.kernels.polygons import locate
from gistools.language import tr
from gistools.sources.flood_classes import KINDS, MAPS, SCENARIOS
from gistools.store.family import BuildContext, Built, Layer, Lookup, Points, write_vector_layer
from gistools.store.indexes import polygon_index
from gistools.store.polygon_parts import PartLocator, PartWriter
from gistools.store.store import Store

_VALUES = {"flood_zone": SCENARIOS, "flood_zone_kind": KINDS, "flood_zone_map": MAPS}
_SHAPE = tuple(map(len, _VALUES.values()))


def build(context: BuildContext) -> Built | None:
    from gistools.sources import flood_maps

    source, depths = context.sources.get("flood_zones"), context.sources.get("flood_depth")
    layers = flood_maps.map_layers(source, required=True) if source else []
    # A TRI delivery given for its depths also says where water is mapped without one.
    beside = flood_maps.map_layers(depths) if depths else []
    layers = flood_maps.without_copies(
        layers + [layer for layer in beside if layer.role in ("zones", "study")]
    )
    reading, mapped = flood_maps.Reading(context.area), set()
    writer = PartWriter(context.folder / "flood_zones.gpkg", _labels)
    wanted = flood_maps.zone_layers(layers, reading)
    for done, layer in enumerate(wanted):
        progress.report(tr("Building flood_zones"), done, len(wanted))
        for zones in flood_maps.read_zones(layer, reading):
            writer.add(zones)
            mapped |= {(layer.delivery, map_id) for map_id in zones["map_id"].unique()}
    reading.say()
    if not (written := writer.close()):
        if source and not (wanted and context.area):
            held = ", ".join(map(tr, reading.left_out)) or tr("no polygon of flooded ground")
            cure = tr("Give a TRI delivery's `inondable` layers, a plan's hazard zones, or flood polygons.")
            raise InputError(source.label, tr("it holds no flood zone, only this: {held}", held=held), cure)
        if source:
            progress.log.warning(tr("No flood zone lies within the area of the recipe."))
        return None
    outlines = flood_maps.read_study_areas(layers, mapped, context.area)
    studied = write_outlines(context.folder, "flood_study_areas", outlines)
    if not studied:
        progress.log.info(
            tr("The flood maps have no outline of the area studied: outside a zone is unknown.")
        )
    parameters = {"parts": writer.parts, "left_out": dict(reading.left_out)}
    return Built({"flood_zones": replace(written, style="flood_zone"), **studied}, parameters)


def _labels(zones: pd.DataFrame) -> NDArray[np.integer]:
    """Where zones overlap the lowest label wins, which is the most frequent scenario."""
    codes = [pd.Index(values).get_indexer(zones[name]) for name, values in _VALUES.items()]
    return np.ravel_multi_index(codes, _SHAPE)


def write_outlines(folder: Path, name: str, outlines: list[Any]) -> dict[str, Layer]:
    import geopandas as gpd

    if not outlines:
        return {}
    frame = gpd.GeoDataFrame(geometry=outlines, crs=2154)
    polygon_index(folder, name, lambda: (frame.geometry.to_numpy(), np.zeros(len(frame), int)))
    layer = write_vector_layer(frame, folder / f"{name}.gpkg")
    return {name: replace(layer, style="flood_study_areas")}


def open_outlines(store: Store, name: str) -> Callable[[Points], NDArray[np.bool_]]:
    """Whether each point is within an area that was studied."""
    if not store.has(name):
        return lambda points: np.zeros(len(points), dtype=bool)

    def labelled() -> tuple[NDArray[np.object_], NDArray[np.int64]]:
        shapes = store.shapes(name)
        return shapes, np.zeros(len(shapes), dtype=np.int64)

    index = polygon_index(store.file(name).parent, name, labelled)
    return lambda points: locate(index, points.x, points.y)[0] >= 0


def open_zones(store: Store) -> PartLocator:
    return PartLocator(store.file("flood_zones"), store.parameters("flood_zones")["parts"], _labels)


def scenario_of(labels: NDArray[np.int32]) -> NDArray[np.int32]:
    """The place in `SCENARIOS` of what `open_zones` finds; -1 stays -1."""
    return labels // (len(KINDS) * len(MAPS))


def open_lookup(store: Store) -> Lookup:
    zones, studied = open_zones(store), open_outlines(store, "flood_study_areas")
    # The extra last entry serves the points that are in no zone.
    codes = np.pad(np.indices(_SHAPE, np.int8).reshape(len(_SHAPE), -1), [(0, 0), (0, 1)], constant_values=-1)

    def lookup(points: Points) -> dict[str, Any]:
        scenario, kind, source = codes[:, zones(points.x, points.y)]
        scenario[(scenario < 0) & studied(points)] = len(SCENARIOS)
        return {
            "flood_zone": pd.Categorical.from_codes(scenario, [*SCENARIOS, "none"]),
            "flood_zone_kind": pd.Categorical.from_codes(kind, KINDS),
            "flood_zone_map": pd.Categorical.from_codes(source, MAPS),
        }

    return lookup
