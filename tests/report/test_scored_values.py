"""A scored file is reported with the sums insured that it was scored with."""

import pandas as pd
import pytest

import gistools
from gistools import InputError
from gistools.portfolio.options import ReadOptions
from gistools.report import table_map
from gistools.report.scored import read_scored
from tests.report.pages import Page

PLACE = {"x": [600_000, 600_500, 601_000], "y": 6_800_000, "clay_exposure": 3, "hand_30km2_m": 1.0}
SITES = pd.DataFrame(
    {**PLACE, "sum_insured": [200_000, 300_000, 400_000], "A": [900, 800, 700], "B": [10, 20, 30], "F": 9000}
)
OPTIONS = {"value": "A + B", "unit": "kEUR", "roles": {"deductible": "F"}}
EUROS = [910_000, 820_000, 730_000]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "gpkg"])
def test_the_options_of_score_need_no_repeating(tmp_path, suffix):
    file = tmp_path / f"scored.{suffix}"
    summary = gistools.score(SITES, output=file, **OPTIONS).as_dict()
    scored = read_scored(file, ReadOptions())
    assert scored.sites["value"].tolist() == EUROS and not scored.revalued
    drought = summary["perils"]["drought"]
    assert scored.taken_off["drought"]["deductibles"] == pytest.approx(
        drought["aal"] - drought["aal_net"], 1e-3
    )


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_the_decimal_mark_is_recalled(tmp_path, suffix):
    (tmp_path / "sites.csv").write_text("clay_exposure;capital\n3;250,125\n3;300,500\n")
    file = tmp_path / f"scored.{suffix}"
    gistools.score(tmp_path / "sites.csv", output=file, value="capital", unit="kEUR", decimal=",")
    assert read_scored(file, ReadOptions()).sites["value"].tolist() == pytest.approx([250_125, 300_500])


def test_a_map_of_sums_insured_is_in_the_euros_that_were_scored(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(table_map, "map_sites", lambda x, y, panels, *_: drawn.extend(*panels.values()))
    gistools.draw_map(gistools.score(SITES, **OPTIONS), "sum_insured", tmp_path / "map.png")
    assert drawn == EUROS


def test_the_assumed_premium_follows_the_sums_that_were_scored(demo):
    sites = pd.read_csv(demo / "portfolio.csv", sep=None, engine="python")[:20][["longitude", "latitude"]]
    plain = gistools.score(sites.assign(sum_insured=500_000), demo / "store")
    stated = gistools.score(sites.assign(sum_insured=500), demo / "store", unit="kEUR")
    treaties = [gistools.as_if(scored, demo / "store").attrs["treaty"] for scored in (plain, stated)]
    assert treaties[0] == treaties[1]
    with pytest.raises(InputError, match="not those that it was scored with"):
        gistools.as_if(stated.drop(columns="gis_assumptions"), demo / "store")


def test_without_its_record_a_misread_file_is_refused(tmp_path):
    scored = gistools.score(SITES, **OPTIONS).drop(columns="gis_assumptions")
    for work in (
        lambda: gistools.write_report(scored, tmp_path / "r.html"),
        lambda: gistools.write_report(scored, tmp_path / "r.pdf", row=1),
        lambda: gistools.draw_map(scored, "sum_insured", tmp_path / "map.png"),
        lambda: gistools.solvency(scored),
    ):
        with pytest.raises(InputError, match="row 1 reads as €200,000 and was scored with about €910,000"):
            work()
    assert not list(tmp_path.iterdir())
    assert read_scored(scored, ReadOptions(value="A + B", unit="kEUR")).sites["value"].tolist() == EUROS


def test_a_few_edited_sums_are_reported_with_a_notice(tmp_path, caplog):
    scored = gistools.score(SITES, **OPTIONS)
    scored.loc[1, "A"] = 1600
    notice = "is not the one they were scored with: 1."
    assert notice in Page(gistools.write_report(scored, tmp_path / "r.html")).text
    assert notice in caplog.text


def test_a_file_that_lost_its_amounts_can_still_be_mapped(tmp_path, caplog):
    scored = gistools.score(SITES, **OPTIONS).drop(columns=["A", "B"])
    gistools.draw_map(scored, "drought_score", tmp_path / "map.svg")
    assert "no longer fits its columns" in caplog.text
