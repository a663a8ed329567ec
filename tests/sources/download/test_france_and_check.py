from pathlib import Path
from types import SimpleNamespace

import pytest

import gistools
from gistools import catalogue
from gistools.sources.download import api
from tests.sources.download import publishers as official
from tests.sources.download.publishers import recipe, visible
from tests.sources.download.server import Answer

FRANCE = ("--france", "-o", "sources", "--only", "topage,osm,clay,flood_zones")


def free_space(monkeypatch, gigabytes):
    disk = SimpleNamespace(disk_usage=lambda folder: SimpleNamespace(free=gigabytes * 1e9))
    monkeypatch.setattr(api, "shutil", disk)


def test_france_says_its_size_first_and_resumes(fetch_any, server, monkeypatch):
    free_space(monkeypatch, 100)
    failing = official.CLAY.format("2A")
    server.faults[failing] = [Answer(status=403)]
    printed = fetch_any(*FRANCE, code=2).stderr
    assert printed.startswith("All of France is about 10.8 GB to download")
    assert not any(request.path == official.WFS for request in server.requests)
    server.requests.clear()
    fetch_any(*FRANCE)
    assert [request.path for request in server.requests] == [failing]
    sources, (west, south, east, north) = recipe()["sources"], recipe()["options"]["bounds"]
    assert [len(sources[key]) for key in ("osm", "clay", "flood_zones")] == [22, 95, 2]
    assert west < 99_000 and south < 6_046_000 and east > 1_243_000 and north > 7_111_000
    assert not visible("sources/.fetch/downloads")


def test_france_stops_at_once_on_a_small_disk(fetch_any, server, monkeypatch):
    free_space(monkeypatch, 5)
    assert "5.0 GB are free" in fetch_any("--france", "-o", "sources", code=2).stderr
    assert not server.requests


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-o sources", "one area"),
        ("--france -d 95 -o sources", "one area"),
        ("--france --overpass -o sources", "whole country"),
        ("-d 95", "no folder"),
    ],
)
def test_one_area_and_a_folder_are_needed(fetch_any, server, arguments, cause):
    assert cause in fetch_any(*arguments.split(), code=2).stderr
    assert not server.requests


def test_check_tries_every_source_with_small_requests_and_writes_nothing(fetch_any, server):
    table = gistools.fetch(check=True)
    assert set(table["source"][table["status"] == "ok"]) == set(catalogue.load("sources"))
    files = [request for request in server.requests if request.path.endswith((".7z", ".zip", ".pbf", ".tif"))]
    assert {request.headers["Range"] for request in files} == {"bytes=0-511"}
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("answer", "status", "advice"),
    [
        (Answer(status=404), "moved", "--url decisions=ADDRESS"),
        (b"<!DOCTYPE html><p>Our new site</p>", "moved", "--url decisions=ADDRESS"),
        (b"<?xml version='1.0'?><Error>NoSuchKey</Error>", "moved", "--url decisions=ADDRESS"),
        (Answer(status=403), "refused", "allowed on your network"),
        (Answer(status=503), "busy", "Try again later"),
        (Answer(status=407), "unreachable", "the proxy wants a login"),
    ],
)
def test_check_says_what_is_wrong_and_what_to_do(fetch_any, server, pauses, answer, status, advice):
    server.routes[official.GASPAR] = answer
    printed = fetch_any("--check", "--only", "decisions", code=2).stderr
    assert f" {status} " in printed and advice in printed and "no address works for decisions" in printed
    assert len(server.requests) == 1 and not pauses


def test_check_accepts_a_redirection_or_a_second_address(fetch_any, server):
    server.routes["/new.zip"] = server.routes[official.GASPAR]
    server.routes[official.GASPAR] = Answer(status=301, headers={"Location": "/new.zip"})
    del server.routes[official.WFS]
    printed = fetch_any("--check", "--only", "decisions,topage").stderr
    assert f"now leads to {server.url}/new.zip" in printed and "another address of this source" in printed
