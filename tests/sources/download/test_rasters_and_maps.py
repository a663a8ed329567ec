from pathlib import Path

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import from_origin
from rasterio.warp import transform

from gistools.sources.download import eea, jrc
from gistools.sources.download.http import DownloadError
from tests.sources.download import publishers as official
from tests.sources.download.publishers import recipe, visible
from tests.sources.download.server import Answer


def value_at(path, x, y=official.SOUTH + 1000):
    with rasterio.open(Path("sources", path)) as file:
        point = np.ravel(transform("EPSG:2154", file.crs, [x], [y]))
        return next(file.sample([point], masked=True))[0]


def test_imperviousness_squares_cover_the_area_and_declare_what_is_unknown(fetch):
    fetch("--only", "imperviousness")
    paths, (west, south, east, north) = recipe()["sources"]["imperviousness"], recipe()["options"]["bounds"]
    squares = [rasterio.open(Path("sources", path)) for path in paths]
    corners = transform("EPSG:2154", "EPSG:3035", [west, west, east, east], [south, north] * 2)
    for x, y in zip(*corners, strict=True):
        (square,) = [
            s for s in squares if s.bounds.left <= x < s.bounds.right and s.bounds[1] <= y < s.bounds[3]
        ]
        assert next(square.sample([(x, y)], masked=True)).mask.all()
    for square in squares:
        square.close()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b'{"error":{"code":500,"message":"Error exporting image"}}', "Error exporting image"),
        (official.geotiff(np.ones((200, 200), "u1"), "EPSG:3857", from_origin(0, 9, 9, 9)), "another square"),
    ],
)
def test_a_faulty_image_is_not_kept(fetch, server, answer, cause):
    server.routes[official.IMPERVIOUSNESS] = answer
    assert cause in fetch("--only", "imperviousness", code=2).stderr
    assert "imperviousness" not in recipe()["sources"]


SQUARE = official.geotiff(np.full((8, 8), 40, "u1"), "EPSG:3035", from_origin(0, 80, 10, 10))


@given(st.integers(0, len(SQUARE)))
def test_a_cut_image_is_refused(length):
    try:
        assert (eea._parse_image(SQUARE[:length], (0, 0, 80, 80), 8) == 40).all()
    except DownloadError:
        assert length < len(SQUARE)


def test_a_department_without_a_tri_is_no_error(fetch_any):
    printed = fetch_any("-d", "23", "-o", "sources", "--only", "flood_zones").stderr
    assert "nothing is published for this area" in printed and not recipe()["sources"]


def test_tri_maps_that_have_all_moved_do_not_pass_for_none(fetch, server):
    del server.routes[official.TRI.format("95")], server.routes[official.TRI.format("30")]
    assert "even for a department that has a map" in fetch("--only", "flood_zones", code=2).stderr


@pytest.mark.parametrize("way", ["ranges", "no ranges", "second address"])
def test_depths_are_cut_from_the_european_rasters(fetch_any, server, contents, monkeypatch, way):
    monkeypatch.setattr(jrc, "BLOCK_BYTES", 1 << 14)
    path = official.JRC.format(100)
    if way == "no ranges":
        server.routes[path] = Answer(contents[path], takes_ranges=False)
    elif way == "second address":
        server.routes[path.replace("jrc-opendata", "public/JRC-OpenData")] = server.routes.pop(path)
    fetch_any("-d", "95", "-o", "sources", "--only", "flood_depth", "--margin", "0")
    entries = {entry["return_period"]: entry["path"] for entry in recipe()["sources"]["flood_depth"]}
    assert [value_at(entries[years], official.RIVER_X) for years in (100, 200, 500)] == pytest.approx(
        [2, 3, 6]
    )
    assert value_at(entries[100], official.RIVER_X + 600) is np.ma.masked
    if way == "ranges":
        asked = sum(request.path == path for request in server.requests)
        assert asked * jrc.BLOCK_BYTES < len(contents[path])


def test_depths_with_a_hole_are_not_kept(fetch, server, contents, monkeypatch):
    monkeypatch.setattr(jrc, "BLOCK_BYTES", 1 << 14)
    path = official.JRC.format(100)
    server.faults[path] = [contents[path], contents[path], Answer(status=403)]
    assert "HTTP 403" in fetch("--only", "flood_depth", code=2).stderr
    assert not visible("sources/flood_depth") and "flood_depth" not in recipe()["sources"]
