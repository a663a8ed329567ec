import zipfile

import pytest

from gistools.errors import InputError
from gistools.sources.decisions import read_decisions
from gistools.sources.source import Source

HEADERS = [
    "cod_nat_catnat;cod_commune;lib_commune;num_risque_jo;lib_risque_jo;dat_deb;dat_fin;dat_pub_arrete;"
    "dat_pub_jo;dat_maj",
    "id_gaspar;code_commune;libelle_commune;num_risque_jo;lib_risque_jo;date_debut;date_fin;"
    "date_signature_arrete;date_publication_jo;date_modification",
]
DATES = ";".join(
    f"{day} 00:00:00" for day in ("2018-07-01", "2018-09-30", "2019-06-18", "2019-07-17", "2022-05-24")
)
PERILS = [
    "1053;Bourg;SEC;Sécheresse",
    "2A004;Ajaccio;ICB;Inondations et/ou Coulées de Boue",
    "75112;Paris;IRN;Inondations Remontée Nappe",
    "37132;Loches;18;Mouvements de terrain différentiels consécutifs à la sécheresse",
]


@pytest.mark.parametrize("header", HEADERS)
def test_gaspars_archive_with_either_header(tmp_path, header):
    with zipfile.ZipFile(tmp_path / "gaspar.zip", "w") as archive:
        archive.writestr(
            "catnat_gaspar_2026-10-01.csv", "\n".join([header, *(f"X;{p};{DATES}" for p in PERILS)])
        )
        archive.writestr("pprn_gaspar.csv", "cod_nat_pprn;cod_commune\nA;01053\n")
    decisions = read_decisions(Source("decisions", [tmp_path / "gaspar.zip"]))
    assert decisions["commune_code"].tolist() == ["01053", "2A004", "75056", "37132"]
    assert decisions["peril"].tolist() == ["drought", "flood", "other", "drought"]
    assert decisions["recognised"].all()
    assert [str(day.date()) for day in decisions.loc[0, "start":"decree"]] == [
        "2018-07-01",
        "2018-09-30",
        "2019-06-18",
    ]


def test_the_real_decisions_of_ccr(data):
    decisions = read_decisions(Source("decisions", [data / "france/decisions/decrees.parquet"]))
    droughts = decisions[decisions["peril"] == "drought"]
    assert droughts["recognised"].value_counts().to_dict() == {True: 42_753 + 530, False: 30_039}
    communes = droughts[droughts["start"].dt.year == 2022].groupby("recognised")["commune_code"].nunique()
    assert communes.to_dict() == {True: 6820, False: 2523}
    with pytest.raises(InputError, match="without their communes"):
        read_decisions(Source("decisions", [data / "france/decisions/ccr_main_page.csv"]))


def test_an_unknown_decision_is_not_taken_for_a_recognition(tmp_path):
    (tmp_path / "ccr.csv").write_text(
        "insee,code_peril,debut_evenement,decision\n1053,SEC,01/07/2018,Peut-être\n"
    )
    with pytest.raises(InputError, match="'peut-etre' is not known"):
        read_decisions(Source("decisions", [tmp_path / "ccr.csv"]))


@pytest.mark.parametrize(
    ("peril", "given", "meant"),
    [
        ("SEC", "2023-03-31;2023-06-29;2024-09-23", "2023-04-01 2023-06-30 2024-09-24"),
        ("SEC", "2022-12-31 12:00:00;2023-12-30 12:00:00;2024-09-23", "2023-01-01 2023-12-31 2024-09-24"),
        ("SEC", "2022-12-31;2023-03-31;2024-09-24", "2023-01-01 2023-03-31 2024-09-24"),
        ("SEC", "2023-04-01;2023-06-30;2024-09-24", "2023-04-01 2023-06-30 2024-09-24"),
        ("ICB", "2023-12-31;2024-01-02;2024-01-16", "2023-12-31 2024-01-02 2024-01-16"),
        (
            "ICB",
            "2023-12-31T23:00:00Z;2024-01-01T23:00:00Z;2024-07-03 22:00:00",
            "2024-01-01 2024-01-02 2024-07-04",
        ),
    ],
)
def test_dates_that_are_a_day_early(tmp_path, peril, given, meant):
    (tmp_path / "d.csv").write_text(
        f"cod_commune;num_risque_jo;dat_deb;dat_fin;dat_pub_arrete\n37132;{peril};{given}\n"
    )
    decisions = read_decisions(Source("decisions", [tmp_path / "d.csv"]))
    assert " ".join(str(day.date()) for day in decisions.loc[0, "start":"decree"]) == meant


def test_the_real_exports_of_gaspar(data):
    today = read_decisions(Source("decisions", [data / "france/decisions/catnat_gaspar_2026-10-05.csv"]))
    assert today["peril"].tolist() == ["other"] * 3 + ["drought"] * 2 + ["flood"] * 4
    assert today["recognised"].all()
    assert today.loc[3, "commune_code"] == "16384"
    assert [str(day.date()) for day in today.loc[3, "start":"decree"]] == [
        "2011-04-01",
        "2011-06-30",
        "2012-07-11",
    ]
    older = read_decisions(Source("decisions", list(data.glob("france/decisions/gaspar-2010-2024*"))))
    assert len(older) == 30_309
    assert (older["peril"] == "flood").sum() >= 25_853
    assert "drought" not in set(older["peril"])
