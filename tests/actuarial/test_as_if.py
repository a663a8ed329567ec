"""Past years replayed, against hand calculations and simulation."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import gistools
from gistools import InputError
from gistools.actuarial.exceedance import at_return_periods, exceedance_curve

DROUGHT, FLOOD = "Sécheresse", "Inondations et/ou Coulées de Boue"
DECISIONS = [
    ("95001", DROUGHT, "2004-01-01", "Reconnue"),
    ("95001", DROUGHT, "2022-04-01", "Reconnue"),
    ("95001", DROUGHT, "2022-07-01", "Reconnue"),
    ("95002", DROUGHT, "2022-07-01", "Reconnue"),
    ("95002", DROUGHT, "2018-07-01", "Non reconnue"),
    ("95003", DROUGHT, "2023-07-01", "Non reconnue"),
    ("95001", FLOOD, "2004-01-01", "Reconnue"),
    ("95001", FLOOD, "2009-01-24", "Reconnue"),  # Klaus
    ("95001", FLOOD, "2022-06-01", "Reconnue"),
    ("95002", FLOOD, "2022-06-01", "Reconnue"),
    ("95003", FLOOD, "2023-12-31", "Non reconnue"),
]
SITES = pd.DataFrame(
    {
        "commune_code": ["95001", "95002", "95003", None],
        "sum_insured": 250_000.0,
        "drought_aal": [100.0, 30, 5, 7],
        "drought_probability": [0.1, 0.06, 0.01, 0.1],
        "flood_aal": [10.0, 20, 0, np.nan],
    }
)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("as-if")
    boxes = [shapely.box(630_000 + 2000 * n, 6_880_000, 632_000 + 2000 * n, 6_882_000) for n in range(3)]
    communes = {"code": ["95001", "95002", "95003"], "nom": list("ABC")}
    gpd.GeoDataFrame(communes, geometry=boxes, crs=2154).to_file(folder / "communes.gpkg")
    decisions = pd.DataFrame(DECISIONS, columns=["insee", "nom_peril", "debut_evenement", "decision"])
    decree = pd.to_datetime(decisions["debut_evenement"]) + pd.DateOffset(months=11)
    decisions.assign(date_arrete=decree).to_csv(folder / "decisions.csv", index=False)
    (folder / "recipe.toml").write_text(
        '[sources]\ncommunes = "communes.gpkg"\ndecisions = "decisions.csv"\n'
    )
    gistools.build(folder / "recipe.toml", folder / "store")
    return folder / "store"


def losses(table, peril, column="loss"):
    return table[(table["peril"] == peril) & (table[column] > 0)].set_index("year")[column].to_dict()


def test_each_year_by_hand(store):
    table = gistools.as_if(SITES, store)
    assert len(table) == 2 * 20
    assert losses(table, "drought") == approx({2004: 1000, 2022: 1500})
    assert losses(table, "flood") == approx({2004: 100, 2022: 500})  # 20 years of 10 in two, of 20 in one
    summary = pd.DataFrame(table.attrs["summary"]).set_index("peril")
    parts = ["annual_loss", "not_replayed", "frequency_effect", "mean_loss"]
    assert summary.loc["drought", parts].tolist() == approx([142, 7, -10, 125])
    assert summary.loc["flood", parts].tolist() == approx([30, 0, 0, 30])
    assert summary.loc["all", ["worst_year", "worst_loss"]].tolist() == approx([2022, 2000])
    periods = pd.DataFrame(table.attrs["return_periods"]).query("peril == 'all'").set_index("return_period")
    assert periods["loss"].to_dict() == approx({2: 0, 5: 0, 10: 1100, 20: 2000})
    assert periods["tvar"].to_dict() == approx({2: 310, 5: 775, 10: 1550, 20: 2000})
    assert pd.DataFrame(table.attrs["curve"]).filter(like="return_period").max().max() == 20


def test_the_flood_loss_of_a_commune_never_recognised_is_not_lost(store):
    table = gistools.as_if(SITES.assign(flood_aal=[10.0, 20, 30, np.nan]), store)
    assert losses(table, "flood") == approx({2004: 200, 2022: 1000})


def test_the_stop_loss_acts_on_the_net_total_of_a_year(store):
    sites = SITES.assign(drought_aal_net=SITES["drought_aal"] * 0.8)
    table = gistools.as_if(sites, store, premium=300, commission=0.1)
    by_year = table.groupby("year")[["ceded_quota_share", "ceded_stop_loss", "retained"]].sum()
    assert by_year.loc[2022].tolist() == approx([850, 250, 600])
    assert by_year.loc[2004].tolist() == approx([450, 0, 450])
    assert table.query("year == 2022")["year_result"].tolist() == approx([150 + 15 - 600] * 2)


def test_a_repeated_site_counts_once_and_a_file_is_as_its_frame(store, run, tmp_path):
    sites = pd.concat([SITES, SITES[:1].assign(gis_flags="repeated_site")])
    sites.to_csv(tmp_path / "in.csv", sep=";", decimal=",", index=False)
    result = run(
        "actuarial",
        "as-if",
        tmp_path / "in.csv",
        "--layers",
        store,
        "--from",
        "2014",
        "-o",
        tmp_path / "o.csv",
    )
    assert losses(pd.read_csv(tmp_path / "o.csv"), "drought") == approx({2022: 1500})
    assert "assumed" in result.output


@pytest.mark.parametrize(
    ("sites", "options", "cause"),
    [
        (SITES[["commune_code", "sum_insured"]], {}, "Score it first"),
        (SITES.drop(columns="commune_code"), {}, "commune_code"),
        (SITES.drop(columns="drought_probability"), {}, "drought_probability"),
        (SITES.assign(commune_code="31555"), {}, "no site"),
        (SITES.assign(flood_aal=-1.0), {}, "out of range"),
        (SITES, {"first": 1990}, "2004 to 2023"),
        (SITES, {"quota_share": 50}, "too large"),
    ],
)
def test_refusals(store, sites, options, cause):
    with pytest.raises(InputError, match=cause):
        gistools.as_if(sites, store, **options)


def test_the_intervals_cover_the_truth():
    samples = np.random.default_rng(0).exponential(size=(400, 35))
    fifth = pd.DataFrame([exceedance_curve(pd.Series(sample), 0.9).iloc[4] for sample in samples])
    true = np.exp(-fifth["loss"])
    assert true.between(fifth["probability_low"], fifth["probability_high"]).mean() == approx(0.9, abs=0.04)
    five = pd.concat([at_return_periods(sample, [5], 0.9) for sample in samples])
    assert 0.9 <= ((five["loss_low"] <= np.log(5)) & (np.log(5) <= five["loss_high"])).mean() < 0.98
