"""A fitted model's file: versioned JSON of numbers and names only, checked in full when read."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from gistools import __version__
from gistools.errors import InputError
from gistools.formats.text import open_text
from gistools.language import tr
from gistools.perils.flood.glm import LINKS, Glm
from gistools.perils.flood.model import CATEGORIES, PARTS, FloodModel, Part
from gistools.perils.flood.trees import Tree, Trees

FORMAT, FORMAT_VERSION = "gistools flood model", 1
MAX_DEPTH = 200


def model_text(model: FloodModel, training: dict[str, Any]) -> str:
    """`training` says how the model was made; it is for people, and is not read back."""
    assert model.ranges is not None
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"gistools {__version__}",
        "training": training,
        "variables": {
            name: {"typical": typical, "lowest": model.ranges[name][0], "highest": model.ranges[name][1]}
            for name, typical in model.typical.items()
        },
        "categories": model.categories,
        "cut": model.cut,
        "parts": {name: _describe(part) for name, part in model.parts.items()},
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _describe(part: Part) -> dict[str, Any]:
    if isinstance(part, Glm):
        return {"kind": "glm", **vars(part)}
    assert isinstance(part, Trees)
    trees = [{name: array.tolist() for name, array in tree._asdict().items()} for tree in part.trees]
    head = {"kind": "trees", "link": part.link, "intercept": part.intercept}
    return {**head, "variables": part.variables, "trees": trees}


def read_model(path: Path) -> FloodModel:
    cure = tr("Give --model a file written by gistools fit, or the word published.")
    if not path.is_file():
        raise InputError(path, tr("there is no such model file"), cure)
    try:
        with open_text(path) as file:
            document = json.load(file)
        _require(document["format"] == FORMAT, "format")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(path, tr("this is not a gistools flood model, or it is cut short"), cure) from error
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = tr(
            "the model has format {version}, newer than this gistools reads ({format_version})",
            version=version,
            format_version=FORMAT_VERSION,
        )
        raise InputError(path, cause, tr("Upgrade gistools."))
    try:
        _require(version == 1, "format_version")
        return _model(document)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        fault = tr("{error} is missing", error=error) if isinstance(error, KeyError) else error
        raise InputError(
            path, tr("the model is damaged ({fault})", fault=fault), tr("Run gistools fit again.")
        ) from error


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(tr("invalid {what}", what=what))


def _number(value: Any) -> float:
    _require(isinstance(value, int | float) and math.isfinite(value), f"number {str(value)[:20]}")
    return float(value)


def _model(document: dict[str, Any]) -> FloodModel:
    variables = document["variables"]
    parts = {name: _part(entry) for name, entry in document["parts"].items()}
    _require(parts and set(parts) <= set(PARTS), "parts")
    _require(all(name in variables for part in parts.values() for name in part.variables), "variables")
    _require(all(";" not in name.partition("=")[0] for name in variables), "variable name")
    _require(set(document["categories"]) <= set(CATEGORIES), "categories")
    cut = None if document["cut"] is None else _number(document["cut"])
    _require(cut is None or 0 <= cut <= 1, "cut")
    return FloodModel(
        parts,
        {name: _number(entry["typical"]) for name, entry in variables.items()},
        {name: (_number(entry["lowest"]), _number(entry["highest"])) for name, entry in variables.items()},
        cut,
        {name: [str(value) for value in values] for name, values in document["categories"].items()},
    )


def _part(entry: dict[str, Any]) -> Part:
    link, intercept = entry["link"], _number(entry["intercept"])
    _require(link in LINKS, "link")
    if entry["kind"] == "glm":
        return Glm(link, intercept, {name: _number(value) for name, value in entry["coefficients"].items()})
    _require(entry["kind"] == "trees" and entry["trees"], "kind")
    variables = entry["variables"]
    _require(isinstance(variables, list) and variables and len(set(variables)) == len(variables), "variables")
    return Trees(link, intercept, variables, [_tree(tree, len(variables)) for tree in entry["trees"]])


def _tree(entry: dict[str, Any], variables: int) -> Tree:
    """The compiled walk checks no index, so every one is checked here."""
    tree = Tree(**{name: np.array(entry[name]) for name in Tree._fields})
    size = tree.value.size
    _require(size and all(array.shape == (size,) for array in tree), "tree size")
    _require(all(array.dtype.kind == "i" for array in (tree.feature, tree.left, tree.right)), "tree index")
    _require(all(array.dtype.kind in "if" and np.isfinite(array).all() for array in tree), "tree value")
    inner = np.flatnonzero(tree.left >= 0)
    children = np.concatenate([tree.left[inner], tree.right[inner]])
    _require(np.array_equal(np.sort(children), np.arange(1, size)), "tree shape")
    _require((children > np.tile(inner, 2)).all() and tree.depth() <= MAX_DEPTH, "tree order")
    _require(((tree.feature[inner] >= 0) & (tree.feature[inner] < variables)).all(), "tree feature")
    return tree
