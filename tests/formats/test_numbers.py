import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gistools.errors import InputError
from gistools.formats.numbers import parse_numbers, to_dates, to_numbers


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("48,85", 48.85),
        (" 48.85 ", 48.85),
        ("250 000,50 €", 250_000.5),
        ("250\u202f000,50\xa0€", 250_000.5),
        ("1.250.000,5", 1_250_000.5),
        ("€1,250,000.50", 1_250_000.5),
        ("1'250'000", 1_250_000),
        ("EUR 12", 12),
        ("250 k€", 250_000),
        ("1,5 M€", 1_500_000),
        ("20 %", 0.2),
        ("2,5E+05", 250_000),
        ("0,125", 0.125),
        ("−4,5", -4.5),
        ("(4.5)", -4.5),
        ("4.5-", -4.5),
        ("４８.８", 48.8),
        *((word, np.nan) for word in ("", "  ", "NA", "n/a", "#N/A", "mq", "-", "NULL", None)),
    ],
)
def test_spellings_of_a_number(text, expected):
    np.testing.assert_equal(to_numbers(pd.Series([text], dtype="str")), [expected])


@pytest.mark.parametrize("text", ["abc", "1 2", "1,2,3", "12 m", "inf", "1e999", "#REF!", "1-2", "$5", "k"])
def test_what_is_not_a_number_is_named_with_its_row(text):
    column = pd.Series(["1", text], name="rain")
    with pytest.raises(InputError, match=r"f\.csv: .* in data row 2 of column 'rain' is not a number"):
        to_numbers(column, file="f.csv")
    np.testing.assert_equal(to_numbers(column, strict=False), [1, np.nan])


def test_the_rest_of_a_column_tells_what_a_mark_means():
    assert to_numbers(pd.Series(["1,234", "0,5"]))[0] == 1.234
    assert to_numbers(pd.Series(["1,234", "1,234,567"]))[0] == 1234
    assert to_numbers(pd.Series(["1.234", "12,5"]))[0] == 1234
    with pytest.raises(InputError, match="decimal mark or a thousands separator"):
        to_numbers(pd.Series(["250,000", "80,000"]))


@given(st.lists(st.integers(-(10**12), 10**12), min_size=1), st.sampled_from([" ,", ".,", ",.", "\xa0."]))
def test_amounts_read_back_in_every_convention(cents, marks):
    text = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    assert to_numbers(pd.Series(text)).tolist() == [cent / 100 for cent in cents]


@given(
    st.lists(st.from_regex(r"-?[0-9]{1,4}([.,][0-9]{2,4})?", fullmatch=True)),
    st.sampled_from([".", ",", None]),
)
def test_a_value_does_not_depend_on_its_neighbours(cells, decimal):
    together = parse_numbers(pd.Series([*cells, "5 €"], dtype="str"), decimal).values[:-1]
    np.testing.assert_equal(together, [parse_numbers(pd.Series([cell]), decimal).values[0] for cell in cells])


@pytest.mark.parametrize(
    "text",
    [
        *("2024-02-01", "01/02/2024", "1.2.2024", "2024/02/01", "20240201", "01/02/24", "202402", "45323"),
        *(
            "1 Feb 2024",
            "1er février 2024",
            "February 1, 2024",
            "2024-02-01T00:00:00+01:00",
            "01/02/2024 00:00",
        ),
    ],
)
def test_spellings_of_a_date(text):
    dates = to_dates(pd.Series([text, None]))
    assert dates[0] == pd.Timestamp(2024, 2, 1)
    assert pd.isna(dates[1])


def test_month_first_only_when_the_column_proves_it():
    assert to_dates(pd.Series(["01/02/2024", "12/31/2024"]))[0] == pd.Timestamp(2024, 1, 2)
    with pytest.raises(InputError, match="'31/02/2024' in data row 1 is not a date"):
        to_dates(pd.Series(["31/02/2024"]))


def test_a_count_of_days_with_a_time():
    assert to_dates(pd.Series(["36526.5", "36526,5"])).tolist() == [pd.Timestamp("2000-01-01 12:00")] * 2
