"""Search indexes of vector layers, kept under each family's `cache` folder and mapped into memory.

They are only caches: one that is missing or unreadable is made again, and a read-only store does without.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.kernels.jit import frozen
from gistools.kernels.nearest import LineIndex, index_lines
from gistools.kernels.polygons import PolygonIndex, index_polygons

Index = TypeVar("Index", LineIndex, PolygonIndex)
_LAYOUT = 2


def line_index(folder: Path, name: str, shapes: Callable[[], NDArray[np.object_]]) -> LineIndex:
    """The index of lines, or of polygons' outlines."""
    return _cached(folder / "cache" / f"{name}.lines{_LAYOUT}", LineIndex, lambda: lines_of(shapes()))


def polygon_index(folder: Path, name: str, labelled: Callable[[], tuple[NDArray, NDArray]]) -> PolygonIndex:
    return _cached(
        folder / "cache" / f"{name}.areas{_LAYOUT}", PolygonIndex, lambda: polygons_of(*labelled())
    )


def lines_of(shapes: NDArray[np.object_]) -> LineIndex:
    import shapely

    lines = shapes.copy()
    areas = shapely.get_dimensions(lines) == 2
    lines[areas] = shapely.boundary(lines[areas])
    several = shapely.get_num_geometries(lines) > 1
    lines = np.concatenate([lines[~several], shapely.get_parts(lines[several])])
    return index_lines(shapely.get_coordinates(lines), _offsets(shapely.get_num_coordinates(lines)))


def polygons_of(shapes: NDArray[np.object_], labels: NDArray[np.integer]) -> PolygonIndex:
    import shapely

    parts, owners = shapely.get_parts(shapes, return_index=True)
    rings = _offsets(shapely.get_num_coordinates(shapely.get_rings(parts)))
    part_starts = _offsets(shapely.get_num_interior_rings(parts) + 1)
    return index_polygons(
        shapely.get_coordinates(parts), rings, part_starts, np.asarray(labels, np.int64)[owners]
    )


def _offsets(counts: NDArray[np.integer]) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def _cached(path: Path, kind: type[Index], make: Callable[[], Index]) -> Index:
    with suppress(OSError, ValueError, EOFError, TypeError):
        return kind(*_load(path, len(kind._fields)))
    index = make()
    arrays: list[Any] = list(index)
    with suppress(InputError), replacing(path, rescue=False) as scratch, scratch.open("wb") as file:
        for array in (*arrays, _seal(arrays)):
            np.save(file, array, allow_pickle=False)
            file.write(bytes(-file.tell() % 64))
    return index


def _load(path: Path, count: int) -> list[Any]:
    """The arrays of a file that holds several in NumPy's format, end to end."""
    arrays = []
    with path.open("rb") as file:
        for _ in range(count + 1):
            np.lib.format.read_magic(file)
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            if dtype.kind not in "if":
                raise ValueError(path)
            start = file.tell()
            arrays.append(frozen(np.memmap(file, dtype, "r", start, shape), dtype))
            file.seek(start + arrays[-1].nbytes + -arrays[-1].nbytes % 64)
    if not np.array_equal(arrays.pop(), _seal(arrays)):
        raise ValueError(path)
    return arrays


def _seal(arrays: list[Any]) -> NDArray[np.int64]:
    """Checksums, since kernels trust an index. Of a large array only the ends are read, to open quickly."""
    seals = []
    for array in arrays:
        raw = array.reshape(-1).view(np.uint8)
        sample = raw if len(raw) < 2**24 else np.concatenate([raw[: 2**16], raw[-(2**16) :]])
        seals += [len(raw), zlib.crc32(sample.data)]
    return np.array(seals, dtype=np.int64)
