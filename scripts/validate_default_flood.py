"""Print the tables of docs/validation.md: python -m scripts.validate_default_flood"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from sklearn.metrics import average_precision_score, roc_auc_score

import gistools
from gistools.perils.flood import default_model
from gistools.row_labels import RowLabels
from scripts.fit_default_flood import fit
from scripts.flood_areas import DATA, Area, perigueux, val_d_oise

EXTRA_COLUMNS = ["site_hand_30km2_m", "site_hand_300km2_m", "valley_height_m", "submersion_m"]
# Towns and countryside scored from a DEM that ends 5 km beyond them, so that rivers enter unseen.
WINDOWS = {
    "Pontoise": (626_000, 6_878_000, 638_000, 6_888_000),
    "L'Isle-Adam": (638_000, 6_886_000, 652_000, 6_898_000),
    "Argenteuil": (636_000, 6_867_000, 648_000, 6_878_000),
    "Western Vexin": (595_000, 6_882_000, 615_000, 6_905_000),
}


def skill(flooded: NDArray[np.bool_], score: Any) -> str:
    return f"{roc_auc_score(flooded, score):.3f} / {average_precision_score(flooded, score):.2f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def ranking(areas: list[Area], variables: list[pd.DataFrame]) -> None:
    def fitted_on(index: int) -> list[Any]:
        curves = fit([variables[index]], [areas[index].flooded])
        return [
            default_model.score(v, RowLabels(len(v)), RowLabels(len(v)), curves)["flood_score"]
            for v in variables
        ]

    def scores(frames: list[pd.DataFrame], model: str | None = None) -> list[pd.Series]:
        return [gistools.score(frame, model=model)["flood_score"] for frame in frames]

    rankings = {
        "`flood_score`": scores(variables),
        "From the DEM alone": scores([area.variables(dem_alone=True) for area in areas]),
        "Fitted on Val-d'Oise only": fitted_on(0),
        "Fitted on Périgueux only": fitted_on(1),
        "Without the four extra columns": scores([v.drop(columns=EXTRA_COLUMNS) for v in variables]),
        "`hand_300km2_m` alone": [-v["hand_300km2_m"] for v in variables],
        "`--model published`": scores(variables, "published"),
    }
    for name, both in rankings.items():
        row(name, *(skill(area.flooded, score) for area, score in zip(areas, both, strict=True)))


def classes(areas: list[Area], scored: list[pd.DataFrame]) -> None:
    for name in ("very low", "low", "medium", "high", "very high"):
        members = [(frame["flood_class"] == name).to_numpy() for frame in scored]
        shares = [
            (inside.mean(), area.flooded[inside].mean()) for area, inside in zip(areas, members, strict=True)
        ]
        row(name, *(f"{100 * share:.1f} %" for pair in shares for share in pair))
    for area, frame in zip(areas, scored, strict=True):
        means = frame[["fluvial_probability", "fluvial_rate", "pluvial_rate"]].mean()
        row(area.name, f"{area.flooded.mean():.3f}", *(f"{mean:.2g}" for mean in means))


def stability(area: Area, reference: pd.DataFrame, change: str, box: Any = None, **options: Any) -> None:
    if box:
        keep = area.sites.intersects(shapely.box(*box)).to_numpy()
        area, reference = replace(area, sites=area.sites[keep], flooded=area.flooded[keep]), reference[keep]
        options["bounds"] = area.box(5000)
    changed = gistools.score(area.variables(dem_alone=True, **options))
    before, after = reference["flood_score"], changed["flood_score"]
    row(
        f"{area.name}, {change}",
        skill(area.flooded, before),
        skill(area.flooded, after),
        f"{before.corr(after, method='spearman'):.2f}",
        f"{100 * (reference['flood_class'] == changed['flood_class']).mean():.0f} %",
    )


def runoff_sites(area: Area, data: Any = DATA, count: int = 5000) -> Area:
    """Points on the mapped run-off axes, and as many at random in the department."""
    axes = gpd.read_file(data / "val-d-oise" / "runoff_axes.geojson", columns=[]).to_crs(2154).explode()
    land = gpd.read_file(data / "val-d-oise" / "communes.geojson", columns=[]).to_crs(2154).union_all()
    random, lines = np.random.default_rng(0), axes.geometry[axes.length > 0]
    chosen = random.choice(lines.to_numpy(), count, p=lines.length / lines.length.sum())
    on_axes = shapely.line_interpolate_point(chosen, random.random(count), normalized=True)
    x, y = random.uniform(land.bounds[:2], land.bounds[2:], (5 * count, 2)).T
    anywhere = shapely.points(x, y)[shapely.contains_xy(land, x, y)][:count]
    sites = gpd.GeoDataFrame(geometry=np.concatenate([on_axes, anywhere]), crs=2154)
    return replace(area, sites=sites, flooded=np.arange(len(sites)) < count)


def main() -> None:
    areas = [val_d_oise(), perigueux()]
    variables = [area.variables() for area in areas]
    print("Ranking")
    ranking(areas, variables)
    print("Classes and rates")
    classes(areas, [gistools.score(frame) for frame in variables])
    print("Stability")
    for area in areas:
        whole = gistools.score(area.variables(dem_alone=True))
        for metres in (150, 37.5):
            stability(area, whole, f"{metres} m cells", resolution=metres)
        for km in (8, 2):
            stability(area, whole, f"cut {km} km from the sites", bounds=area.box(1000 * km))
        for name, box in WINDOWS.items() if area is areas[0] else ():
            stability(area, whole, name, box)
    print("Run-off")
    axes = runoff_sites(areas[0])
    for label, dem_alone in (("With rivers and rain", False), ("DEM alone", True)):
        scored = gistools.score(axes.variables(dem_alone=dem_alone))
        columns = ("upstream_km2", "twi", "pluvial_rate", "flood_score")
        row(label, *(f"{roc_auc_score(axes.flooded, scored[name]):.2f}" for name in columns))


if __name__ == "__main__":
    main()
