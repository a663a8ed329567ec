"""The main job from Python: paths as well as frames, and InputError for all bad arguments."""

import json

import geopandas as gpd
import pandas as pd
import pytest

import gistools
from gistools import InputError

SITES = pd.DataFrame({"lon": [2.0], "lat": [49.0], "clay_exposure": [3], "sum_insured": [2e5]})


def test_a_path_a_frame_and_a_streamed_file_agree(demo, tmp_path):
    written = gpd.read_file(demo / "scored.gpkg")
    scored = gistools.score(str(demo / "portfolio.csv"), demo / "store", summary=tmp_path / "totals.json")
    assert scored["flood_aal"].to_numpy() == pytest.approx(written["flood_aal"].to_numpy(), nan_ok=True)
    again = gistools.score(demo / "scored.gpkg")
    assert again.geometry.equals(written.geometry) and again["drought_class"].equals(scored["drought_class"])
    summary = gistools.score(written, demo / "store", output=tmp_path / "out.parquet")
    assert len(gpd.read_parquet(tmp_path / "out.parquet")) == summary.rows == len(written)
    totals = json.loads((tmp_path / "totals.json").read_text())
    assert summary.as_dict()["perils"]["flood"]["aal"] == pytest.approx(totals["perils"]["flood"]["aal"])
    assert "Flood: scored" in str(summary)


def test_a_frame_is_reported_and_mapped(tmp_path):
    scored = gistools.score(SITES)
    assert "Exposure to drought" in gistools.write_report(scored, tmp_path / "r.html").read_text("utf-8")
    picture = gistools.draw_map(scored, "drought_score", tmp_path / "m.png", where={"clay_exposure": 3})
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "call",
    [
        lambda: gistools.score([1, 2]),
        lambda: gistools.score("absent.csv"),
        lambda: gistools.score(SITES, 3),
        lambda: gistools.score(SITES, model=3),
        lambda: gistools.score(SITES, output=3),
        lambda: gistools.score(SITES, output="out.doc"),
        lambda: gistools.score(SITES, scheduler="tcp://127.0.0.1:1"),
        lambda: gistools.score(SITES, value=["a"]),
        lambda: gistools.score(SITES, crs="nowhere"),
        lambda: gistools.enrich(SITES, None),
        lambda: gistools.write_report(SITES, "r.html"),
        lambda: gistools.write_report(None, "r.html"),
        lambda: gistools.write_report(SITES, "r.pdf"),
        lambda: gistools.write_report(SITES, "r.html", language="de"),
        lambda: gistools.draw_map(SITES, [], "m.png"),
        lambda: gistools.draw_map(SITES, "absent", "m.png"),
        lambda: gistools.draw_map(SITES, "lon", "m.png", by="street"),
        lambda: gistools.draw_map(SITES, "lon", "m.png", where="lon=2"),
        lambda: gistools.draw_map(SITES, "lon", "m.png", bounds=(1, 2)),
        lambda: gistools.demo(None),
    ],
)
def test_bad_arguments(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        call()
    assert not list(tmp_path.iterdir())
