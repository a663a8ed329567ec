"""Flood scores from variables: with the default model, the published GLMs or a model fitted by the user."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.flood import default_model, official_maps, published, valley_model
from gistools.perils.flood import inputs as model_inputs
from gistools.perils.flood.drivers import add_drivers
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.model import PARTS, FloodModel, Part, is_attribute
from gistools.perils.flood.scale import score_from_rate
from gistools.row_labels import RowLabels


def load_flood_model(name_or_path: str | Path | None) -> FloodModel | None:
    """The model that `--model` names: `published`, a fitted model's file, or None for the default."""
    if name_or_path is None or name_or_path == "default":
        return None
    if name_or_path == "published":
        parts: dict[str, Part] = {name: published.published_glm(name) for name in PARTS}
        return FloodModel(
            parts, {v: model_inputs.typical(v) for part in parts.values() for v in part.variables}
        )
    from gistools.perils.flood.model_file import read_model

    return read_model(Path(name_or_path))


def score_flood(
    variables: pd.DataFrame, model: FloodModel | None, flags: RowLabels, drivers: RowLabels
) -> dict[str, Floats]:
    """`flood_score`, `fluvial_probability` and the two rates; nothing if the model has no column to read."""
    if model is None:
        return official_maps.apply(default_model.score(variables, flags, drivers), variables, flags, drivers)
    if not model.source_columns(variables):
        if model.ranges is None:
            return {}
        _refuse_without_columns(model)
    inputs = model.inputs(variables, flags)
    found, effects = {}, {}
    for name, part in model.parts.items():
        values, effects[name] = part.explain(inputs, len(variables), model.typical)
        # Stand-ins may complete what is known of a site, never replace all of it.
        sources = model.source_columns(variables, name) or model.source_columns(variables)
        found[name] = np.where(variables[sources].notna().any(axis=1), values, np.nan) if sources else values
    if len(found) < len(PARTS):
        found = _unfitted_parts(variables, model, flags, drivers) | found

    pluvial, probability = found["pluvial_rate"], found["fluvial_probability"]
    exposed = probability if model.cut is None else np.heaviside(probability - model.cut, 1)
    fluvial = exposed * found["rate_if_exposed"]
    pluvial_share = pluvial / np.maximum(pluvial + fluvial, 1e-300)
    on_total: dict[str, Floats] = {}
    for name, of_part in effects.items():
        share = pluvial_share if name == "pluvial_rate" else 1 - pluvial_share
        for variable, effect in of_part.items():
            on_total[variable] = on_total.get(variable, 0) + share * effect
    add_drivers(drivers, on_total, inputs, model.typical)
    return {
        "flood_score": score_from_rate(pluvial + fluvial),
        "fluvial_probability": probability,
        "fluvial_rate": fluvial,
        "pluvial_rate": pluvial,
    }


def _refuse_without_columns(model: FloodModel) -> None:
    needed = [name for name in model.typical if not is_attribute(name)]
    if needed:
        raise InputError(
            "--model",
            tr("none of the model's variables is available ({names})", names=", ".join(needed)),
            tr("Give --layers a store that has them."),
        )


def _unfitted_parts(
    variables: pd.DataFrame, model: FloodModel, flags: RowLabels, drivers: RowLabels
) -> dict[str, Floats]:
    """The valley model's values for what was not fitted, or the published ones where it has no terrain."""
    keeps_probability = "fluvial_probability" not in model.parts
    default = valley_model.score(
        variables, flags, drivers if keeps_probability else RowLabels(len(variables))
    )
    parts = {}
    for name in set(PARTS) - set(model.parts):
        if name in default:
            parts[name] = default[name]
        elif name == "pluvial_rate":
            parts[name] = valley_model.pluvial_rate(variables, flags)
        elif default:
            parts[name] = default["fluvial_rate"] / np.maximum(default["fluvial_probability"], 1e-300)
        else:
            parts[name] = getattr(published, name)(variables, flags)
    return parts
