"""What a user can say about a portfolio when detection needs help."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

from gistools.errors import InputError
from gistools.formats.numbers import File
from gistools.formats.units import Unit, is_unit, unit_of
from gistools.language import tr
from gistools.portfolio.names import named_by_user
from gistools.portfolio.vocabulary import assignable_roles


@dataclass(frozen=True)
class ReadOptions:
    crs: str | None = None
    x: str | None = None
    y: str | None = None
    value: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: str | None = None
    unit: str | None = None
    roles: str | None = None  # as "deductible=Franchise; floors="

    @property
    def stated_unit(self) -> Unit | None:
        return unit_of(self.unit) if self.unit else None

    def chosen_roles(self, names: Sequence[str], file: File) -> dict[str, str | None]:
        """The roles of `--roles`. None says that no column plays that role."""
        roles, chosen = assignable_roles(), dict[str, str | None]()
        for pair in filter(str.strip, re.split(r";|,(?= *\w+ *=)", self.roles or "")):
            role, equals, name = (part.strip() for part in pair.partition("="))
            if not equals or role not in roles:
                cure = tr(
                    "Write ROLE=COLUMN, with ; between pairs. The roles are {names}.", names=", ".join(roles)
                )
                raise InputError(
                    "--roles", tr("'{pair}' does not give a role its column", pair=pair.strip()), cure
                )
            chosen[role] = named_by_user(name, "--roles", names, file) if name else None
        return chosen

    def __post_init__(self) -> None:
        if self.header_row and not re.fullmatch(r"[0-9]{1,7}(-[0-9]{1,7})?", self.header_row):
            cure = tr("Give a number such as 3, or 3-4 for names on two rows.")
            raise InputError(
                "--header-row", tr("'{header_row}' is not a row", header_row=self.header_row), cure
            )
        if self.unit and not is_unit(self.unit):
            raise InputError(
                "--unit", tr("'{unit}' is not a unit of money", unit=self.unit), tr("Give EUR, kEUR or MEUR.")
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(
                "--decimal",
                tr("'{decimal}' is not a decimal mark", decimal=self.decimal),
                tr("Give '.' or ','."),
            )
        if self.y and not self.x:
            raise InputError("--y", tr("it needs the other coordinate too"), tr("Name that column with --x."))


def read_options(keywords: Mapping[str, object]) -> ReadOptions:
    """From the keywords that a public function passes on. A system or a sheet may be given as a number."""
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(set(keywords) - set(known)):
        raise InputError(
            unknown[0],
            tr("there is no such argument"),
            tr("Those for reading are {names}.", names=", ".join(known)),
        )
    return ReadOptions(**{name: str(value) for name, value in keywords.items() if value is not None})
