"""Rules side by side: eligible periods, communes and cost."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.cell_tests import UNKNOWN, YES
from gistools.perils.drought.cost import Pricing
from gistools.perils.drought.eligibility import Assessment


def compare_rules(
    assessments: Iterable[Assessment], spans: Sequence[range] = (), pricing: Pricing | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each span of years and rule, and the same figures as columns for each commune.

    Only commune-years that every rule decides are counted, so that a rule with a shorter window does not
    gain years. Ratios are to the first rule. Without `spans`, all such years make one span.
    """
    periods, costs, unknown = {}, {}, []
    for assessment in assessments:
        name, years, codes = assessment.rule.name, np.array(assessment.years), assessment.codes
        periods[name] = assessment.count(YES)
        unknown.append(assessment.count(UNKNOWN) > 0)
        if pricing:
            costs[name] = pricing.costs(assessment)
    decided = ~np.any(unknown, axis=0)
    # Too little clay decides a year that has no weather at all; that is no year to compare.
    measured = (decided & (assessment.clay > 0)[:, None]).any(axis=0)
    if not measured.any() or not (assessment.clay == YES).any():
        cure = tr("The rules need clay (or --set clay_share=0) and a long series (or --set fewest_years=20).")
        raise InputError(None, tr("no commune on clay has a year that every rule decides"), cure)
    rows, by_commune = [], pd.DataFrame({"commune_code": codes})
    for span in spans or [range(years[measured].min(), years[measured].max() + 1)]:
        counted = decided & np.isin(years, span) & measured
        label, year_count = f"{span[0]}-{span[-1]}", int(counted.any(axis=0).sum())
        for name, count in periods.items():
            suffix = f"{name}_{span[0]}_{span[-1]}" if len(spans) > 1 else name
            totals = {"periods": (count * counted).sum(axis=1)}
            row = {"years": label, "rule": name, "periods": totals["periods"].sum()}
            row["commune_years"] = (count * counted > 0).sum()
            row["communes"] = (totals["periods"] > 0).sum()
            if pricing:
                totals["cost"] = np.where(counted, costs[name], 0).sum(axis=1)
                row["cost"] = round(totals["cost"].sum())
                row["cost_a_year"] = round(row["cost"] / year_count) if year_count else np.nan
            for column, values in totals.items():
                by_commune[f"{column}_{suffix}"] = np.where(counted.any(axis=1), values.round(), np.nan)
            rows.append({**row, "left_out": len(codes) * len(span) - counted.sum()})
    table = pd.DataFrame(rows)
    for column in ("periods", "cost") if pricing else ("periods",):
        first = table.groupby("years")[column].transform("first")
        ratio = (table[column] / first.where(first > 0)).round(3)
        table.insert(table.columns.get_loc(column) + 1, f"{column}_ratio", ratio)
    return table, by_commune
