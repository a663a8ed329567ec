"""The drought probability of a store that stops in 2015, against what was recognised afterwards."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gistools
from gistools import catalogue
from scripts import fit_drought


def test_decrees_before_2016_rank_the_next_seven_years(data, tmp_path):
    france = data / "france"
    decisions = pd.read_parquet(france / "decisions/decrees.parquet")
    decisions[decisions["date_arrete"] < "2016"].to_parquet(tmp_path / "decisions.parquet")
    communes = json.dumps(str(france / "communes/communes-2018-by-department.zip"))
    changes = json.dumps(str(france / "communes/cog-2024-mouvements-communes.csv.gz"))
    (tmp_path / "recipe.toml").write_text(
        f'[sources]\ncommunes = {communes}\ncommune_changes = {changes}\ndecisions = "decisions.parquet"'
    )
    store = gistools.build(tmp_path / "recipe.toml", tmp_path / "store")
    sites = gistools.score(store.communes()[["x", "y"]].assign(sum_insured=250_000), store)

    droughts = decisions[
        (decisions["code_peril"] == "SEC") & decisions["decision"].str.startswith("Reconnue")
    ]
    events = pd.DataFrame(
        {"code": droughts["insee"].str.zfill(5), "year": droughts["debut_evenement"].dt.year}
    )

    def observed(first, last):
        counts = events[events["year"].between(first, last)].groupby("code")["year"].nunique()
        return counts.reindex(sites["commune_code"].astype(str), fill_value=0).to_numpy() / (last - first + 1)

    predicted, later = sites["drought_probability"].to_numpy(), observed(2016, 2022)
    assert roc_auc_score(later > 0, predicted) >= 0.81

    # The level is that of the years it learnt from. The next seven were three times worse, in the same order.
    assert predicted.mean() == pytest.approx(observed(1989, 2014).mean(), rel=0.15)
    assert later.mean() / predicted.mean() == pytest.approx(3.3, abs=0.1)
    fifths = pd.Series(later).groupby(pd.qcut(pd.Series(predicted).rank(method="first"), 5)).mean()
    assert (np.diff(fifths) > 0).all()

    # Houses bear 92 % of the €445 million a year of 1989-2019, whose last four years were the dearest.
    assert 250e6 < fit_drought.estimated_houses(store, data) @ sites["drought_aal"].to_numpy() < 410e6

    model, fitted = catalogue.load("drought/score"), fit_drought.fit(store)
    full, simple = model["probability"], model["probability_from_count"]
    shipped = [
        full["intercept"],
        full["drought_frequency"]["slope"],
        full["drought_frequency_nearby"]["slope"],
    ]
    np.testing.assert_allclose(fitted["probability"], shipped, atol=1e-3)
    np.testing.assert_allclose(
        fitted["probability_from_count"], [simple["intercept"], simple["slope"]], atol=1e-3
    )
