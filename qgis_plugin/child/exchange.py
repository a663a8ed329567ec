"""Hand any QGIS layer to the toolkit as a file."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsFeatureSource,
    QgsMapLayer,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QUrl

from ..errors import Cancelled, PluginError
from ..language import tr
from .geopackage import count_layers

_TEXT_FILES = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xls", ".ods")


@dataclass
class Table:
    """What a background job needs of a layer, taken beforehand on the main thread."""

    name: str
    fields: Any
    geometry_type: Any
    crs: Any
    count: int
    features: Callable[[], QgsFeatureIterator]
    origin: Path | None = None  # the file behind the layer
    whole: bool = False  # the layer is that file as it stands, so the toolkit can read it in place
    sheet: str | None = None

    @classmethod
    def of_source(cls, source: QgsFeatureSource, features: Callable[[], QgsFeatureIterator]) -> Table:
        described = source.sourceName(), source.fields(), source.wkbType(), source.sourceCrs()
        return cls(*described, source.featureCount(), features)

    @classmethod
    def of_file(cls, path: Path, name: str) -> Table:
        """A file that only the toolkit opens."""
        return cls(name, None, None, None, 0, QgsFeatureIterator, path, whole=True)

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer, *, selected_only: bool = False) -> Table:
        snapshot, request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
        table = cls.of_source(layer, lambda: snapshot.getFeatures(request))
        if selected_only:
            request.setFilterFids(layer.selectedFeatureIds())
            table.count = layer.selectedFeatureCount()
        table.note_origin(layer, partial=selected_only)
        return table

    def note_origin(self, layer: QgsVectorLayer, *, partial: bool) -> None:
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        self.origin = file_of(layer)
        if not self.origin or partial or layer.providerType() != "ogr" or _differs_from_its_file(layer):
            return
        suffix = self.origin.suffix.lower()
        if suffix == ".gpkg":
            self.whole = count_layers(self.origin) == 1
        elif not layer.isSpatial() and not parts.get("layerId"):
            # The toolkit reads title rows, old encodings and leading zeros better than QGIS's defaults.
            self.whole = suffix in _TEXT_FILES + _WORKBOOKS
            self.sheet = parts.get("layerName") or None if suffix in _WORKBOOKS else None

    def as_file(
        self, folder: Path, feedback: QgsProcessingFeedback, *, sheets: bool
    ) -> tuple[Path, list[str]]:
        """A file with these rows, and the options to read it. `sheets`: the command takes `--sheet`."""
        if self.origin and self.whole and (sheets or not self.sheet):
            return self.origin, [f"--sheet={self.sheet}"] if self.sheet else []
        path = Path(tempfile.mkdtemp(dir=folder)) / f"{file_stem(self.name)}.gpkg"
        self.write(path, feedback)
        return path, []

    def write(self, path: Path, feedback: QgsProcessingFeedback) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName, options.fileEncoding = "GPKG", "sites", "UTF-8"
        # Left to their defaults, these would take over a user's own `fid` or `geom` column.
        options.layerOptions = ["FID=gistools_row", "GEOMETRY_NAME=gistools_shape", "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(
            str(path), self.fields, self.geometry_type, self.crs, QgsCoordinateTransformContext(), options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise PluginError(tr("{0} could not be copied: {1}", self.name, writer.errorMessage()))
            self.copy_to(writer, feedback)
        finally:
            del writer  # closes the file

    def copy_to(self, sink: QgsFeatureSink, feedback: QgsProcessingFeedback) -> None:
        feedback.setProgressText(tr("Copying {0}", self.name))
        for done, feature in enumerate(self.features()):
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise PluginError(tr("{0} could not be copied: {1}", self.name, sink.lastError()))
            if done % 2000 == 0:
                if feedback.isCanceled():
                    raise Cancelled
                feedback.setProgress(100 * done / max(self.count, done + 1))

    def refuse_overwrite(self, output: str | Path) -> None:
        """The toolkit may only see a copy, so it cannot make this check itself."""
        if self.origin and Path(output).exists() and self.origin.samefile(output):
            raise PluginError(tr("{0} is the file of an input layer. Choose another output.", output))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for copies of layers, whose path is kept out of error messages."""
    with tempfile.TemporaryDirectory(prefix="gistools-") as folder:
        try:
            yield Path(folder)
        except PluginError as error:
            copies = re.escape(folder) + r"[\\/]\w+[\\/]([\w-]+)\.gpkg"
            raise PluginError(re.sub(copies, r"\1", str(error))) from error


def file_of(layer: QgsMapLayer) -> Path | None:
    if layer.providerType() == "delimitedtext":
        path = QUrl(layer.source()).toLocalFile()
    else:
        path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).absolute() if path and Path(path).is_file() else None


def file_stem(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[:60].strip("_") or "sites"


def _differs_from_its_file(layer: QgsVectorLayer) -> bool:
    provider = layer.dataProvider()
    return bool(
        layer.subsetString()
        or layer.isEditable()
        or layer.fields().names() != provider.fields().names()
        or (layer.isSpatial() and (layer.crs() != provider.crs() or "|geometrytype=" in layer.source()))
    )
