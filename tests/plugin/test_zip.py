"""What can be checked without QGIS: the zip, the translations, and that algorithms match their commands."""

import ast
import configparser
import json
import string
import sys
import zipfile
from pathlib import PurePosixPath

import click
import pytest

import gistools
from gistools import catalogue
from gistools.cli import cli
from tests.plugin import driver

SOURCES = {
    file: ast.parse(file.read_text(), feature_version=(3, 9))
    for file in (driver.ROOT / "qgis_plugin").rglob("*.py")
}
NODES = [node for tree in SOURCES.values() for node in ast.walk(tree)]


@pytest.fixture(scope="module")
def folder(plugin_zip):
    (top,) = zipfile.Path(plugin_zip).iterdir()
    return top


def table(folder, name):
    return json.loads((folder / f"data/{name}.json").read_text(encoding="utf-8"))


def test_the_zip_is_one_importable_folder_without_litter(plugin_zip, folder):
    assert folder.name.isidentifier() and folder.name != "gistools"
    for name in (
        "__init__.py",
        "metadata.txt",
        "LICENSE",
        "toolkit/constraints.txt",
    ):
        assert (folder / name).is_file()
    (wheel,) = (file for file in (folder / "toolkit").iterdir() if file.name.endswith("-py3-none-any.whl"))
    assert "gistools/_layers/classes.toml" in zipfile.ZipFile(wheel.open("rb")).namelist()
    parts = {part for name in zipfile.ZipFile(plugin_zip).namelist() for part in PurePosixPath(name).parts}
    assert not [part for part in parts if part.startswith((".", "__pycache__")) or part.endswith(".pyc")]
    assert plugin_zip.stat().st_size < 25 * 2**20


def test_metadata_has_what_the_plugin_repository_asks_for(folder):
    parser = configparser.ConfigParser()
    parser.read_string((folder / "metadata.txt").read_text(encoding="utf-8"))
    general = parser["general"]
    for key in ("name", "description", "about", "author", "email", "repository", "tracker", "homepage"):
        assert general[key]
    assert general["version"] == gistools.__version__
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["hasProcessingProvider"] == "yes"
    assert (folder / general["icon"]).is_file()


def test_the_plugin_imports_only_qgis_and_the_standard_library_of_python_3_9():
    modules = [alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in NODES if isinstance(node, ast.ImportFrom) and not node.level]
    assert {name.partition(".")[0] for name in modules} - (sys.stdlib_module_names - {"tomllib"}) == {"qgis"}


def test_every_sentence_has_its_french_with_the_same_blanks(folder):
    calls = [node for node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"]
    french = table(folder, "fr")[""]
    assert {call.args[0].value for call in calls} <= set(french)

    def blanks(text):
        return {field for _, field, _, _ in string.Formatter().parse(text) if field is not None}

    for call in calls:
        english = call.args[0].value
        assert blanks(english) == blanks(french[english]) == {str(n) for n in range(len(call.args) - 1)}


def expanded(entries, shared):
    for entry in entries:
        own = {"like": entry} if isinstance(entry, str) else entry
        base = shared[own["like"]] if "like" in own else {}
        yield from expanded(base["each"], shared) if "each" in base else [{**base, **own}]


def test_each_algorithm_agrees_with_its_command(folder):
    shared = table(folder, "parameters")
    for group in table(folder, "commands").values():
        for words, entry in group["command"].items():
            command = cli
            for word in entry.get("runs", words).split():
                command = command.get_command(None, word)
            options = {flag: option for option in command.params for flag in option.opts}
            specs = list(expanded(entry["parameters"], shared))
            assert entry["title"]["en"] and entry["help"]["en"], words
            arguments = [p for p in command.params if isinstance(p, click.Argument)]
            assert (
                sum(a.required for a in arguments) <= sum("flag" not in s for s in specs) <= len(arguments)
            ), words
            needed = {option for flag, option in options.items() if option.required and flag.startswith("--")}
            for spec in specs:
                where = f"{words}: {spec}"
                assert spec["en"], where
                assert not spec.get("sheets") or "--sheet" in options, where
                if "flag" not in spec:
                    continue
                assert spec["flag"] in options, where
                option = options[spec["flag"]]
                needed -= set() if spec.get("optional") else {option}
                assert option.is_flag == (spec["kind"] == "switch"), where
                assert option.multiple or not spec.get("many"), where
                if spec["kind"] == "choice" and isinstance(option.type, click.Choice):
                    assert set(spec["choices"]) == set(option.type.choices), where
            assert not needed, words


def test_the_rules_on_offer_are_the_toolkits(folder):
    assert set(table(folder, "parameters")["rule"]["choices"]) == set(catalogue.load("drought/rules"))
