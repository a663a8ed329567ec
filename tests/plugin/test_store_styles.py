"""The `.qml` files of a store, read by QGIS alone."""

import numpy as np

from gistools import catalogue
from gistools.formats.cog import write_cog
from gistools.formats.rasters import Grid
from gistools.store.family import Layer
from gistools.store.store import open_store
from gistools.store.styles import write_styles

STYLES = catalogue.load("styles")


def test_every_layer_of_a_store_opens_in_its_own_colours(qgis, demo):
    store = open_store(demo / "store")
    rasters, vectors = (
        {name: store.file(name) for name, layer in store.layers.items() if layer.kind == kind}
        for kind in ("raster", "vector")
    )
    legends = qgis("styles.open_layers", rasters=rasters, vectors=vectors)
    assert {"elevation_m", "land_cover_code", "clay", "communes", "river"} <= set(legends)
    for name, legend in legends.items():
        style = catalogue.styles()[store.layers[name].style or {"rain": "rain_mean_mm"}.get(name, name)]
        expected = list(style.colours) or [c.colour for c in style.categories] or [style.line]
        assert [colour for _, colour in legend] == expected, name


def test_a_class_includes_its_lower_limit_and_no_data_is_grey(qgis, tmp_path):
    slopes = np.array([[0.0099, 0.01, 0.02, 0.2, 7, -9999]], dtype=np.float32)
    write_cog(tmp_path / "slope.tif", slopes, Grid(600_000, 6_900_000, 25, 1, 6), -9999)
    write_styles(tmp_path, {"slope": Layer("slope.tif")})
    *known, unknown = qgis("styles.colours_of_cells", path=tmp_path / "slope.tif")
    assert STYLES["slope"]["breaks"] == [0.005, 0.01, 0.02, 0.05, 0.1, 0.2]
    assert [colour for colour, _ in known] == [STYLES["slope"]["colours"][rank] for rank in (1, 2, 3, 6, 6)]
    assert len(set(bytes.fromhex(unknown[0][1:]))) == 1 and unknown[1] > 0
