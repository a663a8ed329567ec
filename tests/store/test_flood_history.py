import pandas as pd
import pytest

from gistools.store.families._flood_history import flood_history

COMMUNES = pd.DataFrame({"commune_code": ["a", "b", "far"], "x": [0, 5000, 200_000], "y": 0})
EVENTS = pd.DataFrame(
    [
        ("a", "2002-09-08", "2002-09-10"),
        ("a", "2002-09-08", "2002-09-08"),  # a second decree for the same flood
        ("a", "2005-06-01", "2005-06-01"),
        ("a", "1999-12-25", "1999-12-29"),
        ("a", "1988-10-03", "1988-10-04"),
    ],
    columns=["commune_code", "start", "end"],
).astype({"start": "datetime64[ns]", "end": "datetime64[ns]"})


@pytest.mark.parametrize(
    ("years", "frequency"), [((1982, 2014), 1.25 / 25), ((2000, 2019), 1.25 / 20), ((2002, 2003), 0.1)]
)
def test_the_frequency_is_per_year_of_the_record(years, frequency):
    history = flood_history(EVENTS, COMMUNES, years)
    assert history.to_dict("list") == {"flood_frequency": pytest.approx([frequency, 0, 0])}


def test_neighbours_share_their_history():
    history = flood_history(EVENTS, COMMUNES.assign(commune_population=5000), (1982, 2014))
    shared = (0.075 * 0.025) ** 0.5 - 0.025
    assert history["flood_frequency_nearby"].tolist() == pytest.approx([shared, shared, 0])
