"""The public functions that price recognition rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.inputs import Table, as_list, label
from gistools.formats.outputs import Output
from gistools.language import tr
from gistools.perils.drought import files
from gistools.perils.drought.arguments import Span, Years, several, spans, year_list
from gistools.perils.drought.comparison import compare_rules
from gistools.perils.drought.cost import cost_table
from gistools.perils.drought.eligibility import Assessment, assess
from gistools.perils.drought.insurer import GROUPS, commune_groups, insurer_view, read_costs, treaties
from gistools.perils.drought.pricing import CostOptions, price
from gistools.perils.drought.rules import RuleName, changed_rule, shipped_rules
from gistools.perils.drought.territory import Territory
from gistools.sources.houses import read_houses, under_codes
from gistools.store.store import Store, open_store


def drought_cost(
    store: Store | str | Path,
    rule: RuleName = "2024",
    years: Years | None = None,
    *,
    losses: Table | None = None,
    changes: Mapping[str, object] | None = None,
    index: files.Index | None = None,
    output: Output = None,
    **options: Any,
) -> pd.DataFrame:
    """What a rule costs insurers, by commune and year.

    Each eligible period costs the commune's past loss per recognition.

    Parameters
    ----------
    store : Store or path
        A store with communes, SWI, clay and decisions.
    rule, years, changes, index
        As for `drought_eligibility`.
    losses : path or DataFrame
        ONRN's cumulative drought losses by commune, in bands, or a column `loss` in euros. Required.
    output : path, optional
        Also write the table to this file.
    **options
        Those below.

    Other Parameters
    ----------------
    sheet : str
        The sheet of the workbook of losses, if it is not found.
    losses_years : str or (int, int)
        The years that the losses cover. By default, those in the file's name, or 1995-2019.
    losses_total : float
        Place the losses in their bands so that they sum to this, in euros.
    houses : path or DataFrame
        Houses by commune, for the regression and the cap on unit costs.
    total, total_years : float, and years
        Calibrate so that the 2019 rule costs `total` euros over `total_years` (1989-2019).
    prevention, prevention_years : float, and years
        A yearly saving, such as 0.01, and when it starts (2030) or starts and stops growing.
    inflation, base_year : float, and int
        A yearly rate, such as 0.025, and the year of the losses' euros (2021).

    Returns
    -------
    pandas.DataFrame
        `commune_code`, `year`, `rule`, `eligible_periods`, `unknown_periods`, `cost`, `unit_cost` and
        `unit_cost_origin`. Costs are in euros, net of deductibles, and missing if a period is unknown.

    References
    ----------
    The commune cost model of an actuarial thesis on clay shrink-swell: see the manual's drought cost page.

    Examples
    --------
    >>> costs = gistools.drought_cost("store", "2024", "2010-2024", losses="examples/onrn.csv")
    >>> costs.groupby("year")["cost"].sum()
    """
    chosen, wanted, store = changed_rule(rule, changes), year_list(years), open_store(store)
    pricing = CostOptions.checked(losses=losses, **options)
    files.check_files(store, [index, rule, losses, pricing.houses], [output])
    territory, weather = Territory.from_store(store), files.open_weather(store, index)
    prices, origins = price(store, territory, weather, [chosen], pricing)
    result = assess(territory, weather, chosen, wanted)
    table = cost_table(result, prices).assign(unit_cost_origin=origins.repeat(len(result.years)).array)
    files.write(table, output, store)
    return table


def drought_compare(
    store: Store | str | Path,
    rules: RuleName | Sequence[RuleName] | None = None,
    years: Span | Sequence[Span] | None = None,
    *,
    changes: Mapping[str, object] | None = None,
    index: files.Index | None = None,
    by_commune: bool | Output = None,
    output: Output = None,
    **options: Any,
) -> pd.DataFrame:
    """Compare rules and reforms by eligible periods, communes and cost.

    Only the commune-years that every rule can decide are counted.

    Parameters
    ----------
    store : Store or path
        A store with communes, SWI and clay; and decisions, for costs.
    rules : list of str, optional
        The first is the baseline. By default, every rule of `drought_rules`.
    years : span or list of spans, optional
        Such as `["2011-2030", "2051-2070"]`. By default, one span of all the years decided.
    changes, index
        As for `drought_eligibility`.
    by_commune : path or True, optional
        Also write each commune's figures to this file; or, if True, return them in place of the totals.
    output : path, optional
        Also write the totals to this file.
    **options
        `losses` and the other options of `drought_cost`. Without `losses` there are no costs.

    Returns
    -------
    pandas.DataFrame
        A row for each span and rule: `periods`, `commune_years`, `communes`, `cost`, `cost_a_year`, ratios
        to the baseline, and the number of commune-years `left_out`.

    References
    ----------
    The reforms are proposals of an actuarial thesis on clay shrink-swell: see the manual's drought page.

    Examples
    --------
    >>> gistools.drought_compare("store", ["2019", "da", "ac6+cl"], losses="examples/onrn.csv")
    """
    names = several(rules) or list(shipped_rules())
    chosen = list(dict.fromkeys(changed_rule(name, changes) for name in names))
    if len({rule.name for rule in chosen}) < len(chosen):
        raise InputError(None, tr("two rules have the same name"), tr("Rename one of the files."))
    periods, pricing, store = spans(years), CostOptions.checked(**options), open_store(store)
    commune_file = None if isinstance(by_commune, bool) else by_commune
    files.check_files(store, [index, *names, pricing.losses, pricing.houses], [output, commune_file])
    territory, weather = Territory.from_store(store), files.open_weather(store, index)
    prices = None if pricing.losses is None else price(store, territory, weather, chosen, pricing)[0]

    def assessments() -> Iterator[Assessment]:
        for done, rule in enumerate(chosen):
            progress.report(tr("Applying the rules"), done, len(chosen))
            yield assess(territory, weather, rule, set().union(*periods) or None)
        progress.report(tr("Applying the rules"), len(chosen), len(chosen))

    table, communes = compare_rules(assessments(), periods, prices)
    files.write(table, output, store)
    files.write(communes, commune_file, store)
    return communes if by_commune is True else table


def drought_insurer(
    costs: Table | Sequence[Table],
    houses: Table,
    *,
    by: str = "all",
    years: Span | Sequence[Span] | None = None,
    regime: str = "study",
    premium: float | None = None,
    claims_ceded: float | None = None,
    premiums_ceded: float | None = None,
    stop_loss: float | None = None,
    store: Store | str | Path | None = None,
    output: Output = None,
) -> pd.DataFrame:
    """Premiums, claims, cession to CCR and loss ratio, by group of communes.

    Parameters
    ----------
    costs : path, DataFrame, or a list of them
        Results of `drought_cost`, one for each rule to compare.
    houses : path or DataFrame
        Houses by commune; with `population` to group by size.
    by : str
        `all`, `region`, `department`, `commune`, `size`, or a column of `houses`.
    years : span or list of spans, optional
        Such as `["2011-2030", "2051-2070"]`. By default, all the years of the costs.
    regime : str
        `study`: EUR 25 a house, and half of the claims ceded to CCR. `today`: EUR 41, and half of the
        premiums ceded too. `both` gives rows for each.
    premium : float, optional
        Euros a house and year, in place of the regime's.
    claims_ceded, premiums_ceded : float, optional
        CCR's shares, from 0 to 1, in place of the regime's.
    stop_loss : float, optional
        A year's kept claims stop at this multiple of its gross premiums.
    store : Store or path, optional
        To follow merged communes, and to map the result by commune.
    output : path, optional
        Also write the table to this file.

    Returns
    -------
    pandas.DataFrame
        A row for each rule, group, span and `regime`: amounts gross, ceded and kept, `balance` and
        `loss_ratio`, also cumulated. A commune-year of unknown cost brings neither premium nor claim, and
        counts in `left_out`.

    References
    ----------
    The insurer's view of an actuarial thesis on clay shrink-swell: see the manual's drought cost page.

    Examples
    --------
    >>> costs = gistools.drought_cost("store", losses="examples/onrn.csv")
    >>> gistools.drought_insurer(costs, "examples/houses.csv", by="size", years="2010-2024")
    """
    tables, periods = as_list(costs, "costs"), spans(years)
    terms = treaties(
        regime, premium=premium, claims_ceded=claims_ceded, premiums_ceded=premiums_ceded, stop_loss=stop_loss
    )
    if not isinstance(by, str) or not by:
        raise InputError(
            "by",
            tr("{by!r} is not a name", by=by),
            tr("Give {names} or a column's name.", names=", ".join(GROUPS)),
        )
    opened = None if store is None else open_store(store)
    files.check_files(opened, [houses, *tables], [output])
    rows = pd.concat(map(read_costs, tables), ignore_index=True)
    if rows.duplicated(["rule", "commune_code", "year"]).any():
        cause = tr("a rule has two costs for one commune and year")
        raise InputError(label(tables[-1], "costs"), cause, tr("Give each rule once."))
    communes = under_codes(read_houses(houses, None if by in GROUPS else by), files.successors(opened))
    communes = communes.reindex(rows["commune_code"].unique())
    communes["group"] = commune_groups(communes, by, label(houses, "houses"))
    names = {"commune": "commune_code", "department": "department_code"}
    views = [insurer_view(rows, communes, periods, each).assign(regime=name) for name, each in terms.items()]
    table = pd.concat(views).sort_index(kind="stable", ignore_index=True)
    table = table.rename(columns={"group": names.get(by, "group")})
    files.write(table, output, opened)
    return table
