import numpy as np
import pytest
import rasterio
from rio_cogeo.cogeo import cog_validate

from gistools.formats import cog
from gistools.formats.rasters import Grid


def written(path, values, nodata):
    grid = Grid(524_962.5, 6_975_037.5, 75, *values.shape)
    cog.write_cog(path, values, grid, nodata)
    return rasterio.open(path)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3000), (256, 256), (700, 513)])
@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [("float32", np.nan), ("float64", -9999.5), ("uint8", 255), ("int16", -1), ("uint16", None)],
)
def test_gdal_reads_back_what_was_written(tmp_path, shape, dtype, nodata):
    values = np.random.default_rng(0).uniform(0, 200, shape).astype(dtype)
    with written(tmp_path / "a.tif", values, nodata) as raster:
        np.testing.assert_array_equal(raster.read(1), values, strict=True)
        np.testing.assert_equal(raster.nodata, nodata)
        assert raster.crs.to_epsg() == 2154
        assert raster.transform[:6] == (75, 0, 524_962.5, 0, -75, 6_975_037.5)
    assert cog_validate(tmp_path / "a.tif", strict=True, quiet=True) == (True, [], [])


@pytest.mark.parametrize(("limit", "magic"), [(2**30, b"II*\0"), (0, b"II+\0")])
def test_overviews_come_before_the_cells_in_classic_and_big_files(tmp_path, monkeypatch, limit, magic):
    monkeypatch.setattr(cog, "_CLASSIC_LIMIT", limit)
    values = np.arange(2400 * 400, dtype="int32").reshape(400, 2400)
    with written(tmp_path / "a.tif", values, None) as raster:
        assert raster.overviews(1) == [4, 8]
        np.testing.assert_array_equal(raster.read(1), values)
        np.testing.assert_array_equal(raster.read(1, out_shape=(100, 600)), values[2::4, 2::4])
        directories = [raster.get_tag_item("IFD_OFFSET", "TIFF", 1, level) for level in (None, 0, 1)]
        cells = [raster.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1, level) for level in (1, 0, None)]
    assert directories + cells == sorted(directories + cells, key=int)
    assert (tmp_path / "a.tif").read_bytes()[:4] == magic
    assert cog_validate(tmp_path / "a.tif", strict=True, quiet=True) == (True, [], [])


def test_the_validator_refuses_a_file_whose_overviews_were_appended(tmp_path):
    written(tmp_path / "a.tif", np.ones((700, 700), "uint8"), None).close()
    with rasterio.open(tmp_path / "a.tif", "r+", IGNORE_COG_LAYOUT_BREAK=True) as raster:
        raster.build_overviews([2])
    assert not cog_validate(tmp_path / "a.tif", quiet=True)[0]


def test_every_raster_of_a_store_is_a_cog(demo):
    verdicts = {file.name: cog_validate(file, strict=True, quiet=True) for file in demo.glob("store/*/*.tif")}
    assert len(verdicts) > 10
    assert verdicts == dict.fromkeys(verdicts, (True, [], []))


@pytest.mark.parametrize(("shape", "side"), [((2050, 1300), 1024), ((700, 1025), 256), ((90, 2300), 37)])
def test_a_band_written_by_parts_is_the_same_as_one_written_whole(tmp_path, shape, side):
    values = np.random.default_rng(0).uniform(0, 200, shape).astype("float32")
    values[:side, side : 2 * side] = np.nan

    def part(top, left, rows, cols):
        return None if (top, left) == (0, side) else values[top : top + rows, left : left + cols]

    cog.write_cog_by_parts(tmp_path / "parts.tif", Grid(0, 0, 75, *shape), "float32", np.nan, part, side)
    assert [file.name for file in tmp_path.iterdir()] == ["parts.tif"]
    with rasterio.open(tmp_path / "parts.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), values)
        steps = raster.overviews(1)
    assert steps
    for level, step in enumerate(steps):
        with rasterio.open(tmp_path / "parts.tif", overview_level=level) as overview:
            np.testing.assert_array_equal(overview.read(1), values[step // 2 :: step, step // 2 :: step])
