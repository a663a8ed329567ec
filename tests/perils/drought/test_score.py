import numpy as np
import pandas as pd
import pytest

from gistools import catalogue
from gistools.perils.drought.score import score_drought
from gistools.row_labels import RowLabels

HISTORY = {"drought_frequency": 0.1, "drought_frequency_nearby": 0.05}


def scored(**columns):
    rows = max(np.size(values) for values in columns.values())
    flags, drivers = RowLabels(rows), RowLabels(rows)
    result = score_drought(pd.DataFrame(columns, index=range(rows)), None, flags, drivers)
    return pd.DataFrame(result).assign(flags=flags.joined(), drivers=drivers.joined())


def test_the_worked_example_of_the_manual():
    site = scored(**HISTORY, clay_exposure=3).iloc[0]
    # By hand: odds = exp(0.169) × 1.749 × 0.12^0.475 × 0.052^0.502; high clay is 0.55 / 0.3278,
    # and severity 2.067 × 0.052^0.294.
    assert site["drought_probability"] == pytest.approx(0.1464, abs=1e-4)
    assert site["drought_rate"] == pytest.approx(0.1464 * 451 / 250_000 * 1.6779 * 0.8667, rel=1e-3)
    assert site["drought_score"] == pytest.approx(73.4, abs=0.1)
    assert site["flags"] == ""
    assert site["drivers"].startswith("high clay exposure;commune often recognised")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("clay_exposure", [0, 1, 2, 3]),
        ("commune_clay_share", [0, 0.03, 0.5, 1]),
        ("drought_frequency", [0, 0.1, 0.5]),
        ("drought_frequency_nearby", [0, 0.1, 0.5]),
        ("swi_dry_frequency", [0, 0.2, 0.6]),
    ],
)
def test_each_variable_raises_the_score(name, values):
    assert (np.diff(scored(**{**HISTORY, name: values})["drought_score"]) > 0).all()


def test_the_sites_clay_and_building_change_the_rate_but_not_the_communes_probability():
    types = ["house", None, "flat", "house", "house"]
    result = scored(
        **HISTORY, clay_exposure=[3, 3, 3, 3, 0], building_type=types, contents_share=[0, None, 0, 0.25, 0]
    )
    assert result["drought_probability"].nunique() == 1
    np.testing.assert_allclose(result["drought_rate"][:4] / result["drought_rate"][0], [1, 1, 0.1, 0.75])


def test_a_count_and_a_clay_class_give_a_flagged_score():
    result = scored(clay_exposure=2, drought_decrees=[0, 2, 10])
    assert (np.diff(result["drought_score"]) > 0).all()
    assert set(result["flags"]) == {"assumed:drought_frequency_nearby"}
    assert scored(clay_exposure=2)["flags"][0] == "assumed:drought_decrees"
    assert scored(**HISTORY)["flags"][0] == "assumed:clay_exposure"


def test_unknown_is_never_low():
    result = scored(drought_decrees=[None, 3, 3, -1], clay_exposure=[3, None, 9, 3])
    assert result[["drought_score", "drought_rate"]].isna().all(axis=None)
    assert result["drought_probability"].notna().tolist() == [False, True, True, False]
    assert set(result["drivers"]) == {""}
    assert score_drought(pd.DataFrame({"twi": [1.0]}), None, RowLabels(1), RowLabels(1)) == {}


def test_a_site_known_only_by_its_commune_takes_the_communes_clay():
    result = scored(**HISTORY, clay_exposure=[None, 2, 3], commune_clay_share=1.0)
    assert result["drought_rate"][1] < result["drought_rate"][0] < result["drought_rate"][2]
    assert result["flags"].tolist() == ["assumed:clay_exposure", "", ""]


def test_the_assumptions_give_back_the_published_shares_of_claims():
    clay = catalogue.load("drought/score")["clay"]
    rates = scored(**HISTORY, clay_exposure=[0, 1, 2, 3])["drought_rate"]
    claims = rates * clay["recognised_share"]
    np.testing.assert_allclose((claims / claims.sum())[2:], [0.38, 0.55])
