"""Small generated DEMs and the stores built from them."""

import json
from concurrent.futures import Future
from functools import cached_property
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import from_origin
from scipy import ndimage

from gistools.formats.rasters import Grid
from gistools.kernels import d8
from gistools.row_labels import RowLabels
from gistools.sources import dem
from gistools.store.build import build
from gistools.store.families import terrain
from gistools.store.family import Points
from gistools.store.terrain import ground, steps
from gistools.store.terrain.work import Job, Workspace
from gistools.workers import Pool

WEST, NORTH = 600_000, 6_800_000


def write_dem(path, heights, cell=100, *, transform=None, crs="EPSG:2154", **profile):
    transform = transform or from_origin(WEST, NORTH, cell, cell)
    rows, cols = heights.shape
    profile |= {"height": rows, "width": cols, "count": 1, "dtype": heights.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, **profile) as dem:
        dem.write(heights, 1)
    return path


def write_lines(path, *lines):
    """Each line is (properties, [(x, y), ...]) in Lambert-93."""
    features = [
        {"type": "Feature", "properties": fields, "geometry": {"type": "LineString", "coordinates": points}}
        for fields, points in lines
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def valley(rows=60, cols=21, fall=0.1, side=5.0, mouth=50.0):
    """A V that runs south down the middle column; `fall` and `side` are metres a cell."""
    row, col = np.mgrid[:rows, :cols]
    return (mouth + fall * (rows - 1 - row) + side * abs(col - cols // 2)).astype("float32")


def write_recipe(folder, options="", **sources):
    lines = [f"{key} = '{path.as_posix()}'" for key, path in sources.items()]
    (folder / "recipe.toml").write_text("\n".join(["[sources]", *lines, "[options]", options]))
    return folder / "recipe.toml"


class Area:
    """A store built from one array of heights."""

    def __init__(self, folder, heights, cell=100, options="", **sources):
        folder.mkdir(exist_ok=True)
        file = write_dem(folder / "dem.tif", heights, cell)
        self.cell, self.store = (
            cell,
            build(write_recipe(folder, options, dem=file, **sources), folder / "store"),
        )

    @cached_property
    def _look_up(self):
        return terrain.open_lookup(self.store)

    def layer(self, name):
        with rasterio.open(self.store.file(name)) as raster:
            return raster.read(1)

    def sites(self, rows, cols):
        """The variables and flags at cell centres; fractions move between them."""
        x = WEST + (np.asarray(cols, dtype=float) + 0.5) * self.cell
        y = NORTH - (np.asarray(rows, dtype=float) + 0.5) * self.cell
        points = Points(x, y, RowLabels(len(x)))
        return pd.DataFrame(self._look_up(points)), points.flags

    def at(self, row, col):
        values, flags = self.sites([row], [col])
        return values.iloc[0], set(flags.masks)


class _Keeping(dict):
    def __delitem__(self, key):
        pass


class _Uncompressed(Workspace):
    def layout(self, dtype):
        return SimpleNamespace(encode=lambda values, top, left: [values.copy()])


def _at_once(function, *arguments):
    future = Future()
    future.set_result(function(*arguments))
    return future


def by_tiles(heights, side=None, cell=500, breach=False):
    """The layers, the `surface`, the `ground` and the `directions`, made without files in tiles of `side`."""
    heights = np.asarray(heights, dtype=np.float32)
    grid, arrays = Grid(0, 0, cell, *heights.shape), _Keeping()

    def read(files, part):
        return heights[round(-part.north / cell) :, round(part.west / cell) :][: part.rows, : part.cols]

    space = _Uncompressed(grid, side or max(grid.shape), arrays)
    job = Job(space, Pool(_at_once, lambda: 0), ground.Reaches.at(cell).widest)
    with mock.patch.object(dem, "read_mosaic", read):
        job, _ = steps.make_layers(job, [SimpleNamespace(bounds=grid.bounds)], {}, breach)
    found = {}
    for name in (*steps.LAYERS, "surface", "ground", "directions"):
        found[name] = np.full(grid.shape, {"terrain_flags": 0, "directions": d8.VOID}.get(name, np.nan))
        for tile in job.space.land:
            (values,) = job.space.load(name, tile)
            found[name][tile.top :, tile.left :][: tile.rows, : tile.cols] = (
                tile.inner(values) if name == "directions" else values
            )
    return found


def rough_ground(side):
    noise = np.random.default_rng(1).normal(size=(side, side + 7))
    return (500 + 200 * ndimage.gaussian_filter(noise, 4) + noise).astype(np.float32)
