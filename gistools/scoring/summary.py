"""The account of a run: every row and every euro is either scored, or not scored for one reason."""

from __future__ import annotations

import textwrap
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gistools import catalogue, perils
from gistools.row_labels import RowLabels

_POSITION = ("swapped_xy", "outside:france", "no_position")
_OTHER = "missing_variables"


class Summary:
    """The totals of a run. Print it for a table, or read its figures with `as_dict`."""

    def __init__(self) -> None:
        self.rows, self.value, self.has_value = 0, 0.0, False
        self.escaped = 0  # cells of a CSV output that a spreadsheet would have run
        self.flags: Counter[str] = Counter()
        self._perils: list[str] = []
        self._totals: dict[tuple[str, str], NDArray[np.float64]] = {}  # rows, value and AAL

    def add(self, scored: pd.DataFrame, sum_insured: ArrayLike | None = None) -> Summary:
        """Count the rows of an output. A site that is repeated on several rows adds its value once."""
        self.has_value |= sum_insured is not None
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
        return self

    def merge(self, other: Summary) -> None:
        self.rows, self.value = self.rows + other.rows, self.value + other.value
        self.escaped, self.has_value = self.escaped + other.escaped, self.has_value or other.has_value
        self.flags.update(other.flags)
        self._perils = list(dict.fromkeys(self._perils + other._perils))
        self._grow(other._totals)

    def _grow(self, totals: dict[tuple[str, str], NDArray[np.float64]]) -> None:
        for key, total in totals.items():
            self._totals[key] = self._totals.get(key, 0) + total

    def as_dict(self) -> dict[str, Any]:
        """`value` is None for a portfolio without sums insured."""
        return {
            "rows": self.rows,
            "value": self.value if self.has_value else None,
            "perils": {peril: self._peril(peril) for peril in self._perils},
            "flags": dict(sorted(self.flags.items(), key=lambda item: (-item[1], item[0]))),
        }

    def __repr__(self) -> str:
        return self.text()

    def text(self) -> str:
        """The account as a table for the terminal."""
        account = self.as_dict()

        def line(label: str, entry: dict[str, Any]) -> str:
            money = [f"{entry[key]:>18,.0f}" for key in ("value", "aal") if key in entry and self.has_value]
            return f"{label:<36}{entry['rows']:>12,}{''.join(money)}"

        titles = f"{'Sum insured':>18}" + f"{'Loss a year':>18}" * bool(self._perils)
        lines = [f"{'Rows':>48}" + titles * self.has_value, line("In", account)]
        for name, peril in account["perils"].items():
            lines.append(line(f"{name.capitalize()}: scored", {**peril["scored"], "aal": peril["aal"]}))
            lines += [line(f"  {label}", entry) for label, entry in reversed(peril["classes"].items())]
            lines += [line(f"  not scored: {why}", entry) for why, entry in peril["not_scored"].items()]
        if self.flags:
            counts = ", ".join(f"{flag}\xa0({rows:,})" for flag, rows in account["flags"].items())
            lines.append(textwrap.fill(f"Flags: {counts}", 100, subsequent_indent="  ").replace("\xa0", " "))
        if self._perils and not self.has_value:
            lines.append(
                "No sum insured was found, so annual losses are empty: name its column with --value."
            )
        if self.escaped:
            lines.append(
                f"{self.escaped:,} text cells that a spreadsheet would run as a formula were escaped with ':"
                " --no-escape-formulas keeps them as they are."
            )
        return "\n".join(lines)

    def _peril(self, peril: str) -> dict[str, Any]:
        def entry(total: NDArray[np.float64]) -> dict[str, Any]:
            return {"rows": int(total[0]), "value": float(total[1]), "aal": float(total[2])}

        own = {name: total for (of, name), total in self._totals.items() if of == peril}
        classes = {c.name: own.pop(c.name, np.zeros(3)) for c in catalogue.classes()}
        scored = entry(np.sum(list(classes.values()), axis=0))
        return {
            "aal": scored.pop("aal"),
            "scored": scored,
            "classes": {name: entry(total) for name, total in classes.items()},
            "not_scored": {
                name: {"rows": int(own[name][0]), "value": float(own[name][1])} for name in sorted(own)
            },
        }
