import pandas as pd

from gistools.perils.drought.backtest import backtest, confusion
from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.rules import load_rule
from tests.perils.drought.made import series, territory, verdicts, wetting


def test_each_decision_meets_the_verdict_of_its_own_periods():
    values = wetting()
    values[0, -1, 7] = 0.0
    places = territory({"A": [1], "B": [1], "C": [9], "D": [1]})
    result = assess(places, series(values).to_dataset(), load_rule(2019, smoothing=1), [2023, 2024])
    rows = [
        ("A", "2024-01-01", "2024-12-31", False),  # the year is refused but for its summer
        ("A", "2024-07-01", "2024-09-30", True),
        ("B", "2023-01-01", "2023-03-31", True),
        ("B", "2023-10-01", "2024-08-15", False),
        ("C", "2024-07-01", "2024-09-30", True),
        ("D", "2024-07-01", "2024-09-30", False),
        ("D", "2024-07-02", "2024-09-30", True),
    ]
    decisions = pd.DataFrame(rows, columns=["commune_code", "start", "end", "recognised"])
    table = backtest(result, decisions.astype({"start": "datetime64[s]", "end": "datetime64[s]"}))
    assert verdicts(table["eligible"]) == [False, True, False, True, None, None, True]
    assert verdicts(table["agrees"]) == [True, True, False, False, None, None, True]
    assert table["decision"][5] == "overturned"
    assert confusion(table, "eligible").to_numpy().tolist() == [[2, 1, 1], [1, 1, 0]]
