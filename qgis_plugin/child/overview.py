"""A large portfolio by commune: from afar a million dots hide each other, and take long to draw."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from qgis.core import QgsFeature, QgsProcessingFeedback, QgsVectorLayer

from .. import catalogue
from ..language import tr
from . import geopackage
from .exchange import Table

MANY_SITES = 100_000
_TOLERANCE_METRES = 100


def path_for(scored: Path) -> Path:
    return scored.with_suffix(".communes.gpkg")


def write(scored: Path, perils: list[str], communes: str, feedback: QgsProcessingFeedback) -> None:
    """Each commune that has sites, with their mean score and its class."""
    means = geopackage.means_by(scored, "commune_code", [f"{peril}_score" for peril in perils])
    outlines = QgsVectorLayer(communes, "", "ogr")
    fields = "".join(f"&field={peril}_score:double&field={peril}_class:string" for peril in perils)
    model = QgsVectorLayer(
        f"MultiPolygon?crs=EPSG:2154&field=commune_code:string{fields}", tr("Communes"), "memory"
    )

    def features() -> Iterator[QgsFeature]:
        for commune in outlines.getFeatures():
            if scores := means.get(commune["commune_code"]):
                feature, shape = QgsFeature(model.fields()), commune.geometry()
                shape = shape.simplify(_TOLERANCE_METRES) or shape
                shape.convertToMultiType()
                feature.setGeometry(shape)
                figures = [figure for score in scores for figure in (score, _class_of(score))]
                feature.setAttributes([commune["commune_code"], *figures])
                yield feature

    table = Table.of_source(model, features)
    table.count = len(means)
    table.write(path_for(scored), feedback)


def _class_of(score: float | None) -> str | None:
    classes = catalogue.load("classes")["class"]
    return None if score is None else [entry["name"] for entry in classes if entry["from"] <= score][-1]
