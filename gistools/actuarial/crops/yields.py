"""Reference yields, and the share of them that a harvest lost."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np
import pandas as pd

from gistools.actuarial.crops.reading import read_panel, read_yields
from gistools.formats.column_names import find_column
from gistools.formats.inputs import Table, as_table, check_choice, label
from gistools.sources.method_tables import names_of

Reference = Literal["historical", "as-if", "linear", "lowess"]
WINDOW = 5


def loss_rates(yields: Table, reference: Reference = "historical") -> pd.DataFrame:
    """The share of a reference yield that each harvest lost.

    Parameters
    ----------
    yields : path or DataFrame
        `area`, `crop`, `year` and `yield`; or a table by department or region, as `crops` takes.
    reference : {"historical", "as-if", "linear", "lowess"}
        "historical" is the mean of the five years before, and "as-if" that of the data's last five; both need
        all five. The others fit a trend, so that progress in yields does not pass for early losses.

    Returns
    -------
    DataFrame
        The rows with `reference_yield` and `loss_rate`, which is 1 - yield / reference.

    Examples
    --------
    >>> gistools.loss_rates("examples/yields.csv", "linear")

    References
    ----------
    Ganon, M. (2023), actuarial thesis, ENSAE.
    """
    table, path = as_table(yields, "yields"), label(yields, "yields")
    place = find_column(table.columns, *names_of("department_code"))
    # Beside departments, an `area` that changes from year to year is the surface sown.
    if "area" in table and not (place and table.groupby(place)["area"].nunique().max() > 1):
        return shortfalls(read_panel(table, path, ["yield"]), reference)
    return shortfalls(read_yields(table, path, None, ())[0], reference)


def shortfalls(yields: pd.DataFrame, reference: Reference) -> pd.DataFrame:
    check_choice("reference", reference, get_args(Reference))
    wide = yields.pivot(index="year", columns=["area", "crop"], values="yield").astype(float)
    wide = wide.reindex(pd.RangeIndex(int(wide.index.min()), int(wide.index.max()) + 1, name="year"))
    if reference == "historical":
        normal = wide.shift(1).rolling(WINDOW).mean()
    elif reference == "as-if":
        normal = wide.notna() * (wide.iloc[-WINDOW:].sum(min_count=WINDOW) / WINDOW)
    else:
        normal = wide.apply(_trend, kind=reference)
    table = yields.join(normal.unstack().rename("reference_yield"), on=["area", "crop", "year"])
    table["reference_yield"] = table["reference_yield"].where(table["reference_yield"] > 0)
    return table.assign(loss_rate=1 - table["yield"] / table["reference_yield"])


def _trend(series: pd.Series, kind: str) -> pd.Series:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    known = series.dropna()
    years = known.index.to_numpy(dtype=float)
    if len(known) < WINDOW:
        return series * np.nan
    if kind == "linear":
        fitted = np.polynomial.Polynomial.fit(years, known.to_numpy(), 1)(years)
    else:
        fitted = lowess(known.to_numpy(), years, return_sorted=False)
    return pd.Series(fitted, index=known.index).reindex(series.index)
