"""The commune that a portfolio declares for each site, checked against the store's communes."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.areas.codes import commune_codes, parent_communes
from gistools.store.store import Store


@lru_cache(maxsize=2)
def _rows_by_code(store: Store) -> pd.Series:
    codes = store.communes()["commune_code"]
    rows = pd.Series(np.arange(len(codes)), codes)
    if not store.has("commune_successors"):
        return rows
    former = store.table("commune_successors")
    return pd.concat([rows, rows[former["commune_code"]].set_axis(former["old_code"])])


def declared_rows(store: Store, declared: pd.Series) -> NDArray[np.int64]:
    """Each site's row in `store.communes()`, or -1. Districts and merged communes find their commune."""
    which, distinct = pd.factorize(declared)
    codes, known = parent_communes(commune_codes(pd.Series(distinct))), _rows_by_code(store)
    return np.append(codes.map(known).fillna(-1).to_numpy(np.int64), -1)[which]


def far_from_declared(store: Store, declared: NDArray[np.int64], found: pd.Categorical) -> NDArray[np.bool_]:
    """Sites that lie in neither their declared commune nor one that touches it: a likely geocoding fault."""
    communes = store.communes()
    far = (declared >= 0) & (found.codes >= 0) & (declared != found.codes)
    which, pairs = pd.factorize(declared[far] * len(communes) + found.codes[far])
    one, other = np.divmod(pairs, len(communes))
    neighbours = communes["commune_neighbours"].iloc[one].to_numpy(str)
    far[far] = (np.char.find(neighbours, communes["commune_code"].iloc[other].to_numpy(str)) < 0)[which]
    return far
