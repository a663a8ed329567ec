import json

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from gistools.row_labels import RowLabels
from gistools.store.families import rain
from gistools.store.family import Points
from gistools.store.store import open_store

DUNKIRK, PARIS, CHANNEL = (2.6209, 51.0494), (2.39172, 48.8954), (-2, 50)


def export(model, *rows, names="Contexte;Période;NORPQ99"):
    records = "".join(f"18946;51.0494;2.6209;{row};\n" for row in rows)
    return f"# Modele : {model}\n# Point;Latitude;Longitude;{names};\n{records}"


@pytest.fixture
def build(run, tmp_path):
    def build(*sources, field=None, code=0):
        paths = []
        for number, source in enumerate(sources):
            paths.append(str(tmp_path / f"{number}.txt" if isinstance(source, str) else source))
            if isinstance(source, str):
                (tmp_path / f"{number}.txt").write_text(source, encoding="utf-8")
        choice = f', field = "{field}"' if field else ""
        (tmp_path / "recipe.toml").write_text(f"[sources]\nrain = {{ path = {json.dumps(paths)}{choice} }}\n")
        result = run("build", tmp_path / "recipe.toml", "-o", tmp_path / "store", code=code)
        return result.output if code else open_store(tmp_path / "store")

    return build


def at(store, *places):
    x, y = Transformer.from_crs(4326, 2154, always_xy=True).transform(*map(list, zip(*places, strict=True)))
    points = Points(np.array(x), np.array(y), RowLabels(len(places)))
    return pd.DataFrame(rain.open_lookup(store)(points)), points.flags


def test_real_reference_gives_its_five_indicators_and_nothing_at_sea(build, data):
    found, flags = at(build(data / "france/drias/DRIAS_2020_REFERENCE.txt.gz"), DUNKIRK, CHANNEL, (30, 60))
    assert found.iloc[0].to_dict() == pytest.approx(
        {
            "rain_mean_mm": 696.54 / 365.25,
            "rain_wet_days": 124.47,
            "rain_q90_mm": 5.94,
            "rain_q99_mm": 17.71,
            "rain_intense_pct": 60.85,
        }
    )
    assert found.iloc[1:].isna().all(axis=None)
    assert list(flags.joined()) == ["", "outside:rain", "outside:rain"]


def test_real_daily_series_gives_nine_indicators_close_to_the_portals(build, data):
    folder = data / "france/drias"
    daily, flags = at(build(*sorted(folder.glob("daily-paris-*"))), PARIS, DUNKIRK)
    portal, _ = at(build(folder / "DRIAS_2020_REFERENCE.txt.gz"), PARIS)
    assert len(daily.columns) == 9
    assert flags["outside:rain"].tolist() == [False, True]
    # The portal's percentiles are lower than those of the 30 years taken together.
    for name, margin in {"rain_mean_mm": 0.005, "rain_wet_days": 0.005, "rain_q99_mm": 0.06}.items():
        assert daily[name][0] == pytest.approx(portal[name][0], rel=margin)


@pytest.mark.parametrize(
    ("sources", "field", "expected"),
    [
        ([export("A", "RCP8.5;H1;30", "REF;REF;20")], None, 20),
        ([export("A", "RCP8.5;H1;30", "REF;REF;20")], "h1", 30),
        ([export(model, f"REF;REF;{value}") for model, value in ("A1", "B2", "C9", "C9")], None, 2),
        ([export(model, f"REF;REF;{value}") for model, value in (("Q05", 10), ("Q50", 20))], None, 20),
        ([export("A", "GWL20;22;0.1", names="Niveau;NORRRq99_yr;ARRRq99_yr")], None, 20),
    ],
)
def test_choice_of_the_reference(build, sources, field, expected):
    assert at(build(*sources, field=field), DUNKIRK)[0]["rain_q99_mm"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sources", "field", "message"),
    [
        ([export("A", "RCP8.5;H1;30", "RCP8.5;H2;31")], None, "no period REF (it has RCP8.5 H1, RCP8.5 H2)"),
        ([export("A", "RCP8.5;H1;30", "RCP4.5;H1;31")], "H1", "several periods match H1"),
        ([export("A", "REF;REF;20"), export("A", "REF;REF;21")], None, "different values for REF"),
        ([export("Q95", "REF;REF;20")], None, "without the median"),
        (["date,lat,lon,rr\n2020-01-01,48.9,2.4,3\n"], None, "under a year"),
    ],
)
def test_ambiguous_or_unusable_sources(build, sources, field, message):
    assert message in build(*sources, field=field, code=2)


def test_daily_files_join_by_time_and_a_period_can_be_chosen(build):
    def year(number, mm):
        days = pd.date_range(f"{number}-01-01", f"{number}-12-31")
        return pd.DataFrame({"date": days, "lat": PARIS[1], "lon": PARIS[0], "rr": mm}).to_csv(index=False)

    files = year(2021, 2), year(2022, 4)
    assert at(build(*files), PARIS)[0].loc[0, ["rain_mean_mm", "rain_wet_spell_days"]].tolist() == [3, 730]
    assert at(build(*files, field="2022-2022"), PARIS)[0]["rain_mean_mm"][0] == 4
