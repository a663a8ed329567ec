import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from gistools.formats import blocks
from gistools.formats.cell_cache import CachedSampler, open_cell_cache, write_cell_cache
from gistools.formats.sampling import RasterSampler


def write(path, values, nodata):
    rows, cols = values.shape
    place = {"transform": rasterio.Affine(10, 0, 1000, 0, -10, 5000), "crs": 2154, "nodata": nodata}
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, dtype=values.dtype, **place, **tiles) as raster:
        raster.write(values, 1)
    return path


def layers(folder, rng, shape):
    heights, classes = rng.uniform(0, 99, shape).astype("float32"), rng.integers(0, 4, shape).astype("uint8")
    heights[rng.random(shape) < 0.1] = np.nan
    heights[:16, :32], classes[:16, :32] = np.nan, 2  # blocks of one value
    return {
        "heights": write(folder / "a.tif", heights, np.nan),
        "classes": write(folder / "b.tif", classes, 0),
    }


def cached(folder, files):
    write_cell_cache(folder / "cells", {name: RasterSampler(f) for name, f in files.items()}, lambda *_: None)
    return open_cell_cache(folder / "cells", files)


@given(st.integers(0, 2**32), st.integers(1, 70), st.integers(1, 70), st.sampled_from([1, 2**20]))
def test_with_or_without_the_cache_the_values_are_rasterios(tmp_path_factory, seed, rows, cols, memory):
    folder, rng = tmp_path_factory.mktemp("rasters"), np.random.default_rng(seed)
    files = layers(folder, rng, (rows, cols))
    x, y = rng.uniform(950, 1750, 60).round(-1) + rng.choice([0, 3], 60), rng.uniform(4250, 5050, 60).round()
    cache = cached(folder, files)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "MEMORY_BYTES", memory)
        for name, file in files.items():
            with rasterio.open(file) as raster:
                cells = raster.read(1, masked=True).astype("float32").filled(np.nan)
            row, col = ((5000 - y) // 10).astype(int), ((x - 1000) // 10).astype(int)
            inside = (row >= 0) & (row < rows) & (col >= 0) & (col < cols)
            expected = np.where(inside, cells[row * inside, col * inside], np.nan)
            np.testing.assert_array_equal(RasterSampler(file).sample(x, y), expected)
            np.testing.assert_array_equal(CachedSampler(cache, name).sample(x, y), expected)


@pytest.mark.parametrize("fault", ["cut", "front cut", "empty", "deleted", "raster edited", "raster dropped"])
def test_a_cache_that_is_not_whole_or_not_of_these_rasters_is_ignored(tmp_path, fault):
    files = layers(tmp_path, np.random.default_rng(0), (40, 40))
    cached(tmp_path, files).close()
    content = (tmp_path / "cells").read_bytes()
    if fault == "raster edited":
        write(files["classes"], np.ones((40, 40), "uint8"), 0)
    elif fault == "raster dropped":
        del files["classes"]
    elif fault == "deleted":
        (tmp_path / "cells").unlink()
    else:
        (tmp_path / "cells").write_bytes(
            {"cut": content[:-99], "front cut": content[99:], "empty": b""}[fault]
        )
    assert open_cell_cache(tmp_path / "cells", files) is None
