import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gistools.perils.drought.cell_tests import YES
from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.monthly import three_month_swi
from gistools.perils.drought.reasons import eligibility_table
from gistools.perils.drought.rules import load_rule, shipped_rules
from gistools.perils.drought.territory import on_mesh
from tests.perils.drought.made import series, table, territory, verdicts, wetting

ONE = territory({"A": [1]})


def test_a_dry_month_reaches_the_next_quarter_through_the_three_month_mean():
    values = wetting()
    values[0, -1, 5] = -0.4
    result = table(ONE, values, 2019)
    assert verdicts(result["eligible"]) == [False, True, True, False]
    assert result["reason"][1] == "abnormal month: cell 1, rank 1 of 50 for June"
    assert result["reason"][0] == "not dry enough: cell 1, rank 50 of 50 for January"


def test_published_three_month_means_are_not_smoothed_again():
    values = wetting()
    values[0, -1, 5] = -0.4
    assert verdicts(table(ONE, values, 2019, name="swi_3m")["eligible"]) == [False, True, False, False]
    assert verdicts(table(ONE, values, 2024, name="swi_3m")["eligible"]) == [None]


def test_tied_years_take_the_larger_rank_whatever_the_order_of_their_months():
    values = wetting()
    for year, months in zip((-9, -5, -1), ((0.1, 0.2, 0.3), (0.3, 0.2, 0.1), (0.15, 0.4, 0.05)), strict=True):
        values[0, year, 6:9] = months
    tied = table(ONE, values, 2019).iloc[2]
    assert (tied["eligible"], tied["rank"]) == (False, 3)
    assert table(ONE, values, 2019, ties="smaller")["eligible"][2]


def test_an_old_drought_counts_until_it_leaves_the_window():
    values = wetting()
    values[0, [13, 30]] = 0.0  # 1974 and 1991
    values[0, -2:] = [[0.2], [0.1]]
    summer = table(ONE, values, 2019, [2023, 2024]).query("period == 'Q3'")
    assert summer["rank"].tolist() == [3, 2]
    assert verdicts(summer["eligible"]) == [False, True]


@pytest.mark.parametrize(
    ("clay", "dry", "expected"),
    [
        (0.03, True, True),
        (0.029, True, False),
        (np.nan, True, None),
        (np.nan, False, False),
        (0.5, False, False),
    ],
)
def test_clay_and_weather_are_both_needed(clay, dry, expected):
    values = wetting()
    values[0, -1, 7] = 0.0 if dry else 0.9
    row = table(territory({"A": [1]}, clay), values, 2024)
    assert verdicts(row["eligible"]) == [expected]
    assert verdicts(row["weather_met"]) == [dry]
    assert ("clay share unknown" in row["reason"][0]) == np.isnan(clay)


def test_low_exposure_counts_and_without_it_a_small_share_decides_nothing():
    places = territory({"A": [1], "B": [1], "C": [1]}, 0.01)
    places.communes["share_low"] = [0.02, 0.01, np.nan]
    assert verdicts(table(places, wetting(), 2024)["clay_met"]) == [True, False, None]
    assert verdicts(table(places, wetting(), 2024, clay_from="medium")["clay_met"]) == [False] * 3


@pytest.mark.parametrize("mapping", ["overlap", "centroid"])
@pytest.mark.parametrize(("newer_since", "expected"), [(2020, None), (1961, False)])
def test_a_month_is_ranked_within_its_own_edition(mapping, newer_since, expected):
    older = series(wetting())
    older.loc[:, "2018-08"] = 0.1
    newer = (series(wetting()) - 0.45).where(older["time"].dt.year >= newer_since)
    cube = older.where(older["time"].dt.year <= 2021).to_dataset(name="swi_3m").assign(swi=newer)
    rule = load_rule(2019, mapping=mapping)
    result = eligibility_table(assess(territory({"A": [1]}), cube, rule, [2018, 2021, 2022]))
    # Joined to the older series, every month of 2022 would be the driest ever.
    assert verdicts(result["eligible"]) == [False, False, True, False] + [False] * 4 + [expected] * 4
    assert result["reason"].iloc[-1].startswith("history too short") == (expected is None)
    assert three_month_swi(cube).dropna("time").diff("time").sel(time=slice("2019", None)).min() >= 0


