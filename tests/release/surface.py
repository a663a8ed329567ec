"""What the toolkit offers to other programs, as plain data.

At a release, `python -m tests.release.surface > tests/release/COMMIT.json` records it for good.
"""

import inspect
import json
import tomllib
from pathlib import Path

import click

import gistools
from gistools import catalogue
from gistools.cli import cli
from gistools.store import recipe

PLUGIN = Path(__file__).parents[2] / "qgis_plugin" / "algorithms"


def commands(group=cli, prefix=""):
    found = {}
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            found |= commands(command, f"{name} ")
        else:
            found[prefix + name] = {
                "arguments": [_accepts(p) for p in command.params if isinstance(p, click.Argument)],
                "options": {
                    flag: _accepts(p)
                    for p in command.params
                    if isinstance(p, click.Option)
                    for flag in p.opts + p.secondary_opts
                },
            }
    return found


def _accepts(parameter):
    return {
        "required": parameter.required,
        "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
        "repeats": parameter.multiple,
        "choices": [str(choice) for choice in getattr(parameter.type, "choices", [])],
    }


def functions():
    return {
        name: [
            {"name": p.name, "positional": p.kind != p.KEYWORD_ONLY, "required": p.default is p.empty}
            for p in inspect.signature(getattr(gistools, name)).parameters.values()
            if p.kind != p.VAR_KEYWORD
        ]
        for name in gistools.__all__
    }


def algorithms():
    shared = _toml(PLUGIN / "parameters.toml")

    def kinds(entries):
        found = {}
        for entry in entries:
            own = {"like": entry} if isinstance(entry, str) else entry
            spec = {**shared.get(own.get("like"), {}), **own}
            if "each" in spec:
                found |= kinds(spec["each"])
            else:
                found[spec.get("name") or spec["flag"].lstrip("-").replace("-", "_").upper()] = spec["kind"]
        return found

    return {
        "gistools:" + name.replace(" ", "_").replace("-", "_"): kinds(entry["parameters"])
        for file in sorted(PLUGIN.glob("commands/*.toml"))
        for name, entry in _toml(file)["command"].items()
    }


def _toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def surface():
    return {
        "commands": commands(),
        "functions": functions(),
        "recipe_keys": {
            "sources": list(catalogue.source_keys()),
            "settings": [
                *recipe.SETTINGS,
                *(name for key in catalogue.source_keys().values() for name in key.settings),
            ],
            "options": recipe.option_names(),
        },
        "columns": {name: entry.type for name, entry in catalogue.columns().items()},
        "flags": list(catalogue.flags()),
        "algorithms": algorithms(),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
