"""Terrain: elevation, and what follows from the way water runs over it."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue, progress
from gistools.errors import InputError
from gistools.store.family import BuildContext, Built, Layer, Lookup, Points

if TYPE_CHECKING:
    from gistools.formats.rasters import Grid
    from gistools.store.store import Store


FLAG_LAYER = "terrain_flags"
VALLEY = "valley_height_m"
_MOST_THREADS = 3  # each holds a whole layer while it writes


def build(context: BuildContext) -> Built | None:
    if "dem" not in context.sources:
        return None
    from gistools.sources import dem
    from gistools.store.families._terrain_memory import refuse_if_too_big

    source, depressions = context.sources["dem"], context.options.get("depressions", "fill")
    tiles = dem.find_tiles(source)
    grid = dem.plan_grid(tiles, context.options.get("resolution"), context.options.get("bounds"))
    refuse_if_too_big(source.label, grid)
    heights = np.full((grid.rows + 2, grid.cols + 2), np.nan, dtype=np.float32)
    with ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(_load_kernels)
        dem.read_mosaic(tiles, grid, out=heights[1:-1, 1:-1])
    if np.isnan(np.fmax.reduce(heights, axis=None)):
        raise InputError(source.label, "no cell holds a height", "Give tiles, or bounds, that cover land.")
    names, found = _write_layers(context, heights, grid, depressions)

    return Built(
        {name: Layer(f"{name}.tif", bounds=grid.bounds) for name in names},
        {"grid": grid._asdict(), "depressions": depressions, **found},
    )


def _load_kernels() -> None:
    """numba takes most of a second to start, which can pass while the tiles are read."""
    from gistools.kernels.d8 import steepest_descent

    steepest_descent(np.zeros((3, 3), dtype=np.float32))


def _write_layers(
    context: BuildContext, heights: NDArray[np.float32], grid: Grid, depressions: str
) -> tuple[list[str], dict[str, Any]]:
    """Write each layer as soon as it can be made; return their names and what the manifest should say."""
    from gistools.formats.cog import write_cog
    from gistools.kernels.jit import thread_count
    from gistools.store.families import _terrain_flow as flow

    def write(name: str, make: flow.Maker) -> None:
        values = make().reshape(heights.shape)
        if values.dtype.kind == "f" and len(voids):
            values = values.copy()  # other layers still read the area and the slope
            values.ravel()[voids] = np.nan
        values = values[1:-1, 1:-1]
        write_cog(context.folder / f"{name}.tif", values, grid, np.nan if values.dtype.kind == "f" else None)

    voids = flow.fill_voids(heights, grid.cell)
    pool = ThreadPoolExecutor(min(thread_count(), _MOST_THREADS))
    try:
        progress.report("Routing water", 0)
        jobs: dict[str, Future[None]] = {
            "elevation_m": pool.submit(write, "elevation_m", heights.copy().view)
        }
        terrain = flow.route(heights, flow.level_sea(heights), grid, depressions)
        rivers = []
        if context.sources.keys() & {"osm", "topage"}:
            from gistools.store.families._terrain_inflow import add_inflow

            rivers = add_inflow(terrain, context.sources)
        progress.report("Routing water", 1, 1)
        jobs |= {name: pool.submit(write, name, make) for name, make in flow.layers(terrain).items()}
        jobs[FLAG_LAYER] = pool.submit(write, FLAG_LAYER, lambda: flow.flag_bits(terrain))
        for done, job in enumerate(as_completed(jobs.values()), start=1):
            job.result()
            progress.report("Writing terrain layers", done, len(jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    return list(jobs), {"flag_bits": list(flow.FLAGS), "entering_rivers": rivers}


def open_lookup(store: Store) -> Lookup:
    from gistools.formats.rasters import Grid
    from gistools.store.families._terrain_site import sea_freeboard, site_values

    built = store.parameters("terrain")
    grid = Grid(**built["grid"])
    samplers = {name: store.sampler(name) for name in catalogue.load("columns/20-terrain") if store.has(name)}
    flag_sampler, labels = store.sampler(FLAG_LAYER), built["flag_bits"]
    if "sea_reach_m" not in samplers:
        progress.log.warning(
            "This store's terrain predates the layers for small rivers and the sea, so flood scores are "
            "rougher. Run gistools build again to add them."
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
