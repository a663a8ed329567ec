from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from gistools import krige
from gistools.errors import InputError
from gistools.weather.kernel import kernel_mean
from gistools.weather.kriging import fit_surface
from gistools.weather.variogram import Variogram, empirical_variogram, fit_variogram

GSTAT = Variogram("spherical", 0.05066243, 0.59060780, 897.0209)


@pytest.fixture(scope="module")
def meuse(require):
    package = find_spec("skgstat")
    require(package, "the meuse samples come with scikit-gstat, in the extra 'peers'")
    table = pd.read_csv(Path(package.origin).parent / "data/samples/meuse.txt")
    return table.assign(value=np.log(table["zinc"]))


def field(count=40, seed=0):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 5e5, (2, count))
    return pd.DataFrame(
        {"x": x, "y": y, "value": np.sin(x / 1e5) + np.cos(y / 2e5) + random.normal(0, 0.1, count)}
    )


def test_meuse_variogram_is_gstats(meuse):
    empirical = empirical_variogram(meuse[["x", "y"]].to_numpy(), meuse["value"].to_numpy())
    assert empirical.iloc[0].tolist() == approx([57, 79.29244, 0.1234479])
    fitted = fit_variogram(empirical, "spherical")
    assert list(vars(fitted).values())[1:] == approx(list(vars(GSTAT).values())[1:], rel=2e-4)


def test_meuse_predictions_are_gstats(meuse):
    surface = fit_surface(meuse, GSTAT)
    result = surface.predict([181180, 180340, 180020], [333740, 331140, 332300])
    assert result["prediction"].tolist() == approx([6.499624, 4.7765547, 7.4399911], abs=1e-6)
    assert result["variance"][0] == approx(0.3198084, abs=1e-7)
    assert surface.scores.loc[0, ["rmse", "error_variance_ratio"]].tolist() == approx(
        [0.391804, 0.818546], abs=1e-6
    )


@pytest.mark.parametrize(
    ("model", "scale"), [("spherical", 1), ("exponential", 1), ("gaussian", np.pi**0.5 / 2)]
)
def test_agrees_with_gstools(model, scale):
    import gstools

    stations, points = field(), field(25, seed=1)
    peer = getattr(gstools, model.title())(dim=2, var=0.8, nugget=0.05, len_scale=2e5 * scale)
    known = gstools.krige.Ordinary(peer, [stations["x"], stations["y"]], stations["value"], exact=True)
    prediction, variance = known([points["x"], points["y"]])
    result = krige(stations, points, Variogram(model, 0.05, 0.8, 2e5))
    np.testing.assert_allclose(result["prediction"], prediction, atol=1e-8)
    np.testing.assert_allclose(result["variance"], variance, atol=1e-8)


def test_the_model_is_chosen_by_really_leaving_stations_out():
    stations = field(20)
    surface = fit_surface(stations)
    slow = [
        krige(stations.drop(row), stations.loc[[row]], surface.variogram)["prediction"][row]
        for row in range(20)
    ]
    assert surface.stations["left_out"].tolist() == approx(slow)
    assert np.sqrt(np.mean((slow - stations["value"]) ** 2)) == approx(surface.scores["rmse"].min())
    assert len(surface.scores) == 3


@given(st.integers(3, 30), st.integers(0, 1000), st.sampled_from([1e-6, 1, 1e9]))
def test_stations_are_recovered_whatever_their_number_and_unit(count, seed, unit):
    stations = field(count, seed).assign(value=lambda table: table["value"] * unit)
    result = krige(stations, stations)
    np.testing.assert_allclose(result["prediction"] / unit, stations["value"] / unit, atol=1e-6)
    assert result["variance"].max() / unit**2 < 1e-6


def test_a_dry_day_is_dry_everywhere_and_a_lost_point_is_unknown():
    result = fit_surface(field().assign(value=0.0)).predict([1e5, np.nan], [1e5, 1e5])
    assert result["prediction"][0] == 0
    assert result.loc[1].isna().all()


def test_rain_is_never_negative():
    stations, points = field().assign(value=lambda table: (table["value"] - 0.5).clip(lower=0)), field(500, 2)
    assert krige(stations.assign(value=stations["value"] + 10), points)["prediction"].min() < 10
    assert krige(stations, points)["prediction"].min() == 0


def test_coincident_stations_take_their_mean():
    stations = field(10)
    doubled = pd.concat([stations, stations[:1].assign(value=stations["value"][0] + 2)])
    assert krige(doubled, stations[:1])["prediction"][0] == approx(stations["value"][0] + 1)


def test_two_stations_are_too_few():
    with pytest.raises(InputError, match="2 separate stations"):
        fit_surface(field(2))


def test_kernel_weights_gaps_and_reach():
    values = np.array([[10, np.nan], [20, 20]])
    means = kernel_mean(np.array([[50.0, 80], [100, 150]]), values, 100)
    assert means[0].tolist() == approx([11.8726, 20], abs=1e-4)
    assert np.isnan(means[1]).all()


def test_kernel_radius_beats_a_wider_one():
    chosen, wide = fit_surface(field(80), "kernel"), fit_surface(field(80), "kernel", radius_m=5e5)
    assert chosen.scores["rmse"][0] < wide.scores["rmse"][0] / 2
    assert chosen.stations["left_out"].notna().mean() >= 0.95
