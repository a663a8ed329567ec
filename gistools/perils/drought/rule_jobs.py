"""The public functions that apply recognition rules to a store."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.outputs import Output
from gistools.formats.sinks import open_sink
from gistools.language import tr
from gistools.perils.drought import files
from gistools.perils.drought.arguments import Years, year_list
from gistools.perils.drought.backtest import backtest, confusion
from gistools.perils.drought.cell_tests import UNKNOWN, YES
from gistools.perils.drought.eligibility import Assessment, assess
from gistools.perils.drought.reasons import eligibility_table, table_parts
from gistools.perils.drought.rules import RuleName, changed_rule, shipped_rules
from gistools.perils.drought.settings import years_in_force
from gistools.perils.drought.territory import Territory
from gistools.portfolio.pipeline import in_threads
from gistools.progress import log, report
from gistools.store.families.decrees import open_drought_decisions
from gistools.store.store import Store, open_store


def drought_rules(rule: RuleName | None = None) -> pd.DataFrame:
    """The parameters of the recognition rules and reforms.

    Parameters
    ----------
    rule : str, int or path, optional
        One rule, as for `drought_eligibility`. By default, every rule that ships with gistools.

    Returns
    -------
    pandas.DataFrame
        A row for each rule: `name`, `title`, and the parameters that the manual's drought page explains.

    References
    ----------
    Circulars of 10 May 2019 (INTE1911312C) and 29 April 2024 (IOME2322937C), read through secondary sources.

    Examples
    --------
    >>> gistools.drought_rules("2024")[["window", "rank"]]
    """
    names = list(shipped_rules()) if rule is None else [rule]
    return pd.DataFrame([dataclasses.asdict(changed_rule(name)) for name in names])


def drought_eligibility(
    store: Store | str | Path,
    rule: RuleName = "2024",
    years: Years | None = None,
    *,
    changes: Mapping[str, object] | None = None,
    index: files.Index | None = None,
    output: Output = None,
) -> pd.DataFrame:
    """Which communes meet a recognition rule, and why.

    Meeting the rule is not recognition: the commune must apply, and a decree decides.

    Parameters
    ----------
    store : Store or path
        A store with communes, SWI and clay.
    rule : str, int or path
        2019, 2024, a reform, several joined by `+`, or a TOML file. See `drought_rules`.
    years : int, str or iterable of int, optional
        Such as `2022`, `"2018-2023"`, `[2018, 2022]` or `"latest"`. By default, every year of the series.
    changes : dict, optional
        Parameters of the rule to change, such as `{"mapping": "centroid"}`.
    index : path or xarray object, optional
        A result of `drought_indices`, whose SPEI-3 is ranked in place of the store's SWI.
    output : path, optional
        Write the rows to this file, a few communes at a time, instead of holding them in memory.

    Returns
    -------
    pandas.DataFrame
        A row for each commune and period: `commune_code`, `year`, `period`, `eligible` (missing where the
        data cannot tell), `reason`, and the parts of the reason. With `output`, only a summary: a row for
        each commune, with its numbers of `eligible_periods` and `unknown_periods`.

    References
    ----------
    Circulars of 10 May 2019 (INTE1911312C) and 29 April 2024 (IOME2322937C), read through secondary sources.

    Examples
    --------
    >>> table = gistools.drought_eligibility("store", "2024", 2022)
    >>> table.loc[table["eligible"], ["commune_code", "reason"]]
    """
    latest = isinstance(years, str) and years == "latest"
    chosen, wanted = changed_rule(rule, changes), None if latest else year_list(years)
    store = open_store(store)
    files.check_files(store, [index, rule], [output])
    territory, weather = Territory.from_store(store), files.open_weather(store, index)
    result = assess(territory, weather, chosen, files.recorded_years(weather)[-1:] if latest else wanted)
    _explain_unknowns(result, weather)
    if output is None:
        return eligibility_table(result)
    _write_eligibility(result, output, store)
    counts = {"eligible_periods": result.count(YES), "unknown_periods": result.count(UNKNOWN)}
    summary = pd.DataFrame({"commune_code": result.codes, **{k: n.sum(axis=1) for k, n in counts.items()}})
    summary.attrs.update(rule=chosen.name, years=(result.years[0], result.years[-1]))
    return summary


def _explain_unknowns(result: Assessment, weather: files.Weather) -> None:
    if rows := (result.weather == UNKNOWN).sum():
        recorded = files.recorded_years(weather)
        log.info(
            tr(
                "The weather test is unknown in {count:,} rows: it needs every cell for {window} years, and "
                "the series has {cells:,} cells for {first}-{last}.",
                count=rows,
                window=result.rule.window,
                cells=weather.sizes["mesh_cell"],
                first=recorded[0],
                last=recorded[-1],
            )
        )
    if communes := (result.clay == UNKNOWN).sum():
        log.info(
            tr(
                "The clay share of {count:,} communes is unknown: the recipe needs `clay`, as a map that "
                "covers them or as a table that has the share of low exposure too. {total:,} communes meet "
                "the weather test (`weather_met`).",
                count=communes,
                total=(result.weather == YES).any(axis=1).sum(),
            )
        )


def _write_eligibility(assessment: Assessment, output: str | Path, store: Store) -> None:
    rows = assessment.weather.size
    if files.is_map(output):
        files.check_polygons(rows, output)
        files.write(eligibility_table(assessment), output, store)
        return
    with open_sink(output, rows=rows) as sink:
        for chunk in in_threads(partial(eligibility_table, assessment), table_parts(assessment)):
            sink.write(chunk)
            report(tr("Writing"), sink.rows, rows)
    log.info(tr("Wrote {count:,} rows to {output}", count=rows, output=output))


def drought_backtest(
    store: Store | str | Path,
    rule: RuleName = "2019",
    years: Years | None = None,
    *,
    changes: Mapping[str, object] | None = None,
    index: files.Index | None = None,
    output: Output = None,
) -> pd.DataFrame:
    """Validate a rule against the decisions that were really taken, refusals included.

    Parameters
    ----------
    store : Store or path
        A store with communes, SWI and decisions.
    rule, changes, index
        As for `drought_eligibility`.
    years : int, str or iterable of int, optional
        The years in which events began, or `"all"`. By default, those to which the circular applied.
    output : path, optional
        Also write the table to this file.

    Returns
    -------
    pandas.DataFrame
        A row for each decision: its commune and dates, `decision` (recognised, refused, or overturned by a
        later recognition), the rule's verdicts `eligible` and `weather_met`, and whether it `agrees`.
        A commune that did not apply has no row.

    References
    ----------
    The decisions are those of the CatNat decrees, as CCR lists them. GASPAR has no refusals.

    Examples
    --------
    >>> table = gistools.drought_backtest("store", "2019")
    >>> pandas.crosstab(table["decision"], table["weather_met"])
    """
    chosen, store = changed_rule(rule, changes), open_store(store)
    wanted = years_in_force(chosen.name) if years is None else year_list(years)
    files.check_files(store, [index, rule], [output])
    decisions = open_drought_decisions(store)
    territory, weather = Territory.from_store(store), files.open_weather(store, index)
    decisions = decisions[decisions["start"].dt.year.isin(wanted)] if wanted else decisions
    if decisions.empty:
        cause = tr("the store has no drought decision for events of these years")
        raise InputError(store.path, cause, tr("Choose others with --years."))
    assessed = range(decisions["start"].dt.year.min(), decisions["end"].dt.year.max() + 2)
    table = backtest(assess(territory, weather, chosen, assessed), decisions)
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in ("start", "end", "decree")}
    files.write(table.assign(**dates), output, store)
    _describe_backtest(table, chosen.window, weather, store)
    table.attrs.update(
        rule=chosen.name, **{name: confusion(table, name).to_dict() for name in ("eligible", "weather_met")}
    )
    return table


def _describe_backtest(table: pd.DataFrame, window: int, weather: files.Weather, store: Store) -> None:
    recorded, tested = files.recorded_years(weather), table["weather_met"].notna()
    log.info(
        tr(
            "Weather is known for {count:,} of {total:,} decisions ({share:.2%}): the series has "
            "{cells:,} cells for {first}-{last}, and the rule needs {window} years.",
            count=tested.sum(),
            total=len(table),
            share=tested.mean(),
            cells=weather.sizes["mesh_cell"],
            first=recorded[0],
            last=recorded[-1],
            window=window,
        )
    )
    record = store.parameters("decrees")
    if overturned := (table["decision"] == "overturned").sum():
        log.info(
            tr("{count:,} refusals of periods that were also recognised are not counted.", count=overturned)
        )
    if not record["refusals"]:
        log.info(
            tr("These decisions list no refusals (GASPAR has none), so a lenient rule cannot be faulted.")
        )
    if record["unmatched_decisions"]:
        log.info(
            tr(
                "{count:,} decisions match no commune: see `commune_changes`.",
                count=record["unmatched_decisions"],
            )
        )
