"""Terrain: elevation, and what follows from the way water runs over it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gistools import catalogue, progress
from gistools.language import tr
from gistools.store.family import BuildContext, Built, Lookup, Points

if TYPE_CHECKING:
    from gistools.store.store import Store


FLAG_LAYER = "terrain_flags"
VALLEY = "valley_height_m"


def build(context: BuildContext) -> Built | None:
    if "dem" not in context.sources:
        return None
    from gistools.store.terrain.build import build

    return build(context)


def open_lookup(store: Store) -> Lookup:
    from gistools.formats.rasters import Grid
    from gistools.store.families._terrain_site import sea_freeboard, site_values

    built = store.parameters("terrain")
    grid = Grid(**built["grid"])
    samplers = {name: store.sampler(name) for name in catalogue.load("columns/20-terrain") if store.has(name)}
    flag_sampler, labels = store.sampler(FLAG_LAYER), built["flag_bits"]
    if "sea_reach_m" not in samplers:
        progress.log.warning(
            tr(
                "This store's terrain predates the layers for small rivers and the sea, so flood scores are "
                "rougher. Run gistools build again to add them."
            )
        )

    def look_up(points: Points) -> dict[str, Any]:
        values = {
            name: sampler.sample(points.x, points.y) for name, sampler in samplers.items() if name != VALLEY
        }
        points.flags.add("outside:dem", np.isnan(values["elevation_m"]))
        bits = np.nan_to_num(flag_sampler.sample(points.x, points.y)).astype(np.uint16)
        for bit, label in enumerate(labels):
            points.flags.add(label, bits & (1 << bit))
        values |= site_values(points, grid, samplers)
        return values | {"sea_freeboard_m": sea_freeboard(points, grid, samplers, values)}

    return look_up
