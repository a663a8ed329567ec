"""The drought score on France's real decrees, against CCR's totals and ONRN's claims."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gistools
from gistools import catalogue
from gistools.store.families.decrees import open_drought_decisions
from scripts import fit_drought


@pytest.fixture(scope="module")
def france(national, data):
    return fit_drought.read_france(national, data)


def test_decrees_before_2016_rank_the_next_seven_years(national, france):
    known = fit_drought.signed_before(open_drought_decisions(national), 2016)
    predicted = fit_drought.scores(fit_drought.history(known, national.communes()))["drought_probability"]
    later = france.recognised[list(range(2016, 2023))].mean(axis=1)
    assert later.mean() == pytest.approx(0.080, abs=0.001)
    assert roc_auc_score(later > 0, predicted) >= 0.81
    fifths = later.groupby(pd.qcut(pd.Series(predicted).rank(method="first"), 5)).mean()
    assert (np.diff(fifths) > 0).all()


def test_frances_houses_cost_what_the_market_pays_and_2022_is_the_worst_year(national, france):
    sites = gistools.score(national.communes()[["x", "y"]].assign(sum_insured=250_000), national)
    losses = france.communes["houses"] * sites["drought_aal"].to_numpy()
    assert losses.sum() == pytest.approx(0.92 * 1.1e9, rel=0.05)  # the houses' part of CCR's five-year mean
    yearly = (losses / sites["drought_probability"].to_numpy()) @ france.recognised
    assert yearly.idxmax() == 2022
    assert 2.5e9 < yearly[2022] < 4.2e9
    assert yearly[2003] == pytest.approx(0.92 * 2.1e9, rel=0.15)  # France Assureurs
    assert yearly[list(fit_drought.TODAY)].mean() == pytest.approx(losses.sum(), rel=0.03)


@pytest.mark.parametrize("weight", ["houses", "population"])
def test_the_level_and_the_ranking_hold_with_any_clay(france, weight):
    figures = fit_drought.against_claims(france, fit_drought.house_losses(france), weight)
    assert figures["total_bn"].between(0.9, 1.3).all()
    full = figures[~figures.index.str.contains("no decrees|counts")]
    assert (full["spearman"] > 0.915).all()
    assert (full["misplaced"] < 0.26).all()


def test_the_basis_states_the_error_on_departments_left_out(france):
    figures = fit_drought.against_claims(france, fit_drought.left_out_losses(france), "houses")
    _, spearman, misplaced = figures.loc["decrees alone"]
    stated = catalogue.load("drought/peril")["basis"]["default"]["check"]["en"]
    assert f"correlation {spearman:.2f}, and {100 * misplaced:.0f} %" in stated


def test_the_shipped_constants_are_the_fitted_ones(france):
    fitted, shipped = fit_drought.fit(france), catalogue.load("drought/score")
    fitted, shipped = (pd.json_normalize(model).iloc[0] for model in (fitted, shipped))
    for name, value in shipped.items():
        assert fitted[name] == pytest.approx(value, rel=2e-3, abs=1e-3), name
