import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from pytest import approx

import gistools
from gistools import InputError

# In Web Mercator, the east of France has coordinates that Lambert-93 also puts in France.
LON, LAT = np.array([6.0, 7.2, 6.4, 7.0, 5.6, 6.8]), np.array([48.6, 48.7, 49.2, 49.0, 49.1, 48.4])
GUSTS = [60.0, 95, 70, 110, 55, 80]


def places(crs, path=None, **columns):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(LON, LAT)
    table = pd.DataFrame({"longitude": x, "latitude": y} if crs == 4326 else {"x": x, "y": y}).assign(
        **columns
    )
    if path:
        table.to_csv(path, index=False)
    return path or table


@pytest.mark.parametrize(
    ("stations", "points", "options", "named"),
    [
        (3857, 4326, "--crs EPSG:3857", "applies to stations.csv."),
        (4326, 3857, "--crs EPSG:3857", "applies to points.csv."),
        (2154, 27572, "--crs EPSG:27572", "applies to points.csv."),
        (3857, 3857, "--crs EPSG:3857", "all of: stations.csv, points.csv"),
        (2154, 3857, "--at-crs EPSG:3857", ""),
        (3857, 27572, "--stations-crs EPSG:3857 --crs EPSG:27572", "applies to points.csv."),
    ],
)
def test_a_stated_system_overrides_detection(stations, points, options, named, run, tmp_path):
    files = places(stations, tmp_path / "stations.csv", gust=GUSTS), places(points, tmp_path / "points.csv")
    command = ["weather", "krige", files[0], "--value", "gust", "--at", files[1], *options.split()]
    assert named in " ".join(run(*command, "-o", tmp_path / "out.csv").output.split())
    found = pd.read_csv(tmp_path / "out.csv")
    assert found["station_km"].max() < 0.001
    assert found["prediction"].tolist() == approx(GUSTS, abs=0.1)


def test_named_columns_override_detected_ones():
    points = places(4326).assign(east=LON[::-1], north=LAT[::-1]).set_axis(list("abcdef"))
    found = gistools.krige(places(4326, value=GUSTS), points, x="east", y="north")
    assert found["prediction"].to_dict() == approx(dict(zip("abcdef", GUSTS[::-1], strict=True)))


def test_a_system_that_fits_no_table_is_refused():
    with pytest.raises(InputError, match="none of these tables"):
        gistools.krige(places(4326, value=GUSTS), places(2154), crs="EPSG:32620")


def test_frames_keep_their_type_and_a_grid_knows_where_it_is():
    stations = places(2154, value=GUSTS)
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(LON, LAT), crs=4326)
    found = gistools.krige(stations, points)
    assert found.crs == 4326 and found["prediction"].tolist() == approx(GUSTS)
    grid = gistools.krige(stations, grid=1000, prefix="gust_")
    assert grid.rio.crs.to_epsg() == 2154
    assert grid["gust_station_km"].sel(x=stations["x"][2], y=stations["y"][2], method="nearest") < 0.71


def test_a_stated_system_places_gridded_series():
    outline = gpd.GeoSeries(gpd.points_from_xy(LON[:1], LAT[:1]), crs=4326).to_crs(2154).buffer(2000)
    areas = gpd.GeoDataFrame({"code": ["54"]}, geometry=outline)
    series = places(3857, swi=GUSTS, date="2020-05-01")
    assert gistools.aggregate(series, areas, crs="EPSG:3857")["swi"].tolist() == [GUSTS[0]]
