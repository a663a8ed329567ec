import numpy as np
import pandas as pd
import pytest

import gistools
from gistools.perils.drought.projection import loss_factor

SITE = pd.DataFrame({"drought_frequency": [0.1], "drought_frequency_nearby": 0.05})  # probability 0.1464


def factors(days, scenario):
    return loss_factor(SITE, {"dry_soil_days_change": np.c_[days]}, scenario)[:, 0]


def test_only_the_drying_still_to_come_raises_the_odds():
    # By hand: of 34 days, 23 are to come; the odds go from 0.1715 to 0.1715 × exp(0.0258 × 23) = 0.3105.
    np.testing.assert_allclose(factors([34, 0, np.nan], "GWL30"), [0.2369 / 0.1464, 1, np.nan], rtol=1e-3)
    assert factors([23], "a scenario of unknown warming") == pytest.approx(factors([34], "GWL30"))
    assert factors([-10], "GWL30") < 1
    assert 0.99 < factors([365], "GWL30") * 0.1464 < 1.001  # at most a recognition every year
    assert loss_factor(SITE, {"rain_q99_mm": np.ones((1, 1))}, "GWL30") is None


def test_project_starts_from_the_scored_loss(demo):
    sites, store = demo / "portfolio.csv", demo / "store"
    table = gistools.project(sites, store, demo / "examples/climate", by="total")
    today = gistools.score(sites, store)["drought_aal"].sum()
    np.testing.assert_allclose(table["drought_aal_reference"], today, rtol=1e-3)
    assert table.groupby("scenario")["drought_aal"].is_monotonic_increasing.all()
    assert (table.query("quantile == 0.5")["drought_change_pct"] > 0).all()
