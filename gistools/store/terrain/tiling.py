"""How a grid is cut into tiles, and how the cells along their seams are numbered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools.formats.rasters import Grid
from gistools.kernels.d8 import offsets


class Tile(NamedTuple):
    """A window of the grid. Its arrays are usually framed by one cell of its neighbours, and flattened."""

    top: int
    left: int
    rows: int
    cols: int

    def key(self, name: str) -> str:
        return f"{name}-{self.top}-{self.left}"

    @property
    def width(self) -> int:
        return self.cols + 2

    @property
    def size(self) -> int:
        return (self.rows + 2) * self.width

    @property
    def rim(self) -> NDArray[np.intp]:
        """Its own outermost cells."""
        return _ring(self.rows, self.cols, 1)

    @property
    def frame(self) -> NDArray[np.intp]:
        return _ring(self.rows, self.cols, 0)

    def grown(self, halo: int) -> Tile:
        return Tile(self.top - halo, self.left - halo, self.rows + 2 * halo, self.cols + 2 * halo)

    def on_grid(self, grid: Grid) -> tuple[slice, slice]:
        """The part of its framed array that lies within the grid."""
        return np.s_[
            int(not self.top) : grid.rows - self.top + 1, int(not self.left) : grid.cols - self.left + 1
        ]

    def inner(self, framed: NDArray[Any]) -> NDArray[Any]:
        return framed.reshape(-1, self.width)[1:-1, 1:-1]


@lru_cache(32)
def _ring(rows: int, cols: int, depth: int) -> NDArray[np.intp]:
    ring = np.zeros((rows + 2, cols + 2), dtype=np.bool_)
    ring[depth : rows + 2 - depth, depth : cols + 2 - depth] = True
    ring[depth + 1 : rows + 1 - depth, depth + 1 : cols + 1 - depth] = False
    return np.flatnonzero(ring)


def tiles_over(grid: Grid, side: int, window: Tile | None = None) -> Iterator[Tile]:
    """The grid's tiles, or those that meet a window, row by row."""
    top, left, rows, cols = window or (0, 0, *grid.shape)
    tops = range(max(top, 0) // side * side, min(top + rows, grid.rows), side)
    lefts = range(max(left, 0) // side * side, min(left + cols, grid.cols), side)
    for row, col in product(tops, lefts):
        yield Tile(row, col, min(side, grid.rows - row), min(side, grid.cols - col))


class Seams:
    """The rims of the tiles that have data, as nodes numbered from 1. Node 0 stands for every other cell."""

    def __init__(self, grid: Grid, tiles: Sequence[Tile]) -> None:
        def places(tile: Tile, cells: NDArray[np.intp]) -> NDArray[np.int64]:
            return (cells // tile.width + tile.top) * (grid.cols + 2) + cells % tile.width + tile.left

        self.tiles = tiles
        self._ends = np.cumsum([1, *(len(tile.rim) for tile in tiles)])
        self.count = int(self._ends[-1])
        self.rim = {tile: slice(*self._ends[index : index + 2]) for index, tile in enumerate(tiles)}
        known = np.concatenate([[-1], *(places(tile, tile.rim) for tile in tiles)])
        order = np.argsort(known, kind="stable").astype(np.uint32)
        known = known[order]
        self.frame: dict[Tile, NDArray[np.uint32]] = {}
        for tile in tiles:
            wanted = places(tile, tile.frame)
            found = np.searchsorted(known, wanted, side="right") - 1
            self.frame[tile] = order[found * (known[found] == wanted)]

    def gather(self, rims: Iterable[NDArray[Any]], outside: float = 0) -> NDArray[Any]:
        """A value for each node, along the last axis, from those of each tile's rim."""
        values = None
        for tile, rim in zip(self.tiles, rims, strict=True):
            if values is None:
                values = np.full((*rim.shape[:-1], self.count), outside, dtype=rim.dtype)
            values[..., self.rim[tile]] = rim
        assert values is not None
        return values

    def owners(self, nodes: NDArray[np.integer]) -> list[Tile]:
        return [
            self.tiles[index - 1] for index in np.unique(np.searchsorted(self._ends, nodes, side="right"))
        ]

    def touching(self, chosen: NDArray[np.bool_]) -> NDArray[np.uint32]:
        """The chosen nodes that touch across a seam, as two rows; each pair comes both ways round."""
        pairs = []
        for tile in self.tiles:
            own = np.flatnonzero(chosen[self.rim[tile]])
            around = tile.rim[own, None] + offsets(tile.width)[:8]
            place = np.searchsorted(tile.frame, around)
            others = self.frame[tile][place]
            rows, cols = np.nonzero((tile.frame[place] == around) & chosen[others])
            pairs.append(np.array([own[rows] + self.rim[tile].start, others[rows, cols]], dtype=np.uint32))
        return np.concatenate(pairs, axis=1)
