import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gistools
from gistools.errors import InputError
from gistools.sources.drias import read_indicators
from tests.sources.download.publishers import open_rain, rain_archive

REAL = "france/drias/RRq99_yr_{}_TIMEavg_GEOxy_FR-Metro_EXPLORE2-2022_MF-ADAMONT_rcp85_ENSmax.csv.gz"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("open")

    def read(name, text):
        (folder / name).write_text(text, "utf-8")
        return read_indicators(folder / name)

    return read


@pytest.fixture
def build(run, tmp_path):
    def build(path, code=0):
        (tmp_path / "recipe.toml").write_text(f"[sources]\nrain = '{path}'\n")
        return run("build", tmp_path / "recipe.toml", "-o", tmp_path / "store", code=code).stderr

    return build


def test_the_real_file_builds_and_its_bias_is_said(data, build, tmp_path):
    assert "the MAX across climate models" in build(data / REAL.format("historical"))
    with gzip.open(data / REAL.format("historical"), "rt", encoding="utf-8") as file:
        rows = [line.strip().split(";") for line in file if line[0].isdigit() and "nan" not in line]
    rain = gistools.open_store(tmp_path / "store").table("rain").set_index("cell")["rain_q99_mm"]
    assert len(rain) == 8981 and rain.to_dict() == {int(row[0]): float(row[4]) for row in rows}


@pytest.mark.parametrize("form", ["as published", "renamed column", "no period column"])
def test_a_future_period_is_refused_as_todays_rain(data, build, tmp_path, form):
    text = gzip.decompress((data / REAL.format("RWL-27")).read_bytes()).decode()
    if form == "renamed column":
        text = text.replace(";Value", ";NORRRq99_yr")
    elif form == "no period column":
        text = text.replace(";RWL;Value", ";Value").replace(";RWL-27;", ";")
    (tmp_path / "rain.csv").write_text(text, "utf-8")
    assert "no period REF (it has RWL27)" in build("rain.csv", code=2)


def test_the_whole_archive_gives_the_median(build, tmp_path):
    (tmp_path / "historical.tar").write_bytes(rain_archive())
    build("historical.tar")
    assert gistools.open_store(tmp_path / "store").table("rain")["rain_q99_mm"].tolist() == [17.5]


def test_counts_of_days_are_written_as_durations(read):
    table = read(*open_rain("SWI04D", "RWL-40", "q50", "11 days 18:00:00")).dropna()
    assert table[["model", "scenario", "dry_soil_days"]].to_numpy().tolist() == [["Q50", "RWL40", 11.75]]


def test_what_is_not_a_yearly_value_of_rain_is_refused(read):
    name, text = open_rain("RRq99", "historical", "q50", 17.5)
    for case, cause in [
        (open_rain("RRq99refD", "historical", "q50", 3), "not a yearly rain"),
        ((name.replace("_yr_", "_seas-JJA_"), text), "not a yearly rain"),
        ((name, text.replace("Valeur absolue", "Ecart à la référence")), "holds changes"),
        (("rain.csv", text[text.rindex("Point;") :]), "which indicator"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(*case)


@given(st.integers(0, 18), st.sampled_from(["", "#", ";", "Point;Value", "# H1 : proche", "\0"]))
def test_a_damaged_line_gives_the_right_value_or_a_refusal(read, at, line):
    name, text = open_rain("RRq99", "RWL-27", "q50", 17.5)
    lines = text.splitlines()
    lines[at : at + 1] = [line]
    try:
        table = read(name, "\n".join(lines) + "\n")
    except InputError:
        return
    assert set(table["rain_q99_mm"].dropna()) <= {17.5} and set(table["scenario"]) <= {"RWL27"}
