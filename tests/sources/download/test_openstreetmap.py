from functools import partial
from pathlib import Path

import geopandas as gpd
import pytest

from gistools import catalogue
from gistools.sources.download import place
from tests.sources.download import openstreetmap
from tests.sources.download import publishers as official
from tests.sources.download.publishers import recipe, visible
from tests.sources.download.server import Answer

TIMED_OUT = 'runtime error: Query timed out in "query" at line 4 after 26 seconds.'


def test_geofabrik_is_the_default_and_covers_the_margin(fetch, server):
    fetch("--only", "osm")
    regions = {path.split("/")[1] for path in recipe()["sources"]["osm"]}
    assert {"ile-de-france", "picardie", "haute-normandie"} <= regions and len(regions) <= 4
    assert all("geofabrik" in request.path for request in server.requests)


def test_every_department_is_in_one_extract():
    listed = " ".join(catalogue.load("geofabrik_regions").values()).split()
    assert sorted(listed) == sorted(official.DEPARTMENTS)


def test_rivers_with_a_missing_extract_stay_out_of_the_recipe(fetch, server):
    del server.routes[official.GEOFABRIK.format("picardie-latest")]
    fetch("--only", "osm", code=2)
    assert visible("sources/osm") and "osm" not in recipe()["sources"]


@pytest.mark.parametrize(
    "answer", ["with features", "overpass_timeout.xml", "overpass_out_of_memory.xml", "cut", "page"]
)
def test_a_failed_overpass_answer_is_never_kept(fetch, server, request, answer):
    made = {
        "with features": partial(official.overpass, remark=TIMED_OUT),
        "cut": lambda asked: Answer(official.overpass(asked)[:-7], declares_length=False),
        "page": b"<html><body>rate_limited</body></html>",
    }
    faulty = made.get(answer) or (request.getfixturevalue("data") / "osm" / answer).read_bytes()
    # Only the square that holds the river fails.
    server.routes[official.OVERPASS] = lambda asked: (
        (faulty(asked) if callable(faulty) else faulty)
        if b"<way" in official.overpass(asked)
        else official.overpass(asked)
    )
    assert "5 tries" in fetch("--only", "osm", "--overpass", code=2).stderr
    assert visible("sources/osm") == [] and "osm" not in recipe()["sources"]


def test_a_busy_overpass_is_waited_for(fetch, server, pauses):
    server.faults[official.OVERPASS] = [Answer(status=429), Answer(status=504)]
    fetch("--only", "osm", "--overpass")
    assert pauses == [30, 60]
    assert recipe()["sources"]["osm"] == "osm/49.0_2.0/waterways.osm"


def test_rivers_with_a_missing_square_stay_out_of_the_recipe(fetch, server):
    server.routes[official.OVERPASS] = lambda asked: (
        Answer(status=400) if b"49.0%2C2.5%2C" in asked.body else official.overpass(asked)
    )
    fetch("--only", "osm", "--overpass", code=2)
    assert visible("sources/osm") and "osm" not in recipe()["sources"]


def test_overpass_is_not_asked_before_its_next_slot(fetch, server, pauses):
    slots = [f"Slot available after: 2026-01-01T10:00:{wait}Z, in {wait} seconds." for wait in (41, 12)]
    server.faults[official.OVERPASS_STATUS] = [
        openstreetmap.status(*slots),
        openstreetmap.status("1 slots available now.", slots[0]),
    ]
    fetch("--only", "osm", "--overpass")
    assert pauses == [13]


@pytest.fixture
def fetch_place(fetch_any, server, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", server.url)  # keeps the child process on this machine too
    return partial(fetch_any, "-o", "sources", "--margin", "1", "--only", "osm", "--place")


def test_a_place_gives_the_bounds_and_its_waterways(fetch_place, server):
    server.faults[official.OVERPASS] = [partial(official.overpass, remark=TIMED_OUT)]
    printed = fetch_place("Ouestville", code=2).stderr
    assert "Ouestville, Val-d'Oise, France" in printed and "timed out" in printed
    assert "osm" not in recipe()["sources"]
    fetch_place("Ouestville")
    assert recipe()["options"]["bounds"] == pytest.approx([629_000, 6_879_000, 633_000, 6_883_000], abs=1)
    rivers = gpd.read_file(Path("sources", recipe()["sources"]["osm"])).to_crs(2154)
    assert rivers["waterway"].tolist() == ["river"] and rivers.length[0] == pytest.approx(2000)
    assert [request.path for request in server.requests].count(official.NOMINATIM) == 1


def test_a_place_must_exist_in_mainland_france(fetch_place, monkeypatch):
    assert "no outline" in fetch_place("Nullepart", code=2).stderr
    for label, x, y in [("Cilaos, La Réunion, France", 9e6, 1e6), ("Tournai, Belgique", 727e3, 7056e3)]:
        found = {"label": label, "bounds": [x, y, x + 5000, y + 5000]}
        monkeypatch.setattr(place, "_ask", lambda *_, found=found: found)
        assert "not in mainland" in fetch_place(label, code=2).stderr


def test_osmnx_is_stopped_at_the_deadline(fetch_place, server, monkeypatch):
    server.routes[official.NOMINATIM] = Answer(status=429)  # which it would ask again for ever
    monkeypatch.setattr(place, "SEARCH_DEADLINE_S", 3)
    assert "within 3 s" in fetch_place("Ouestville", code=2).stderr
