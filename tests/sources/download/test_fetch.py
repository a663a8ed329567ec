import errno
import os
import re
import shlex
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from filelock import FileLock

from gistools import catalogue
from gistools.sources.download import job
from gistools.sources.download.area import parse_area
from tests.sources.download import publishers as official
from tests.sources.download.publishers import recipe, visible
from tests.sources.download.server import Answer


def assumed(scored):
    """At the two sites that have an exact position."""
    return set(re.findall(r"assumed:(\w+)", ";".join(scored["gis_flags"][:2].fillna(""))))


def test_from_a_department_and_a_workbook_to_scores_that_assume_no_layer(fetch, run):
    addresses = ["1 av du Gal Leclerc", "3, AVENUE DU GENERAL LECLERK", "8 rue Inconnue", "1 rue de Brest"]
    sites = {
        "Adresse": addresses,
        "CP": [95990, 95990, 95990, 29200],
        "Ville": ["ST ELOI SUR RIVE"] * 3 + ["Brest"],
    }
    pd.DataFrame(sites | {"Somme assurée": 200_000}).to_excel("sites.xlsx", index=False)
    printed = fetch().stderr
    assert set(recipe()["sources"]) == set(catalogue.source_keys())
    commands = [shlex.split(line)[1:] for line in printed.splitlines() if line.startswith("  gistools ")]
    assert [command[0] for command in commands] == ["build", "geocode", "score"]
    for command in commands:
        run(*command)
    scored = pd.read_excel("scored.xlsx", dtype={"commune_code": str}, engine="calamine")
    near, far, vague, lost = (row for _, row in scored.iterrows())
    for column in ("dist_river_m", "dist_topage_m"):
        assert [near[column], far[column]] == pytest.approx([50, 600], abs=0.2)
    assert [near.elevation_m, far.elevation_m] == pytest.approx([22.5, 50])
    assert (near.commune_code, near.mesh_cell, near.clay_exposure, near.drought_decrees) == (
        "95902",
        1500,
        0,
        1,
    )
    assert (near.land_cover_code, near.imperviousness_pct, far.imperviousness_pct) == (112, 80, 10)
    assert near.rain_q99_mm == 17.5  # the models' median
    assert (near.flood_zone, far.flood_zone) == ("medium", "none")
    assert near.flood_depth_medium_m == pytest.approx(2)
    # JRC ignores dikes, so only rare floods count: 0.36 / 100, then 0.09 and 0.15 more by 200 and 500 years.
    assert near.fluvial_rate == pytest.approx(0.0036 + 0.09 * 0.007213 + 0.15 * 0.003274, rel=1e-3)
    run("score", "located.xlsx", "--layers", "sources/store", "--model", "published", "-o", "published.csv")
    assert not assumed(scored)
    # The published models also ask for a wide river, and this valley has none.
    assert assumed(pd.read_csv("published.csv")) == {
        "dist_wide_river_m",
        "dz_wide_river_m",
    }
    assert near.flood_score > far.flood_score
    assert "position:commune" in vague.gis_flags and pd.isna(vague.flood_score)
    assert "no_position" in lost.gis_flags
    assert "Using the BAN files in sources/ban" in run("geocode", "sites.xlsx", "-o", "again.csv").stderr


def test_a_second_run_asks_for_nothing_but_what_was_lost(fetch, server):
    fetch()
    before, server.requests[:] = recipe(), []
    assert "downloaded" not in fetch().stderr
    assert not server.requests
    Path("sources/dem/95", official.TILE).unlink()
    fetch()
    assert visible("sources/dem") == [f"95/{official.TILE}"]
    assert not any(request.path.endswith(".7z") for request in server.requests)
    assert recipe() == before


def test_the_margin_brings_neighbours_terrain_and_clay_but_not_their_addresses(fetch, server):
    fetch("--only", "dem,clay,ban")
    asked = {request.path for request in server.requests}
    for neighbour in ("27", "60", "77", "78", "92", "93"):  # those that border Val-d'Oise
        assert {official.terrain_path(neighbour), official.CLAY.format(neighbour)} <= asked
    assert official.CLAY.format("75") not in asked and official.CLAY.format("45") not in asked
    assert visible("sources/ban") == ["95/adresses-95.csv.gz"]
    assert recipe()["sources"]["dem"] == {"path": f"dem/95/{official.TILE}", "crs": "EPSG:2154"}


