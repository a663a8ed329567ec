"""Triangles held to what a ledger can hold, in every layout, and the reader under random damage."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from pytest import approx

import gistools
from gistools import InputError
from gistools.sources.triangle import read_triangle
from tests.actuarial.triangles import TAYLOR_ASHE

# 2022 paid nothing in its second year. The factors are 1.25 and 1.1.
PAID = "origin,development,paid\n2021,1,100\n2021,2,50\n2021,3,15\n2022,1,100\n2023,1,200\n"
RESERVES = [0, 10, 75, 85]


def reserves(tmp_path, text, **options):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return gistools.reserve(tmp_path / "t.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        PAID,
        PAID.replace("2021,2,", "2 021,2,"),
        "origin,development,paid\n2021,2021,100\n2021,2022,50\n2021,2023,15\n2022,2022,100\n2023,2023,200\n",
        "origin,12,24,36\n2021,100,50,15\n2022,100,,\n2023,200,,\n",
        "origin,0,1,2\n2021Q4,100,50,15\n2022Q1,100,-,\n2022Q2,200,,\n",
        "origin,2021,2022,2023\n2021,100,50,15\n2022,,100,\n2023,,,200\n",
        "development,2021,2022,2023\n1,100,100,200\n2,50,,\n3,15,,\n",
    ],
)
def test_a_period_without_payment_is_not_the_future(tmp_path, caplog, text):
    assert reserves(tmp_path, text, incremental=True)["reserve"].tolist() == approx(RESERVES)
    assert "no payment, for the origins '2022" in caplog.text


@pytest.mark.parametrize(
    ("text", "incremental", "cause"),
    [
        ("origin,1,2,3\n2021,100,150,165\n2022,100,,\n2023,200,,\n", False, "origin 2022 has no amount"),
        ("origin,1,2,3\n2021,100,50,15\n2022,100,n/a,\n2023,200,,\n", True, "origin 2022"),
        ("origin,2021,2022,2023\n2021,100,150,165\n2022,7,100,120\n2023,,,200\n", False, "before it began"),
        ("origin,d1,d3,d2\n2021,100,165,150\n2022,100,,120\n2023,200,,\n", False, "out of order"),
        (TAYLOR_ASHE.to_csv(index_label="origin"), True, "Leave out --incremental"),
        (TAYLOR_ASHE.to_csv(index_label="origin").replace("1363294.0,", "1363294.0,2e6"), False, "2009"),
        (PAID.replace("2021,2,", "n/a,2,"), True, "as the others are"),
        ("origin;1;2\n2022;1.296;778\n2023;1.400;\n", True, "separate thousands"),
        ("origin,n/a,2,3\n2021,100,150,165\n2022,100,120,\n2023,200,,\n", False, "no header"),
        ("en k€\nen M€\n" + TAYLOR_ASHE.to_csv(index_label="origin"), False, "several units"),
    ],
)
def test_what_no_ledger_holds_is_refused(tmp_path, text, incremental, cause):
    with pytest.raises(InputError, match=cause):
        reserves(tmp_path, text, incremental=incremental)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda text: text.replace("2985752", "2985"), "origin 2006 stands at 2,985"),
        (lambda text: text[: text.index("2010")], "no reserve for them"),
    ],
)
def test_a_slip_or_a_cut_is_named(tmp_path, caplog, change, warning):
    reserves(tmp_path, change(TAYLOR_ASHE.to_csv(index_label="origin")))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Règlements en milliers d'euros\n" + PAID, "k€"),
        (PAID + "Montants en M€\n", "M€"),
        (PAID.replace("paid", "paid (USD)"), "USD"),
    ],
)
def test_a_stated_unit_stays_with_the_result(tmp_path, caplog, text, unit):
    table = reserves(tmp_path, text, incremental=True)
    assert table["reserve"].tolist() == approx(RESERVES)
    assert set(table["unit"]) == {unit}
    assert f"stated in {unit}" in caplog.text


def test_a_workbook_s_formats_and_errors(tmp_path):
    book = Workbook()
    for row in (["origin", 1, 2, 3], [2021, 100, 50, 15], [2022, 100, 0], [2023, 200]):
        book.active.append(row)
    book.active["B2"].number_format = '#,##0 "k€"'
    book.save(tmp_path / "t.xlsx")
    assert gistools.reserve(tmp_path / "t.xlsx", incremental=True)["unit"][0] == "k€"
    book.active["C3"] = "#REF!"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="REF"):
        gistools.reserve(tmp_path / "t.xlsx", incremental=True)


@pytest.mark.parametrize("seed", range(16))
def test_any_layout_of_a_ledger_gives_its_running_totals(tmp_path, seed):
    random = np.random.default_rng(seed)
    origins, step = int(random.integers(4, 9)), int(random.choice([1, 1, 4]))
    periods = step * (origins - int(random.integers(2)))
    paid = (random.uniform(5e3, 9e4, (origins, periods)) * 0.8 ** np.arange(periods)).round(2)
    paid[1, 1] = paid[2, step * (origins - 2) - 1] = 0
    paid[np.arange(periods) >= step * (origins - np.arange(origins))[:, None]] = np.nan
    wide = pd.DataFrame(paid, pd.Index(range(2010, 2010 + origins), name="origin"))
    wide = wide.rename_axis(columns="development")
    incremental, french = seed % 2 == 0, {"sep": ";", "decimal": ","} if seed % 3 else {}
    cells = wide.where(wide != 0) if incremental else wide.cumsum(axis=1).round(2)
    if seed % 4 < 2:
        cells = cells.stack().dropna().rename("paid").sample(frac=1, random_state=seed)
    cells[:: random.choice([1, -1])].to_csv(tmp_path / "t.csv", **french)
    read = read_triangle(tmp_path / "t.csv", incremental=incremental).sort_index()
    np.testing.assert_allclose(read, wide.cumsum(axis=1))


def test_a_damaged_file_gives_finite_reserves_or_a_refusal(tmp_path):
    random, read = np.random.default_rng(0), 0
    wide = "origin,1,2,3,4\n2020,100,150,165,170\n2021,110,160,180,\n2022,120,185,,\n2023,130,,,\n"
    pieces = ["", ",", "\n", ";", '"', "-", "0", "999999", "1e308", "é", "\0", "2021", " k€", "total", "."]
    for number in range(50):
        text = (wide, PAID)[number % 2]
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(text))
            text = text[:at] + pieces[random.integers(len(pieces))] + text[at + random.integers(4) :]
        with contextlib.suppress(InputError):
            assert np.isfinite(reserves(tmp_path, text, incremental=number % 2 == 1)["reserve"]).all(), text
            read += 1
    assert 0 < read < 50
