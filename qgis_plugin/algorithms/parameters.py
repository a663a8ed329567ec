"""Each kind of parameter: how Processing shows it, and how its value goes on the command line."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from .. import catalogue, compat
from ..language import label, language
from ..maps.places import lambert93

Spec = dict[str, Any]  # one parameter, as `parameters.toml` describes it

OUTPUT_KINDS = ("layer_output", "raster_output", "file_output", "folder_output")


def specs(entries: list[str | Spec]) -> list[Spec]:
    """A command's parameters, with those that it shares with others looked up and overridden."""
    shared = catalogue.load("parameters")
    found: list[dict[str, Any]] = []
    for entry in entries:
        own = {"like": entry} if isinstance(entry, str) else entry
        base = shared[own["like"]] if "like" in own else {}
        found += specs(base["each"]) if "each" in base else [{**base, **own}]
    return [{"name": spec.get("flag", "").lstrip("-").replace("-", "_").upper(), **spec} for spec in found]


def definition(spec: Spec) -> QgsProcessingParameterDefinition:
    kind, named = spec["kind"], (spec["name"], label(spec))
    common = {"defaultValue": spec.get("default"), "optional": spec.get("optional", False)}
    if kind == "layer":
        parameter = QgsProcessingParameterFeatureSource(*named, [compat.ANY_TABLE], **common)
    elif kind == "column":
        parent = spec.get("of", "INPUT")
        parameter = QgsProcessingParameterField(
            *named, parentLayerParameterName=parent, allowMultiple=spec.get("many", False), **common
        )
    elif kind == "file" and spec.get("many"):
        parameter = QgsProcessingParameterMultipleLayers(*named, compat.ANY_FILE, **common)
    elif kind in ("file", "folder"):
        parameter = QgsProcessingParameterFile(
            *named, compat.FILE if kind == "file" else compat.FOLDER, **common
        )
    elif kind in ("integer", "number"):
        number_type = compat.INTEGER if kind == "integer" else compat.DOUBLE
        parameter = QgsProcessingParameterNumber(*named, number_type, **common)
    elif kind == "choice":
        parameter = QgsProcessingParameterEnum(*named, spec["choices"], usesStaticStrings=True, **common)
    elif kind == "language":
        parameter = QgsProcessingParameterEnum(
            *named, ["en", "fr"], False, language(), usesStaticStrings=True
        )
    elif kind == "switch":
        parameter = QgsProcessingParameterBoolean(*named, defaultValue=False)
    elif kind == "file_output":
        parameter = QgsProcessingParameterFileDestination(*named, spec["filter"], **common)
    else:
        parameter = {
            "text": QgsProcessingParameterString,
            "crs": QgsProcessingParameterCrs,
            "extent": QgsProcessingParameterExtent,
            "layer_output": QgsProcessingParameterFeatureSink,
            "raster_output": QgsProcessingParameterRasterDestination,
            "folder_output": QgsProcessingParameterFolderDestination,
        }[kind](*named, **common)
    if kind in OUTPUT_KINDS:
        parameter.setCreateByDefault(not common["optional"] or spec.get("offered", False))
    if spec.get("advanced"):
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def is_given(value: Any) -> bool:
    return not (value is None or value in ("", []) or (hasattr(value, "isValid") and not value.isValid()))


def values(
    algorithm: QgsProcessingAlgorithm, spec: Spec, parameters: dict[str, Any], context: QgsProcessingContext
) -> list[str]:
    """The texts of a parameter that is neither a layer nor an output; none if it was left empty."""
    kind, asked = spec["kind"], (parameters, spec["name"], context)
    if not is_given(parameters.get(spec["name"])):
        default = algorithm.parameterDefinition(spec["name"]).defaultValue()
        return [str(default)] if is_given(default) and kind != "switch" else []
    if kind == "switch":
        return [""] if algorithm.parameterAsBoolean(*asked) else []
    if kind == "integer":
        return [str(algorithm.parameterAsInt(*asked))]
    if kind == "number":
        return [repr(algorithm.parameterAsDouble(*asked))]
    if kind == "extent":
        box = algorithm.parameterAsExtent(*asked, lambert93())
        return [repr(side) for side in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())]
    if kind == "crs":
        crs = algorithm.parameterAsCrs(*asked)
        return [crs_text(crs)] if crs.isValid() else []
    if kind == "file" and spec.get("many"):
        return [str(Path(file).absolute()) for file in algorithm.parameterAsFileList(*asked)]
    if kind in ("file", "folder"):
        return [str(Path(algorithm.parameterAsFile(*asked)).absolute())]
    if kind == "column" and spec.get("many"):
        read = algorithm.parameterAsStrings if compat.VERSION >= 33200 else algorithm.parameterAsFields
        return read(*asked)
    text = algorithm.parameterAsString(*asked).strip()
    return text.replace(",", " ").split() if spec.get("many") else [text]


def crs_text(crs: Any) -> str:
    return crs.authid() if crs.authid().startswith(("EPSG:", "IGNF:")) else crs.toWkt()
