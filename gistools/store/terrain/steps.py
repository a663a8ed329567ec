"""The steps from elevation files to the terrain layers, in order."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.array_folder import Arrays
from gistools.formats.in_use import move
from gistools.language import tr
from gistools.sources.dem import Tile as DemFile
from gistools.sources.source import Source
from gistools.store.terrain import drainage, flow_layers, ground, relief, routing
from gistools.store.terrain.tiling import Tile
from gistools.store.terrain.work import Job, Workspace
from gistools.workers import Pool

LAYERS = ("elevation_m", *relief.LAYERS, *flow_layers.LOCAL, *flow_layers.ALONG_PATHS)


def make_layers(
    job: Job, files: Sequence[DemFile], sources: Mapping[str, Source], breach: bool
) -> tuple[Job, Any]:
    """Leave each layer's compressed parts in the workspace. Gives the job on land, and entering rivers."""
    job = ground.read(job, files)
    if not job.space.land:
        raise InputError(
            sources["dem"].label, tr("no cell holds a height"), tr("Give tiles, or bounds, that cover land.")
        )
    relief.make_layers(job, ground.prepare(job, breach))
    distances = routing.flat_distances(job)
    joined = drainage.join(job, distances, {})
    job.discard("flats")
    rivers = []
    if sources.keys() & {"osm", "topage"}:
        cells, km2, listed = job.once("rivers", partial(_entering_rivers, job, joined, sources))
        job.discard("areas")
        rivers = json.loads(listed.tobytes())
        joined = drainage.join(job, distances, _by_tile(job.space, cells, km2))
    del distances
    carried = drainage.along_seams(
        job, joined, [quantity for quantity, _ in flow_layers.ALONG_PATHS.values()]
    )

    def arguments(tile: Tile) -> Sequence[Any]:
        frame = job.seams.frame[tile]
        return (
            joined.entering.at(job.seams.rim[tile]),
            joined.directions[frame],
            [nodes[frame] for nodes in carried],
        )

    used = ("ground", "pits", "surface", "directions", "trunk", "seeded")
    job.run_all("layers", tr("Measuring heights and distances"), _flow_layers, arguments, used)
    return job, rivers


def _entering_rivers(job: Job, joined: drainage.Drainage, sources: Mapping[str, Source]) -> Arrays:
    """The cells that receive a river, its area at each, and the list of rivers as JSON."""
    from gistools.store.terrain.inflow import Terrain, entering_rivers

    label, at = tr("Finding rivers from outside"), job.space.at
    job.run_all("areas", label, drainage.save_areas, lambda tile: [joined.entering.at(job.seams.rim[tile])])
    terrain = Terrain(
        job.space.grid,
        partial(at, "ground", 0, np.nan),
        partial(at, "areas", 0, np.nan),
        partial(at, "areas", 1, 1),
    )
    rivers = sorted(entering_rivers(terrain, sources), key=lambda river: -round(river.km2))
    listed = [{"name": river.name, "source": river.source, "km2": round(river.km2)} for river in rivers]
    return (
        np.concatenate([np.empty(0, np.int64), *(river.cells for river in rivers)]),
        np.repeat([river.km2 for river in rivers], [len(river.cells) for river in rivers]).astype(np.float32),
        np.frombuffer(json.dumps(listed).encode(), dtype=np.uint8),
    )


def _by_tile(
    space: Workspace, cells: NDArray[np.int64], km2: NDArray[np.float32]
) -> dict[Tile, drainage.Seeds]:
    return {
        tile: ((rows + 1) * tile.width + cols + 1, km2[chosen])
        for tile, chosen, rows, cols in space.locate(cells)
    }


def _flow_layers(
    space: Workspace, tile: Tile, entering: drainage.Flow, around: NDArray[np.uint8], beyond: Arrays
) -> Arrays:
    cells = drainage.all_cells(space, tile, entering)
    directions = cells.directions.copy()
    directions[tile.frame] = around
    for name, values in zip(
        flow_layers.LOCAL, flow_layers.local_layers(cells, directions, tile.width), strict=True
    ):
        space.save_layer(name, tile, tile.inner(values))
    for (name, (quantity, finish)), frame in zip(flow_layers.ALONG_PATHS.items(), beyond, strict=True):
        space.save_layer(
            name, tile, tile.inner(finish(cells, drainage.carry(cells, quantity, tile.frame, frame)))
        )
    return []


def write_layers(job: Job, pool: Pool, folder: Path) -> None:
    """Join each layer's parts into `<name>.tif`, and free their room."""
    for done, _ in enumerate(pool.map(_write_layer, [(job, name, folder) for name in LAYERS]), start=1):
        progress.report(tr("Writing terrain layers"), done, len(LAYERS))


def _write_layer(job: Job, name: str, folder: Path) -> None:
    space, path = job.space, folder / f"{name}.tif"
    corners = {(tile.top, tile.left): tile for tile in space.land}

    def part(top: int, left: int) -> Arrays | None:
        return space.load(name, corners[top, left]) if (top, left) in corners else None

    if not path.exists():
        unfinished = path.with_suffix(".partial")
        space.layout(np.dtype(np.uint16 if name == flow_layers.FLAG_LAYER else np.float32)).write(
            unfinished, part
        )
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        move(unfinished, path)
    job.discard(name)
