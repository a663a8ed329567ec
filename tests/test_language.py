"""The catalogue is whole, every message is in it, and French reaches the user."""

import ast
import re
import string
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import gistools
from gistools.language import number, speaking, tr
from gistools.report.glossary import drivers_of
from gistools.report.wording import Words
from scripts import messages
from tests.unmarked import unmarked

SOURCES = {
    file.relative_to(messages.ROOT / "gistools").as_posix(): file.read_text(encoding="utf-8")
    for file in messages.sources("*.py", "gistools")
}
# Files that imitate or recognise the words of French data.
DATA_WORDS = re.compile(
    r"demo_data/(examples/|land|relief|sources)|flood_classes|geocode/words|formats/units"
)
# Values of data files, identifiers and the settings of libraries.
NOT_MESSAGES = {
    *(
        "feature {}",
        "--simulate odp",
        "an array of shape {} does not fit {}",
        "{} {} known",
        "waterway IN {}",
    ),
    *("mean rate", "no houses", "under {}", "{} to {}", "{} or more", " (cut)", "REF, from the changes"),
    *("true negative", "false positive", "true positive", "false negative", "no sum insured", "not stated"),
    *("number {}", "variable name", "swi` or `mesh"),
    *("tree size", "tree index", "tree value", "tree shape", "tree order", "tree feature"),
    *("upper left", "lower right", "axes fraction", "offset points", "Glyph .* missing from"),
    *("{} km", "{} {} km", "{} (Gini {})", " pct ", " kmgt"),
    *("coulee de boue", "en cours", "pas de", "no loss", "Sans nom"),
    *("iso ht", "ht min", "id tri", "typ inond", "id gaspar"),
    *("Layer store.", "Flood model, as for score."),  # of a hidden command
    *("geocode sites.xlsx --ban {} -o located.xlsx", "score {} --layers {} -o scored.xlsx"),
    *("uniform soil wetness index", "uniform soil wetness index, three-month mean"),
}
SITES = pd.DataFrame({"lon": [2.1, 2.2], "lat": 49.0, "clay_exposure": [3, 0], "sum_insured": 1_250_000.5})


@pytest.fixture(scope="module")
def wanted():
    return messages.messages()


@pytest.fixture(scope="module")
def french():
    return messages.read()


def fields(text):
    return {field[1:] for field in string.Formatter().parse(text) if field[1] is not None}


def test_no_entry_is_missing_or_unused(wanted, french):
    assert sorted(wanted - set(french)) == [], "run scripts/messages.py, and translate these"
    assert sorted(set(french) - wanted) == [], "run scripts/messages.py"
    assert messages.CATALOGUE.read_text(encoding="utf-8") == messages.text_of(french, wanted)


def test_translations_keep_the_fields_options_and_figures(french):
    def kept(text):
        text = text.replace("{Peril}", "{peril}")  # the report fills both
        options = re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]|GISTOOLS_[A-Z]+", text)
        return fields(text), set(options), set(re.findall(r"\d+", text))

    assert [key for key, forms in french.items() if any(kept(form) != kept(key[1]) for form in forms)] == []
    assert [key for key, forms in french.items() if len(forms) > 1 and "{count" not in key[1]] == []


def test_each_call_fills_its_fields():
    wrong = []
    for source in SOURCES.values():
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(func=ast.Name("tr"), args=[ast.Constant(text)], keywords=keywords):
                    given = {keyword.arg for keyword in keywords} - {"context"}
                    # Given no field, a message is not filled: it may quote TOML, or what the user must type.
                    names = {name for name, _, _ in fields(text) if name.isidentifier()}
                    if given != names and not text.startswith("Write {period} "):
                        wrong.append(text)
    assert wrong == []


def test_every_message_is_marked(wanted):
    helps = "\n".join(text for _, text in wanted)
    left = [
        f"{name}:{line}: {text}"
        for name, source in SOURCES.items()
        if not DATA_WORDS.search(name)
        for line, text in unmarked(source)
        if text not in NOT_MESSAGES and not (name.startswith("cli/") and text.strip("{}") in helps)
    ]
    assert left == [], "give these to tr, or list them in NOT_MESSAGES if no user reads them as words"


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("raise InputError(path, f'it has {n} rows', tr('Add some.'))", ["it has {} rows"]),
        ("progress.report('Scoring', 0, 1)", ["Scoring"]),
        ("tr(f'Wrote {path}')", ["Wrote {}"]),
        ("tr('Give {names}.', names=' or '.join(names))", [" or "]),
        ("'''A docstring.'''; table['flood_score']; noted('Try again.')", []),
    ],
)
def test_the_search_for_unmarked_messages(source, found):
    assert [text for _, text in unmarked(source)] == found


