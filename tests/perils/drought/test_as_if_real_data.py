"""France's real decrees replayed on its houses."""

import pandas as pd
import pytest

import gistools
from scripts import fit_drought


def test_2022_is_the_worst_year_and_the_mean_is_the_annual_loss(national, data):
    houses = fit_drought.read_france(national, data).communes["houses"].to_numpy()
    sites = gistools.score(national.communes()[["x", "y"]].assign(sum_insured=250_000 * houses), national)
    table = gistools.as_if(sites.assign(flood_aal=1e-4 * sites["sum_insured"]), national)
    summary = pd.DataFrame(table.attrs["summary"]).set_index("peril")
    drought, flood = summary.loc["drought"], summary.loc["flood"]
    assert drought["worst_year"] == 2022
    assert 2.5e9 < drought["worst_loss"] < 4.2e9
    assert drought["reference_mean"] == pytest.approx(sites["drought_aal"].sum(), rel=0.03)
    assert flood["mean_loss"] == pytest.approx(flood["annual_loss"], rel=0.01)
    assert flood["worst_year"] != 1999  # a storm, for which most of France was recognised
