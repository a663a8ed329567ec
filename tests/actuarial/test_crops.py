import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

from gistools.actuarial.crops.reading import merge_areas
from gistools.actuarial.crops.risk import conditions, crop_risk
from gistools.actuarial.crops.tail import scale_of, tail_probability, threshold_diagnostics
from gistools.actuarial.crops.yields import loss_rates
from gistools.errors import InputError

# Ganon (2023), annex F, for wheat. By region: shape and nu of M2 historical, then of M2 as-if.
M2 = pd.DataFrame(
    {
        "ARA": (29.31, -3.933, -13.58, -2.828),
        "BFC": (29.57, -1.893, -13.31, -1.960),
        "BRE": (29.85, -2.923, -13.43, -2.484),
        "CVL": (29.32, -2.808, -13.63, -2.878),
        "COR": (30.22, -2.579, -12.52, -2.334),
        "GES": (29.23, -3.809, -13.80, -3.380),
        "HDF": (29.32, -3.268, -13.82, -3.273),
        "IDF": (29.25, -2.995, -13.88, -3.086),
        "NOR": (29.91, -2.873, -12.96, -3.253),
        "NAQ": (30.11, -2.960, -13.81, -3.780),
        "OCC": (30.01, -2.533, -13.08, -2.637),
        "PDL": (30.19, -2.729, -13.32, -2.752),
        "PAC": (29.93, -1.805, -12.89, -1.809),
    }
)


def yields(values, years=None):
    return pd.DataFrame(
        {"area": "31", "crop": "wheat", "year": years or range(2000, 2000 + len(values)), "yield": values}
    )


def test_reference_yields():
    series = yields([70, 72, 68, 74, 76, 54])
    historical = loss_rates(series)["loss_rate"]
    assert historical[5] == approx(0.25)
    assert historical[:5].isna().all()
    assert loss_rates(series, "as-if")["loss_rate"][5] == approx(0.2151, abs=5e-5)


def test_a_missing_year_or_a_zero_reference_gives_no_loss_rate():
    assert loss_rates(yields([70] * 6, [2000, 2001, 2002, 2004, 2005, 2006]))["loss_rate"].isna().all()
    assert loss_rates(yields([0, 0, 0, 0, 0, 5]))["loss_rate"].isna().all()


@pytest.mark.parametrize("reference", ["linear", "lowess"])
def test_a_trend_is_not_a_loss(reference):
    rising = yields(np.linspace(40, 80, 20))
    assert loss_rates(rising, "as-if")["loss_rate"][0] > 0.4
    assert loss_rates(rising, reference)["loss_rate"].abs().max() < 1e-6


def test_areas_merge_as_production_over_surface():
    table = yields([4, 8, np.nan], [2000] * 3).assign(surface=[300, 100, 500])
    assert merge_areas(table, pd.Series(["76"] * 3))["yield"].tolist() == [5]


def test_published_static_tails():
    assert tail_probability(0.3, 0.16, 0.1216, 0.0870) == approx(0.229998, abs=1e-6)
    as_if = tail_probability(0.3, 0.14, 0.1883, 0.0825)
    assert as_if == approx(0.191442, abs=1e-6)
    assert as_if / tail_probability(0.16, 0.14, 0.1883, 0.0825) == approx(0.243, abs=5e-4)


def test_published_covariate_models():
    def regions(row, threshold, shift):
        shape = M2.loc[row] + shift
        return pd.Series(
            tail_probability(0.3, threshold, shape, scale_of(M2.loc[row + 1], shape)), M2.columns
        )

    soon, late = (regions(0, 0.16, -0.158 - 0.0148564 * year) for year in (2025, 2050))
    assert ((soon > 0.5).sum(), round(soon["IDF"], 2), late.isna().sum()) == (6, 0.98, 6)
    soon, late = (regions(2, 0.14, -0.146 + 0.006547 * year) for year in (2025, 2050))
    assert (soon.idxmax(), round(soon.max(), 3)) == ("BFC", 0.366)
    assert (round(soon["IDF"], 2), round(late["IDF"], 2), late["HDF"]) == (0.28, 0.05, 0)
    shape = -0.111 + 1.420 - (1.098 + 0.458) * 0.9  # M3 historical, Occitanie
    assert tail_probability(0.3, 0.16, shape, scale_of(-2.517, shape)) == approx(0.1823, abs=5e-5)


