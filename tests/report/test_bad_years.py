"""The report's bad years and capital are those of the commands, or it says why it has none."""

import pandas as pd
import pytest

import gistools
from gistools.report import scored
from tests.report.pages import Page


@pytest.fixture
def page(tmp_path):
    return lambda *arguments: Page(gistools.write_report(arguments[0], tmp_path / "r.html", *arguments[1:]))


def test_bad_years_are_those_of_as_if(page, demo):
    sites = gistools.score(pd.read_csv(demo / "portfolio.csv").head(200).assign(share=0.5), demo / "store")
    report, years = page(sites, demo / "store"), gistools.as_if(sites, demo / "store")
    for peril, rows in years.groupby("peril"):
        annual, *_, mean, _, worst = report.row("year-means", peril.capitalize())
        expected = (sites[f"{peril}_aal"].sum(), rows["loss"].mean(), rows["loss"].max())
        assert [annual, mean, worst] == [f"{amount:,.0f}" for amount in expected]
    assert max(map(int, report.column("return-periods", "Return period (years)"))) <= years["year"].nunique()
    assert report.tags.count("img") == 4 and "Kept is after policy terms" in report.text


def test_solvency_adds_up_chunks_and_counts_unscored_sites(page, monkeypatch):
    """100 million in each of zones 30, 34 and 95, worked out by hand from the regulation's tables."""
    monkeypatch.setattr(scored, "CHUNK_ROWS", 2)
    sites = {"postcode": ["30000", "34000", "95000", ""], "sum_insured": 1e8, "flood_score": [5, None, 5, 5]}
    report = page(pd.DataFrame(sites))
    assert report.row("capital", "Flood") == ["300,000,000", "0.12 %", "434,327", "477,760"]
    assert "metropolitan France: 1. The capital may be too low" in report.text


@pytest.mark.parametrize(
    ("dropped", "reasons"),
    [
        ([], ["without their decrees"]),
        (["sum_insured", "flood_aal"], ["no site has an annual loss", "it needs sums insured"]),
        (["x", "y", "commune_code"], ["no site could be placed"]),
    ],
)
def test_a_missing_part_says_why(page, sites, dropped, reasons):
    text = page(sites.drop(columns=dropped)).text
    assert all(reason in text for reason in reasons)
