"""`enrich` and `score` as users run them, on the demo."""

import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gistools
from gistools import catalogue
from tests.store.area import X, Y, build, three_communes

SCORES = ["flood_score", "flood_aal", "drought_score", "drought_aal", "gis_drivers", "gis_flags"]


@pytest.fixture(scope="module")
def sites(demo):
    """Forty placed sites of the demo, with plain columns."""
    points = gpd.read_file(demo / "scored.gpkg").dropna(subset="flood_score").geometry.to_crs(4326)[::20][:40]
    return pd.DataFrame({"id": "01053", "lon": points.x, "lat": points.y, "sum_insured": 1e5}).reset_index(
        drop=True
    )


@pytest.fixture
def score(run, demo, tmp_path):
    def scored(frame, *options, store=True):
        frame.to_csv(tmp_path / "in.csv", index=False)
        run(
            "score",
            tmp_path / "in.csv",
            *(["--layers", demo / "store"] * store),
            "-o",
            tmp_path / "out.csv",
            *options,
        )
        return pd.read_csv(tmp_path / "out.csv", dtype={"id": str})

    return scored


def test_chunks_threads_and_order_change_nothing(score, sites, monkeypatch):
    whole = score(sites)
    monkeypatch.setenv("GISTOOLS_CHUNK_ROWS", "3")
    monkeypatch.setenv("GISTOOLS_THREADS", "3")
    pd.testing.assert_frame_equal(score(sites[::-1])[::-1].reset_index(drop=True), whole, check_exact=True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ".gpkg", ".geojson"])
def test_enrich_then_score_is_score(run, demo, tmp_path, suffix):
    enriched, direct, later = tmp_path / f"enriched{suffix}", tmp_path / "direct.csv", tmp_path / "later.csv"
    run("enrich", demo / "portfolio.csv", "--layers", demo / "store", "-o", enriched)
    run("score", demo / "portfolio.csv", "--layers", demo / "store", "-o", direct)
    run("score", enriched, "-o", later)
    pd.testing.assert_frame_equal(pd.read_csv(later)[SCORES], pd.read_csv(direct)[SCORES])


@pytest.mark.parametrize("store", [True, False])
def test_our_own_output_is_scored_again_in_place(score, sites, store):
    first = score(sites)
    pd.testing.assert_frame_equal(score(first, store=store), first)


def test_a_users_column_with_one_of_our_names_is_kept(score, sites):
    scored = score(sites.assign(slope="steep", flood_score="mine", gis_flags="hers"))
    assert list(scored)[4:7] == ["slope_input", "flood_score_input", "gis_flags_input"]
    assert scored.iloc[0, 4:7].tolist() == ["steep", "mine", "hers"]


def test_the_demo_has_every_released_column_in_the_catalogues_order(score, sites):
    scored = score(sites)
    assert list(scored) == [*sites, *(name for name in catalogue.columns() if name in scored)]
    released = json.loads((Path(__file__).parents[1] / "release/0172c73.json").read_bytes())
    assert set(released["columns"]) <= set(scored)


def test_unknown_is_never_safe_and_the_summary_reconciles(score, sites, tmp_path):
    odd = sites[:5].assign(sum_insured=[1, 10, 100, 1000, 10_000], geocode_precision="housenumber")
    odd.loc[0, ["lon", "lat"]] = np.nan
    odd.loc[1, ["lon", "lat"]] = odd.loc[1, ["lat", "lon"]].to_numpy()
    odd.loc[2, ["lon", "lat"]] = 7.75, 48.58
    odd.loc[3, "geocode_precision"] = "municipality"
    scored = score(odd, "--summary", tmp_path / "summary.json")
    assert (
        scored.loc[:3, ["flood_score", "flood_class", "flood_aal", "hand_30km2_m", "clay_exposure"]]
        .isna()
        .all(axis=None)
    )
    assert scored["drought_probability"].notna().tolist() == [False, False, False, True, True]
    summary = json.loads((tmp_path / "summary.json").read_text())
    flood = summary["perils"]["flood"]
    assert (summary["value"], flood["scored"]) == (11_111, {"rows": 1, "value": 10_000})
    reasons = {reason: entry["value"] for reason, entry in flood["not_scored"].items()}
    assert reasons == {"no_position": 1, "swapped_xy": 10, "outside:dem": 100, "position:commune": 1000}
    assert flood["aal"] == pytest.approx(
        10_000 * (scored.loc[4, "fluvial_rate"] + scored.loc[4, "pluvial_rate"])
    )