def test_bounds_hold_the_real_departments_and_their_margin(data):
    outlines = gpd.read_file(f"/vsigzip/{data}/france/communes/departements.geojson.gz").to_crs(2154)
    assert len(outlines) == len(catalogue.load("department_bounds"))
    for code, outline in zip(outlines["code"], outlines.geometry, strict=True):
        area = parse_area([code], 10)
        assert area.bounds == pytest.approx(outline.envelope.buffer(10_500).bounds, abs=501)
        assert set(outlines["code"][outlines.intersects(outline.envelope)]) <= set(area.with_neighbours)


def test_departments_as_people_type_them(fetch):
    assert parse_area(["1, 2a", "095", "20"], 0).departments == ("01", "2A", "2B", "95")
    fetch("78", "--only", "ban")
    assert visible("sources/ban") == ["78/adresses-78.csv.gz", "95/adresses-95.csv.gz"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["974"], "not a department of mainland France"),
        (["--only", "lidar"], "no source is called 'lidar'"),
        (["--url", "dem=tiles/a.asc"], "not a web address"),
        (["--url", "http://127.0.0.1/a?b=c"], "does not name its source"),
    ],
)
def test_bad_options_are_refused_before_any_request(fetch, server, arguments, message):
    assert message in fetch(*arguments, code=2).stderr
    assert not server.requests


def test_one_failed_source_does_not_lose_the_others(fetch, server):
    server.faults[official.GASPAR] = [Answer(status=500)] * 5
    server.faults[official.CLAY.format("60")] = [Answer(status=404)]
    printed = fetch(code=2).stderr
    assert "clay, decisions could not be fetched" in printed and "FAILED for 60" in printed
    assert "decisions" not in recipe()["sources"] and {"dem", "clay", "swi"} <= set(recipe()["sources"])
    server.requests.clear()
    fetch()
    assert {request.path for request in server.requests} == {official.GASPAR, official.CLAY.format("60")}
    assert recipe()["sources"]["decisions"] == "decisions/france/catnat_gaspar_2026-10-01.csv"


def test_reaches_of_a_smaller_area_do_not_stand_in_for_a_larger_one(fetch):
    fetch("--only", "topage")
    fetch("78", "--only", "ban")
    assert "topage" in recipe()["sources"]  # addresses alone leave the recipe as it is
    fetch("78", "--only", "mesh")
    assert "topage" not in recipe()["sources"]


def test_a_split_archive_is_found_through_its_editions_feed(fetch, server):
    path = official.terrain_path("95")
    whole = server.routes.pop(path)
    server.routes |= {f"{path}.001": whole[:300], f"{path}.002": whole[300:]}
    links = [f'<link href="{server.url}{path}{ending}"/>' for ending in (".md5", ".001", ".002")]
    server.routes[f"{official.FEED}/{official.edition('95')}"] = partial(official.atom, links)
    fetch("--only", "dem")
    assert visible("sources/dem") == [f"95/{official.TILE}"]


def test_a_damaged_or_wrong_archive_is_not_kept(fetch, server, contents):
    damaged = contents[official.GASPAR].replace(b"Ancienne", b"Anciennf")
    server.faults[official.GASPAR] = [damaged]
    assert "damaged" in fetch("--only", "decisions", code=2).stderr
    fetch("--only", "decisions")
    server.routes[official.GASPAR] = official.zipped({"readme.pdf": "."})
    assert "does not hold the expected files" in fetch("--only", "decisions", "--refresh", code=2).stderr
    assert visible("sources/decisions") == ["france/catnat_gaspar_2026-10-01.csv"]
    assert "decisions" in recipe()["sources"]
    assert not list(Path("sources/.fetch").rglob("*.zip"))


def test_addresses_can_be_replaced_by_a_mirror_or_by_a_file(fetch, server):
    server.routes |= {"/mirror": server.routes.pop(official.OVERPASS), "/region-latest.osm.pbf": b"extract"}
    fetch("--only", "osm", "--url", f"osm={server.url}/mirror")
    assert recipe()["sources"]["osm"] == "osm/49.0_2.0/waterways.osm"
    fetch("--only", "osm", "--url", f"osm={server.url}/region-latest.osm.pbf")
    assert recipe()["sources"]["osm"] == "osm/france/region-latest.osm.pbf"


