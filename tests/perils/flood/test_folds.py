import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gistools.perils.flood.folds import area_folds, square_groups


@given(st.lists(st.sampled_from([*"abcdefghijkl", None]), min_size=1), st.integers(2, 10), st.integers(0, 9))
def test_a_group_is_never_split_and_no_fold_is_empty(groups, k, seed):
    folds = area_folds(groups, k, seed)
    assert len(set(zip(groups, folds, strict=True))) == len(set(groups))
    assert set(folds) == set(range(min(k, len(set(groups)))))


def test_folds_balance_rows():
    groups = np.repeat(range(5), [6, 3, 3, 2, 4])
    assert sorted(np.bincount(area_folds(groups, 3))) == [6, 6, 6]


def test_squares():
    a, b, c, lost = square_groups([600_100, 609_900, 610_100, np.nan], [6_800_001] * 4, 10_000)
    assert a == b != c
    assert lost == -1
