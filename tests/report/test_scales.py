import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgba_array

from gistools import catalogue, perils
from gistools.report.scales import UNKNOWN, scale_for
from gistools.report.wording import Words

STYLES = catalogue.load("styles")
# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


def lightness(colours, vision):
    rgb = to_rgba_array(colours)[:, :3]
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return 116 * np.cbrt(linear @ np.transpose(VISIONS[vision]) @ [0.2126, 0.7152, 0.0722]) - 16


@pytest.mark.parametrize("vision", VISIONS)
def test_ramps_keep_their_order_for_colour_blind_readers(vision):
    ramps = {name: style["colours"] for name, style in STYLES.items() if "colours" in style and name != "swi"}
    ramps |= {name: peril.colours for name, peril in perils.declared().items()}
    for name, colours in ramps.items():
        steps = np.diff(lightness(colours, vision))
        assert (steps > 2).all() or (steps < -2).all(), name


def test_styles_are_whole_and_never_use_the_colour_of_unknown():
    grey = to_rgba_array(catalogue.load("classes")["unknown"]["colour"])
    for name, style in STYLES.items():
        if "breaks" in style:
            assert (
                len(style["colours"]) == len(style["breaks"]) + 1 and (np.diff(style["breaks"]) > 0).all()
            ), name
        for colour in [
            *style.get("colours", []),
            *(entry["colour"] for entry in style.get("categories", [])),
        ]:
            assert np.abs(to_rgba_array(colour) - grey).max() > 0.1, name


def test_land_cover_has_every_corine_class(data):
    legend = pd.read_csv(data / "land-cover/clc_legend.csv", sep=";")
    assert [entry["value"] for entry in STYLES["land_cover_code"]["categories"]] == legend[
        "CLC_CODE"
    ].tolist()


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        (
            "drought_score",
            [0, 19.99, 20, 100],
            ["very low (0–20)"] * 2 + ["low (20–40)", "very high (80–100)"],
        ),
        ("drought_decrees", [0, 1, 3, 10], ["0", "1", "2 to 3", "10 or more"]),
        ("clay_exposure", [0.0, 3.0], ["none", "high"]),
        ("clay_exposure", ["0", "2"], ["none", "medium"]),
        ("eligible", [1, 0], ["eligible", "not eligible"]),
        ("insured", [True, False], ["yes", "no"]),
    ],
)
def test_values_fall_in_the_class_that_names_them(column, values, expected):
    series = pd.Series([*values, None])
    scale = scale_for(column, series, Words())
    *codes, missing = scale.classify(series)
    assert [scale.labels[code] for code in codes] == expected and missing == UNKNOWN


@given(st.lists(st.floats(-(2.0**40), 2.0**40, width=32) | st.sampled_from([0.0, 1.0, np.nan]), max_size=60))
def test_a_fitted_scale_orders_any_numbers(values):
    series = pd.Series([*sorted(v for v in values if v == v), np.nan], dtype=float)
    scale = scale_for("anything", series, Words())
    *codes, missing = scale.classify(series)
    assert (
        missing == UNKNOWN and codes == sorted(codes) and all(0 <= code < len(scale.labels) for code in codes)
    )
    assert len(set(scale.colours)) == len(scale.labels)


def test_numbers_in_both_languages():
    english, french = Words("en"), Words("fr")
    assert english.number(-1234.56, 1) == "−1,234.6" and french.number(1234.56, 1) == "1\u202f234,6"
    assert english.money(1_393_061_000) == "€1.39bn" and french.money(2_500_000) == "2,5 M€"
    assert english.short(0.00003) == "0.00003" and english.percent(1e-5) == "<\u202f0.1\u202f%"
