"""Scenarios of the Processing provider."""

from pathlib import Path

import processing
from desktop import add_layer, children, column, environment, legend, wait_until
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
)


class Recorder(QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.steps, self.errors, self.percents = [], [], []
        self.progressChanged.connect(self.percents.append)

    def setProgressText(self, text):
        self.steps.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


def describe():
    provider = QgsApplication.processingRegistry().providerById("gistools")
    return {
        algorithm.id(): {
            "title": algorithm.displayName(),
            "help": algorithm.shortHelpString(),
            "needs": [
                parameter.name()
                for parameter in algorithm.parameterDefinitions()
                if not parameter.flags() & parameter.FlagOptional and parameter.defaultValue() is None
            ],
        }
        for algorithm in provider.algorithms()
    }


def run(algorithm, parameters, variables=None):
    feedback = Recorder()
    try:
        with environment(**variables or {}):
            results = processing.run(f"gistools:{algorithm}", parameters, feedback=feedback)
    except QgsProcessingException as error:
        return {"error": str(error)}
    return {"results": results, "steps": feedback.steps, "percents": feedback.percents}


def run_and_load(algorithm, parameters):
    processing.runAndLoadResults(f"gistools:{algorithm}", parameters)
    return [
        {
            "rows": layer.featureCount(),
            "legend": legend(layer) if layer.isSpatial() else [],
            "styles": layer.styleManager().styles(),
            "aliases": layer.attributeAliases(),
            "credits": layer.metadata().rights(),
        }
        for layer in QgsProject.instance().mapLayers().values()
    ]


def run_and_load_raster(algorithm, parameters):
    processing.runAndLoadResults(f"gistools:{algorithm}", parameters)
    (layer,) = QgsProject.instance().mapLayers().values()
    return {
        "bounds": layer.extent().toRectF().getCoords(),
        "legend": [[text, colour.name()] for text, colour in layer.legendSymbologyItems()],
    }


def score_scratch_layer(points, crs, store, *, buildings=False, selected=None):
    """`points` are in degrees; None is a row without a geometry. The fields bear awkward names."""
    kind = "Polygon" if buildings else "Point"
    layer = add_layer(f"{kind}?crs={crs}&field=fid:string&field=geom:string", "mes sites / été", "memory")
    transform = QgsCoordinateTransform(
        QgsCoordinateReferenceSystem("EPSG:4326"), layer.crs(), QgsProject.instance()
    )
    for point in points:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(["01053", "é"])
        if point:
            shape = QgsGeometry.fromPointXY(transform.transform(QgsPointXY(*point)))
            feature.setGeometry(shape.buffer(5, 4) if buildings else shape)
        layer.dataProvider().addFeature(feature)
    layer.selectByIds(selected or [])
    source = QgsProcessingFeatureSourceDefinition(layer.id(), True) if selected else layer
    scored = processing.run("gistools:score", {"INPUT": source, "LAYERS": store, "OUTPUT": "memory:"})[
        "OUTPUT"
    ]
    return {name: column(scored, name) for name in scored.fields().names()}


def enrich_then_score_in_a_model(sites, store):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("chain")
    first, second = (QgsProcessingModelChildAlgorithm(f"gistools:{name}") for name in ("enrich", "score"))
    first.setChildId("enrich")
    first.addParameterSources("INPUT", [source.fromStaticValue(sites)])
    first.addParameterSources("LAYERS", [source.fromStaticValue(store)])
    second.setChildId("score")
    second.addParameterSources("INPUT", [source.fromChildOutput("enrich", "OUTPUT")])
    output = QgsProcessingModelOutput("scored", "scored")
    output.setChildId("score")
    output.setChildOutputName("OUTPUT")
    second.setModelOutputs({"scored": output})
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(second)
    model.updateDestinationParameters()
    (name,) = (parameter.name() for parameter in model.destinationParameterDefinitions())
    return column(processing.run(model, {name: "memory:"})[name], "flood_score")


def cancel(parameters, variables=None, ready=None):
    """Cancel a background run once its child has started, or has written the file `ready`."""
    context, feedback, ended = QgsProcessingContext(), Recorder(), []
    algorithm = QgsApplication.processingRegistry().algorithmById("gistools:score")
    with environment(**variables or {}):
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(lambda succeeded, _: ended.append(succeeded))
        QgsApplication.taskManager().addTask(task)
        wait_until(lambda: children() and (ready is None or Path(ready).exists()))
        task.cancel()
        wait_until(lambda: ended, 60)
    return {"succeeded": ended[0], "children": children()}
