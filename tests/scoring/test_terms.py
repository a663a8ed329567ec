"""Policy terms, against claims simulated one by one and against hand calculations."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gistools
from gistools import perils

SITE = {"clay_exposure": 3, "drought_decrees": 8, "hand_30km2_m": 1.0, "dist_drain_30km2_m": 50.0}
BEFORE = {peril: {"deductibles": "before"} for peril in ("flood", "drought")}
AFTER = {peril: {"deductibles": "after"} for peril in ("flood", "drought")}


def scored(assumptions=BEFORE, statutory=False, **columns):
    columns = {"sum_insured": 250_000.0, **SITE, **columns}
    rows = max(np.size(values) for values in columns.values())
    sites = pd.DataFrame(columns, index=range(rows))
    return gistools.score(sites, assumptions=assumptions, statutory_deductibles=statutory)


def kept(frame, peril="flood"):
    return list(frame[f"{peril}_aal_net"] / frame[f"{peril}_aal"])


def term_flags(frame):
    return [";".join(f for f in flags.split(";") if f.startswith("not_")) for flags in frame["gis_flags"]]


def claims(peril, value):
    sizes = perils.declared()[peril].claim_sizes
    sigma = np.sqrt(np.log(1 + sizes.variation**2))
    draws = np.random.default_rng(1).lognormal(0, sigma, 1_000_000) / np.exp(sigma**2 / 2)
    return np.minimum(draws * sizes.mean * (value / sizes.site_value) ** sizes.value_elasticity, value)


@pytest.mark.parametrize("peril", ["flood", "drought"])
@pytest.mark.parametrize(
    ("columns", "paid"),
    [
        ({"deductible": 5000}, lambda x: x - 5000),
        ({"limit": 20_000}, lambda x: np.minimum(x, 20_000)),
        (
            {"franchise": "3 000", "plafond": "40 k€", "quote_part": "25 %"},
            lambda x: np.minimum(x - 3000, 4e4) / 4,
        ),
        ({"LocDed6All": 0.01, "LocDedType6All": 2, "LocLimit6All": 0}, lambda x: x - 2500),
        ({"LocLimit6All": 0.1, "LocLimitType6All": 2}, lambda x: np.minimum(x, 25_000)),
        ({"LocDed6All": 4000, "LocMaxDed6All": 2000}, lambda x: x - 2000),
        (
            {"LocDed6All": 0.2, "LocDedType6All": 1, "LocMinDed6All": 2000, "LocLimit6All": 30_000},
            lambda x: np.minimum(x - np.maximum(0.2 * x, 2000), 30_000),
        ),
        (
            {"LocDed6All": 4000, "LocLimit6All": 0.6, "LocLimitType6All": 1},
            lambda x: np.minimum(x - 4000, 0.6 * x),
        ),
    ],
)
def test_terms_match_a_simulation(peril, columns, paid):
    damage, result = claims(peril, 250_000), scored(**columns)
    assert kept(result, peril) == pytest.approx(
        [np.maximum(paid(damage), 0).mean() / damage.mean()], rel=0.005
    )
    assert term_flags(result) == [""]


@pytest.mark.parametrize(("peril", "home", "business"), [("flood", 380, 1140), ("drought", 1520, 3050)])
def test_statutory_deductibles_are_taken_off_once(peril, home, business):
    damage, sites = claims(peril, 250_000), {"building_type": ["house", "shop"]}
    by_law = [home, np.maximum(business, damage / 10)]
    lawful = np.array([np.maximum(damage - amount, 0).mean() for amount in by_law])
    assert kept(scored(BEFORE, True, **sites), peril) == pytest.approx(lawful / damage.mean(), rel=0.003)
    assert kept(scored(AFTER, True, **sites), peril) == [1, 1]
    assert kept(scored(AFTER, deductible=home, **sites), peril) == [1, 1]
    raised = [np.maximum(damage - np.maximum(amount, 6000), 0).mean() for amount in by_law]
    assert kept(scored(AFTER, True, deductible=6000, **sites), peril) == pytest.approx(
        raised / lawful, rel=0.005
    )


def test_no_terms_no_net_column():
    assert not [name for name in scored(None, date_limite="2027") if name.endswith(("_net", "assumptions"))]


def test_perils_covered():
    result = scored(LocPerilsCovered=["AA1", "WTC", "OO1;WW1", "ssd", "ORF", None, "flood"])
    river = result["fluvial_rate"][0] * 250_000 / result["flood_aal"][0]
    assert kept(result) == pytest.approx([1, 0, 1, 0, river, 1, 1])
    assert kept(result, "drought") == [1, 0, 0, 1, 0, 1, 1]
    assert term_flags(result)[1] == "not_covered:drought;not_covered:flood"
    assert "not_covered:pluvial_rate" in term_flags(result)[4]
    assert term_flags(result)[5:] == ["", "not_applied:LocPerilsCovered"]


def test_oed_terms_are_for_their_perils_and_for_each_building():
    one = scored(LocDed6All=5000, LocPeril="SSD")
    assert kept(one) == [1] and kept(one, "drought")[0] < 0.9
    many = scored(LocDed6All=5000, sum_insured=25e6, IsAggregate=1, NumberOfBuildings=100)
    assert kept(many, "drought") == pytest.approx(kept(one, "drought"))


@pytest.mark.parametrize(
    ("columns", "flag"),
    [
        ({"deductible": "légale"}, "deductible"),
        ({"deductible": -5}, "deductible"),
        ({"deductible": "10 %"}, "deductible"),
        ({"Franchise (%)": 10}, "deductible"),
        ({"share": 50}, "share"),
        ({"LocDed6All": 5000, "LocDedCode6All": 1}, "deductible"),
        ({"LocLimit6All": 5000, "LocLimitType6All": 2}, "limit"),
        ({"LocLimit6All": 5000, "LocLimitType6All": 7}, "limit"),
        ({"LocDed1Building": 5000, "LocDedType1Building": 0, "LocLimit4BI": 0}, "LocDed1Building"),
        ({"LayerParticipation": 0.5, "AccParticipation": 1}, "LayerParticipation"),
        ({"Franchise; inondation": 900}, "franchise_inondation"),
    ],
)
def test_a_term_that_is_not_applied_is_flagged(columns, flag):
    result = scored(**columns)
    assert kept(result) == [1] and term_flags(result) == [f"not_applied:{flag}"]
    assert term_flags(gistools.score(result.drop(columns=list(columns)))) == [""]


amounts = st.just(0.0) | st.floats(2, 1e9)


@given(st.floats(1, 1e10), amounts, amounts, amounts, st.sampled_from([BEFORE, AFTER]))
def test_a_larger_deductible_never_costs_more(value, deductible, more, limit, basis):
    low, high = kept(
        scored(basis, sum_insured=value, deductible=[deductible, deductible + more], limit=limit)
    )
    assert 0 <= high <= low + 1e-9 <= 1 + 2e-9


def test_the_summary_reconciles_gross_and_net_across_chunks(run, tmp_path, monkeypatch):
    monkeypatch.setenv("GISTOOLS_CHUNK_ROWS", "1")
    terms = {
        "franchise": ["5.000", "2 000,50", "", ""],
        "limite": ["", "", "10000", ""],
        "quote_part": ["1", "0,5", "", ""],
        "LocPerilsCovered": ["AA1", "AA1", "AA1", "WTC"],
    }
    pd.DataFrame({"clay_exposure": 3, "sum_insured": 250_000, **terms}).to_csv(
        tmp_path / "in.csv", sep=";", index=False
    )
    said = run(
        "score", tmp_path / "in.csv", "-o", tmp_path / "out.parquet", "--summary", tmp_path / "s.json"
    ).stderr
    totals, result = (
        json.loads((tmp_path / "s.json").read_text())["perils"]["drought"],
        pd.read_parquet(tmp_path / "out.parquet"),
    )
    assert kept(result, "drought")[0] == pytest.approx(kept(scored(None, deductible=5000), "drought")[0])
    assert totals["aal_net"] == pytest.approx(result["drought_aal_net"].sum())
    assert totals["aal"] - sum(totals["taken_off"].values()) == pytest.approx(totals["aal_net"])
    assert totals["taken_off"]["not_covered"] == pytest.approx(totals["aal"] / 4)
    assert totals["taken_off"]["share"] == pytest.approx(result["drought_aal_net"][1])
    assert min(totals["taken_off"].values()) > 0 and totals["basis"]["deductibles"] == "after"
    assert "less deductibles" in said and "Drought basis: reference years" in said
