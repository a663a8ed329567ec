import io
import re

import geopandas as gpd
import pytest
from PIL import Image

from gistools.report import webmap
from tests.report.browser import CHROMIUM, Browser


@pytest.fixture(scope="module")
def browser(require, tmp_path_factory):
    require(CHROMIUM, "Chromium is not installed")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


def on_screen(browser, x, y):
    """Where a place of the first map, given by two JavaScript expressions, is in the window."""
    return browser.run(
        f"{{ const box = maps[0].canvas.getBoundingClientRect(), [x, y] = maps[0].toScreen({x}, {y});"
        "[box.x + x, box.y + y] }"
    )


def tip(browser):
    return browser.run("maps[0].tip.hidden ? null : maps[0].tip.innerText")


def test_the_demo_report_zooms_hovers_and_prints(browser, demo):
    browser.open(demo / "report.html")
    browser.click("#flood [data-zoom='2']")
    assert browser.run("maps[0].view.zoom") == 2
    x, y = browser.click("#flood canvas")
    browser.mouse("mouseWheel", x, y, deltaX=0, deltaY=-100)
    assert browser.run("maps[0].view.zoom") == pytest.approx(2.6)
    before, scale = browser.run("[maps[0].view.x, maps[0].scale]")
    browser.mouse("mousePressed", x, y, button="left", clickCount=1)
    browser.mouse("mouseMoved", x - 100, y, button="left")
    browser.mouse("mouseReleased", x - 100, y, button="left")
    assert browser.run("maps[0].view.x") == pytest.approx(before + 100 / scale, abs=2 / scale)

    sites = gpd.read_file(demo / "scored.gpkg")
    worst = sites.loc[sites["flood_aal"].idxmax()]
    browser.click("#flood-worst tbody tr")
    place = on_screen(browser, "maps[0].marked.x", "maps[0].marked.y")
    browser.mouse("mouseMoved", *place)
    assert worst["policy_id"] in tip(browser) and f"€{worst['flood_aal']:,.0f}" in tip(browser)

    browser.click("#flood [data-mode=aal]")
    browser.mouse("mouseMoved", *on_screen(browser, "maps[0].marked.x", "maps[0].marked.y"))
    commune = sites[sites["commune_code"] == worst["commune_code"]]
    assert worst["commune_name"] in tip(browser) and f"€{commune['flood_aal'].sum():,.0f}" in tip(browser)

    assert 4 <= len(re.findall(rb"/Type /Page\b", browser.pdf())) <= 15
    assert browser.errors == [] and browser.requests == [(demo / "report.html").as_uri()]


@pytest.mark.parametrize("most_marks", [100, 4], ids=["sites", "squares"])
def test_colours_and_text_on_the_map(browser, run, sites, tmp_path, monkeypatch, most_marks):
    monkeypatch.setattr(webmap, "MOST_MARKS", most_marks)
    name = '<img src=x onerror="document.title=1">'
    sites.assign(policy_id=name, commune_name=None).to_csv(tmp_path / "scored.csv", index=False)
    run("report", tmp_path / "scored.csv", "-o", tmp_path / "report.html")
    browser.open(tmp_path / "report.html")
    browser.click("#flood [data-zoom='0']")
    picture = Image.open(io.BytesIO(browser.screenshot())).convert("RGB")
    for score, colour in (("70", (0x2C, 0x7F, 0xB8)), ("null", (0x7F, 0x7F, 0x7F))):
        site = f"maps[0].peril.score.indexOf({score})"
        x, y = on_screen(browser, f"sites.x[{site}]", f"sites.y[{site}]")
        assert picture.getpixel((round(x), round(y))) == colour
    browser.mouse("mouseMoved", x, y)
    assert "not scored" in tip(browser) and (name if most_marks == 100 else "Sites: 1") in tip(browser)
    only_charts = "[...document.images].every(image => image.src.startsWith('data:'))"
    assert browser.run(only_charts) and browser.errors == []
