import io
import math
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RAIN_TERM = 0.06636  # of the published pluvial GLM, per mm
# Dunkirk's cell, whose extreme rain is 20 mm in the store, and Bonifacio's, with 30 mm.
REFERENCE = "# Modele : A\n# Point;Période;NORPQ99\n18946;REF;20\n139;REF;30\n"
SITES = """id,longitude,latitude,code_commune,sum_insured,line
a,2.6209,51.0494,59183,100000,Home
b,2.6209,51.0494,59183,300000,Farm
c,9.1495,41.3373,2A041,200000,Home
d,,,59183,50000,Home
e,2.6209,51.0494,59183,,Home
f,3,46,03001,1000,Home
"""


def tracc(model, change, days=10, cells=(18946, 139)):
    records = "".join(f"{cell};GWL20;99;{100 + days};{days};{change};\n" for cell in cells)
    return f"# Modele : {model}\n# Point;Niveau;NORRRq99_yr;NORSWI04_yr;ASWI04_yr;ARRRq99_yr;\n{records}"


def rise(mm):
    return 100 * math.expm1(RAIN_TERM * mm)


@pytest.fixture(scope="module")
def store(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("projection")
    (folder / "rain.txt").write_text(REFERENCE, encoding="utf-8")
    (folder / "recipe.toml").write_text('[sources]\nrain = "rain.txt"\n')
    run("build", folder / "recipe.toml", "-o", folder / "store")
    return folder / "store"


@pytest.fixture
def project(run, store, tmp_path):
    def project(files, *options, code=0):
        (tmp_path / "sites.csv").write_text(SITES)
        (tmp_path / "climate").mkdir(exist_ok=True)
        for name, text in files.items() if isinstance(files, dict) else enumerate(files):
            (tmp_path / "climate" / f"{name}.txt").write_text(text, encoding="utf-8")
        arguments = [tmp_path / "sites.csv", "--layers", store, "--climate", tmp_path / "climate", *options]
        result = run("project", "--model", "published", *arguments, "-o", tmp_path / "out.csv", code=code)
        return (
            result.output
            if code
            else (pd.read_csv(tmp_path / "out.csv", dtype={"department_code": str}), result.output)
        )

    return project


def test_relative_changes_apply_to_the_stores_rain(project):
    table, said = project([tracc("A", 0, 0), tracc("B", 0.1, 10), tracc("C", 0.3, 40)])
    assert table[["quantile", "department_code"]].values.tolist() == [
        [quantile, department] for quantile in (0.05, 0.5, 0.95) for department in ("2A", "59")
    ]
    by_model = [[rise(rain * change) for rain in (30, 20)] for change in (0, 0.1, 0.3)]
    expected = np.quantile(by_model, [0.05, 0.5, 0.95], axis=0).ravel()
    assert table["pluvial_change_pct"].tolist() == pytest.approx(expected, abs=1e-3)
    north = table[table["department_code"] == "59"]
    assert north["dry_soil_days_change"].tolist() == [1, 10, 37]
    assert north[["models", "sites", "sites_not_projected", "sum_insured"]].iloc[0].tolist() == [
        3,
        2,
        2,
        400_000,
    ]
    for words in (
        "6 sites in, 3 projected",
        "1 no usable position",
        "1 no sum insured",
        "1 outside the store",
        "held constant",
    ):
        assert words in said


def test_quantiles_are_those_of_the_models_totals(project):
    def wet_in(cell, model):
        return tracc(model, 0.3, cells=[cell]) + tracc(model, 0, cells={18946, 139} - {cell}).splitlines()[-1]

    models = [wet_in(18946, "A"), wet_in(139, "B")]
    places, _ = project(models)
    corsica, north = places["pluvial_aal_reference"][:2]
    alone = [rise(6) * north / (north + corsica), rise(9) * corsica / (north + corsica)]
    table, _ = project(models, "--by", "total")
    assert table["pluvial_change_pct"].tolist() == pytest.approx(
        np.quantile(alone, [0.05, 0.5, 0.95]), abs=1e-3
    )


def test_beyond_the_fitted_rain_loss_grows_in_proportion(project):
    table, _ = project([tracc("A", 1)])
    # Bonifacio goes from 30 mm to 60: by the model up to 40, and then by half.
    assert table["pluvial_change_pct"][0] == pytest.approx(
        100 * (math.exp(RAIN_TERM * 10) * 1.5 - 1), abs=1e-3
    )


def test_the_default_model_follows_a_power_of_the_change_in_rain(project):
    table, _ = project([tracc("A", 0.12)], "--model", "default")
    assert table["pluvial_change_pct"].tolist() == pytest.approx([23] * 6, abs=0.5)  # the study's medians
    assert table["flood_aal"].isna().all()  # the store has no terrain


def test_a_model_with_a_gap_takes_the_others_median_there(project):
    table, said = project([tracc("A", 0.1), tracc("B", 0.3, cells=[18946])])
    assert "model B has 1 of the 2 cells" in said
    assert table["pluvial_change_pct"][::2].tolist() == pytest.approx([rise(3)] * 3, abs=1e-3)


def test_groups_sites_and_cells_agree_whatever_the_chunks(project, tmp_path, monkeypatch):
    monkeypatch.setattr("gistools.perils.flood.projection.job.CHUNK_ROWS", 2)
    more = ["--sites", tmp_path / "by-site.csv", "--cells", tmp_path / "cells.csv"]
    table, _ = project([tracc("A", 0.1)], "--by", "line", "--by", "region", *more)
    sites, median = pd.read_csv(tmp_path / "by-site.csv"), table[table["quantile"] == 0.5]
    assert median[["line", "region_code"]].values.tolist() == [["Farm", 32], ["Home", 32], ["Home", 94]]
    assert median["pluvial_aal"].tolist() == pytest.approx(list(sites["pluvial_aal_GWL20_q50"][[1, 0, 2]]))
    assert sites["pluvial_change_pct_GWL20_q50"].notna().tolist() == [True, True, True, False, True, False]
    assert pd.read_csv(tmp_path / "cells.csv")["rain_q99_mm"].tolist() == [33, 22] * 3


@pytest.mark.parametrize(
    ("files", "warned"),
    [
        (["# Point;Contexte;Période;NORPQ99;APQ99\n18946;RCP8.5;H3;44;4\n"], False),
        (["# Point;Contexte;Période;NORPQ99\n18946;RCP8.5;H3;44\n18946;REF;REF;40\n"], False),
        (["# Point;Contexte;Période;NORPQ99\n18946;RCP8.5;H3;22\n"], True),
        (["# Point;Contexte;Période;NORPQ99;ATAV;APQ99\n18946;RCP8.5;H3;22;0;0\n"], True),
    ],
)
def test_horizons_with_a_change_a_reference_or_neither(project, files, warned):
    table, said = project(files)
    assert set(table["scenario"]) == {"RCP8.5 H3"}
    assert table["pluvial_change_pct"].tolist() == pytest.approx([rise(2)] * 3, abs=1e-3)
    assert "1 outside the climate files" in said
    assert ("bias included" in said) == warned


def test_quantiles_taken_by_the_portal_are_kept(project):
    table, _ = project([tracc("Q50", 0.1), tracc("Q95", 0.2)], "--by", "total")
    assert table[["quantile", "rain_q99_change_pct"]].values.tolist() == [[0.5, 10], [0.95, 20]]


def test_daily_series_with_and_without_bias_correction(project, tmp_path):
    def series(first, rain):
        days = pd.date_range(f"{first}-01-01", f"{first + 29}-12-31")
        values = rain(np.linspace(0, 10, len(days)))
        return pd.DataFrame({"date": days, "lat": 51.0494, "lon": 2.6209, "rr": values}).to_csv(index=False)

    files = {"m_historical": series(1976, lambda mm: mm), "m_rcp85": series(2071, lambda mm: 0.8 * mm)}
    table, _ = project(files)
    assert table[["scenario", "rain_q99_change_pct"]].iloc[1].tolist() == ["RCP8.5 H3", -20]
    (tmp_path / "observed.csv").write_text(series(1976, lambda mm: mm**2))
    table, _ = project(files, "--observed", tmp_path / "observed.csv")
    assert table["rain_q99_change_pct"][1] == pytest.approx(100 * (0.8**2 - 1), abs=1)


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ([], [], "no climate file"),
        ([REFERENCE], [], "reference period only"),
        (["# Point;Niveau;NORSWI04_yr\n139;GWL20;100\n"], [], "no change in rain_q99_mm"),
        ([tracc("A", 0.1, cells=[5000])], [], "no site can be projected"),
        ([tracc("A", 0.1), tracc("Q50", 0.1)], [], "both single models and quantiles"),
        ([tracc("A", 0.1)], ["--by", "colour"], "'colour'"),
        (
            [tracc("A", 0.1)],
            ["--model", Path(__file__).parents[2] / "flood/model-format-1.json"],
            "does not depend on rain",
        ),
    ],
)
def test_refusals(project, tmp_path, files, options, message):
    assert message in project(files, *options, code=2)
    assert not (tmp_path / "out.csv").exists()


