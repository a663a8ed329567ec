"""The sheet of one site, read back with Poppler."""

import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gistools
from gistools import catalogue
from gistools.report.site.pen import measure, wrap


@pytest.fixture
def read(require):
    require(shutil.which("pdftotext"), "Poppler is not installed")

    def text(file, *options):
        printed = subprocess.check_output(["pdftotext", *(options or ["-raw"]), file, "-"], encoding="utf-8")
        assert options or printed.count("\f") == 1  # one page
        return " ".join(printed.split())

    return text


@pytest.fixture
def sheet(tmp_path, read):
    return lambda scored, store=None, **choice: read(
        gistools.write_report(scored, tmp_path / "site.pdf", store, **choice)
    )


def test_figures_are_those_of_score_for_a_row_and_for_its_position(demo, tmp_path, run, read):
    sites = pd.read_csv(demo / "portfolio.csv", sep=None, engine="python", dtype=str)[:1500]
    sites = sites[["policy_id", "longitude", "latitude"]].assign(sum_insured=9_000_000, deductible=5000)
    scored = gistools.score(sites, demo / "store")
    site = scored[(scored["flood_zone"] == "frequent") & (scored["drought_aal_net"] > 100)].iloc[0]
    scored.to_csv(tmp_path / "scored.csv", index=False)
    common = ["--layers", demo / "store", "-o", tmp_path / "site.pdf"]
    run("report", tmp_path / "scored.csv", "--site", site["policy_id"], *common)
    of_row = read(tmp_path / "site.pdf")
    x, y = (site[name].replace(",", ".") for name in ("longitude", "latitude"))
    run("report", "--at", x, y, "--sum-insured", "9000000", *common)
    of_position = read(tmp_path / "site.pdf")
    for peril in ("flood", "drought"):
        for text in (of_row, of_position):
            assert f"{site[f'{peril}_score']:g} / 100" in text
            assert f"Average annual loss €{site[f'{peril}_aal']:,.0f}" in text
        assert f"After policy terms €{site[f'{peril}_aal_net']:,.0f}" in of_row
    for expected in ("frequent flood · river · TRI map", site["commune_name"], "€9,000,000", "(file of 20"):
        assert expected in of_row and expected in of_position
    assert f"CatNat decrees {site['flood_decrees']}, latest event on" in of_row
    assert "differs here" not in of_row
    moved = scored.assign(flood_zone="none")
    gistools.write_report(moved, tmp_path / "site.pdf", demo / "store", site=site["policy_id"])
    assert "a store that differs here" in read(tmp_path / "site.pdf")


def test_unknown_is_not_safe(sites, sheet):
    text = sheet(sites, site="E")
    assert text.count("Not scored, which does not mean safe.") == 2
    assert "Outside the elevation model" in text
    assert text.count("Average annual loss unknown") == 2
    assert not re.search(r"€0|very low|/ 100|none on record|outside the zones", text, re.IGNORECASE)


def test_a_repeated_row_is_not_free_and_not_a_second_site(sites, sheet):
    again = sites[:1].assign(gis_flags="repeated_site", flood_aal=0.0)
    both = pd.concat([sites, again], ignore_index=True)
    assert "Average annual loss €600" in sheet(both, site="A")
    text = sheet(both, row=7)
    assert "Repeats an earlier site" in text and "€0" not in text


def test_a_late_row_of_a_long_french_text(sites, sheet, tmp_path):
    long = sites.iloc[[0] * 12_000 + [3]].assign(policy_id=range(12_001))
    long.to_csv(tmp_path / "long.csv", sep=";", decimal=",", index=False)
    text = sheet(tmp_path / "long.csv", site=12_000)
    assert "row 12001" in text and "19.99 / 100" in text and "€400,000" in text


def test_a_worse_zone_next_door_is_named(demo, sheet):
    store = gistools.open_store(demo / "store")
    zones = store.vector("flood_zones")
    ring = zones.union_all().buffer(30).boundary.interpolate(np.linspace(0, 1, 50), normalized=True)
    points = gistools.enrich(pd.DataFrame({"x": [p.x for p in ring], "y": [p.y for p in ring]}), store)
    x, y = points.loc[points["flood_zone"] == "none", ["x", "y"]].iloc[0]
    text = sheet(None, store, at=(x, y))
    assert "Official zone outside the zones" in text
    assert re.search(r"Within 100 m at worst, on this map: \w+ flood", text)


