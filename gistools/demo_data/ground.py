"""The grid that the demo is generated on, and smooth noise and outlines over it."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import features
from rasterio.transform import from_origin
from scipy import ndimage

Field = NDArray[np.float64]

# The valley is invented, but lies on real coordinates so that the real 8 km mesh covers it.
WEST, NORTH, CELL, ROWS, COLUMNS = 540_000, 6_682_000, 50, 560, 800
EAST, SOUTH = WEST + COLUMNS * CELL, NORTH - ROWS * CELL
TRANSFORM = from_origin(WEST, NORTH, CELL, CELL)


def centres() -> tuple[Field, Field]:
    x, y = np.meshgrid(WEST + CELL * (np.arange(COLUMNS) + 0.5), NORTH - CELL * (np.arange(ROWS) + 0.5))
    return x, y


def cells_at(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Row and column under each point, or of the nearest cell for a point off the grid."""
    rows, columns = ((NORTH - y) // CELL).astype(int), ((x - WEST) // CELL).astype(int)
    return rows.clip(0, ROWS - 1), columns.clip(0, COLUMNS - 1)


def noise(random: np.random.Generator, size: float) -> Field:
    """Noise of variance 1 whose largest patches are about `size` metres across."""
    total = np.zeros((ROWS, COLUMNS))
    for weight, scale in ((1, size), (0.45, size / 2.3), (0.2, size / 5.3)):
        down, across = _bumps(ROWS, scale), _bumps(COLUMNS, scale)
        total += weight * down @ random.standard_normal((down.shape[1], across.shape[1])) @ across.T
    return (total - total.mean()) / total.std()


def ramp(values: np.ndarray, start: np.ndarray | float, end: np.ndarray | float) -> Field:
    """0 up to `start`, 1 from `end`, and a smooth step between."""
    t = np.clip((values - start) / (end - start), 0, 1)
    return t * t * (3 - 2 * t)


def nearest_on(points: np.ndarray) -> tuple[Field, NDArray[np.int64]]:
    """For each cell, the distance to the nearest cell that holds one of the points, and which point."""
    holder = np.full((ROWS, COLUMNS), -1)
    holder[cells_at(*points.T)] = np.arange(len(points))
    distance, (rows, columns) = ndimage.distance_transform_edt(holder < 0, CELL, return_indices=True)
    return distance, holder[rows, columns]


def outlines(labels: np.ndarray, smallest: int) -> tuple[np.ndarray, np.ndarray]:
    """Polygons that tile the grid, and their labels. Staircases and patches under `smallest` cells go."""
    patches = list(features.shapes(features.sieve(labels.astype(np.int32), smallest), transform=TRANSFORM))
    # A vertex at every cell corner makes neighbours share all theirs, so they can be simplified together.
    polygons = shapely.segmentize([shapely.geometry.shape(patch) for patch, _ in patches], CELL)
    return shapely.coverage_simplify(polygons, 1.6 * CELL), np.array([int(label) for _, label in patches])


def _bumps(length: int, scale: float) -> Field:
    knots = np.arange(-1, length * CELL / scale * 2 + 2)
    return np.exp(-((np.arange(length)[:, None] * CELL / scale * 2 - knots) ** 2) / 1.5)
