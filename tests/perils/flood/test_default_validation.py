"""The default score against official flood zones: the figures of docs/validation.md, with a margin."""

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

import gistools
from gistools import catalogue
from gistools.perils.flood import default_model
from gistools.row_labels import RowLabels
from scripts import flood_areas
from scripts.fit_default_flood import fit
from scripts.validate_default_flood import runoff_sites


@pytest.fixture(scope="module")
def areas(data):
    return [flood_areas.val_d_oise(data), flood_areas.perigueux(data)]


@pytest.fixture(scope="module")
def variables(areas, val_d_oise):
    return [gistools.enrich(areas[0].sites, val_d_oise / "store"), areas[1].variables()]


@pytest.fixture(scope="module")
def scored(variables):
    return [gistools.score(frame) for frame in variables]


def reaches(area, score, auc, precision):
    assert roc_auc_score(area.flooded, score) >= auc
    assert average_precision_score(area.flooded, score) >= precision


def test_both_areas_reach_their_targets(areas, scored):
    assert (len(areas[0].sites), areas[0].flooded.sum()) == (14_861, 493)
    reaches(areas[0], scored[0]["flood_score"], 0.965, 0.70)
    reaches(areas[1], scored[1]["flood_score"], 0.955, 0.35)


def test_val_d_oise_reaches_them_from_its_dem_alone(areas):
    reaches(areas[0], gistools.score(areas[0].variables(dem_alone=True))["flood_score"], 0.965, 0.70)


def test_the_script_reproduces_the_shipped_coefficients(areas, variables):
    for name, curve in fit(variables, [area.flooded for area in areas]).items():
        assert curve == pytest.approx(catalogue.load("flood/default-fit")[name], abs=0.02)


@pytest.mark.parametrize(("fitted", "tested", "auc", "precision"), [(0, 1, 0.955, 0.35), (1, 0, 0.945, 0.62)])
def test_a_fit_on_one_area_carries_over_to_the_other(areas, variables, fitted, tested, auc, precision):
    curves, rows = fit([variables[fitted]], [areas[fitted].flooded]), len(variables[tested])
    score = default_model.score(variables[tested], RowLabels(rows), RowLabels(rows), curves)["flood_score"]
    reaches(areas[tested], score, auc, precision)


def test_rates_are_within_a_factor_of_three_of_the_study_for_ile_de_france(scored):
    for column, published in (("fluvial_rate", 3.2e-5), ("pluvial_rate", 1.1e-5)):
        assert published / 3 < scored[0][column].mean() < published * 3


def test_score_and_loss_tell_the_same_story(variables):
    sites = gistools.score(variables[1].assign(sum_insured=250_000)).sort_values("flood_aal")
    assert sites["flood_aal"].notna().all()
    assert (np.diff(sites["flood_score"]) >= -0.011).all()


@pytest.mark.parametrize("change", ["coarser", "finer", "cropped"])
def test_the_ranking_holds_when_the_dem_changes(areas, scored, change):
    options = {
        "coarser": {"resolution": 150},
        "finer": {"resolution": 37.5},
        "cropped": {"bounds": areas[1].box(2000)},
    }
    score = gistools.score(areas[1].variables(**options[change]))["flood_score"]
    assert score.corr(scored[1]["flood_score"], method="spearman") > 0.88
    reaches(areas[1], score, 0.94, 0.33)


def test_run_off_axes_stand_out(areas, data, val_d_oise):
    axes = runoff_sites(areas[0], data, 2000)
    sites = gistools.score(axes.sites, val_d_oise / "store")
    assert roc_auc_score(axes.flooded, sites["upstream_km2"]) > 0.72
    assert roc_auc_score(axes.flooded, sites["pluvial_rate"]) > 0.63
