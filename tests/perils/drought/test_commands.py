import geopandas as gpd
import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def drought(run, demo, tmp_path):
    """Run a drought command on the demo's store, and read what it writes."""

    def invoke(command, *arguments, output="out.csv", code=0):
        path = tmp_path / output
        result = run("drought", command, "--layers", demo / "store", *arguments, "-o", path, code=code)
        if code or path.suffix == ".nc":
            return result.output if code else path
        return (
            gpd.read_file(path) if path.suffix == ".gpkg" else pd.read_csv(path, dtype={"commune_code": str})
        )

    return invoke


@pytest.fixture
def priced(demo):
    return "--losses", demo / "examples/onrn.csv", "--houses", demo / "examples/houses.csv"


def test_eligibility_keeps_its_columns_and_maps_to_the_right_polygons(drought, demo):
    table = drought("eligibility", "--rule", 2019, "--year", 2022)
    assert list(table.columns[:5]) == ["commune_code", "year", "period", "eligible", "reason"]
    assert 0 < table["eligible"].sum() < len(table)
    mapped = drought("eligibility", "--rule", 2019, "--year", 2022, output="out.gpkg")
    communes = gpd.read_file(demo / "sources/communes.geojson").to_crs(2154)
    assert len(mapped) == 4 * len(communes)
    assert mapped["reason"].tolist() == table["reason"].tolist()
    inside = gpd.sjoin(mapped.set_geometry(mapped.representative_point()), communes)
    assert (inside["commune_code"] == inside["code"]).all()


def test_calibrated_costs_sum_to_the_stated_total(drought, priced):
    arguments = "--rule", 2019, "--set", "fewest_years=20", "--years", "1989-2019", "--total", 2e7
    assert drought("cost", *priced, *arguments)["cost"].sum() == pytest.approx(2e7, abs=10)


def test_cost_compare_and_insurer_tell_the_same_total(drought, priced, tmp_path):
    years = "--years", "2012-2024"
    costs = drought("cost", *priced, "--rule", "tt24", *years, output="cost.csv")
    compared = drought("compare", *priced, *years, "--by-commune", tmp_path / "map.gpkg").set_index("rule")
    view = drought("insurer", tmp_path / "cost.csv", *priced[2:], "--by", "commune", output="view.gpkg")
    total = costs["cost"].sum()
    assert total > compared.loc["2019", "cost"] > 0
    mapped = gpd.read_file(tmp_path / "map.gpkg")["cost_tt24"].sum()
    np.testing.assert_allclose([compared.loc["tt24", "cost"], mapped, view["claims"].sum()], total, rtol=1e-5)
    assert view.geometry.notna().all()


def test_a_rule_runs_on_the_spei_of_a_warming_series(drought, demo):
    index = drought("indices", demo / "examples/weather.parquet", output="spei.nc")
    spans = "--years", "1971-2000", "--years", "2041-2070"
    table = drought(
        "compare", "--index", index, "--rule", "ac6", "--set", "window=10", "--set", "rank=0", *spans
    )
    assert table["periods"][1] > 1.5 * table["periods"][0] > 0


def test_indices_of_swi_by_cell_and_by_commune(drought):
    index = drought("indices", "--years", "1991-2020")["sswi_3"]
    assert (index.mean(), index.std()) == pytest.approx((0, 1), abs=0.02)
    mapped = drought("indices", "--index", "magnitude", "--by-commune", "--years", 2022, output="out.gpkg")
    assert mapped["commune_code"].is_unique
    assert mapped["swi_magnitude"].min() > 0


def test_backtest_lists_every_decision_of_the_circulars_years(drought, demo):
    decisions = pd.read_csv(demo / "sources/decisions.csv", sep=None, engine="python")
    listed = decisions[
        (decisions["code_peril"] == "SEC") & decisions["debut_evenement"].between("2018", "2024")
    ]
    table = drought("backtest")
    assert len(table) == len(listed)
    assert (table["decision"] == "refused").sum() == (listed["decision"] == "Non reconnue").sum() > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("eligibility", "--rule", "2030"), "no rule '2030'"),
        (("eligibility", "--year", "22"), "not a year"),
        (("eligibility", "--set", "window"), "NAME=VALUE"),
        (("eligibility", "--index", "absent.nc"), "absent.nc"),
        (("cost",), "--losses"),
        (("cost", "--losses", "absent.csv", "--total", "nan"), "not a finite number"),
        (("compare", "--years", "1961-1970"), "no commune on clay"),
        (("backtest", "--years", "1950"), "no drought decision"),
        (("indices", "--index", "spi"), "Give weather files"),
        (("indices", "--reference", "2020-2024"), "5 years of reference"),
    ],
)
def test_bad_input_is_explained(drought, tmp_path, arguments, message):
    assert message in drought(*arguments, code=2)
    assert not list(tmp_path.iterdir())
