"""A Processing algorithm made from the description of a command in `commands/*.toml`."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from .. import catalogue, compat
from ..child import toolkit
from ..child.exchange import Table, scratch_folder
from ..errors import Cancelled, in_words
from ..language import label, tr
from ..maps.results import dress, open_vector, set_credits
from .parameters import OUTPUT_KINDS, Spec, definition, is_given, specs, values

Parameters = dict[str, Any]

_WRITTEN_BY_TOOLKIT = (".gpkg", ".geojson", ".csv", ".xlsx", ".parquet")


class CommandAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, group: str, command: str) -> None:
        super().__init__()
        self._group, self._command = group, command
        self._entry = catalogue.load("commands")[group]["command"][command]
        self._words = self._entry.get("runs", command)
        self._specs = specs(self._entry["parameters"])
        self._tables: dict[str, Table] = {}

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self._group, self._command)

    def name(self) -> str:
        return self._command.replace(" ", "_").replace("-", "_")

    def displayName(self) -> str:
        return label(self._entry["title"])

    def groupId(self) -> str:
        return self._group

    def group(self) -> str:
        return label(catalogue.load("commands")[self._group]["title"])

    def icon(self) -> QIcon:
        return QIcon(catalogue.icon_path())

    def shortHelpString(self) -> str:
        paragraphs = [" ".join(part.split()) for part in label(self._entry["help"]).split("\n\n")]
        paragraphs.append(tr("On the command line: {0}", f"gistools {self._words} --help"))
        return "\n".join(html.escape(paragraph, quote=False) for paragraph in paragraphs)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for spec in self._specs:
            self.addParameter(definition(spec))

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Runs on the main thread, the only one that may look at the project's layers."""
        for name in (spec["name"] for spec in self._specs if spec["kind"] == "layer"):
            if is_given(parameters.get(name)):
                self._tables[name] = self._table(name, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        try:
            with scratch_folder() as folder:
                return self._run(parameters, context, feedback, folder)
        except Cancelled:
            message = tr("Cancelled. Earlier outputs are as they were.")
        except QgsProcessingException as error:
            message = str(error)
        except Exception as error:
            message = in_words(error)
        finally:
            self._tables.clear()  # an open source would lock its file
        raise QgsProcessingException(message)

    def _table(self, name: str, parameters: Parameters, context: QgsProcessingContext) -> Table:
        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, name))
        # A site with a faulty outline is still a site: the toolkit accounts for every row.
        table = Table.of_source(
            source, lambda: source.getFeatures(QgsFeatureRequest(), compat.KEEP_INVALID_GEOMETRIES)
        )
        given = parameters[name]
        partial = isinstance(given, QgsProcessingFeatureSourceDefinition)
        if layer := self.parameterAsVectorLayer({name: given.source if partial else given}, name, context):
            table.note_origin(layer, partial=partial)
        return table

    def _run(
        self,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        folder: Path,
    ) -> Parameters:
        toolkit.executable()  # before a long copy
        outputs = {
            spec["name"]: self._destination(spec, parameters, context, folder)
            for spec in self._specs
            if spec["kind"] in OUTPUT_KINDS
            and (is_given(parameters.get(spec["name"])) or not spec.get("optional"))
        }
        arguments = self._words.split()
        for spec in self._specs:
            name = spec["name"]
            if name in self._tables:
                path, options = self._tables[name].as_file(folder, feedback, sheets=spec.get("sheets", False))
                texts, arguments = [str(path)], arguments + options
            elif name in outputs:
                texts = [str(outputs[name])]
            else:
                texts = (
                    []
                    if spec["kind"] in ("layer", *OUTPUT_KINDS)
                    else values(self, spec, parameters, context)
                )
            if spec["kind"] == "extent" and texts:
                arguments += [spec["flag"], *texts]
            else:
                arguments += [_argument(spec, text) for text in texts]
        feedback.pushCommandInfo(" ".join(["gistools", *arguments]))
        if printed := toolkit.run(arguments, feedback).strip():
            feedback.pushConsoleInfo(printed)
        results = {}
        for name, path in outputs.items():
            copied = folder in path.parents
            results[name] = (
                self._fill_sink(name, path, parameters, context, feedback) if copied else str(path)
            )
            self._style_on_loading(results[name], parameters, context, feedback)
        return results

    def _destination(
        self, spec: Spec, parameters: Parameters, context: QgsProcessingContext, folder: Path
    ) -> Path:
        """Where the toolkit writes: the user's file if it can, otherwise a file to copy from."""
        name = spec["name"]
        given = parameters.get(name)
        if isinstance(given, QgsProcessingOutputLayerDefinition):
            given = given.sink.valueAsString(context.expressionContext())[0]
        if isinstance(given, str):
            for table in self._tables.values():
                table.refuse_overwrite(given)
        if spec["kind"] == "layer_output":
            is_file = isinstance(given, str) and not given.startswith(("memory:", "ogr:"))
            if not (is_file and str(given).lower().endswith(_WRITTEN_BY_TOOLKIT)):
                return folder / f"{name.lower()}.gpkg"
        is_layer = spec["kind"] in ("layer_output", "raster_output")
        read = self.parameterAsOutputLayer if is_layer else self.parameterAsFileOutput
        return Path(read({name: "TEMPORARY_OUTPUT", **parameters}, name, context)).absolute()

    def _fill_sink(
        self,
        name: str,
        path: Path,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> str:
        layer = open_vector(path, label(self._entry["title"]))
        sink, identifier = self.parameterAsSink(
            parameters, name, context, layer.fields(), layer.wkbType(), layer.crs()
        )
        if sink is None:
            raise QgsProcessingException(self.invalidSinkError(parameters, name))
        Table.of_source(layer, layer.getFeatures).copy_to(sink, feedback)
        return identifier

    def _style_on_loading(
        self,
        output: str,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        loaded = [
            key for key in context.layersToLoadOnCompletion() if key == output or Path(key) == Path(output)
        ]
        if not loaded:
            return
        has_store = is_given(parameters.get("LAYERS"))
        store = self.parameterAsFile(parameters, "LAYERS", context) if has_store else None
        credits = toolkit.info(store, feedback)["credits"] if store else []
        styler = _Styler(self._entry.get("draw", []), credits)
        _Styler.waiting.append(styler)
        context.layerToLoadOnCompletionDetails(loaded[0]).setPostProcessor(styler)


def _argument(spec: Spec, text: str) -> str:
    """A value is joined to its option, so that one beginning with a dash is never taken for another."""
    if "flag" not in spec:
        return text
    return spec["flag"] if spec["kind"] == "switch" else f"{spec['flag']}={text}"


class _Styler(QgsProcessingLayerPostProcessorInterface):
    waiting: list[_Styler] = []  # noqa: RUF012 (QGIS holds no Python reference to them)

    def __init__(self, columns: list[str], credits: list[str]) -> None:
        super().__init__()
        self._columns, self._credits = columns, credits

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        try:
            if isinstance(layer, QgsVectorLayer):
                dress(layer, self._columns, self._credits)
            else:
                layer.loadDefaultStyle()  # Processing opens its outputs without the style beside them
                set_credits(layer, self._credits)
        except Exception as error:
            feedback.reportError(in_words(error))
