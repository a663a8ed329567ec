"""The account of a run: every row and every euro is either scored, or not scored for one reason."""

from __future__ import annotations

import json
import textwrap
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gistools import catalogue, perils
from gistools.language import noted, number, tr
from gistools.portfolio.amount_columns import Amounts
from gistools.row_labels import RowLabels
from gistools.scoring.assumptions import Assumptions

_POSITION = ("swapped_xy", "outside:france", "no_position")
_OTHER = "missing_variables"
_TERMS = {
    "not_covered": noted("less perils not covered"),
    "deductibles": noted("less deductibles"),
    "limits": noted("less limits"),
    "share": noted("less other insurers' shares"),
}
_DEDUCTIBLES = {
    "after": noted("Losses are after the statutory deductibles, which are not taken off again."),
    "before": noted("Losses are before the statutory deductibles."),
    "unknown": noted(
        "The source does not say whether losses are before or after deductibles: policy terms take them"
        " as before."
    ),
}


class Summary:
    """The totals of a run. Print it for a table, or read its figures with `as_dict`."""

    def __init__(self, assumptions: Assumptions | None = None, amounts: Amounts | None = None) -> None:
        self.assumptions = assumptions or Assumptions()
        self._amounts, self._unvalued = amounts or Amounts(), 0
        self.rows, self.value, self.has_value = 0, 0.0, False
        self.escaped = 0  # cells of a CSV output that a spreadsheet would have run
        self.flags: Counter[str] = Counter()
        self._perils: list[str] = []
        self._totals: dict[tuple[str, str], NDArray[np.float64]] = {}  # rows, value and AAL
        self._net: dict[str, float] = {}
        self._uncalibrated: dict[str, float] = {}
        self._taken_off: dict[str, dict[str, float]] = {}  # by peril, then by kind of term

    def add(self, scored: pd.DataFrame, sum_insured: ArrayLike | None = None) -> Summary:
        """Count the rows of an output. A site that is repeated on several rows adds its value once."""
        self.has_value |= sum_insured is not None
        self._unvalued += (
            0 if sum_insured is None else int(np.isnan(np.asarray(sum_insured, dtype=float)).sum())
        )
        # Rows with the same flags are counted together.
        group, texts = pd.factorize(scored["gis_flags"], use_na_sentinel=False)
        marks = RowLabels.parse(pd.Series(np.asarray(texts, dtype=object)))
        sizes = np.bincount(group, minlength=len(texts))
        self.flags.update({label: int(sizes[mask].sum()) for label, mask in marks.masks.items()})
        counted = ~marks["repeated_site"][group]
        value = np.nan_to_num(np.asarray(0.0 if sum_insured is None else sum_insured, dtype=float)) * counted
        self.rows, self.value = self.rows + len(scored), self.value + float(value.sum())
        classes = [entry.name for entry in catalogue.classes()]
        for peril, declared in perils.declared().items():
            if f"{peril}_class" not in scored:
                continue
            self._perils += [peril] * (peril not in self._perils)
            others = sorted(
                label for label in marks.masks if label.startswith(("outside:", "unknown:", "unreadable:"))
            )
            # A row that is not scored is counted under the first of these flags that it bears.
            causes = list(dict.fromkeys([*_POSITION, *declared.unscored_flags, *others]))
            reason = np.argmax([*(marks[cause] for cause in causes), np.ones(len(texts), bool)], axis=0)
            rank = pd.Index(classes).get_indexer(scored[f"{peril}_class"])
            bins, names = np.where(rank >= 0, rank, len(classes) + reason[group]), [*classes, *causes, _OTHER]
            aal = np.nan_to_num(np.asarray(scored.get(f"{peril}_aal", 0.0), dtype=float)) * counted
            totals = np.array([np.bincount(bins, weights, len(names)) for weights in (None, value, aal)]).T
            self._grow({(peril, name): total for name, total in zip(names, totals, strict=True) if total[0]})
            if (loose := marks.any_of(declared.uncalibrated_flags)).any():
                self._uncalibrated[peril] = self._uncalibrated.get(peril, 0) + float(aal[loose[group]].sum())
            if f"{peril}_aal_net" in scored:
                net = np.nansum(np.asarray(scored[f"{peril}_aal_net"], dtype=float) * counted)
                self._net[peril] = self._net.get(peril, 0) + float(net)
        return self

    def add_terms(self, taken_off: Mapping[str, Mapping[str, float]]) -> None:
        for peril, amounts in taken_off.items():
            own = self._taken_off.setdefault(peril, {})
            own |= {term: own.get(term, 0) + amount for term, amount in amounts.items()}

    def merge(self, other: Summary) -> None:
        self.rows, self.value = self.rows + other.rows, self.value + other.value
        self.escaped, self.has_value = self.escaped + other.escaped, self.has_value or other.has_value
        self.flags.update(other.flags)
        self._perils = list(dict.fromkeys(self._perils + other._perils))
        self._grow(other._totals)
        self._net |= {peril: self._net.get(peril, 0) + net for peril, net in other._net.items()}
        self._uncalibrated |= {p: self._uncalibrated.get(p, 0) + v for p, v in other._uncalibrated.items()}
        self.add_terms(other._taken_off)
        self.assumptions = other.assumptions
        self._amounts, self._unvalued = other._amounts, self._unvalued + other._unvalued

    def _grow(self, totals: dict[tuple[str, str], NDArray[np.float64]]) -> None:
        for key, total in totals.items():
            self._totals[key] = self._totals.get(key, 0) + total

    def as_dict(self) -> dict[str, Any]:
        """`value` is None for a portfolio without sums insured."""
        return {
            "rows": self.rows,
            "value": self.value if self.has_value else None,
            "amounts": {
                "added": self._amounts.added,
                "not_added": list(self._amounts.left_out),
                "rows_without": self._unvalued,
            },
            "perils": {peril: self._peril(peril) for peril in self._perils},
            "assumptions": self.assumptions.as_dict(),
            "flags": dict(sorted(self.flags.items(), key=lambda item: (-item[1], item[0]))),
        }

    def __repr__(self) -> str:
        return self.text()

    def text(self) -> str:
        """The account as a table for the terminal."""
        account = self.as_dict()

        def line(label: str, entry: dict[str, Any]) -> str:
            money = [
                number(entry[key], ">18,.0f") for key in ("value", "aal") if key in entry and self.has_value
            ]
            return f"{label:<36}{number(entry['rows'], '>12,')}{''.join(money)}"

        titles = f"{tr('Sum insured'):>18}" + f"{tr('Loss a year'):>18}" * bool(self._perils)
        lines = [f"{tr('Rows'):>48}" + titles * self.has_value, line(tr("In"), account)]
        for name, peril in account["perils"].items():
            lines.append(
                line(tr("{peril}: scored", peril=_called(name)), {**peril["scored"], "aal": peril["aal"]})
            )
            lines += [line(f"  {tr(label)}", entry) for label, entry in reversed(peril["classes"].items())]
            lines += [
                line(tr("  not scored: {why}", why=why), entry) for why, entry in peril["not_scored"].items()
            ]
        if self.has_value:
            lines += [row for name in self._net for row in _gross_to_net(name, account["perils"][name])]
        lines += map(_wrapped, self._amounts.sentences())
        if self._unvalued:
            lines.append(
                tr(
                    "{count:,} row(s) have no known sum insured, and add nothing to the amounts.",
                    count=self._unvalued,
                )
            )
        if self.flags["not_euros"]:
            lines.append(
                tr("Amounts in other currencies are added as they stand: convert them to euros first.")
            )
        if self.flags:
            counts = ", ".join(f"{flag}\xa0({number(rows, ',')})" for flag, rows in account["flags"].items())
            lines.append(_wrapped(tr("Flags: {counts}", counts=counts)))
        lines += [_wrapped(_basis_text(name, peril["basis"])) for name, peril in account["perils"].items()]
        lines += [_wrapped(text) for name in self._perils if (text := uncalibrated_text(name, account))]
        if changed := ", ".join(
            f"{name}\xa0=\xa0{json.dumps(value)}" for name, value in account["assumptions"].items()
        ):
            lines.append(_wrapped(tr("Assumptions: {changed}", changed=changed)))
        if self.assumptions.values:
            lines.append(tr("The basis and errors above are those of the model before your assumptions."))
        if self._perils and not self.has_value:
            lines.append(
                tr("No sum insured was found, so annual losses are empty: name its column with --value.")
            )
        if self.escaped:
            lines.append(
                tr(
                    "{count:,} text cells that a spreadsheet would run as a formula were escaped with ': "
                    "--no-escape-formulas keeps them as they are.",
                    count=self.escaped,
                )
            )
        return "\n".join(lines)

    def _peril(self, peril: str) -> dict[str, Any]:
        def entry(total: NDArray[np.float64]) -> dict[str, Any]:
            return {"rows": int(total[0]), "value": float(total[1]), "aal": float(total[2])}

        own = {name: total for (of, name), total in self._totals.items() if of == peril}
        classes = {c.name: own.pop(c.name, np.zeros(3)) for c in catalogue.classes()}
        scored = entry(np.sum(list(classes.values()), axis=0))
        basis = self.assumptions.basis(peril)
        net = (
            {"aal_net": self._net[peril], "taken_off": self._taken_off.get(peril, {})}
            if peril in self._net
            else {}
        )
        return {
            "aal": scored.pop("aal"),
            "aal_uncalibrated": self._uncalibrated.get(peril, 0.0),
            **net,
            "basis": vars(basis) | {"source": tr(basis.source["en"]), "check": tr(basis.check["en"])},
            "scored": scored,
            "classes": {name: entry(total) for name, total in classes.items()},
            "not_scored": {
                name: {"rows": int(own[name][0]), "value": float(own[name][1])} for name in sorted(own)
            },
        }


