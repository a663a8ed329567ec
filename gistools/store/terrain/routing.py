"""D8 directions on the filled surface. Flats that cross a seam exchange distances until none shrinks."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.formats.array_folder import Arrays
from gistools.kernels import d8, flats
from gistools.language import noted, tr
from gistools.store.terrain.tiling import Tile
from gistools.store.terrain.work import Job, Workspace

_JOINING = noted("Joining flats")


def flat_distances(job: Job) -> NDArray[np.int32]:
    """The two distances of `flats` at each node of the seams. `directions` then gives each cell's way."""
    return job.once("flat-distances", lambda: [_exchange(job)])[0]


def _exchange(job: Job) -> NDArray[np.int32]:
    seams = job.seams
    distances = seams.gather(rim for (rim,) in job.run("flats", tr("Routing water"), _descend))
    own, other = seams.touching(distances[0] > 0)
    rounds = 0
    while True:
        offers = distances[:, other] + 1
        kinds, pairs = np.nonzero(offers < distances[:, own])
        if not len(pairs):
            break
        progress.report(tr(_JOINING), rounds := rounds + 1)
        np.minimum.at(distances, (kinds, own[pairs]), offers[kinds, pairs])
        tiles = seams.owners(own[pairs])
        calls = ((job.space, tile, distances[:, seams.rim[tile]]) for tile in tiles)
        for tile, rim in zip(tiles, job.pool.map(_shortened_rim, calls), strict=True):
            distances[:, seams.rim[tile]] = rim
    if rounds:
        progress.report(tr(_JOINING), rounds, rounds)
    return distances


def _descend(space: Workspace, tile: Tile) -> Arrays:
    wide = space.window("surface", tile, 2)  # a way out may lie in the frame
    surface = wide[1:-1, 1:-1].copy()
    codes = d8.steepest_descent(wide).reshape(wide.shape)[1:-1, 1:-1].flatten()
    codes[surface.ravel() <= 0] = d8.OUTLET  # the sea
    cells, distances = flats.find_flats(surface, codes)
    space.save("flats", tile, codes, cells, distances.take(cells, axis=1))
    return [distances[:, tile.rim]]


def _shortened(space: Workspace, tile: Tile, rim: NDArray[np.int32]) -> NDArray[np.int32]:
    _, cells, known = space.load("flats", tile)
    distances, places = np.zeros((2, tile.size), dtype=np.int32), cells.astype(np.intp)
    distances[0][places], distances[1][places] = known
    flats.shorten(distances, tile.width, tile.rim, rim)
    return distances


def _shortened_rim(space: Workspace, tile: Tile, rim: NDArray[np.int32]) -> NDArray[np.int32]:
    return _shortened(space, tile, rim)[:, tile.rim]


def directions(
    space: Workspace, tile: Tile, rim: NDArray[np.int32], frame: NDArray[np.int32]
) -> NDArray[np.uint8]:
    """A tile's directions, in a `VOID` frame, from the final distances on its rim and in its frame."""
    codes, cells, _ = space.load("flats", tile)
    codes, distances = codes.copy(), _shortened(space, tile, rim)
    distances[:, tile.frame] = frame
    flats.direct_flats(codes, tile.width, cells, distances)
    codes[tile.frame] = d8.VOID
    return codes
