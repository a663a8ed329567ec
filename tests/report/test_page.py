import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from gistools.report import scored, webmap
from tests.report.pages import Page

MARKUP = '</script><img src=x onerror="alert(1)">&amp;{{7*7}}'


@pytest.fixture
def report(run, tmp_path):
    def write(table, *options):
        if isinstance(table, pd.DataFrame):
            table.to_csv(tmp_path / "scored.csv", index=False)
            table = tmp_path / "scored.csv"
        run("report", table, "-o", tmp_path / "report.html", *options)
        return Page(tmp_path / "report.html")

    return write


def test_totals_match_a_hand_calculation(report, sites, monkeypatch):
    monkeypatch.setattr(scored, "CHUNK_ROWS", 4)
    page = report(sites)
    assert page.row("flood-classes", "high (60–80)") == ["2", "33.3 %", "450,000", "45.0 %", "500", "41.7 %"]
    assert page.column("flood-classes", "Sites") == ["1", "2", "0", "0", "1", "2", "6"]
    assert page.row("flood-classes", "not scored")[-2:] == ["–", "–"]
    rows, values = (page.column("flood-reconciliation", name) for name in ("Rows", "Sum insured (€)"))
    assert rows == ["4", "2", "1", "1", "6"]
    assert values == ["950,000", "50,000", "20,000", "30,000", "1,000,000"]
    assert page.row("by-line", "Home") == ["4", "720,000", "66.7 %", "900", "75.0 %"]
    assert page.row("by-department", "Ain (01)") == ["3", "550,000", "100.0 %", "1,100", "91.7 %"]
    assert page.column("by-region", "Region") == [
        "Auvergne-Rhône-Alpes (84)",
        "Corse (94)",
        "Not known",
        "Total",
    ]
    assert page.row("by-commune", "Not known") == ["1", "20,000", "–", "–", "–"]
    # The worst tenth of the 950,000 scored lies within site A: 95,000 × 0.006 out of 1,200.
    assert page.row("lorenz", "10 %") == ["47.5 %"]
    assert "Drought" not in page.text


def test_worst_sites_and_accumulations_give_their_own_perils_reasons(report, sites):
    page = report(sites)
    assert page.column("flood-worst", "Site") == ["A", "C", "B", "D"]
    assert page.column("flood-worst", "Why")[0] == "on a valley floor"
    first, second = page.tables["flood-accumulations"][1:]
    assert first == ["Bourg", "600500, 6800000", "2", "300,000", "800", "on a valley floor"]
    assert second[3] == "250,000"
    assert page.column("defaults", "Used in its place") == ["22 mm/day"]


def test_a_repeated_site_counts_once(report, sites):
    page = report(pd.concat([sites, sites.head(1).assign(gis_flags="repeated_site")]))
    assert page.row("by-line", "Total") == ["7", "1,000,000", "80.0 %", "1,200", "100.0 %"]


def test_french(report, sites):
    page = report(sites, "--language", "fr")
    assert page.row("flood-classes", "fort (60–80)")[:3] == ["2", "33,3 %", "450 000"]
    assert page.column("flood-worst", "Pourquoi")[0] == "en fond de vallée"
    assert page.row("flags", "no_position")[0] == "Pas de position exploitable"
    assert "en fond de vallée" in page.data["perils"]["flood"]["drivers"]["texts"]


def test_without_sums_insured_no_euro_is_shown(report, sites):
    page = report(sites.drop(columns="sum_insured").assign(flood_aal=np.nan))
    assert "€" not in page.text and "No sums insured" in page.text
    assert page.column("flood-worst", "Site") == ["A", "C", "B", "D"]
    assert page.row("lorenz", "25 %") == ["71.0 %"]  # 0.006 of 0.00845


def test_without_positions_there_is_no_map(report, sites):
    page = report(sites.drop(columns=["x", "y"]))
    assert page.data is None and page.row("flood-classes", "Total")[0] == "6"