def test_french_numbers_quotes_and_plurals():
    with speaking("fr"):
        assert number(-1234567.891, ",.2f") == "-1\xa0234\xa0567,89"
        assert (number(0.125, ">7.1%"), number(2022), number("1.5")) == (" 12,5\xa0%", "2022", "1.5")
        assert tr("there is no column {name!r}", name="a.b") == "il n’y a pas de colonne «\xa0a.b\xa0»"
        assert [tr("{count:,} rows:", count=count) for count in (0, 1, 2000)] == [
            "0 ligne\xa0:",
            "1 ligne\xa0:",
            "2\xa0000 lignes\xa0:",
        ]
    assert tr("{count:,} rows:", count=2000) == "2,000 rows:"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("--language fr --help", 0, "Afficher cette aide et quitter."),
        ("drought cost --help --language=fr", 0, "Utilisation\xa0: cli drought cost [OPTIONS]"),
        ("score --language fr", 2, "Il manque l’argument 'PORTEFEUILLE'"),
        ("--language fr info nowhere", 2, "Erreur\xa0: nowhere\xa0: cette base n’existe pas. Donnez le"),
    ],
)
def test_the_option_holds_anywhere_on_the_line_and_for_one_run(run, arguments, code, words):
    assert words in run(*arguments.split(), code=code).output
    assert "Error: Missing argument 'PORTFOLIO'" in run("score", code=2).output


def test_reasons_are_french_and_the_data_is_the_same(monkeypatch):
    english = gistools.score(SITES)
    monkeypatch.setenv("GISTOOLS_LANGUAGE", "fr_FR.UTF-8")
    french = gistools.score(SITES)
    pd.testing.assert_frame_equal(french.drop(columns="gis_drivers"), english.drop(columns="gis_drivers"))
    assert "exposition forte aux argiles" in french["gis_drivers"][0]
    assert "high clay exposure" in drivers_of(french["gis_drivers"][0], "drought", Words("en"))
    assert ThreadPoolExecutor(1).submit(tr, "Check the path.").result() == "Vérifiez le chemin."


def test_each_reason_can_be_read_back(french):
    """A scored file holds them in either language, with ; between them."""
    files = gistools.catalogue.names_in("drivers")
    phrases = {entry["en"] for file in files for entry in gistools.catalogue.load(f"drivers/{file}").values()}
    translations = {french["", phrase][0] for phrase in phrases}
    assert len(translations) == len(phrases) and not any(";" in text for text in translations)


def test_the_summary_is_french_and_its_table_stays_aligned(run, tmp_path):
    SITES.to_csv(tmp_path / "sites.csv", index=False)
    printed = run("score", tmp_path / "sites.csv", "-o", tmp_path / "out.csv", "--language", "fr").output
    lines = [line for line in printed.splitlines() if line.startswith(("En entrée", "Sécheresse\xa0: sites"))]
    assert [line[36:66] for line in lines] == [f"{2:>12}{'2 500 001'.replace(' ', chr(160)):>18}"] * 2
    assert "1250000.5" in (tmp_path / "out.csv").read_text(encoding="utf-8-sig")


def test_a_clusters_workers_speak_the_clients_language():
    distributed = pytest.importorskip("distributed")
    from gistools.workers import cluster

    settings = {"n_workers": 1, "processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    settings |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**settings) as local,
        speaking("fr"),
        cluster(local.scheduler_address) as pool,
    ):
        assert list(pool.map(tr, [["Check the path."]])) == ["Vérifiez le chemin."]


def test_a_command_first_run_in_french_is_english_afterwards(run, monkeypatch):
    monkeypatch.delitem(sys.modules, "gistools.cli.geocode", raising=False)
    run("--language", "fr", "geocode", "--help")
    assert " PATH" in run("geocode", "--help").output
