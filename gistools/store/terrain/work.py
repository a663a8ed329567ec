"""Where the tiles' arrays are kept between steps, and how a step is run on every tile."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.formats.array_folder import Arrays
from gistools.formats.cog import Layout
from gistools.formats.rasters import Grid
from gistools.store.terrain.tiling import Seams, Tile, tiles_over
from gistools.workers import Pool

Indices = NDArray[np.intp]
Step = Callable[..., Arrays]  # takes the workspace and a tile first; gives what the other tiles must know


@dataclass(frozen=True)
class Workspace:
    """What a step sees. It never changes an array that it loads, so a step can always be run again."""

    grid: Grid
    side: int
    arrays: MutableMapping[str, Arrays]
    land: frozenset[Tile] = frozenset()  # the tiles that have data

    def save(self, name: str, tile: Tile, *arrays: NDArray[Any]) -> None:
        self.arrays[tile.key(name)] = arrays

    def load(self, name: str, tile: Tile) -> Arrays:
        return self.arrays[tile.key(name)]

    def window(self, name: str, tile: Tile, halo: int = 1) -> NDArray[np.float32]:
        """A copy of a tile's values with `halo` cells around it, NaN where there is no data."""
        whole = tile.grown(halo)
        out = np.empty((whole.rows, whole.cols), dtype=np.float32)
        others = [other for other in tiles_over(self.grid, self.side, whole) if other in self.land]
        if tile in self.land:
            out[:halo] = out[halo + tile.rows :] = out[:, :halo] = out[:, halo + tile.cols :] = np.nan
        else:
            out[:] = np.nan
        for other in others:
            down, right = other.top - whole.top, other.left - whole.left
            rows, cols = slice(max(-down, 0), whole.rows - down), slice(max(-right, 0), whole.cols - right)
            part = self.load(name, other)[0][rows, cols]
            out[max(down, 0) :, max(right, 0) :][: part.shape[0], : part.shape[1]] = part
        return out

    def locate(self, cells: NDArray[np.int64]) -> Iterator[tuple[Tile, Indices, Indices, Indices]]:
        """For cells numbered in the framed grid: each tile, which it holds, and their rows and columns."""
        rows, cols = np.divmod(cells, self.grid.cols + 2) - np.ones((2, 1), dtype=np.int64)
        inside = np.flatnonzero((rows >= 0) & (rows < self.grid.rows) & (cols >= 0) & (cols < self.grid.cols))
        owners = rows[inside] // self.side * self.grid.cols + cols[inside] // self.side
        order = np.argsort(owners, kind="stable")
        for held in filter(len, np.split(inside[order], np.flatnonzero(np.diff(owners[order])) + 1)):
            (tile,) = tiles_over(self.grid, self.side, Tile(rows[held[0]], cols[held[0]], 1, 1))
            if tile in self.land:
                yield tile, held, rows[held] - tile.top, cols[held] - tile.left

    def at(self, name: str, index: int, outside: float, cells: NDArray[np.int64]) -> NDArray[np.float32]:
        values = np.full(cells.size, outside, dtype=np.float32)
        for tile, held, rows, cols in self.locate(cells.ravel()):
            values[held] = self.load(name, tile)[index][rows, cols]
        return values.reshape(cells.shape)

    def layout(self, dtype: np.dtype[Any]) -> Layout:
        return Layout(self.grid, dtype, np.nan if dtype.kind == "f" else None, self.side)

    def save_layer(self, name: str, tile: Tile, values: NDArray[Any]) -> None:
        """Compressed, and unknown in the voids that water was let across."""
        if values.dtype.kind == "f" and tile.key("voids") in self.arrays:
            values, (rows, cols, _) = values.copy(), self.load("voids", tile)
            values[rows, cols] = np.nan
        self.save(name, tile, *self.layout(values.dtype).encode(values, tile.top, tile.left))


@dataclass
class Job:
    """Runs the steps. What each gives is kept, so a job that was stopped goes on from there."""

    space: Workspace
    pool: Pool
    halo: int  # the furthest that a step looks beyond its tile, in cells

    @cached_property
    def seams(self) -> Seams:
        return Seams(self.space.grid, sorted(self.space.land))

    def on(self, land: Iterable[Tile]) -> Job:
        return Job(replace(self.space, land=frozenset(land)), self.pool, self.halo)

    def run(
        self,
        name: str,
        label: str,
        step: Step,
        arguments: Callable[[Tile], Iterable[Any]] = lambda tile: (),
        tiles: Iterable[Tile] | None = None,
    ) -> Iterator[Arrays]:
        """What the step gives for each tile, in order."""
        tiles = list(sorted(self.space.land) if tiles is None else tiles)
        done = {tile for tile in tiles if tile.key(f"{name}.done") in self.space.arrays}
        calls = ((self.space, tile, name, step, *arguments(tile)) for tile in tiles if tile not in done)
        running, count = self.pool.map(_run_and_keep, calls), len(done)
        for tile in tiles:
            if tile not in done:
                progress.report(label, count, len(tiles))
                next(running)
                count += 1
                progress.report(label, count, len(tiles))
            yield [array.copy() for array in self.space.load(f"{name}.done", tile)]

    def run_all(
        self,
        name: str,
        label: str,
        step: Step,
        arguments: Callable[[Tile], Iterable[Any]],
        uses_up: Sequence[str] = (),
    ) -> list[Arrays]:
        """The arrays named in `uses_up` are dropped as soon as no later tile can reach them, to make room."""
        results, behind = [], deque(self.seams.tiles)
        for tile, result in zip(self.seams.tiles, self.run(name, label, step, arguments), strict=True):
            results.append(result)
            while behind[0].top + behind[0].rows + self.halo <= tile.top:
                self.discard(*uses_up, tiles=[behind.popleft()])
        self.discard(*uses_up, tiles=behind)
        return results

    def once(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        if name not in self.space.arrays:
            self.space.arrays[name] = compute()
        return self.space.arrays[name]

    def discard(self, *names: str, tiles: Iterable[Tile] | None = None) -> None:
        for key in (
            tile.key(name) for tile in (self.space.land if tiles is None else tiles) for name in names
        ):
            if key in self.space.arrays:
                del self.space.arrays[key]


def _run_and_keep(space: Workspace, tile: Tile, name: str, step: Step, *arguments: Any) -> None:
    if tile.key(f"{name}.done") not in space.arrays:  # a cluster may run a step twice
        space.save(f"{name}.done", tile, *step(space, tile, *arguments))