def test_one_cell_is_enough_and_a_missing_cell_leaves_a_failure_unknown():
    values = wetting(2)
    values[1, -1, 7] = 0.0
    places = territory({"both": [1, 2], "dry+lost": [2, 9], "wet+lost": [1, 9], "island": [], "rock": [9]})
    places.communes.loc[4, "commune_clay_share"] = 0
    result = table(places, values, 2024)
    assert verdicts(result["eligible"]) == [True, True, None, None, False]
    assert result["reason"].tolist()[1:4] == [
        "abnormal year: cell 2, rank 1 of 30",
        "data missing: cell 9 has no value",
        "no cell of the mesh covers the commune",
    ]


def test_short_history_is_unknown_and_says_what_is_known():
    values = wetting(years=30)
    values[0, -2:, 7] = [0.1, 0.0]
    result = table(ONE, values, 2024, [1950, 1989, 1990, 1991])
    assert verdicts(result["eligible"]) == [None, None, True, None]
    assert result["reason"][1] == "history too short (30 years needed): cell 1, rank 1 of 29"


@pytest.mark.parametrize(("drier_years", "expected"), [(0, True), (1, None), (2, False)])
def test_a_gap_matters_only_if_it_could_change_the_verdict(drier_years, expected):
    values = wetting()
    values[0, 20] = np.nan
    values[0, 30 : 30 + drier_years] = 0.0
    values[0, -1] = 0.1
    assert verdicts(table(ONE, values, 2019)["eligible"])[2] is expected


def test_the_quantile_of_a_short_history_is_numpys():
    values = np.random.default_rng(0).random((40, 49, 12))
    places = territory({str(cell): [cell + 1] for cell in range(40)})
    for depth in (20, 25, 26, 49):
        result = table(places, values, 2019, [1960 + depth], smoothing=1, fewest_years=20)
        under = values[:, depth - 1] <= np.quantile(values[:, :depth], 0.04, axis=1)
        assert verdicts(result["eligible"]) == under.reshape(-1, 3).any(axis=1).tolist()


def test_december_opens_the_next_winter():
    values = wetting()
    values[0, -2, 11] = 0.0
    result = table(ONE, values, 2019, [2023, 2024], period="season", smoothing=1)
    assert result.loc[result["eligible"], ["year", "period"]].to_numpy().tolist() == [[2024, "DJF"]]


def plain_2024(lowest, cells, neighbours, year):
    """The circular in the plainest Python."""

    def rank(cell, y):
        return sum(lowest[cell - 1, other] <= lowest[cell - 1, y] for other in range(y - 29, y + 1))

    def passes(cell):
        earlier = sum(rank(cell, year - lag) <= 6 for lag in range(1, 5))
        return rank(cell, year) <= 3 or (rank(cell, year) <= 6 and earlier >= 2)

    own = {code: any(map(passes, numbers)) for code, numbers in cells.items()}
    dry = {code: any(rank(cell, year) <= 6 for cell in numbers) for code, numbers in cells.items()}
    beside = [*((a, b) for a, b, _ in neighbours), *((b, a) for a, b, _ in neighbours)]
    return [own[code] or (dry[code] and any(own[b] for a, b in beside if a == code)) for code in cells]


@given(st.integers(0, 10_000))
def test_the_2024_rule_agrees_with_plain_python(seed):
    random = np.random.default_rng(seed)
    values = (random.random((6, 40, 1)) - 0.01 * np.arange(40)[:, None] + np.zeros(12)).round(1)
    cells = {code: random.choice(6, random.integers(1, 3), replace=False) + 1 for code in "ABCDEF"}
    neighbours = [(a, b, 1.0) for a, b in zip("ABCDE", "BCDEF", strict=True)]
    result = table(territory(cells, neighbours=neighbours), values, 2024, range(1994, 2001))
    expected = [plain_2024(values.min(axis=2), cells, neighbours, year) for year in range(33, 40)]
    assert verdicts(result["eligible"]) == np.transpose(expected).ravel().tolist()


def test_succession_and_neighbours_are_named_and_do_not_spread():
    values = wetting(3)
    values[:, 40:43, 7] = 0.0  # three drier years
    values[0, -3:, 7] = 0.1
    values[1, -1, 7] = 0.1
    places = territory(
        {"A": [1], "B": [2], "C": [2], "D": [3]}, neighbours=[("A", "B", 1), ("B", "C", 1), ("A", "D", 1)]
    )
    result = table(places, values, 2024)
    assert verdicts(result["eligible"]) == [True, True, False, False]
    assert result["test"].tolist()[:2] == ["succession", "neighbour"]
    assert result["reason"][0] == "succession (also dry in 2 of the 4 years before): cell 1, rank 6 of 30"
    assert result["reason"][1].startswith("neighbour A meets the weather test")


