"""What the report's euros stand for: each peril's basis, the user's assumptions, and gross to net."""

from __future__ import annotations

import json
import math

from gistools.language import speaking
from gistools.report.scored import Scored
from gistools.report.tables import Table, figure, share
from gistools.report.totals import Account
from gistools.report.wording import Words
from gistools.scoring.summary import uncalibrated_text

_MOST_RUNS = 10


def basis_table(scored: Scored, words: Words) -> Table:
    """A file joined from several runs has a row for each basis."""
    changed = any(run.values for run in scored.runs)
    table = Table("basis", words("basis"), words("basis_changed") if changed else "")
    for peril in scored.perils:
        bases = [run.basis(peril) for run in scored.runs[:_MOST_RUNS]]
        for basis in (basis for at, basis in enumerate(bases) if basis not in bases[:at]):
            columns = {
                words("peril"): words.peril(peril),
                words("reference_years"): basis.years or words("unstated"),
                words("price_year"): str(basis.price_year or words("unstated")),
                words("statutory"): words(f"statutory_{basis.deductibles}"),
                words("level_from"): words.text(basis.source),
                words("left_out_error"): words.text(basis.check),
            }
            table.add(columns)
    return table


def own_assumptions(scored: Scored, words: Words) -> Table:
    table = Table("own-assumptions", words("own_assumptions"), words("own_assumptions_note"))
    for number, run in enumerate(scored.runs[:_MOST_RUNS], 1):
        for name, value in run.as_dict().items():
            columns = {
                words("run"): str(number) if len(scored.runs) > 1 else None,
                words("assumption"): name,
                words("assumed_value"): json.dumps(value, ensure_ascii=False),
            }
            table.add(columns)
    return table


def basis_notices(scored: Scored, account: Account, words: Words) -> list[str]:
    notices = [words.about(peril, "other_model") for peril in scored.differing]
    with speaking(words.language):
        notices += filter(None, (uncalibrated_text(peril, account) for peril in account["perils"]))
    if scored.revalued:
        notices.append(words("revalued", count=words.number(scored.revalued)))
    if len(scored.runs) > 1:
        notices.append(words("several_runs", count=words.number(len(scored.runs))))
    elif scored.runs[0].values:
        notices.append(words("with_assumptions"))
    return notices


def gross_to_net(scored: Scored, account: Account, peril: str, words: Words) -> Table:
    """Term by term if the file's terms still give its net losses; otherwise in one step."""
    table = Table(f"{peril}-net", words.about(peril, "gross_to_net"))
    if not scored.has_net(peril):
        return table
    gross, net = account["perils"][peril]["aal"], account["perils"][peril]["aal_net"]
    # In a file joined from several runs, some rows may have no net loss.
    without = scored.sites[f"{peril}_aal"][scored.sites[f"{peril}_aal_net"].isna()].sum()
    steps, gap = scored.taken_off.get(peril, {}), gross - without - net
    if steps and math.isclose(sum(steps.values()), gap, abs_tol=1e-3 * abs(gross)):
        steps = {term: amount * gap / (sum(steps.values()) or 1) for term, amount in steps.items()}
    else:
        steps = {"terms": gap}
    rows = [
        ("gross", gross, ""),
        *([("less_without_net", -without, "detail")] if without else []),
        *((f"less_{term}", -amount, "detail") for term, amount in steps.items()),
        ("net", net, "total"),
    ]
    for key, amount, kind in rows:
        part = share(abs(amount), gross, words, bar=True)
        table.add({"": words(key), words("aal"): figure(amount, words), words("share_aal"): part}, kind)
    return table
