"""The recipe: which files to build a store from."""

from __future__ import annotations

import difflib
import glob
import math
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.text import open_text
from gistools.language import noted, tr
from gistools.sources.source import Source

SETTINGS = ("path", "crs", "layer", "field", "credit", "exclude")
_EXAMPLE = noted('Write for example: [sources] then, on the next line, dem = "dem/*.tif".')


@dataclass
class Recipe:
    path: Path
    sources: dict[str, Source]
    options: dict[str, Any]


def option_names() -> list[str]:
    return ["bounds", *_family_options()]


def _family_options() -> dict[str, catalogue.Setting]:
    return {name: kind for family in catalogue.families().values() for name, kind in family.options.items()}


def read_recipe(path: str | Path) -> Recipe:
    path = Path(path)
    if path.is_dir() and (path / "recipe.toml").is_file():
        path /= "recipe.toml"
    if not path.is_file():
        raise InputError(
            path, tr("there is no such recipe"), tr("Give a recipe file, such as gistools fetch writes.")
        )
    content, keys = _parse(path), catalogue.source_keys()
    if misplaced := [key for key in content if key in keys]:
        raise InputError(
            path,
            tr("`{misplaced}` stands outside [sources]", misplaced=misplaced[0]),
            tr("Put a [sources] line above it."),
        )
    _check_keys(path, content, ("sources", "options"), tr("section"))
    entries, options = content.get("sources"), content.get("options", {})
    if not entries or not isinstance(entries, dict) or not isinstance(options, dict):
        raise InputError(path, tr("the recipe names no source"), tr(_EXAMPLE))
    _check_keys(path, entries, keys, tr("source"))
    _check_options(path, options)
    return Recipe(path, {key: _source(path, key, entries[key]) for key in keys if key in entries}, options)


def _parse(path: Path) -> dict[str, Any]:
    with open_text(path) as file:
        text = file.read(2**22)
    # Windows paths pasted between double quotes: TOML would read \t or \n in them as escapes.
    text = re.sub(r'"[^"\n]*"', lambda quoted: re.sub(r"\\\\?(?!u[0-9a-fA-F]{4}|\"$)", "/", quoted[0]), text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = tr('Put each path between straight quotes, as in dem = "dem/*.tif", under a [sources] line.')
        raise InputError(path, tr("the recipe is not valid TOML: {error}", error=error), cure) from error


def _check_keys(path: Path, table: dict[str, Any], known: Collection[str], what: str) -> None:
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            guess = tr("Did you mean `{close}`? ", close=close[0]) if close else ""
            raise InputError(
                path,
                tr("`{key}` is not a known {what}", key=key, what=what),
                tr("{guess}Choose from: {names}.", guess=guess, names=", ".join(known)),
            )


def _check_options(path: Path, options: dict[str, Any]) -> None:
    _check_keys(path, options, option_names(), tr("option"))
    for name, kind in _family_options().items():
        if name in options:
            _check_value(path, name, options[name], kind)
    box = options.get("bounds", [0, 0, 1e6, 1e7])
    numbers = isinstance(box, list) and len(box) == 4 and all(map(_is_number, box))
    if not (numbers and box[0] < box[2] and box[1] < box[3] and box[3] > 360):
        cure = tr("Write bounds = [xmin, ymin, xmax, ymax], as in [590000, 6860000, 670000, 6910000].")
        raise InputError(path, tr("`bounds` is not a box in Lambert-93 metres"), cure)


def _check_value(path: Path, name: str, value: Any, kind: catalogue.Setting) -> None:
    if kind.choices and value not in kind.choices:
        raise InputError(
            path,
            tr("`{name}` has an unknown value", name=name),
            tr("Choose from: {names}.", names=", ".join(kind.choices)),
        )
    if not kind.choices and not (_is_number(value) and value > 0):
        raise InputError(
            path,
            tr("`{name}` is not a positive number", name=name),
            tr("Write, say, {name} = {example}.", name=name, example=str(kind.example)),
        )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _source(recipe: Path, key: str, entry: Any) -> Source:
    items = entry if isinstance(entry, list) else [entry]
    if not (catalogue.source_keys()[key].settings and items):
        return _merged(recipe, key, items)
    entries = [_merged(recipe, key, [item]) for item in items]
    paths = list(dict.fromkeys(path for entry in entries for path in entry.paths))
    credits = dict.fromkeys(entry.credit or catalogue.load("sources")[key]["credit"] for entry in entries)
    credit = "; ".join(credits) if any(entry.credit for entry in entries) else None
    return Source(key, paths, credit=credit, entries=entries)


def _merged(recipe: Path, key: str, items: list[Any]) -> Source:
    own = catalogue.source_keys()[key].settings
    patterns: list[Any] = []
    settings: dict[str, Any] = {}
    for item in items:
        table = item if isinstance(item, dict) else {"path": item}
        _check_keys(recipe, table, (*SETTINGS, *own), tr("setting of `{key}`", key=key))
        patterns += table["path"] if isinstance(table.get("path"), list) else [table.get("path")]
        for name in table.keys() - {"path"}:
            if settings.setdefault(name, table[name]) != table[name]:
                cure = tr("Use one `{name}` for all its files.", name=name)
                raise InputError(
                    recipe,
                    tr("the files of `{key}` have different values of `{name}`", key=key, name=name),
                    cure,
                )
    if not patterns or not all(isinstance(pattern, str) and pattern.strip() for pattern in patterns):
        raise InputError(
            recipe,
            tr("`{key}` has no path", key=key),
            tr('Write {key} = "FILE" or {{ path = "FILE" }}.', key=key),
        )
    exclude = settings.pop("exclude", {})
    if not isinstance(exclude, dict):
        raise InputError(
            recipe,
            tr("`exclude` of `{key}` is not a table", key=key),
            tr('Write exclude = { FIELD = "value" }.'),
        )
    for name in own.keys() & settings.keys():
        _check_value(recipe, name, settings[name], own[name])
    texts = {name: str(value) for name, value in settings.items()}
    crs = texts.get("crs")
    return Source(
        key,
        list(dict.fromkeys(file for pattern in patterns for file in _expand(recipe, key, pattern))),
        crs=f"EPSG:{crs}" if crs and crs.isdigit() else crs,
        layer=texts.get("layer"),
        field=texts.get("field"),
        credit=texts.get("credit"),
        settings={name: settings[name] for name in own if name in settings},
        exclude={
            name: [str(v) for v in (vs if isinstance(vs, list) else [vs])] for name, vs in exclude.items()
        },
    )


def _expand(recipe: Path, key: str, pattern: str) -> list[Path]:
    written = Path(pattern.strip().replace("\\", "/")).expanduser()
    literal = recipe.parent / written
    if literal.exists():
        matches = [literal]
    else:  # brackets in a folder's name are far more common than character classes
        wildcards = str(written).replace("[", "[[]")
        found = glob.glob(wildcards, root_dir=recipe.parent, recursive=True)  # noqa: PTH207
        found = found or glob.glob(str(written), root_dir=recipe.parent, recursive=True)  # noqa: PTH207
        matches = [recipe.parent / name for name in sorted(found)]
    files = [
        file
        for match in matches
        for file in (sorted(match.rglob("[!.]*")) if match.is_dir() else [match])
        if file.is_file()
    ]
    if not files:
        cure = tr("Correct the path, which is relative to the recipe's folder, or remove `{key}`.", key=key)
        raise InputError(recipe, tr("no file matches {key} = {pattern!r}", key=key, pattern=pattern), cure)
    return files