def test_an_undecided_neighbour_leaves_a_dry_commune_unknown():
    values = wetting(2)
    values[0, 40:43, 7], values[0, -1, 7] = 0.0, 0.1
    places = territory(
        {"dry": [1], "wet": [2], "lost": [9]}, neighbours=[("dry", "lost", 1), ("wet", "lost", 1)]
    )
    assert verdicts(table(places, values, 2024)["eligible"]) == [None, False, None]


def test_only_smaller_neighbours_on_clay_with_a_real_border_inherit():
    values = wetting(2)
    values[0, -1] = 0.0
    codes = ["donor", "smaller", "equal", "corner", "no clay", "second hop"]
    borders = [("donor", code, 0 if code == "corner" else 9) for code in codes[1:5]] + [
        ("smaller", codes[5], 9)
    ]
    cells = {code: [1 if code == "donor" else 2] for code in codes}
    places = territory(cells, [1, 1, 1, 1, 0, 1], borders, area=[9, 5, 9, 5, 5, 1])
    summer = table(places, values, "cl").query("period == 'Q3'")
    assert verdicts(summer["eligible"]) == [True, True, False, False, False, False]
    places.communes.loc[0, "commune_clay_share"] = 0
    assert not table(places, values, "cl")["eligible"].any()


@pytest.mark.parametrize(("rule", "needed"), [("ac3", 3), ("ac6", 6), ("ac24", 18)])
def test_accumulation_counts_dry_months_of_an_index(rule, needed):
    index = np.zeros((2, 64 * 12))
    index[0, -needed:] = -1.0
    index[1, -needed + 1 :] = -1.0
    index[:, 30 * 12 : 32 * 12] = -3  # two drier years, so that ranks do not pass
    result = assess(territory({"A": [1], "B": [2]}), series(index), rule, [2024])
    assert (result.eligible == YES).tolist() == [[False, False, False, True], [False] * 4]


def test_no_reform_removes_a_period_and_a_steady_climate_passes_2_months_in_50():
    values = np.random.default_rng(1).random((200, 64, 12))
    cube, cells = series(values).to_dataset(), {str(cell): [cell + 1] for cell in range(200)}
    borders = [(str(cell), str(cell + 1), 1) for cell in range(199)]
    places = territory(cells, neighbours=borders, area=np.arange(200.0))
    years = range(2011, 2025)
    baseline = assess(places, cube, 2019, years).eligible
    for name in shipped_rules().keys() - {"2019", "2024"}:
        assert (assess(places, cube, name, years).eligible >= baseline).all(), name
    plain = assess(places, cube, load_rule(2019, smoothing=1), years).eligible
    assert (plain == YES).mean() == pytest.approx(1 - 0.96**3, abs=0.01)


def test_centroids_take_the_three_nearest_points_by_inverse_distance():
    values = np.array([1.0, 2, 4, 100])[:, None, None] + np.zeros((1, 12))
    places = territory({"between": [], "on": [], "far": []}, x=[2000, 8000, 90_000])
    result, nearest = places.at_centroids(series(values))
    by_hand = (1 / 2 + 2 / 6 + 4 / 14) / (1 / 2 + 1 / 6 + 1 / 14)
    np.testing.assert_allclose(result[:, 0], [by_hand, 2, np.nan], rtol=1e-6)
    assert nearest.tolist() == [0, 1, -1]


def test_the_centroid_mapping_ignores_a_dry_cell_at_the_edge():
    values = wetting(2)
    values[1, -1] = 0.0
    places = territory({"A": [1, 2]})
    assert verdicts(table(places, values, 2024)["eligible"]) == [True]
    assert verdicts(table(places, values, 2024, mapping="centroid")["eligible"]) == [False]


def test_a_cell_never_takes_a_far_points_index():
    mesh = pd.DataFrame({"mesh_cell": [70, 71, 72], "x": [8003.0, 16000, 5], "y": 0.0})
    placed = on_mesh(series(np.arange(24.0).reshape(2, 1, 12)), mesh)
    assert placed["mesh_cell"].to_numpy().tolist() == [70, 72]
    assert placed[:, 0].to_numpy().tolist() == [12, 0]
