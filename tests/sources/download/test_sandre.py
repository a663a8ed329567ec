import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gistools.sources.download import sandre
from gistools.sources.download.area import parse_area
from tests.sources.download import mapserver
from tests.sources.download import publishers as official
from tests.sources.download.publishers import recipe

BOX = shapely.box(*parse_area(["29"], 10).bounds)  # far from the meridian, so well askew in degrees
_STARTS = np.random.default_rng(0).uniform(*np.reshape(BOX.buffer(15_000).bounds, (2, 2)), (600, 2))
LINES = shapely.linestrings(np.stack([_STARTS, _STARTS + 40], axis=1))
INSIDE = (np.flatnonzero(shapely.intersects(LINES, BOX)) + 1).tolist()


@pytest.fixture
def fetch_reaches(fetch_any, server, require, tmp_path, monkeypatch):
    require(mapserver.PROGRAM, "MapServer is not installed (Debian: cgi-mapserver)")
    monkeypatch.setattr(sandre, "PAGE_SIZE", 200)

    def fetch(change=lambda request: None, **settings):
        service = mapserver.sandre(tmp_path, LINES, **settings)
        server.routes[official.WFS] = lambda request: change(request) or service(request)
        fetch_any("-d", "29", "-o", "sources", "--only", "topage")
        return f"sources/{recipe()['sources']['topage']}"

    return fetch


def test_every_reach_arrives_once_although_pages_are_short(fetch_reaches, server):
    reaches = gpd.read_file(fetch_reaches())
    assert sorted(reaches["gid"]) == INSIDE
    assert reaches.crs == 2154 and reaches.length.tolist() == pytest.approx([40 * 2**0.5] * len(INSIDE))
    first = next(request for request in server.requests if request.query.get("STARTINDEX") == "0")
    assert len(json.loads(server.routes[official.WFS](first).body)["features"]) < 200


def test_a_server_that_caps_its_pages_leaves_no_gap(fetch_reaches):
    def cap(request):
        request.target = request.target.replace("COUNT=200", "COUNT=150")

    assert sorted(gpd.read_file(fetch_reaches(cap))["gid"]) == INSIDE


def first_page_only(request):
    request.target = request.target.replace("STARTINDEX", "IGNORED")


def low_count(request):
    return b'<wfs:FeatureCollection numberMatched="7"/>' if "RESULTTYPE" in request.query else None


@pytest.mark.parametrize(
    "fault",
    [{"change": first_page_only}, {"change": low_count}, {"maxfeatures": 100}, {"name": "Topage2027"}],
    ids=["no paging", "wrong count", "capped count", "renamed layer"],
)
def test_part_of_the_reaches_never_passes_for_all(fetch_reaches, fault):
    path = fetch_reaches(**fault)
    assert path.endswith("TronconHydrographique_FXX.gpkg") or sorted(gpd.read_file(path)["gid"]) == INSIDE
