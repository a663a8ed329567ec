"""A layer in several files is read whole, or refused."""

import geopandas as gpd
import numpy as np
import pytest

from gistools.errors import InputError
from gistools.formats.tables import read_table
from gistools.formats.vectors import read_vector

pytestmark = pytest.mark.parametrize("read", [read_table, read_vector])


def layer(path):
    points = gpd.points_from_xy(np.linspace(2, 3, 40), np.linspace(47, 48, 40))
    names = ['Le "Clos",\nbâtiment B', ""] * 20
    gpd.GeoDataFrame({"name": names, "tiv": np.arange(40.0)}, geometry=points, crs=4326).to_file(path)
    return path


@pytest.mark.parametrize(
    ("suffix", "cut"),
    [
        (".shp", ".shp"),
        (".shp", ".dbf"),
        (".tab", ".dat"),
        (".tab", ".id"),
        (".mif", ".mif"),
        (".mif", ".mid"),
    ],
)
def test_a_file_cut_short_is_refused(tmp_path, read, suffix, cut):
    path = layer(tmp_path / f"sites{suffix}")
    assert read(path)["tiv"].sum() == 780
    whole = path.with_suffix(cut).read_bytes()
    path.with_suffix(cut).write_bytes(whole[: len(whole) * 3 // 4])
    with pytest.raises(InputError, match="sites"):
        read(path)


def test_a_mif_without_its_mid_is_refused(tmp_path, read):
    path = layer(tmp_path / "sites.mif")
    path.with_suffix(".mid").unlink()
    with pytest.raises(InputError, match=r"\.mid"):
        read(path)


def test_a_system_named_in_the_code_page_of_windows_is_refused_by_name(tmp_path, read):
    path = layer(tmp_path / "sites.shp")
    system = path.with_suffix(".prj")
    system.write_text(
        system.read_text().replace("WGS_1984", "Géodésique").replace("6378137", "6378000"), "cp1252"
    )
    with pytest.raises(InputError, match=r"sites\.prj.*UTF-8"):
        read(path)
