"""Bring `layers/fr.po` in line with the source, and list the messages that still lack their French.

Usage: python scripts/messages.py [FILE.toml]      (translations to take in, as "English" = "Français")

It adds new messages, drops unused ones, sorts them, and sets French spaces and apostrophes.
It also resolves a merge conflict in the catalogue.
"""

from __future__ import annotations

import ast
import json
import re
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import polib

from gistools import perils
from gistools.cli import cli
from gistools.cli._language import PLACEHOLDER, paragraphs

ROOT = Path(__file__).resolve().parents[1]
CATALOGUE = ROOT / "layers/fr.po"
Key = tuple[str, str]  # context, English

# Besides `en`, the keys of these files that users read.
SHOWN = {
    "layers/classes.toml": {"name"},
    "layers/families/": {"adds"},
    "layers/sources.toml": {"name", "credit", "licence"},
    "layers/drought/rules.toml": {"title"},
}
# Identifiers that messages quote as words.
KEYS = (*perils.declared(), "subsidence", "commune", "department", "region", "sheet", "layer")
# What click itself may say to a user of these commands.
CLICK = (
    *("Usage:", "Options", "Aborted!", "required", "default: {default}", "Error: {message}"),
    *("Show this message and exit.", "Show the version and exit.", "Try '{command} {option}' for help."),
    *("Missing command.", "Missing argument", "Missing option", "Choose from:\n\t{choices}"),
    *("No such option {name!r}.", "No such command {name!r}."),
    *("Did you mean {possibility}?", "(Did you mean one of: {possibilities}?)"),
    *("Got unexpected extra argument ({args})", "Got unexpected extra arguments ({args})"),
    *("Option {name!r} requires an argument.", "Option {name!r} requires {nargs} arguments."),
    *("Option {name!r} does not take a value.", "Argument {name!r} takes {nargs} values."),
    *("Invalid value: {message}", "Invalid value for {param_hint}: {message}"),
    *("{value!r} is not {choice}.", "{value!r} is not one of {choices}."),
    *("{value!r} is not a valid {number_type}.", "{value} is not in the range {range}."),
    *("file", "directory", "path", "{name} {filename!r} does not exist.", "{name} {filename!r} is a file."),
    *("{name} {filename!r} is a directory.", "{name} {filename!r} is not readable."),
)


def sources(pattern: str, *folders: str) -> list[Path]:
    return [file for folder in folders for file in sorted((ROOT / folder).rglob(pattern))]


def messages() -> set[Key]:
    found = {*_in_code(), *(("", text) for text in (*_in_help(cli), *CLICK, *KEYS))}
    for file in sources("*.toml", "layers", "qgis_plugin"):
        name = file.relative_to(ROOT).as_posix()
        keys = {"en"}.union(*(keys for start, keys in SHOWN.items() if name.startswith(start)))
        found.update(_in_table(tomllib.loads(file.read_text(encoding="utf-8")), keys))
    return {key for key in found if key[1]}


def _in_code() -> Iterator[Key]:
    for file in sources("*.py", "gistools", "qgis_plugin"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(func=ast.Name("tr" | "noted"), args=[ast.Constant(str(text)), *_]):
                    given = [ast.literal_eval(k.value) for k in node.keywords if k.arg == "context"]
                    yield "".join(given), text


def _in_help(command: click.Command) -> Iterator[str]:
    context = click.Context(command)
    yield from paragraphs(command.help or "")
    for parameter in command.params:
        yield getattr(parameter, "help", None) or ""
        if not isinstance(parameter.type, click.Choice) and not getattr(parameter, "is_flag", False):
            yield from PLACEHOLDER.findall(parameter.make_metavar(context))
    for title, names in getattr(command, "sections", {}).items():
        yield title
        for name in names:
            yield from _in_help(command.get_command(context, name))


def _in_table(value: Any, keys: set[str]) -> Iterator[Key]:
    if isinstance(value, dict):
        yield from ((value.get("context", ""), value[k]) for k in keys if isinstance(value.get(k), str))
        value = list(value.values())
    for inner in value if isinstance(value, list) else ():
        yield from _in_table(inner, keys)


def typeset(french: str) -> str:
    french = re.sub(r"(?<=[^\W\d_])'(?=[^\W\d_]|[{«])", "’", french)
    return re.sub(r"(?<=\S) (?=[:;?!»%](?:[\s.,)]|$)|»)|(?<=«) ", "\u00a0", french)


def read() -> dict[Key, list[str]]:
    """One form, or the singular and the plural; none where the French is missing."""
    text = CATALOGUE.read_text(encoding="utf-8")
    if "\n<<<<<<<" not in text:
        return _entries(text)
    base, ours, theirs = (
        _entries(
            subprocess.check_output(["git", "show", f":{side}:layers/fr.po"], cwd=ROOT, encoding="utf-8")
        )
        for side in (1, 2, 3)
    )
    return theirs | ours | {key: forms for key, forms in theirs.items() if forms != base.get(key)}


def _entries(text: str) -> dict[Key, list[str]]:
    return {
        (entry.msgctxt or "", entry.msgid): list(entry.msgstr_plural.values()) or [entry.msgstr]
        for entry in polib.pofile(text).translated_entries()
    }


def text_of(french: dict[Key, list[str]], keys: set[Key]) -> str:
    """Sorted, and without line numbers, so that two changes merge."""
    file = polib.POFile(wrapwidth=0)
    file.header = "The French of gistools and of its QGIS plugin. scripts/messages.py keeps it in order."
    file.metadata = {
        "Project-Id-Version": "gistools",
        "Language": "fr",
        "MIME-Version": "1.0",
        "Content-Type": "text/plain; charset=UTF-8",
        "Content-Transfer-Encoding": "8bit",
        "Plural-Forms": "nplurals=2; plural=(n > 1);",
    }
    for context, english in sorted(keys, key=lambda key: key[::-1]):
        forms = [typeset(form) for form in french.get((context, english), [""])]
        plural = {"msgid_plural": english, "msgstr_plural": dict(enumerate(forms))}
        texts = plural if len(forms) > 1 else {"msgstr": forms[0]}
        file.append(polib.POEntry(msgctxt=context or None, msgid=english, **texts))
    return str(file)


def main(files: list[str]) -> None:
    french, keys = read(), messages()
    for file in files:
        for english, forms in tomllib.loads(Path(file).read_text(encoding="utf-8")).items():
            french["", english] = [forms] if isinstance(forms, str) else forms
    CATALOGUE.write_text(text_of(french, keys), encoding="utf-8", newline="\n")
    for _, english in sorted(keys - set(french)):
        print(f'{json.dumps(english, ensure_ascii=False)} = ""')


if __name__ == "__main__":
    main(sys.argv[1:])
