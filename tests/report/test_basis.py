"""The report says what its euros stand for, and how they get from gross to net."""

import json

import pandas as pd
import pytest

import gistools
from gistools import InputError, perils
from gistools.report.wording import Words
from tests.report.pages import Page

PLACE = {"clay_exposure": [1, 2, 3], "hand_30km2_m": 1.0, "dist_drain_30km2_m": 50.0, "twi": 8.0}
SITES = pd.DataFrame({**PLACE, "sum_insured": 2e8})
TERMS = {
    "deductible": [9000, 0, 0],
    "limit": [0, 50_000, 0],
    "share": [1, 0.5, 1],
    "LocPerilsCovered": ["AA1", "AA1", "WTC"],
}
DIFFERS = "the file’s losses are not those that this version gives"


@pytest.fixture
def page(tmp_path):
    return lambda scored, **options: Page(gistools.write_report(scored, tmp_path / "r.html", **options))


def amounts(page, table):
    return [float(text.replace(",", "").replace("−", "-")) for text in page.column(table, "AAL (€ a year)")]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_gross_to_net_is_the_summarys_in_any_format(page, tmp_path, suffix):
    file, own = tmp_path / f"s.{suffix}", {"drought.level": 2.0, "drought.claim_mean": 5000.0}
    summary = gistools.score(SITES.assign(**TERMS), assumptions=own, output=file).as_dict()
    report = page(file)
    for peril, totals in summary["perils"].items():
        steps = [totals["aal"], *(-amount for amount in totals["taken_off"].values()), totals["aal_net"]]
        assert amounts(report, f"{peril}-net") == pytest.approx(steps, rel=1e-3, abs=1)
    assert {name: json.loads(value) for name, value in report.tables["own-assumptions"][1:]} == own
    assert "user’s own assumptions" in report.text and DIFFERS not in report.text


def test_terms_that_no_longer_give_the_net_loss_make_one_step(page):
    scored = gistools.score(SITES.assign(**TERMS)).drop(columns="share")
    gross, net = scored["drought_aal"].sum(), scored["drought_aal_net"].sum()
    assert amounts(page(scored), "drought-net") == pytest.approx([gross, net - gross, net], abs=1)


@pytest.mark.parametrize(("model", "language"), [(None, "fr"), ("published", "en")])
def test_the_basis_is_that_of_the_files_model(page, model, language):
    report = page(gistools.score(SITES, model=model), language=language)
    for peril in perils.declared().values():
        basis, row = peril.basis(model or "default"), report.row("basis", Words(language).text(peril.label))
        assert row[-1] == Words(language).text(basis.check).replace("\u202f", " ")
        assert basis.years in (row[0], None) and str(basis.price_year) in (row[1], "None")
    assert "flood-net" not in report.tables and DIFFERS not in report.text


def test_losses_from_another_model_are_not_given_todays_basis_in_silence(page):
    text = page(
        gistools.score(SITES, assumptions={"drought.level": 0.4}).drop(columns="gis_assumptions")
    ).text
    assert f"Drought: {DIFFERS}" in text and f"Flood: {DIFFERS}" not in text


def test_joined_runs(page):
    plain, other = gistools.score(SITES), gistools.score(SITES.assign(share=0.5), model="published")
    report = page(pd.concat([plain, other], ignore_index=True)[other.columns])
    assert report.column("basis", "Peril") == ["Flood", "Flood", "Drought"] and "2 different" in report.text
    each = plain["drought_aal"].sum()
    assert amounts(report, "drought-net") == pytest.approx([2 * each, -each, -each / 2, each / 2], abs=1)


def test_a_damaged_record(page):
    with pytest.raises(InputError, match="gis_assumptions is damaged"):
        page(gistools.score(SITES).assign(gis_assumptions='{"drought.lev'))
