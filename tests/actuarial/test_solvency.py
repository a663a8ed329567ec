"""The standard formula, against hand calculations from annexes X and XXIV."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gistools
from gistools import InputError, catalogue
from gistools.actuarial.solvency.formula import Formula

NIMES_MONTPELLIER_CERGY = {
    "postcodes": {"code_postal": ["30000", "34 000", "95000 Cergy"]},
    "numbers": {"PostalCode": [30000.0, 34000.0, 95000.0]},
    "communes": {"code_insee": ["30189", "34172", "95127"]},
    "departments": {"departement": [30, 34, 95]},
    "positions": {"lon": [4.36, 3.877, 2.06], "lat": [43.837, 43.611, 49.036]},
    "mixed": {"cp": ["30000", None, "?"], "lon": [None, 3.877, 2.06], "lat": [None, 43.611, 49.036]},
}


def formula(date="2026-12-31", **columns):
    return gistools.solvency(pd.DataFrame({"sum_insured": 1e8} | columns), date=date).set_index("peril")


@pytest.mark.parametrize("way", NIMES_MONTPELLIER_CERGY)
def test_a_hundred_million_in_three_zones(way):
    table = formula(**NIMES_MONTPELLIER_CERGY[way])
    assert table["specified_loss"].to_dict() == approx({"flood": 434_327, "subsidence": 80_000}, abs=1)
    assert table["capital"].to_dict() == approx({"flood": 477_760, "subsidence": 80_000}, abs=1)
    assert table.attrs["capital"] == approx(np.hypot(477_760, 80_000), abs=1)
    zones = pd.DataFrame(table.attrs["zones"])
    assert set(zones["zone"]) == {"30", "34", "95"}
    assert zones.groupby("peril")["capital"].sum().to_dict() == approx(table["capital"].to_dict())


@pytest.mark.parametrize(("date", "loss"), [("2027-01-29", 80_000), ("30/01/2027", 96_000)])
def test_the_date_picks_the_rules(date, loss):
    table = formula(date, cp=["30000", "34000", "95000"])
    assert table["specified_loss"].tolist() == approx([434_327, loss], abs=1)


def test_zones_that_mislead():
    table = formula(cp=["20000", "5000", "01000"], code_insee=["2A004", "05061", "39198"])
    flood = pd.DataFrame(table.attrs["zones"]).query("peril == 'flood'").set_index("zone")
    assert list(flood.index) == ["01", "05", "20"]  # the postcode, not the commune's department
    assert flood.loc["20", "capital"] == 0
    assert formula(cp=["20200"]).loc["flood", "capital"] == 0


def test_motor_counts_one_and_a_half_and_subsidence_only_homes_walls():
    table = formula(
        cp=["95000"] * 4,
        line=["Auto", "MRH", "Entreprises", None],
        building_type=[None, "maison", None, "usine"],
        contents_share=[0, 0.2, 0, 0],
    )
    assert table["sum_insured"].tolist() == approx([4.5e8, 0.8e8])


def test_what_is_left_out_is_counted_and_said(caplog):
    table = formula(
        cp=["95000", "97400", None, "80331", "95000"],
        pays=["France", "FR", None, "DE", "FR"],
        sum_insured=[1e6, 2e6, 4e6, 8e6, None],
    )
    assert table.loc["flood", ["sum_insured", "sites", "sites_left_out", "value_left_out"]].tolist() == [
        1e6,
        1,
        4,
        14e6,
    ]
    assert "too low" in caplog.text


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"name": ["a"]}, "placed"),
        ({"cp": ["95000"], "sum_insured": np.nan}, "sum insured"),
        ({"cp": ["95000"], "date": "2015-12-31"}, "did not apply"),
        ({"cp": ["95000"], "date": "soon"}, "not a day"),
    ],
)
def test_refusals(columns, cause):
    with pytest.raises(InputError, match=cause):
        formula(**columns)


def test_the_tables_are_the_annexes(data):
    rules = catalogue.read(Formula, "solvency/formula").peril
    weights = pd.read_csv(data / "france/solvency/weights.csv")
    assert {peril: list(rules[peril].weights) for peril in rules} == weights[list(rules)].to_dict("list")
    matrix = rules["flood"].matrix()
    assert (matrix == 0).sum() == 8406
    assert np.linalg.eigvalsh(matrix)[0] == approx(-1.04, abs=0.005)


def test_the_command(run, tmp_path):
    (tmp_path / "in.csv").write_text(
        "CP;Somme assurée (k€)\n30000;100 000\n34000;100 000\n95000;100 000\n", "cp1252"
    )
    run(
        "actuarial",
        "solvency",
        tmp_path / "in.csv",
        "-o",
        tmp_path / "out.csv",
        "--zones",
        tmp_path / "z.csv",
    )
    assert pd.read_csv(tmp_path / "out.csv")["specified_loss"][0] == approx(434_327, abs=1)
    assert pd.read_csv(tmp_path / "z.csv")["name"][0] == "Gard"


def test_a_position_alone_finds_islands_and_small_departments_but_not_other_countries():
    places = {"29": (-5.09, 48.46), "85": (-2.35, 46.72), "92": (2.24, 48.89), "Brussels": (4.35, 50.85)}
    sites = pd.DataFrame(places.values(), columns=["longitude", "latitude"]).assign(sum_insured=1e6)
    table = gistools.solvency(sites)
    assert {zone["zone"] for zone in table.attrs["zones"]} == {"29", "85", "92"}
    assert table["sites_left_out"].tolist() == [1, 1]
