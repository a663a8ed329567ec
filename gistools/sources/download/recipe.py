"""Write the recipe, or bring it up to date without undoing what its user changed."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from gistools import progress
from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.text import open_text
from gistools.language import noted, tr

_BACKSLASH = re.compile(r'\\\\?(?!u[0-9a-fA-F]{4}|"$)')
_HEADING = noted("""\
# Written by `gistools fetch`. Edit it freely: a later fetch keeps your changes.
# Paths are relative to this file. Bounds are west, south, east and north in Lambert-93.
""")
_TABLES = "\n[sources]\n\n[options]\n"


def read_recipe(path: Path) -> tomlkit.TOMLDocument:
    """The recipe with its comments, or a new one."""
    if not path.exists():
        return tomlkit.parse(tr(_HEADING) + _TABLES)
    cure = tr("Correct it, or delete it to have it written again.")
    try:
        with open_text(path) as file:
            text = file.read().replace("\r\n", "\n")
        # As `build` reads them: backslashes in a quoted path are Windows separators, not escapes.
        document = tomlkit.parse(re.sub(r'"[^"\n]*"', lambda quoted: _BACKSLASH.sub("/", quoted[0]), text))
    except TOMLKitError as error:
        raise InputError(path, tr("this is not valid TOML ({error})", error=error), cure) from error
    for table in ("sources", "options"):
        if not isinstance(document.get(table, {}), dict):
            raise InputError(path, tr("`{table}` is not a table", table=table), cure)
    return document


def update_recipe(path: Path, memory: Path, tables: dict[str, dict[str, Any]]) -> None:
    """Set each key of `tables`, or remove it if its value is None, unless the user has changed it.

    `memory` holds what fetch last wrote: a key that differs from it, or has gone, is the user's doing.
    """
    try:
        written = dict(json.loads(memory.read_text("utf-8"))) if path.exists() else {}
    except (FileNotFoundError, ValueError, TypeError):
        written = {}
    document = read_recipe(path)
    for name, entries in tables.items():
        if name not in document:
            document[name] = tomlkit.table()
        table: Any = document[name]
        for key, value in entries.items():
            current = table.unwrap().get(key)
            if current == value:
                written[f"{name}.{key}"] = value
            elif current == written.get(f"{name}.{key}"):
                written[f"{name}.{key}"] = value
                if value is None:
                    del table[key]
                else:
                    table[key] = _formatted(value)
            elif value is not None:
                ours = " ".join(_formatted(value).as_string().split())
                progress.log.info(
                    tr(
                        "{path} keeps your change to `{key}`. Fetch would write: {key} = {ours}",
                        path=path,
                        key=key,
                        ours=ours,
                    )
                )
    # In this order, an interruption between the two is put right by the next run.
    for file, text in [(path, tomlkit.dumps(document)), (memory, json.dumps(written, indent=1))]:
        with replacing(file) as scratch:
            scratch.write_text(text, "utf-8")


def _formatted(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _formatted(item) for key, item in value.items()})
        return table
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        array = tomlkit.array()
        array.extend(map(_formatted, value))
        return array.multiline(True)
    item = tomlkit.item(value)
    return item.multiline(True) if isinstance(value, list) and len(item.as_string()) > 80 else item