def test_a_loss_from_depths_does_not_claim_the_models_basis(sites, sheet):
    basis = sheet(sites.assign(gis_flags="uncalibrated:depth_damage"), row=1).partition("STAND FOR")[2]
    assert "not calibrated on French claims" in basis and "already taken off" not in basis


def test_french_without_a_sum_insured(sites, sheet):
    text = sheet(sites.drop(columns=["sum_insured", "flood_aal"]), row=4, language="fr")
    assert "19,99 / 100" in text
    assert "pour 100 000 € assurés 25,00 €" in text  # a rate of 2.5e-4
    assert not re.search(r"\b(unknown|the|of|loss)\b", text.partition("EUROS")[0])


def test_long_text_and_every_flag_stay_on_the_page(demo, tmp_path, read):
    site = gistools.score(pd.read_csv(demo / "portfolio.csv", sep=None, engine="python")[:1], demo / "store")
    flags = [
        *catalogue.flags(),
        *(f"{kind}:{c}" for kind in ("edge", "assumed") for c in catalogue.columns()),
    ]
    site = site.assign(
        address="$x^2$ \\frac <b> " + "W" * 400,
        commune_name="Saint-Remy-en-Bouzemont-Saint-Genest-et-Isson " * 3,
        policy_id="東京" * 80,
        gis_flags=";".join(flags),
        gis_drivers="; ".join(f"reason {n}" for n in range(200)),
    )
    file = gistools.write_report(site, tmp_path / "site.pdf", demo / "store", row=1, language="fr")
    assert "$x^2$ \\frac <b>" in read(file) and "ne tient pas sur cette page" in read(file)
    found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', read(file, "-bbox"))
    boxes = np.array([word[:4] for word in found], dtype=float) / 72 * 25.4
    assert boxes[:, :2].min() > 10 and boxes[:, 2].max() < 198.5 and boxes[:, 3].max() < 290
    a, b = boxes[:, None], boxes[None]
    shared = np.minimum(a[..., 2:], b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])
    assert [(found[i][4], found[j][4]) for i, j in np.argwhere(np.triu((shared > 1).all(axis=2), 1))] == []


def test_wrapping_loses_nothing_and_fits():
    random = np.random.default_rng(0)
    for _ in range(100):
        text, room = "".join(random.choice(list("iWé€ m  "), random.integers(1, 200))), random.uniform(10, 90)
        lines = wrap(text, 8, room)
        assert "".join(lines).replace(" ", "") == text.replace(" ", "")
        assert all(measure(line, 8) <= room + 1e-9 for line in [*lines, *wrap(text, 8, room, 2)])


def test_a_store_of_the_first_format(tmp_path, sheet):
    with tarfile.open(Path(__file__).parents[1] / "store/format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    store = gistools.open_store(next(tmp_path.rglob("manifest.json")).parent)
    x, y = np.reshape(store.bounds, (2, 2)).mean(axis=0)
    score = gistools.score(pd.DataFrame({"x": [x], "y": [y]}), store)["flood_score"][0]
    text = sheet(None, store, at=(x, y))
    assert f"{score:g} / 100" in text and "(undated)" in text and "Official zone unknown" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("FILE -o a.pdf", "no site is named. Name one with --site ID or --row N"),
        ("FILE --site A -o a.html", "the sheet of one site is a PDF"),
        (
            "FILE --site B -o a.pdf",
            "2 sites are named 'B' in 'policy_id'. Choose one with --row: 2 (Bourg), 4 (Aj",
        ),
        ("FILE --site Z -o a.pdf", "no site is named 'Z' in 'policy_id'"),
        ("FILE --row 0 -o a.pdf", "there is no row 0"),
        ("FILE --row 7 -o a.pdf", "The file has 6"),
        ("FILE --row 1 --site A -o a.pdf", "not clear what to report on"),
        ("-o a.html", "not clear what to report on"),
        ("FILE --row 1 --model published -o a.pdf", "keeps its own figures"),
        ("--at 2 49 -o a.pdf", "Give --layers STORE"),
        ("--at 47 1 --layers STORE -o a.pdf", "Give the longitude then the latitude"),
        ("--at 1 47 --sum-insured -5 --layers STORE -o a.pdf", "not an amount"),
    ],
)
def test_refusals(sites, demo, tmp_path, monkeypatch, run, arguments, message):
    monkeypatch.chdir(tmp_path)
    sites.replace({"policy_id": {"D": "B"}}).to_csv("FILE.csv", index=False)
    given = [{"FILE": "FILE.csv", "STORE": demo / "store"}.get(word, word) for word in arguments.split()]
    assert message in run("report", *given, code=2).output
    assert not list(tmp_path.glob("a.*"))