def test_files_brought_by_the_user_join_the_recipe(fetch):
    Path("sources/land_cover").mkdir(parents=True)
    Path("sources/land_cover/clc.zip").write_bytes(b".")
    Path("sources/imperviousness/DATA").mkdir(parents=True)
    for name in ("a.tif", "b.tif", "a.tif.vat.dbf"):
        Path("sources/imperviousness/DATA", name).write_bytes(b".")
    fetch("--only", "land_cover")
    assert recipe()["sources"] == {
        "land_cover": "land_cover/clc.zip",
        "imperviousness": "imperviousness/DATA/*.tif",
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_edits_to_the_recipe_are_kept(fetch, encoding):
    fetch("--only", "mesh,swi,decisions")
    path, west = Path("sources/recipe.toml"), recipe()["options"]["bounds"][0]
    lines = [line for line in path.read_text("utf-8").splitlines() if not line.startswith(("mesh", "swi"))]
    text = "\n".join(lines).replace("[sources]", '[sources]\nswi = "C:\\data\\swi.csv"  # série longue')
    path.write_text(text + "\nresolution = 50\n", encoding, newline="\r\n")
    assert "keeps your change to `swi`" in fetch("78", "--only", "mesh,swi,commune_changes").stderr
    assert set(recipe()["sources"]) == {"swi", "decisions", "commune_changes"}
    assert recipe()["sources"]["swi"] == "C:/data/swi.csv" and "# série longue" in path.read_text("utf-8")
    assert recipe()["options"]["resolution"] == 50 and recipe()["options"]["bounds"][0] < west


def test_a_broken_recipe_is_left_alone(fetch, server):
    Path("sources").mkdir()
    Path("sources/recipe.toml").write_text("[sources\n")
    assert "not valid TOML" in fetch(code=2).stderr
    assert Path("sources/recipe.toml").read_text() == "[sources\n" and not server.requests


def test_two_fetches_do_not_share_a_folder(fetch):
    with FileLock("sources/.fetch/lock"):
        assert "another fetch" in fetch(code=2).stderr


def test_a_full_disk_leaves_the_earlier_files(fetch, server, monkeypatch):
    fetch("--only", "commune_changes")
    (file,) = Path("sources/commune_changes").glob("*/*.csv")
    earlier = file.read_bytes()
    server.routes[official.MOVEMENTS] += b"32,2020-01-01,COM,95904,COM,95902\n"

    def fill_disk(source, target):
        target.write_bytes(b"MOD")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(job.shutil, "copyfile", fill_disk)
        assert "No space left" in fetch("--only", "commune_changes", "--refresh", code=2).stderr
    assert file.read_bytes() == earlier
    fetch("--only", "commune_changes", "--refresh")
    assert file.read_bytes() == server.routes[official.MOVEMENTS]


def test_a_killed_fetch_is_finished_by_the_next(fetch, server):
    body, killed = b"MOD,COM_AV\n" * 100_000, threading.Event()
    server.routes["/mvt.csv"] = body
    server.faults["/mvt.csv"] = [Answer(body, cut=600_000, then=killed.wait)]
    arguments = ["--only", "commune_changes", "--url", f"commune_changes={server.url}/mvt.csv"]
    child = subprocess.Popen(
        [sys.executable, "-m", "gistools", "fetch", "-d", "95", "-o", "sources", *arguments]
    )
    try:
        while child.poll() is None and not any(part.stat().st_size for part in Path().rglob("*.part")):
            time.sleep(0.05)
    finally:
        child.kill()
        child.wait()
        killed.set()
    assert visible("sources/commune_changes") == []
    fetch(*arguments)
    assert server.requests[-1].headers["Range"]
    assert Path("sources/commune_changes/france/mvt.csv").read_bytes() == body


def test_a_kill_while_a_part_is_swapped_loses_nothing(fetch, server):
    fetch("--only", "decisions")
    Path("sources/.fetch/replaced").mkdir()
    Path("sources/decisions").rename("sources/.fetch/replaced/decisions")
    assert "already there" in fetch("--only", "decisions").stderr


def test_every_recipe_key_has_its_credit_and_a_way_to_get_it():
    sources = catalogue.load("sources")
    assert set(sources) == {*catalogue.source_keys(), "ban"}
    for entry in sources.values():
        assert {"name", "publisher", "licence", "credit", "routes", "france_gb"} <= set(entry)
