"""The blocks of a tiled raster: which of them hold some points, and those kept in memory."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MEMORY_BYTES = 384 * 2**20


class Tiling(NamedTuple):
    """A north-up raster's cells, whose `dy` is negative, and its blocks of `height` by `width` cells."""

    west: float
    north: float
    dx: float
    dy: float
    rows: int
    cols: int
    height: int
    width: int

    @property
    def across(self) -> int:
        return -(-self.cols // self.width)

    @property
    def blocks(self) -> int:
        return -(-self.rows // self.height) * self.across


@dataclass
class Visit:
    """Points grouped by block. `points[start:stop]` fall in `block`, on its `cells[start:stop]`."""

    points: NDArray[np.intp]
    cells: NDArray[np.intp]
    runs: list[tuple[int, int, int]]  # block, start, stop
    kept: dict[Hashable, Any] = field(default_factory=dict)  # what a reader found for all layers at once


_latest = threading.local()


def visit(tiling: Tiling, x: NDArray[np.float64], y: NDArray[np.float64]) -> Visit:
    """A cell holds its west and north edges. Layers on one grid share the work, if x and y are read-only."""
    last = getattr(_latest, "visit", None)
    if last and last[0] is x and last[1] is y and last[2] == tiling:
        return last[3]
    column, row = (np.asarray(x) - tiling.west) / tiling.dx, (np.asarray(y) - tiling.north) / tiling.dy
    inside = np.flatnonzero((column >= 0) & (column < tiling.cols) & (row >= 0) & (row < tiling.rows))
    if len(inside) < len(row):
        row, column = row[inside], column[inside]
    row, column = row.astype(np.int32), column.astype(np.int32)
    down, across = row // tiling.height, column // tiling.width
    blocks = down * tiling.across + across
    cells = (row - down * tiling.height) * tiling.width + column - across * tiling.width
    # numpy sorts 16-bit keys by radix, several times as fast.
    order = np.argsort(blocks.astype(np.uint16) if tiling.blocks <= 2**16 else blocks, kind="stable")
    blocks = blocks[order]
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    spans = pairwise([*starts.tolist(), len(blocks)])
    runs = [(block, *span) for block, span in zip(blocks[starts].tolist(), spans, strict=True)]
    found = Visit(inside[order], cells[order].astype(np.intp), runs)
    if all(isinstance(axis, np.ndarray) and not axis.flags.writeable for axis in (x, y)):
        _latest.visit = (x, y, tiling, found)
    return found


class _Recent:
    """The blocks read most recently, of all rasters together, within a fixed amount of memory."""

    def __init__(self) -> None:
        self._held: OrderedDict[tuple[int, int], NDArray[np.float32]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.RLock()  # the garbage collector may call `forget` at any time
        self._turns = [threading.Lock() for _ in range(64)]

    def get(self, owner: int, block: int, read: Callable[[int], NDArray[np.float32]]) -> NDArray[np.float32]:
        # Threads that start together want the same blocks: one reads, and the others wait for it.
        with self._turns[hash((owner, block)) % len(self._turns)]:
            return self._get(owner, block, read)

    def _get(self, owner: int, block: int, read: Callable[[int], NDArray[np.float32]]) -> NDArray[np.float32]:
        with self._lock:
            if (values := self._held.get((owner, block))) is not None:
                self._held.move_to_end((owner, block))
                return values
        values = read(block)
        with self._lock:
            self._held[owner, block] = values
            self._bytes += values.nbytes
            while self._bytes > MEMORY_BYTES:
                self._bytes -= self._held.popitem(last=False)[1].nbytes
        return values

    def forget(self, owner: int) -> None:
        with self._lock:
            for key in [key for key in list(self._held) if key[0] == owner]:
                self._bytes -= self._held.pop(key).nbytes


recent = _Recent()
