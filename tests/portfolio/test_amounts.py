"""Sums insured as ledgers and statements of values give them. Expected values are added up by hand."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import gistools
from gistools.cli import cli
from gistools.errors import InputError
from gistools.portfolio.reader import ReadOptions, open_portfolio
from gistools.portfolio.sites import read_sites

NAN = np.nan


def read(source, **options):
    portfolio = open_portfolio(source, ReadOptions(**options), need_position=False)
    return read_sites(pd.concat(portfolio.chunks(2)), portfolio.layout)


def row(header, cells, **options):
    return read(pd.DataFrame([cells.split(";")], columns=header.split(";")), **options)


def outcome(sites):
    return sites.attributes.sum_insured.tolist(), list(sites.flags.joined(sort=True))


def check(sites, values, flags=""):
    np.testing.assert_equal(
        outcome(sites), (values, [flags] * len(values) if isinstance(flags, str) else flags)
    )


def text(tmp_path, content, **options):
    (tmp_path / "p.csv").write_text(content, encoding="utf-8")
    return read(tmp_path / "p.csv", **options)


def sheet(tmp_path, rows, merged=(), formats=None, title="Sites", **options):
    book = openpyxl.Workbook()
    book.active.title = title
    for cells in rows:
        book.active.append(cells)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(tmp_path / "p.xlsx")
    return read(tmp_path / "p.xlsx", **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Buildings;Contents;Business Interruption", "500000;200000;50000"),
        ("Bâtiment;Contenu;Perte d'exploitation;Total", "500000;200000;50000;750000"),
        ("Bâtiments;Matériel;Marchandises;PE (12 mois);Prime", "500000;150000;50000;50000;2000"),
        ("Building Value;Machinery & Equipment;Stock;BI", "500000;150000;50000;50000"),
        ("Real Property;Personal Property;Business Income", "500000;200000;50000"),
        ("Buildings;Contents;Total PD;BI", "500000;200000;700000;50000"),
        ("Bâtiment;Matériel;Stocks;Total contenu", "500000;200000;50000;250000"),
        ("Dommages directs;Pertes d'exploitation", "700000;50000"),
        ("Bâtiment;Contenu;Piscine;Total", "500000;200000;50000;750000"),
        ("Bâtiment (k€);Contenu (€)", "500;250000"),
        ("Bâtiment;Contenu;dont objets de valeur;Franchise bâtiment", "500000;250000;20000;1500"),
        ("Bâtiment;Valeur bâtiment;Valeur contenu;Nb bâtiments", "B;500000;250000;2"),
        ("BuildingTI;ContentsTI;BITIV", "500000;200000;50000"),
        ("valeur_bat;valeur_con", "500000;250000"),
        ("ValeurBatiment;ValeurContenu;Autres", "500000;250000;-"),
        ("sum_insure", "750000"),
        ("TIV (USD);TIV (EUR)", "810000;750000"),
        ("Building (USD);Building (EUR);Contents (EUR)", "540000;500000;250000"),
        ("Capitaux;Devise", "750;KEUR"),
        ("Capitaux;Unité", "0,75;M€"),
        ("TIV", "0,75 million"),
    ],
)
def test_the_whole_is_found(header, cells):
    check(row(header, cells), [750_000])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Ouvrages;Business Interruption", "700000;50000"),
        ("Valeur bâtiment;Valeur piscine", "700000;50000"),
        ("Bâtiment;Contenu;Piscine", "500000;200000;50000"),
        ("Buildings 2023;Buildings 2024", "700000;750000"),
        ("Bâtiment;Contenu;Total", "500000;200000;300000"),
        ("Bâtiment;Matériel;Total contenu", "500000;100000;250000"),
    ],
)
def test_a_doubtful_sum_stops_with_the_cure(header, cells):
    with pytest.raises(InputError, match="--value"):
        row(header, cells)


def test_the_user_settles_it():
    check(
        row("Ouvrages;Bât + annexes;BI", "500;200;50", value="Ouvrages + Bât + annexes+BI", unit="k€"),
        [750_000],
    )
    assert (
        row("a;b", "600000;150000", roles="building_value=a; contents_value=b").attributes.contents_share[0]
        == 0.2
    )
    check(row("TIV (k€)", "750000", unit="EUR"), [750_000])
    for options in ({"roles": "colour=a"}, {"roles": "floors=z"}, {"unit": "acres"}, {"header_row": "x"}):
        with pytest.raises(InputError, match="--"):
            row("a", "1", **options)


@pytest.mark.parametrize(
    "cell", ["#REF!", "#N/A", "#VALEUR!", "####", "n/c", "à venir", "-5", "999999999", "4e15"]
)
def test_a_part_that_cannot_be_read_makes_the_total_unknown(cell):
    check(row("Valeur bâtiment;Valeur contenu", f"{cell};24000"), [NAN], "unreadable:sum_insured")


@pytest.mark.parametrize("cell", ["#REF!", "#DIV/0!", "#N/A", "=C3*2"])
def test_so_does_a_sheets_error_or_a_formula_without_a_result(tmp_path, cell):
    rows = [["id", "Valeur bâtiment", "Valeur contenu"], ["A", cell, 24_000], ["B", 200_000, 24_000]]
    check(sheet(tmp_path, rows), [NAN, 224_000], ["unreadable:sum_insured", ""])


def test_a_failed_look_up_is_no_blank():
    check(row("id;TIV", "A;#N/A"), [NAN], "unreadable:sum_insured")


def test_rows_that_were_cut(tmp_path):
    lines = "id;Bâtiment;Contenu\nA;500000;20000\nB;50\nC;300000;\n"
    check(text(tmp_path, lines), [520_000, NAN, 300_000], ["", "unreadable:sum_insured", ""])
    with pytest.raises(InputError, match="cut short"):
        text(tmp_path, "id;Bâtiment;Contenu\nA;500000;20000\nB;50")


def test_amounts_that_cannot_be_right_are_flagged():
    check(row("TIV;Buildings;Contents", "500000;500000;200000"), [500_000], "parts_exceed_total")
    check(row("TIV", "250000000000"), [2.5e11], "implausible:sum_insured")
    assert "--unit" in row("TIV;Devise", "250;EUR").layout.amounts.doubts[0]
    assert not row("TIV", "250000").layout.amounts.doubts


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            (f"Somme assurée ({unit})", "250")
            for unit in ("K EUR", "€k", "x1000", "en milliers d'euros", "10^3 €")
        ),
        *(
            (f"TIV {unit}", "250")
            for unit in ("(EUR '000)", "(000s)", "in thousands", "kEUR", "€000", "x 1 000")
        ),
        *((f"TIV {unit}", "0.25") for unit in ("(M€)", "(€m)", "EUR mn", "[Mio EUR]")),
        ("sum_insured_k", "250"),
        ("TIV (k€)", "250 k€"),
        ("TIV (centimes)", "25000000"),
        ("TIV 2000", "250000"),
    ],
)
def test_a_scale_in_the_header(header, cell):
    check(row(header, cell), [250_000])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("TIV (USD)", "250000"),
        ("tiv_gbp", "250000"),
        ("TIV k$", "250"),
        ("TIV", "£250000"),
        ("TIV;Monnaie", "250000;CHF"),
    ],
)
def test_another_currency(header, cells):
    check(row(header, cells), [250_000], "not_euros")


def test_two_currencies_have_no_sum():
    check(row("Buildings (USD);Contents (EUR)", "500000;20000"), [NAN], "not_euros;unreadable:sum_insured")


@pytest.mark.parametrize(
    "content",
    [
        "Montants en k€\n\nid;x;y;Somme assurée\nA;2;48;250\n",
        "id;x;y;Somme assurée\n;°;°;k€\nA;2;48;250\n",
        "id;x;y;Somme assurée\n;;;\n;°;°;k€\nA;2;48;250\n",
        "id;x;y;Somme assurée\nA;2;48;250\n\nMontants en milliers d'euros\n",
        "Primes en k€\n\nid;x;y;Somme assurée\nA;2;48;250000\n",
        "Sites de plus de 5 M€\n\nid;x;y;Somme assurée\nA;2;48;250000\n",
        "Site;Position;;Capitaux (k€);\n;Longitude;Latitude;Bâtiment;Contenu\nA;2;48;200;50\n",
    ],
)
def test_a_unit_elsewhere_in_the_table(tmp_path, content):
    sites = text(tmp_path, content)
    check(sites, [250_000])
    check(read(sites.table), [250_000])  # as an output would be read again


@pytest.mark.parametrize("units", [";;;k€;k€", ";°;°;(k€);(k€)", ";;;en milliers d'euros;"])
@pytest.mark.parametrize("layout", ["{names}\n{units}", "{units}\n{names}", "{names}\n{units}\n;;;;"])
def test_a_header_of_groups_names_and_units(tmp_path, layout, units):
    below = layout.format(names=";;;Bâtiment;Contenu", units=units)
    content = f"Site;Longitude;Latitude;Valeurs assurées;\n{below}\nA;2;48;200;50\nB;3;47;100;20\n"
    check(text(tmp_path, content), [250_000, 120_000])
    rows = [[cell or None for cell in line.split(";")] for line in content.splitlines()]
    check(sheet(tmp_path, rows, header_row="1-3"), [250_000, 120_000])


def test_a_header_on_two_rows_above_an_empty_one(tmp_path):
    content = "Site;Longitude;Latitude;Valeurs assurées;\n;;;Bâtiment;Contenu\n;;;;\nA;2;48;200000;50000\n"
    check(text(tmp_path, content), [250_000])


def test_a_unit_in_a_format_or_a_sheets_name(tmp_path):
    rows = [["id", "TIV"], ["A", 250]]
    check(sheet(tmp_path, rows, formats={"B2": '#,##0 "k€"'}), [250_000])
    check(sheet(tmp_path, rows, formats={"B2": '#,##0, "k€"'}), [250])
    check(sheet(tmp_path, rows, formats={"B2": "[$$-409]#,##0"}), [250], "not_euros")
    check(sheet(tmp_path, rows, title="Valeurs en k€"), [250_000])


def test_a_header_on_two_rows(tmp_path):
    rows = [
        ["Site", "Position", None, "Somme assurée"],
        [None, "Longitude", "Latitude"],
        ["A", 2, 48, 250_000],
    ]
    for options in ({}, {"header_row": "1-2"}):
        sites = sheet(tmp_path, rows, ["A1:A2", "B1:C1", "D1:D2"], **options)
        check(sites, [250_000])
        assert list(sites.table) == ["Site", "Longitude", "Latitude", "Somme assurée"]
    assert list(sheet(tmp_path, rows, header_row="2").table)[::3] == ["column_1", "column_4"]
    with pytest.raises(InputError, match="row 9"):
        sheet(tmp_path, rows, header_row="9")


UNITS = {"": 1, " (€)": 1, " (k€)": 1e3, " EUR '000": 1e3, " en milliers": 1e3, " (M€)": 1e6}
PART = st.tuples(st.integers(1000, 9999), st.sampled_from(list(UNITS)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(PART, min_size=3, max_size=3),
    st.permutations(["Bâtiment", "Contents", "Capital PE"]),
    st.integers(0, 5),
)
def test_parts_add_up_in_any_order_and_unit_or_not_at_all(parts, names, spoilt):
    cells = ["#REF!" if n == spoilt else f"{value:,}".replace(",", " ") for n, (value, _) in enumerate(parts)]
    sites = row(";".join(name + unit for name, (_, unit) in zip(names, parts, strict=True)), ";".join(cells))
    np.testing.assert_equal(
        outcome(sites)[0], [NAN if spoilt < 3 else sum(v * UNITS[unit] for v, unit in parts)]
    )


@pytest.mark.parametrize(
    ("header", "cells", "value", "flags"),
    [
        ("surface_habitable;nb_pieces;capital_mobilier", "100;4;30000", 230_000, "assumed:sum_insured"),
        ("surface_habitable;nb_pieces;capital_mobilier", ";T4;30000", 214_000, "assumed:sum_insured"),
        ("Surface (m²);Contenu", "100 m²;30000", 230_000, "assumed:sum_insured"),
        ("NB_PIECES_PRINC", "4", 205_160, "assumed:sum_insured"),
        ("Surface habitable", "?", NAN, "no_building_value"),
        ("Surface habitable", "100", 223_000, "assumed:sum_insured"),
        ("surface;capital_batiment;capital_mobilier", "100;0;30000", 230_000, "assumed:sum_insured"),
        ("surface;capital_batiment;capital_mobilier", "100;150000;30000", 180_000, ""),
        ("surface_habitable;capital_mobilier", "99999;30000", NAN, "no_building_value"),
        ("surface;type_local;contenu", "100;Usine;30000", NAN, "no_building_value"),
        ("surface;statut;capital_mobilier", "100;Locataire;30000", 30_000, "no_building_value"),
        ("capital_mobilier", "30000", NAN, "no_building_value"),
        ("BuildingTIV;ContentsTIV", "0;30000", 30_000, ""),
    ],
)
def test_homes_without_a_building_value(header, cells, value, flags):
    check(row(header, cells), [value], flags)


def test_a_total_that_looks_like_contents_is_doubted():
    header, cells = "surface_habitable;capital_assure", "100;30000"
    assert "contents_value=capital_assure" in row(header, cells).layout.amounts.doubts[0]
    check(row(header, cells, roles="contents_value=capital_assure"), [230_000], "assumed:sum_insured")


def test_the_rule_can_be_overridden_and_the_output_keeps_its_values():
    homes = pd.DataFrame(
        {"surface_habitable": [100], "capital_mobilier": 30_000, "clay_exposure": 3, "drought_decrees": 3}
    )
    scored = gistools.score(homes, assumptions={"homes": {"building_per_m2": 1500}})
    assert scored.sum_insured_assumed[0] == read(scored).attributes.sum_insured[0] == 180_000
    assert scored.drought_aal[0] == pytest.approx(180_000 * scored.drought_rate[0])
    assert "assumed:sum_insured" in scored.gis_flags[0]
    assert gistools.score(scored).sum_insured_assumed.tolist() == [230_000]


@pytest.mark.parametrize(
    ("header", "cell", "floors"),
    [
        ("NumberOfStoreys", "1", 0),
        ("NumberOfStoreys", "0", NAN),
        ("nb_niveaux", "3", 2),
        ("nb_niveaux", "R+2", 2),
        ("Nombre d'étages", "2", 2),
        ("Nombre d'étages", "Plain-pied", 0),
    ],
)
def test_storeys_count_the_ground_floor(header, cell, floors):
    np.testing.assert_equal(row(header, cell).attributes.floors[0], floors)


def test_aggregate_rows_are_flagged():
    oed = pd.DataFrame({"BuildingTIV": 1e6, "IsAggregate": [1, 0], "NumberOfBuildings": 500})
    assert outcome(read(oed))[1] == ["aggregate_row", ""]
    assert outcome(read(pd.DataFrame({"tiv": 1e6, "nb_contrats": [40, 1]})))[1] == ["aggregate_row", ""]


def test_the_summary_names_what_was_added_and_what_was_not(tmp_path):
    sites = pd.DataFrame(
        {
            "Bâtiment": [500_000, "#REF!"],
            "Contenu": 200_000,
            "Valeur vénale": 912_345,
            "Piscine": 30_000,
            "Rétention": 5000,
        }
    ).assign(clay_exposure=3, drought_decrees=3, code_postal=95_000)
    sites.to_csv(tmp_path / "p.csv", index=False)
    summary = gistools.score(tmp_path / "p.csv", output=tmp_path / "o.csv", roles={"deductible": "Rétention"})
    expected = {
        "added": ["Bâtiment", "Contenu"],
        "not_added": ["Valeur vénale", "Piscine"],
        "rows_without": 1,
    }
    assert summary.as_dict()["amounts"] == expected and summary.as_dict()["perils"]["drought"]["aal_net"] > 0
    assert "'Bâtiment' + 'Contenu'" in summary.text() and "not added: 'Valeur vénale'" in summary.text()


def test_what_was_understood(tmp_path):
    sheet(
        tmp_path,
        [["Parc 2025"], [], ["lon", "lat", "TIV (k€)", "Franchise", "Niveaux"], [2, 48, 250, 380, 1]],
    )
    found = json.loads(
        CliRunner().invoke(cli, ["inspect", str(tmp_path / "p.xlsx"), "--roles", "storeys="]).stdout
    )
    expected = {
        "sheet": "Sites",
        "header_row": "3",
        "position": ["lon", "lat"],
        "crs": "EPSG:4326",
        "roles": {},
    }
    expected |= {"added": {"TIV (k€)": "k€"}, "terms": {"deductible": "Franchise"}}
    assert {key: found[key] for key in expected} == expected