def panel(areas=40, years=60, swi_effect=0.0, area_effect=0.0):
    """Losses pass 0.15 with probability expit(-2 + effects), then are GPD(0.1, 0.08 exp(effects / 2))."""
    random = np.random.default_rng(0)
    table = pd.MultiIndex.from_product(
        [range(areas), ["wheat"], range(years)], names=["area", "crop", "year"]
    )
    table = table.to_frame(index=False).assign(swi=random.uniform(0.5, 1.1, areas * years))
    effect = swi_effect * (table["swi"] - 0.8) + area_effect * (table["area"] < areas / 2)
    excess = stats.genpareto.rvs(0.1, 0, 0.08 * np.exp(effect / 2), random_state=random)
    return table.assign(
        loss_rate=np.where(random.random(len(table)) < special.expit(effect - 2), 0.15 + excess, 0)
    )


def test_the_static_model_is_scipys_fit_times_the_frequency():
    losses = panel()
    row = crop_risk(losses, groups=(), draws=40).iloc[0]
    shape, _, scale = stats.genpareto.fit(losses["loss_rate"][losses["loss_rate"] > 0.15] - 0.15, floc=0)
    assert row[["shape", "scale"]].tolist() == approx([shape, scale], abs=2e-4)
    annual = (losses["loss_rate"] > 0.15).mean() * stats.genpareto.sf(0.3, shape, 0.15, scale)
    assert [row["annual_probability"], row["return_years"]] == approx([annual, 1 / annual], rel=2e-3)
    assert row["annual_low"] < special.expit(-2) * stats.genpareto.sf(0.15, 0.1, 0, 0.08) < row["annual_high"]


def test_a_covariate_moves_frequency_and_scale():
    losses = panel(years=150, swi_effect=-4)
    at = conditions(losses, ["swi"], {"swi": 0.6})
    row = crop_risk(losses, covariates=["swi"], at=at, groups=(), draws=0).iloc[0]
    assert row[["exceedance_probability", "scale"]].tolist() == approx(
        [special.expit(-1.2), 0.08 * np.exp(0.4)], rel=0.12
    )


def test_a_covariate_can_act_on_the_shape():
    losses = panel(years=150)
    shapes = 0.1 + 0.8 * (0.8 - losses["swi"])
    losses["loss_rate"] = 0.15 + stats.genpareto.rvs(shapes, 0, 0.08 / (1 + shapes), random_state=1)
    at = conditions(losses, ["swi"], {"swi": 0.55})
    row = crop_risk(losses, covariates=["swi"], at=at, groups=(), covariates_in_shape=True, draws=0).iloc[0]
    assert row["shape"] == approx(0.3, abs=0.05)


def test_areas_differ_only_when_the_data_say_so():
    alike = crop_risk(panel(), draws=0)["annual_probability"]
    assert alike.max() < 1.6 * alike.min()
    apart = crop_risk(panel(area_effect=1.5), draws=0)["annual_probability"]
    assert apart[:20].mean() > 3 * apart[20:].mean()


def test_unknown_areas_and_extrapolation_are_flagged():
    losses = panel()
    losses.loc[losses["area"] == 0, "loss_rate"] = np.nan
    table = crop_risk(losses, covariates=["swi"], at=conditions(losses, ["swi"], {"swi": "-50%"}), draws=0)
    assert np.isnan(table["annual_probability"][0])
    assert table["flags"][:2].tolist() == ["no_loss_rates;extrapolated:swi", "extrapolated:swi"]


def test_an_anomaly_is_not_a_soil_wetness():
    with pytest.raises(InputError, match=r"swi=-1\.5%"):
        conditions(panel(), ["swi"], {"swi": "-1,5"})


def test_diagnostics_are_flat_for_a_pareto_tail():
    losses = pd.Series(stats.genpareto.ppf(np.linspace(0, 1, 3000)[1:-1], 0.1, 0, 0.08))
    table = threshold_diagnostics(losses, [0.05, 0.15, 5])
    assert table["mean_excess"].tolist() == approx([0.085 / 0.9, 0.095 / 0.9], rel=0.03)
    assert table["modified_scale"].tolist() == approx([0.08, 0.08], rel=0.08)