@pytest.mark.parametrize("rows", [0, 1])
def test_a_portfolio_with_no_row_or_no_position(score, sites, rows):
    scored = score(sites[:rows].assign(lon=np.nan, lat=np.nan))
    assert scored["gis_flags"].tolist() == ["no_position"] * rows


def test_a_failed_run_leaves_the_output_and_no_input_is_overwritten(run, demo, tmp_path):
    (tmp_path / "in.csv").write_text("name,size\na,1\n")
    (tmp_path / "out.csv").write_text("earlier")
    assert "--layers" in run("score", tmp_path / "in.csv", "-o", tmp_path / "out.csv", code=2).stderr
    assert "overwrite" in run("score", tmp_path / "in.csv", "-o", tmp_path / "in.csv", code=2).stderr
    inside = ["--layers", demo / "store", "-o", demo / "store/communes/communes.gpkg"]
    assert "overwrite" in run("score", demo / "portfolio.csv", *inside, code=2).stderr
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "in.csv": "name,size\na,1\n",
        "out.csv": "earlier",
    }


def test_a_killed_run_leaves_the_output_and_the_next_one_tidies(run, demo, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    arguments = ["score", demo / "portfolio.csv", "--layers", demo / "store", "-o", tmp_path / "out.csv"]
    dying = "import os; os.fsync = lambda _: os._exit(9); from gistools.cli import main; main()"
    assert subprocess.run([sys.executable, "-c", dying, *arguments], capture_output=True).returncode == 9
    assert ((tmp_path / "out.csv").read_text(), len(list(tmp_path.iterdir()))) == ("earlier", 2)
    run(*arguments)
    assert [file.name for file in tmp_path.iterdir()] == ["out.csv"]


def test_declared_communes(tmp_path):
    (tmp_path / "changes.csv").write_text(
        "MOD,DATE_EFF,TYPECOM_AV,COM_AV,TYPECOM_AP,COM_AP\n32,2019-01-01,COM,31900,COM,31001\n"
    )
    store = build(tmp_path, communes=three_communes(tmp_path), commune_changes="changes.csv")
    sites = pd.DataFrame(
        {"x": X + 2500, "y": Y + 500, "code_insee": ["32001", "31002", "31001", "31900", "99999"]}
    )
    assert gistools.enrich(sites, store)["gis_flags"].tolist() == ["", "", *["commune_mismatch"] * 2, ""]
    coarse = gistools.enrich(sites.assign(geocode_precision="postcode"), store)
    assert coarse["commune_code"].tolist() == ["32001", "31002", "31001", "31001", "32001"]


def test_the_api_keeps_index_and_geometry_and_agrees_with_the_command(score, sites, demo):
    frame = gpd.GeoDataFrame(
        sites[["id", "sum_insured"]], geometry=gpd.points_from_xy(sites.lon, sites.lat), crs=4326
    )
    frame.index = ["same"] * len(frame)
    scored = gistools.score(frame, gistools.open_store(demo / "store"))
    pd.testing.assert_frame_equal(scored[list(frame)], frame)
    assert (scored.crs, scored["flood_class"].dtype) == (4326, "str")
    np.testing.assert_array_equal(scored["flood_aal"], score(sites)["flood_aal"])
