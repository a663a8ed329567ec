import contextlib
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gistools.errors import InputError
from gistools.sources.houses import read_houses, under_codes
from gistools.sources.onrn import check_names, loss_years, parse_band, read_losses


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("Pas de sinistre répertorié à CCR", (0, 0)),
        ("Entre 0 k€ et 100 k€", (0, 1e5)),
        ("Entre 500 k€ et 2 M€", (5e5, 2e6)),
        ("Entre 10 et 20k€", (1e4, 2e4)),
        ("0,1-0,5 M€", (1e5, 5e5)),
        ("Entre 100 000 € et 2 M€", (1e5, 2e6)),
        ("Supérieur à 50 M€", (5e7, 5e7)),
        ("Entre 15 et 30%", None),
    ],
)
def test_bands(label, band):
    assert parse_band(label) == band


def test_the_workbooks_cumulative_sheet_is_found(tmp_path):
    communes = {"Code INSEE": [1053, 37132], "Commune": ["Bourg-en-Bresse", "Loches"]}
    with pd.ExcelWriter(tmp_path / "onrn.xlsx") as book:
        pd.DataFrame({**communes, "Représentativité": "> 50%"}).to_excel(book, sheet_name="Repr", index=False)
        bands = ["Entre 2 M€ et 5 M€", "Pas de sinistre répertorié à CCR"]
        pd.DataFrame({**communes, "Coût cumulé (1995-2021)": bands}).to_excel(
            book, sheet_name="Coût", index=False
        )
    losses = read_losses(tmp_path / "onrn.xlsx")
    assert losses[["commune_code", "low", "high"]].to_numpy().tolist() == [
        ["01053", 2e6, 5e6],
        ["37132", 0, 0],
    ]
    assert loss_years(Path("ONRN_CoutCumu_SECH_9521.xlsx")) == (1995, 2021)


def test_mean_costs_and_shuffled_codes_are_refused(tmp_path):
    (tmp_path / "mean.csv").write_text("Code INSEE;Coût moyen\n01053;Plus de 20 k€\n", encoding="utf-8")
    with pytest.raises(InputError, match="not its mean cost"):
        read_losses(tmp_path / "mean.csv")
    communes = pd.DataFrame({"commune_code": list("0123456789"), "commune_name": list("abcdefghij")})
    check_names(communes, communes, tmp_path)
    with pytest.raises(InputError, match="not those of their codes"):
        check_names(communes.assign(commune_code=list("9876543210")), communes, tmp_path)


def test_houses_of_districts_and_former_communes_are_counted_once(tmp_path):
    rows = ["75056;30;3", "75101;10;1", "13201;5;1", "13202;6;1", "1001;7;", "1002;8;"]
    (tmp_path / "houses.csv").write_text("\n".join(["insee_com;nb_logement;nlmf20", *rows]))
    successors = pd.DataFrame({"old_code": ["01002"], "commune_code": ["01001"]})
    houses = under_codes(read_houses(tmp_path / "houses.csv"), successors)
    assert houses["houses"].to_dict() == {"01001": 15, "13055": 11, "75056": 30}
    assert houses["houses_mf20"].isna().tolist() == [True, False, False]


def test_the_real_workbooks(data, tmp_path):
    file = data / "france/onrn/onrn-secheresse-1995-2019-reworked.xlsx"
    losses = read_losses(file).set_index("commune_code")
    assert (len(losses), (losses["high"] > 0).sum()) == (34_839, 10_647)
    assert losses[["low", "high"]].sum().div(1e9).round(1).tolist() == [6.5, 22.3]
    assert losses.loc["31555", ["low", "high"]].tolist() == [10e6, 50e6]
    assert loss_years(file) == (1995, 2019)
    shutil.copyfile(
        data / "france/onrn/onrn-inondation-64-departments-reworked.xlsx", tmp_path / "secheresse.xlsx"
    )
    with pytest.raises(InputError, match="not drought losses"):
        read_losses(tmp_path / "secheresse.xlsx")


TOTAL, SMALL = "Entre 2 M€ et 5 M€", "Entre 10 k€ et 100 k€"


@given(st.permutations(range(6)), st.sampled_from(["Coût\nsécheresse", "COUT CUMULE SECHERESSE (1995-2021)"]))
def test_the_drought_total_is_found_among_its_relatives(order, header):
    columns = [
        ("Code INSEE", "37132"),
        (header, TOTAL),
        ("Coût cumulé sécheresse par habitant", SMALL),
        ("Coût cumulé sécheresse (€/hab.)", SMALL),
        ("Coût moyen sécheresse", SMALL),
        ("Coût cumulé inondation", SMALL),
    ]
    losses = read_losses(pd.DataFrame([dict(columns[position] for position in order)]))
    assert losses[["low", "high"]].to_numpy().tolist() == [[2e6, 5e6]]


@pytest.mark.parametrize(
    ("name", "sheet", "columns", "message"),
    [
        ("ONRN_CoutCumu_INON_9521", "A", {"Coût cumulé": TOTAL}, "not drought"),
        ("onrn", "Inondations", {"Coût cumulé": TOTAL}, "not drought"),
        ("onrn", "A", {"loss": 5, "Fréquence inondation": 1}, "not drought"),
        ("onrn", "A", {"Coût cumulé": f"{SMALL} / habitant"}, "per inhabitant"),
        ("ONRN_CoutParHabitant_SECH", "A", {"Coût cumulé": SMALL}, "per inhabitant"),
        ("onrn", "A", {"loss (€/habitant)": 5}, "per inhabitant"),
        ("onrn", "A", {"Coût 1995-2019": SMALL, "Coût 1995-2021": TOTAL}, "Keep only one"),
    ],
)
def test_what_is_not_a_drought_total_is_refused(tmp_path, name, sheet, columns, message):
    pd.DataFrame([{"insee": "37132", **columns}]).to_excel(
        tmp_path / f"{name}.xlsx", sheet_name=sheet, index=False
    )
    with pytest.raises(InputError, match=message):
        read_losses(tmp_path / f"{name}.xlsx")


def test_the_unit_of_exact_losses_is_used():
    assert read_losses(pd.DataFrame({"insee": ["37132"], "loss (k€)": [5]}))["low"].tolist() == [5000]


@given(st.text("Entre plus 0125,.-kM€/hab", max_size=25))
def test_any_label_gives_an_ordered_band_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        losses = read_losses(pd.DataFrame({"insee": ["37132", "37133"], "Coût": [TOTAL, text]}))
        assert losses["high"].iloc[0] == 5e6
        assert (losses["low"] <= losses["high"]).all()