@pytest.mark.parametrize("columns", ["empty", "absent"])
def test_with_nothing_scored_nothing_looks_safe(report, sites, columns):
    results = ["flood_score", "flood_aal", "fluvial_rate", "pluvial_rate"]
    page = report(
        sites.assign(**dict.fromkeys(results)) if columns == "empty" else sites.drop(columns=results)
    )
    assert "No site has a score" in page.text and "very low" not in page.text
    table = "flood-reconciliation" if columns == "empty" else "no-reconciliation"
    assert page.row(table, "Not scored") == ["6", "1,000,000"]


def test_users_text_stays_text(report, sites):
    texts = dict.fromkeys(["policy_id", "line", "commune_name", "gis_drivers", "gis_flags"], MARKUP)
    page = report(sites.assign(**texts), "--title", MARKUP)
    assert page.tags.count("img") == page.tags.count("script") == 2  # the page's own
    assert page.column("flood-worst", "Line")[0] == page.data["sites"]["name"]["texts"][0] == MARKUP


def test_every_output_format_gives_the_summary_of_score(report, run, demo, tmp_path):
    pd.read_csv(demo / "portfolio.csv").tail(150).to_csv(
        tmp_path / "sites.csv", index=False, sep=";", decimal=","
    )
    pages = []
    for suffix in ("csv", "xlsx", "parquet", "gpkg", "geojson"):
        output, summary = tmp_path / f"out.{suffix}", tmp_path / "summary.json"
        run("score", tmp_path / "sites.csv", "--layers", demo / "store", "-o", output, "--summary", summary)
        pages.append(report(output))
    assert all(page.tables == pages[0].tables and "Score it again" not in page.text for page in pages)
    for peril, totals in json.loads(summary.read_text())["perils"].items():
        assert pages[0].row(f"{peril}-classes", "Total")[-2] == f"{totals['aal']:,.0f}"


def test_a_large_portfolio_is_gathered_in_squares_that_lose_nothing(report, tmp_path):
    random, count = np.random.default_rng(0), 150_000
    table = pd.DataFrame({"x": random.uniform(3e5, 9e5, count), "y": random.uniform(63e5, 69e5, count)})
    table = table.assign(sum_insured=1000, flood_score=random.uniform(0, 100, count), flood_aal=2.0)
    table.to_parquet(tmp_path / "large.parquet")
    data = report(tmp_path / "large.parquet").data
    assert len(data["sites"]["x"]) <= webmap.MOST_MARKS and sum(data["sites"]["count"]) == count
    assert sum(data["perils"]["flood"]["aal"]) == 2 * count


def test_the_heaviest_page_stays_under_10_mb(report, demo, tmp_path):
    """The most sites that are listed one by one, with long names that swell when escaped."""
    table = pd.DataFrame(gpd.read_file(demo / "scored.gpkg").drop(columns="geometry"))
    table = table.sample(webmap.MOST_MARKS, replace=True, random_state=0).reset_index(drop=True)
    table["policy_id"] = table["commune_name"] = table.index.astype(str) + "<é>" * 30
    table.to_parquet(tmp_path / "heavy.parquet")
    assert not report(tmp_path / "heavy.parquet", "--layers", demo / "store").data["sites"]["cell"]
    assert (tmp_path / "report.html").stat().st_size < 7e6  # leaves room for the largest backdrop


def test_real_addresses(report, val_d_oise):
    page = report(val_d_oise / "scored.csv", "--layers", val_d_oise / "store")
    assert page.column("flood-reconciliation", "Rows") == ["38,662", "238", "238", "38,900"]
    assert len(page.data["areas"]["names"]) == 183 and sum(page.data["areas"]["count"]) <= 38_662
    assert "Score it again" not in page.text
    assert any("OpenStreetMap" in credit for credit in page.column("source-list", "Credit"))


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        ("x,y\n600000,6800000\n", "report.html", "gistools score"),
        ("flood_score\n", "report.html", "no rows"),
        ("id,flood_score\na,high\n", "report.html", "high"),
        ("id,flood_score\na,5\n", "report.pdf", ".html"),
    ],
)
def test_bad_input_leaves_the_earlier_report(run, tmp_path, text, output, cause):
    (tmp_path / "in.csv").write_text(text)
    (tmp_path / output).write_text("earlier")
    assert cause in run("report", tmp_path / "in.csv", "-o", tmp_path / output, code=2).stderr
    assert (tmp_path / output).read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2
