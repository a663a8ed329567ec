"""Write the zip that QGIS installs: the plugin, its tables as JSON, and the toolkit's wheel.

Usage: python scripts/build_plugin.py [FOLDER]      (default: dist)
"""

from __future__ import annotations

import ast
import configparser
import json
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polib
from hatchling.builders.wheel import WheelBuilder

from gistools import perils

ROOT = Path(__file__).resolve().parents[1]
PLUGIN, LAYERS = ROOT / "qgis_plugin", ROOT / "layers"
# Not `gistools`: QGIS puts its plugins on Python's path, where that name would hide the toolkit.
NAME = "catnat_gistools"


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(PLUGIN / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{NAME}-{metadata['general']['version']}.zip"
    partial = target.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for name, content in sorted(_members()):
            member = zipfile.ZipInfo(f"{NAME}/{name}")  # a fixed date: the same source gives the same zip
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    for earlier in folder.glob(f"{NAME}-*.zip"):
        earlier.unlink()
    return partial.replace(target)


def _members() -> Iterator[tuple[str, bytes]]:
    yield "LICENSE", (ROOT / "LICENSE").read_bytes()
    for file in _files(PLUGIN):
        if file.suffix != ".toml":
            yield file.relative_to(PLUGIN).as_posix(), file.read_bytes()
    # The Python 3.9 of older QGIS releases cannot read TOML.
    for name, table in _tables().items():
        yield f"data/{name}.json", json.dumps(table, ensure_ascii=False, indent=1).encode()
    yield "toolkit/constraints.txt", (ROOT / "constraints.txt").read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        (wheel,) = map(Path, WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"]))
        yield f"toolkit/{wheel.name}", wheel.read_bytes()


def _tables() -> dict[str, Any]:
    commands = PLUGIN / "algorithms"
    families = {file.stem: _read(file) for file in _files(LAYERS / "families")}
    families = dict(sorted(families.items(), key=lambda item: item[1].get("order", 100)))
    sources = {key: entry for family in families.values() for key, entry in family["sources"].items()}
    flags = {f"outside:{key}": entry["outside"] for key, entry in sources.items() if "outside" in entry}
    flags |= {name: entry for family in families.values() for name, entry in family.get("flags", {}).items()}
    columns = _merged(LAYERS / "columns")
    styles = {name: entry["style"] for name, entry in columns.items() if "style" in entry}
    french: dict[str, dict[str, str]] = {}  # by context
    for message in polib.pofile(str(LAYERS / "fr.po")).translated_entries():
        french.setdefault(message.msgctxt or "", {})[message.msgid] = (
            message.msgstr or message.msgstr_plural[1]
        )
    tables = {
        "families": families,
        "sources": sources,
        "classes": _read(LAYERS / "classes.toml"),
        "perils": {
            name: {
                **peril.label,
                "colours": peril.colours,
                "has_models": peril.has_models,
                "has_hazard_map": peril.has_hazard_map,
            }
            for name, peril in perils.declared().items()
        },
        "styles": _read(LAYERS / "styles.toml") | styles,
        "columns": columns,
        "drivers": {
            phrase: {**entry, "peril": file.stem.partition("-")[0]}
            for file in _files(LAYERS / "drivers")
            for entry in _read(file).values()
            for phrase in (
                entry["en"],
                french[""].get(entry["en"], entry["en"]),
            )  # as gis_drivers may hold it
        },
        "flags": flags | _read(LAYERS / "flags.toml"),
        "units": _read(LAYERS / "wording.toml")["units"],
        "parameters": _read(commands / "parameters.toml"),
        "commands": {file.stem: _read(file) for file in _files(commands / "commands")},
    }
    # Only the plugin's own French: the toolkit's speaks of passwords, which a scan for secrets would flag.
    trees = (ast.parse(file.read_bytes()) for file in _files(PLUGIN) if file.suffix == ".py")
    used = {node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    used.update(_texts(tables))
    tables["fr"] = {
        context: {english: text for english, text in messages.items() if english in used}
        for context, messages in french.items()
    }
    return tables


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts(inner)


def _merged(folder: Path) -> dict[str, Any]:
    return {key: entry for file in _files(folder) for key, entry in _read(file).items()}


def _read(file: Path) -> dict[str, Any]:
    return tomllib.loads(file.read_text(encoding="utf-8"))


def _files(path: Path) -> Iterator[Path]:
    if path.name.startswith(".") or path.name == "__pycache__" or path.suffix == ".pyc":
        return
    if path.is_dir():
        for child in sorted(path.iterdir()):
            yield from _files(child)
    elif path.is_file():
        yield path


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
