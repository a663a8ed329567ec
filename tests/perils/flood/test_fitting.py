import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestRegressor,
)

from gistools.perils.flood.fitting import forests, linear
from gistools.perils.flood.fitting.candidates import Candidate, columns_of, held_out, tune
from gistools.perils.flood.fitting.selection import select_variables
from gistools.perils.flood.folds import area_folds
from gistools.perils.flood.metrics import spearman

TRUE = {"twi": 0.17, "dist_river_m": -4e-4}


def generated(rows):
    random = np.random.default_rng(1)
    inputs = pd.DataFrame(
        {
            "twi": random.normal(7, 3, rows),
            "dist_river_m": random.uniform(0, 4000, rows),
            "slope": random.random(rows),
        }
    )
    return random, inputs, (inputs[list(TRUE)] @ pd.Series(TRUE)).to_numpy()


@pytest.mark.parametrize("name", ["gamma", "beta", "logit"])
def test_known_coefficients_are_recovered_and_noise_is_dropped(name):
    random, inputs, effect = generated(12_000)
    intercept = -1 if name == "logit" else -11
    mean = expit(intercept + effect)
    target = {
        "gamma": lambda: random.gamma(2, np.exp(intercept + effect) / 2),
        "beta": lambda: random.beta(mean * 1e5, (1 - mean) * 1e5),
        "logit": lambda: 1.0 * (random.random(len(mean)) < mean),
    }[name]()
    glm = tune(name, inputs, target, np.zeros(len(target))).learn(inputs, target)
    assert glm.coefficients == pytest.approx(TRUE, rel=0.08)
    assert glm.intercept == pytest.approx(intercept, abs=0.12)


def test_gamma_equals_statsmodels_and_takes_zero_losses():
    random, inputs, effect = generated(20_000)
    rates = random.gamma(2, np.exp(effect - 11) / 2)
    theirs = sm.GLM(rates, sm.add_constant(inputs), sm.families.Gamma(sm.families.links.Log())).fit()
    ours = linear.gamma(inputs, rates)
    assert [ours.glm.intercept, *ours.glm.coefficients.values()] == pytest.approx(
        list(theirs.params), rel=1e-4
    )
    assert ours.dispersion == pytest.approx(theirs.scale, rel=1e-4)

    sparse = linear.gamma(inputs[list(TRUE)], 4 * rates * (random.random(len(rates)) < 0.25)).glm
    assert sparse.coefficients == pytest.approx(TRUE, rel=0.1)
    assert sparse.intercept == pytest.approx(-11, abs=0.15)


def test_selection_keeps_the_better_of_two_correlated_variables():
    random, inputs, effect = generated(1000)
    inputs.insert(0, "blurred_twi", inputs["twi"] + random.normal(0, 4, 1000))
    inputs["constant"] = 1.0
    assert select_variables(inputs, effect) == ["twi", "dist_river_m", "slope"]
    assert "blurred_twi" in select_variables(inputs, effect, max_correlation=1)


def test_recursive_elimination_drops_noise():
    _, inputs, effect = generated(600)
    tuned = tune("forest", inputs, np.exp(effect - 11), np.arange(600) % 5)
    assert set(tuned.variables) == set(TRUE)


def test_grouped_folds_expose_the_leak_that_row_folds_hide():
    """Each area has its own rain and its own loss, drawn independently: there is nothing to learn."""
    random = np.random.default_rng(0)
    area = np.repeat(np.arange(60), 15)
    inputs = pd.DataFrame({"rain_q99_mm": random.uniform(15, 40, 60)[area]})
    rates = random.gamma(2, 1e-5, 60)[area] * random.gamma(50, 1 / 50, len(area))
    forest = Candidate("forest", list(inputs), {"max_depth": 12})

    def skill(groups):
        return spearman(rates, held_out(forest.learn, inputs, rates, area_folds(groups, 3)))

    assert skill(np.arange(len(area))) > 0.9
    assert skill(area) < 0.3


@pytest.mark.parametrize(
    "model",
    [
        RandomForestRegressor(8, max_depth=12, random_state=0),
        HistGradientBoostingRegressor(loss="gamma", max_iter=8),
        HistGradientBoostingRegressor(loss="poisson", max_iter=8),
        HistGradientBoostingClassifier(max_iter=8),
    ],
)
def test_trees_as_arrays_predict_as_scikit_learn(model):
    _, inputs, effect = generated(3000)
    values, classifies = inputs.to_numpy(np.float32), hasattr(model, "predict_proba")
    model.fit(values[:1000], (effect > 0.5 if classifies else expit(effect))[:1000])
    convert = forests.from_forest if isinstance(model, RandomForestRegressor) else forests.from_boosting
    trees = convert(model, list(inputs))
    predicted, effects = trees.explain(columns_of(inputs), len(inputs), {})
    expected = model.predict_proba(values)[:, 1] if classifies else model.predict(values)
    np.testing.assert_allclose(predicted, expected, rtol=1e-12)
    np.testing.assert_allclose(trees.predict(columns_of(inputs), len(inputs)), expected, rtol=1e-12)
    # The effects add up to the logarithm of the prediction, less a constant.
    assert np.ptp(np.log(predicted) - sum(effects.values())) < 1e-6
    assert np.abs(effects["slope"]).mean() < 0.1 * np.abs(effects["twi"]).mean()