def _gross_to_net(name: str, totals: dict[str, Any]) -> list[str]:
    steps = {
        tr("{peril}: loss before policy terms", peril=_called(name)): totals["aal"],
        **{f"  {tr(_TERMS[term])}": -amount for term, amount in totals["taken_off"].items()},
        tr("  net loss"): totals["aal_net"],
    }
    return [f"{label:<66}{number(amount, '>z18,.0f')}" for label, amount in steps.items()]


def _basis_text(name: str, basis: dict[str, Any]) -> str:
    years, prices = basis["years"] or tr("not stated"), basis["price_year"] or tr("not stated")
    start = tr(
        "{peril} basis: reference years {years}; price year {prices}.",
        peril=_called(name),
        years=years,
        prices=prices,
    )
    return " ".join([start, basis["source"], tr(_DEDUCTIBLES[basis["deductibles"]]), basis["check"]])


def uncalibrated_text(name: str, account: dict[str, Any]) -> str:
    """How much of a peril's loss its basis does not vouch for; nothing if that is 1 % or less."""
    totals = account["perils"][name]
    if totals["aal_uncalibrated"] <= 0.01 * totals["aal"]:
        return ""
    return tr(
        "{share:.0%} of {column}, or {amount:,.0f} euros a year, is at sites flagged"
        " 'uncalibrated'. It comes from official maps, was not checked against claims, and may be several"
        " times too high.",
        share=totals["aal_uncalibrated"] / totals["aal"],
        column=f"{name}_aal",
        amount=totals["aal_uncalibrated"],
    )


def _called(peril: str) -> str:
    return tr(perils.declared()[peril].label["en"])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False).replace("\xa0", " ")
