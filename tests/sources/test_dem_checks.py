import numpy as np
import pytest
import rasterio

from gistools.errors import InputError
from gistools.formats.rasters import Grid
from gistools.sources import dem

BEAUCE, MONT_BLANC = (590_000, 6_790_000), (999_000, 6_534_000)
HILL = np.linspace(0, 1, 2500).reshape(50, 50)


def read(tmp_path, heights, corner=BEAUCE, unit=None):
    grid = Grid(*corner, 25, 50, 50)
    with rasterio.open(
        tmp_path / "d.tif", "w", "GTiff", 50, 50, 1, "EPSG:2154", grid.transform, "float32"
    ) as file:
        file.write(heights, 1)
        file.units = [unit or ""]
    return dem.read_mosaic([dem._describe(tmp_path / "d.tif", None)], grid)


@pytest.mark.parametrize("factor", [100, 1000, -1000])
def test_centimetres_and_millimetres_are_refused(tmp_path, factor):
    with pytest.raises(InputError, match="-units cm"):
        read(tmp_path, (30 + 40 * HILL) * factor)


@pytest.mark.parametrize("factor", [10, 3.28])
def test_decimetres_and_feet_stand_out_in_a_plain(tmp_path, caplog, factor):
    read(tmp_path, (160 + 60 * HILL) * factor)
    assert "summits of that region" in caplog.text


def test_what_is_possible_passes_in_silence(tmp_path, caplog):
    assert read(tmp_path, 4000 + 808 * HILL, MONT_BLANC).max() == 4808
    assert read(tmp_path, 13_000 + 4000 * HILL, unit="cm").max() == pytest.approx(170)
    assert np.nanmax(read(tmp_path, np.where(HILL > 0.5, 32_767, 130 + HILL))) < 131
    assert not caplog.text


def test_lambert_2_declared_as_lambert_93(tmp_path, caplog):
    read(tmp_path, HILL, (600_000, 2_200_000))
    assert "EPSG:27572" in caplog.text