def test_real_cut_off_export_is_refused(project, data):
    said = project([tracc("A", 0.1)], "--climate", data / "france/drias/DRIAS_2020_4_5.txt.gz", code=2)
    assert "H2 has 829 of 8,981 points, H3 is announced but missing" in said


def test_real_warming_levels_on_real_addresses(run, data, val_d_oise, tmp_path):
    archive = data / "france/drias/tracc-2023-17-models.zip"
    inputs = [data / "val-d-oise/addresses.csv", "--layers", val_d_oise / "store", "--climate", archive]
    said = run("project", *inputs, "-o", tmp_path / "out.csv").output
    table = (
        pd.read_csv(tmp_path / "out.csv").query("department_code == 95").set_index(["scenario", "quantile"])
    )
    assert len(table) == 9
    assert "each site is given 100,000 €" in said

    # The same figure from the scored file and a plain reading of the archive.
    from pyproj import Transformer

    sites = pd.read_csv(val_d_oise / "scored.csv", low_memory=False).dropna(subset="pluvial_rate")
    x, y = Transformer.from_crs(4326, 27572, always_xy=True).transform(sites["longitude"], sites["latitude"])
    point = (143 * np.round((y - 1_617_000) / 8000) + np.round((x - 60_000) / 8000)).astype(int)
    with zipfile.ZipFile(archive) as opened:
        texts = [text for name in opened.namelist() if b";GWL30;" in (text := opened.read(name))]
    changes = [
        pd.read_csv(io.BytesIO(t), sep=";", comment="#", header=None, index_col=0).iloc[:, -3] for t in texts
    ]
    change = pd.concat(changes, axis=1).loc[point].to_numpy().T
    by_model = (1 + change) ** 1.8 @ sites["pluvial_rate"].to_numpy()
    expected, rows = 1e5 * np.quantile(by_model, [0.05, 0.5, 0.95]), table.loc["GWL30"]
    assert rows["pluvial_aal"].tolist() == pytest.approx(expected, rel=1e-4)
    assert rows["flood_aal"].tolist() == pytest.approx(
        expected + 1e5 * sites[["fluvial_rate", "coastal_rate"]].sum(axis=None), rel=1e-4
    )
    assert table["fluvial_aal"].nunique() == 1


def test_the_example_of_the_manual_with_its_map(run, demo, tmp_path):
    inputs = [demo / "portfolio.csv", "--layers", demo / "store", "--climate", demo / "examples/climate"]
    run("project", *inputs, "--by", "total", "-o", tmp_path / "out.csv", "--map", tmp_path / "map.svg")
    assert (
        pd.read_csv(tmp_path / "out.csv")
        .query("quantile == 0.5")["pluvial_change_pct"]
        .is_monotonic_increasing
    )
    assert "GWL30" in (tmp_path / "map.svg").read_text()
