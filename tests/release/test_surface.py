"""Nothing that a release offered is lost. The JSON files beside this one are never rewritten."""

import copy
import json
from pathlib import Path

import pytest

from tests.release.surface import surface

RELEASES = {file.stem: json.loads(file.read_text("utf-8")) for file in Path(__file__).parent.glob("*.json")}


def _narrower(then, now):
    return (
        now["required"] > then["required"]
        or now["values"] not in (then["values"], -1)
        or now["repeats"] < then["repeats"]
        or bool(now["choices"] and not set(then["choices"] or ["anything"]) <= set(now["choices"]))
    )


def _commands(then, now):
    for name, old in then.items():
        new = now.get(name)
        if new is None or len(new["arguments"]) < len(old["arguments"]):
            yield name
            continue
        if any(map(_narrower, old["arguments"], new["arguments"])):
            yield f"{name}: its arguments"
        if any(argument["required"] for argument in new["arguments"][len(old["arguments"]) :]):
            yield f"{name}: a new required argument"
        for flag, option in old["options"].items():
            if flag not in new["options"] or _narrower(option, new["options"][flag]):
                yield f"{name} {flag}"
        for flag in new["options"].keys() - old["options"].keys():
            if new["options"][flag]["required"]:
                yield f"{name} {flag}"


def _functions(then, now):
    for name, old in then.items():
        if name not in now:
            yield name
            continue
        new = {p["name"]: p for p in now[name]}
        order = [p["name"] for p in old if p["positional"]]
        if [p["name"] for p in now[name] if p["positional"]][: len(order)] != order:
            yield f"{name}: the order of its arguments"
        yield from (f"{name}({p['name']})" for p in old if p["name"] not in new)
        required = {p["name"] for p in old if p["required"]}
        yield from (f"{name}({key})" for key, p in new.items() if p["required"] and key not in required)


def lost(then, now):
    return [
        *_commands(then["commands"], now["commands"]),
        *_functions(then["functions"], now["functions"]),
        *(
            key
            for part, keys in then["recipe_keys"].items()
            for key in keys
            if key not in now["recipe_keys"][part]
        ),
        *(name for name, kind in then["columns"].items() if now["columns"].get(name) != kind),
        *(flag for flag in then["flags"] if flag not in now["flags"]),
        *(
            f"{algorithm} {name}"
            for algorithm, parameters in then["algorithms"].items()
            for name, kind in parameters.items()
            if now["algorithms"].get(algorithm, {}).get(name) != kind
        ),
    ]


@pytest.mark.parametrize("release", sorted(RELEASES))
def test_nothing_released_is_lost(release):
    assert lost(RELEASES[release], surface()) == []


@pytest.mark.parametrize(
    ("change", "reported"),
    [
        (lambda now: now["commands"].pop("drought cost"), "drought cost"),
        (lambda now: now["commands"]["score"]["options"].pop("--crs"), "score --crs"),
        (lambda now: now["commands"]["score"]["options"]["--layers"].update(required=True), "score --layers"),
        (lambda now: now["functions"]["score"].reverse(), "score: the order of its arguments"),
        (lambda now: now["functions"]["score"].pop(), "score(value)"),
        (lambda now: now["recipe_keys"]["sources"].remove("swi"), "swi"),
        (lambda now: now["columns"].update(flood_score="text"), "flood_score"),
        (lambda now: now["flags"].remove("swapped_xy"), "swapped_xy"),
        (lambda now: now["algorithms"]["gistools:score"].pop("LAYERS"), "gistools:score LAYERS"),
    ],
)
def test_a_loss_is_reported(change, reported):
    now = copy.deepcopy(RELEASES["0172c73"])
    change(now)
    assert lost(RELEASES["0172c73"], now) == [reported]
