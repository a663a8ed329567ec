import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from gistools.row_labels import RowLabels


@given(seed=st.integers(0, 10**6), labels=st.integers(0, 70), rows=st.integers(0, 30))
def test_joined_labels_are_those_of_each_row(seed, labels, rows):
    masks = np.random.default_rng(seed).random((labels, rows)) < 0.3
    found = RowLabels(rows)
    for number, mask in enumerate(masks):
        found.add(f"f{number}", mask)
    expected = [";".join(f"f{number}" for number in np.flatnonzero(row)) for row in masks.T]
    assert list(found.joined()) == expected
    assert list(RowLabels.parse(pd.Series(expected)).joined(sort=True)) == list(found.joined(sort=True))
