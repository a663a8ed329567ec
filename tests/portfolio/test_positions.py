"""Positions as they are typed, drawn in CAD, or saved by other GIS."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from gistools.errors import InputError
from gistools.formats.tables import write_table
from gistools.formats.vectors import read_vector
from gistools.portfolio.angles import parse_angles
from tests.portfolio.test_amounts import read

SITE = gpd.GeoDataFrame({"tiv": [250_000.0]}, geometry=[shapely.Point(568_500, 6_667_200)], crs=2154)
NO_DATUM = (
    'PROJCS["Lambert_Conformal_Conic",GEOGCS["GCS_unnamed",DATUM["D_unknown",SPHEROID["Unknown",{axis},'
    '293.4660212936265]],PRIMEM["Paris",2.33722917],UNIT["Degree",0.017453292519943295]],'
    'PROJECTION["Lambert_Conformal_Conic"],PARAMETER["latitude_of_origin",46.8],'
    'PARAMETER["central_meridian",0],'
    'PARAMETER["scale_factor",0.99987742],PARAMETER["false_easting",600000],'
    'PARAMETER["false_northing",2200000],'
    'UNIT["Meter",1],PARAMETER["standard_parallel_1",46.8]]'
)
FORMS = [
    "{d}°{m:02}'{s}''{h}",
    "{d}º{m:02}’{s}’’ {word}",
    "{d}Â°{m}′{s}″{h}",
    "{sign}{d}:{m:02}:{s}",
    "{d} {m:02} {s} {h}",
    "{h} {d}d {m}m {s}s",
    "{d}-{m:02}-{s}{h}",
    "{d} deg {m} min {s} sec {word}",
    "{d:02}{m:02}{s:04.1f}{h}",
]


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.integers(0, 51),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from(["Nord", "Est", "Ouest", "West", "Sud"]),
)
def test_typed_degrees(d, m, tenths, word):
    sign = -1 if word[0] in "OWS" else 1
    typed = [
        form.format(d=d, m=m, s=tenths / 10, h=word[0], word=word, sign="-" * (sign < 0)) for form in FORMS
    ]
    angles = parse_angles(pa.array([*typed, *(text.replace(".", ",") for text in typed)]))
    np.testing.assert_allclose(angles, sign * (d + m / 60 + tenths / 36_000))


def test_what_is_no_angle():
    assert np.isnan(
        parse_angles(pa.array(["47°65'", "47.5°30'", "-47°N", "1 2 3 4", "N", "12 rue", None]))
    ).all()


@pytest.mark.parametrize(
    "columns",
    [
        {"latitude": "47°05'32.7'' Nord", "longitude": "1 15 59.6 E"},
        {"latitude": "47°05'32\"7", "longitude": "E 1°15.99333'"},
        {"gps": "47°05'32,7\"N 1°15'59,6\"E"},
        {"gps": "N 47 05 32.7, E 1 15 59.6"},
        {"gps": "47:05:32.7 / 1:15:59.6"},
    ],
)
def test_typed_degrees_in_a_table(columns):
    point = read(pd.DataFrame(columns, index=[0])).geometry()
    assert (point.y[0], point.x[0]) == pytest.approx((47.092417, 1.266556), abs=1e-6)


def at_the_site(sites, metres=0.05):
    assert np.hypot(sites.x[0] - 568_500, sites.y[0] - 6_667_200) < metres and not sites.flags.masks


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("p.tab", "MapInfo File"),
        ("p.mif", "MapInfo File"),
        ("p.kml", "KML"),
        ("p.gml", "GML"),
        ("p.gdb", "OpenFileGDB"),
    ],
)
def test_the_formats_of_other_gis(tmp_path, name, driver):
    (folder := tmp_path / "layer").mkdir()
    SITE.to_file(folder / name, driver=driver)
    for path in (folder / name, shutil.make_archive(tmp_path / name, "zip", folder)):
        at_the_site(sites := read(path))
        assert sites.attributes.sum_insured[0] == 250_000
    if name == "p.tab":
        with pytest.raises(InputError, match=r"Give p\.tab"):
            read(folder / "p.map")


def test_a_curved_outline_is_scored_at_its_centre(tmp_path):
    ring = np.array([[568_480, 6_667_200], [568_520, 6_667_200], [568_480, 6_667_200]], "<f8")
    wkb = b"\1\x0a\0\0\0\1\0\0\0" + b"\1\x08\0\0\0\3\0\0\0" + ring.tobytes()
    table = pa.table({"geom": [wkb]})
    pyogrio.write_arrow(
        table, tmp_path / "p.gpkg", geometry_name="geom", geometry_type="Unknown", crs="EPSG:2154"
    )
    at_the_site(read(tmp_path / "p.gpkg"))
    wkt = "CURVEPOLYGON (CIRCULARSTRING (568480 6667200, 568520 6667200, 568480 6667200))"
    for cell in (wkt, wkb.hex()):
        at_the_site(read(pd.DataFrame({"wkt": [cell]})))


def test_a_missing_datum_is_restored_or_warned_of(tmp_path, caplog):
    SITE.to_crs(27572).to_file(tmp_path / "p.shp")
    (tmp_path / "p.prj").write_text(NO_DATUM.format(axis=6378249.2))
    at_the_site(read(tmp_path / "p.shp"))
    assert read_vector(tmp_path / "p.shp").distance(SITE.geometry)[0] < 0.05
    (tmp_path / "p.prj").write_text(NO_DATUM.format(axis=6378200))
    read(tmp_path / "p.shp")
    assert "datum of its coordinate system is unknown" in caplog.text


def test_a_raster_without_a_datum_lands_where_its_epsg_code_puts_it(tmp_path):
    import rasterio

    from gistools.formats.rasters import open_raster

    place = {"crs": NO_DATUM.format(axis=6378249.2), "transform": rasterio.Affine(25, 0, 5e5, 0, -25, 22e5)}
    with rasterio.open(tmp_path / "d.tif", "w", "GTiff", 2, 2, 1, dtype="uint8", **place):
        pass
    with open_raster(tmp_path / "d.tif") as raster:
        found, right = (
            Transformer.from_crs(crs, 2154).transform(5e5, 22e5) for crs in (raster.crs.to_wkt(), 27572)
        )
    assert found == pytest.approx(right, abs=0.05)


def test_a_geopackage_with_times_and_an_empty_point_is_valid(tmp_path):
    times = pd.to_datetime(["2020-01-02", None])
    shapes = [shapely.Point(2, 48), shapely.Point()]
    layer = gpd.GeoDataFrame(
        {"plain": times, "zoned": times.tz_localize("Europe/Paris")}, geometry=shapes, crs=4326
    )
    write_table(layer, tmp_path / "p.gpkg")
    with closing(sqlite3.connect(tmp_path / "p.gpkg")) as package:
        stored = package.execute("SELECT plain, zoned FROM p").fetchone()
    assert stored == ("2020-01-02T00:00:00.000Z", "2020-01-01T23:00:00.000Z")
    validator = ["/usr/bin/python3", "-I", "-m", "osgeo_utils.samples.validate_gpkg", tmp_path / "p.gpkg"]
    run = subprocess.run(validator, capture_output=True, text=True) if shutil.which(validator[0]) else None
    if run is None or "No module named" in run.stderr:
        pytest.skip("GDAL's validate_gpkg is not installed (python3-gdal)")
    assert run.returncode == 0, run.stdout + run.stderr
