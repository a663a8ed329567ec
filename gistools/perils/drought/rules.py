"""Recognition rules as data: those of `layers/drought/rules.toml`, their combinations, and a user's own."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.text import open_text
from gistools.language import noted, tr

_BASE = "2019"
_LONGEST = 250  # ranks and counts of years are held in a byte
_CHOICES: dict[str, tuple] = {
    "period": ("quarter", "season", "year"),
    "indicator": ("month", "year"),
    "smoothing": (1, 3),
    "ties": ("larger", "smaller"),
    "neighbours": ("none", "dry", "smaller"),
    "clay_from": ("medium", "low"),
    "mapping": ("overlap", "centroid"),
}
_RANGES = {"clay_share": (0, 1), "accumulation_threshold": (-5, 5), "window": (2, _LONGEST)}
_KINDS = {
    "str": noted("text"),
    "int": noted("a whole number"),
    "float": noted("a number"),
    "bool": noted("true or false"),
}


@dataclass(frozen=True)
class Rule:
    """The parameters of a rule; docs/drought.md explains them. Make one with `load_rule`."""

    name: str
    title: str
    period: str
    indicator: str
    smoothing: int
    window: int
    rank: int
    ties: str
    fewest_years: int
    succession_rank: int
    succession_years: int
    succession_span: int
    accumulation_months: int
    accumulation_span: int
    accumulation_threshold: float
    neighbours: str
    neighbour_rank: int
    neighbour_needs_clay: bool
    point_contacts: bool
    clay_share: float
    clay_from: str
    mapping: str
    cost_factor: float


RuleName = str | int | Path | Rule
_TYPES = {field.name: str(field.type) for field in fields(Rule) if field.name != "name"}


def shipped_rules() -> dict[str, dict[str, Any]]:
    return catalogue.load("drought/rules")


def changed_rule(rule: RuleName, changes: Mapping[str, object] | None = None) -> Rule:
    """`load_rule` for a caller's own arguments, which may be of any type."""
    if not isinstance(rule, RuleName):
        cause = tr("a {kind} is not a rule", kind=type(rule).__name__)
        raise InputError("rule", cause, tr("Give a name such as 2024, or the path of a .toml file."))
    if not isinstance(changes, Mapping | None):
        raise InputError("changes", tr("this is not a dictionary"), tr('Write {"rank": 3}, for example.'))
    return load_rule(rule, **{str(name): value for name, value in (changes or {}).items()})


def load_rule(rule: RuleName, /, **changes: Any) -> Rule:
    """A rule by its name (`2024`), as a combination (`da+cl`) or from a TOML file, with `changes`."""
    if isinstance(rule, Rule):
        name, stated = rule.name, {key: getattr(rule, key) for key in _TYPES}
    elif str(rule).lower().endswith(".toml") or Path(str(rule)).parent != Path():
        name, stated = Path(str(rule)).stem, _extended(_read(Path(str(rule))))
    else:
        name, stated = str(rule), _combined(str(rule))
    values = {**shipped_rules()[_BASE], "title": name, **stated, **changes}
    _check(values, tr("rule {value}", value=rule.name if isinstance(rule, Rule) else rule))
    return Rule(name=name, **values)


def _read(path: Path) -> dict[str, Any]:
    try:
        with open_text(path) as file:
            return tomllib.loads(file.read())
    except tomllib.TOMLDecodeError as error:
        cure = tr("Start from what `gistools drought rules 2019` prints.")
        raise InputError(path, tr("this is not valid TOML ({error})", error=error), cure) from error


def _extended(stated: dict[str, Any]) -> dict[str, Any]:
    inherited = _combined(str(stated["extends"])) if "extends" in stated else {}
    inherited.pop("title", None)
    return {**inherited, **{key: value for key, value in stated.items() if key != "extends"}}


def _combined(names: str) -> dict[str, Any]:
    """What the rules joined by `+` change. Reforms change a circular, but must not undo each other."""
    parts = [part.strip().lower() for part in names.split("+")]
    for part in parts:
        if part not in shipped_rules():
            cure = tr(
                "Give one of {names}, several joined by +, or a .toml file.", names=", ".join(shipped_rules())
            )
            raise InputError(None, tr("there is no rule '{part}'", part=part), cure)
    circulars = [part for part in parts if part.isdigit()]
    if len(circulars) > 1:
        raise InputError(
            tr("rule {names}", names=names), tr("it joins two circulars"), tr("Keep one of them.")
        )
    reforms: dict[str, Any] = {}
    for part in (part for part in parts if part not in circulars):
        for key, value in _extended(shipped_rules()[part]).items():
            if reforms.setdefault(key, value) != value and key != "title":
                raise InputError(
                    tr("rule {names}", names=names),
                    tr("two of its parts set `{key}`", key=key),
                    tr("Keep one of them."),
                )
    stated = {**(shipped_rules()[circulars[0]] if circulars else {}), **reforms}
    return stated if len(parts) == 1 else {**stated, "title": names}


def _check(values: dict[str, Any], label: str) -> None:
    for key, value in values.items():
        if key not in _TYPES:
            raise InputError(
                label,
                tr("there is no parameter `{key}`", key=key),
                tr("Use {names}.", names=", ".join(_TYPES)),
            )
        kind = _TYPES[key]
        if type(value).__name__ != kind and (type(value), kind) != (int, "float"):
            raise InputError(
                label,
                tr("`{key}` is {value!r}", key=key, value=value),
                tr("Give {kinds}.", kinds=tr(_KINDS[kind])),
            )
        if key in _CHOICES and value not in _CHOICES[key]:
            raise InputError(
                label,
                tr("`{key}` is {value!r}", key=key, value=value),
                tr("Give {names}.", names=tr(" or ").join(map(str, _CHOICES[key]))),
            )
        low, high = _RANGES.get(key, (0, _LONGEST))
        if kind in ("int", "float") and not low <= value <= high:
            raise InputError(
                label,
                tr("`{key}` is {value}", key=key, value=value),
                tr("Give a value from {low} to {high}.", low=low, high=high),
            )
    limits = {
        "rank": "window",
        "fewest_years": "window",
        "succession_rank": "window",
        "succession_years": "succession_span",
        "accumulation_months": "accumulation_span",
    }
    for key, limit in limits.items():
        if values[key] > values[limit]:
            raise InputError(
                label,
                tr("`{key}` is above `{limit}`", key=key, limit=limit),
                tr("Lower it, or raise `{limit}`.", limit=limit),
            )
    if values["indicator"] == "year" and values["period"] != "year":
        raise InputError(label, tr("a yearly indicator has no seasons"), tr('Set period = "year".'))
