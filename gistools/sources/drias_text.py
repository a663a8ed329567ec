"""The text layout that DRIAS exports share: `#` comments, the column names among them, then the records."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.numbers import to_numbers
from gistools.formats.text import open_text
from gistools.language import noted, tr

AGAIN = noted("Download the export again from the DRIAS portal.")
NETCDF = (".nc", ".nc4")
OTHER_TABLES = (".xlsx", ".xls", ".ods", ".parquet")
_MISSING_BELOW = -999  # the portal writes -999.99 or -9999
_MAX_HEADER_LINES = 2000
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass
class Export:
    path: Path
    records: pd.DataFrame  # text; columns are named by `key`
    comments: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    cut: bool = False  # the last record was incomplete, and is left out

    def column(self, *keys: str) -> str | None:
        return next((name for name in keys if name in self.records), None)

    def numbers(self, name: str) -> NDArray[np.float64]:
        values = to_numbers(self.records[name], file=self.path)
        return np.where((values > _MISSING_BELOW) & (values < 1e19), values, np.nan)

    def declared(self, label: str) -> str:
        """The value of a comment such as `Modele : ALADIN63`."""
        pairs = (line.partition(":") for line in self.comments)
        return next((value.strip() for name, _, value in pairs if key(name) == label), "")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A column's name without case, accents (garbled ones too), unit or punctuation."""
    name = _UNIT.sub("", name).replace("Ã©", "e").replace("Ã¨", "e").replace("ã©", "e").replace("Ã‰", "e")
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name).lower())


def read_export(path: Path, wanted: Callable[[str], bool]) -> Export:
    """The columns whose key is `wanted`. The line of names is the last before the records that has one."""
    if path.suffix.lower() in OTHER_TABLES:
        from gistools.formats.tables import read_table

        text = read_table(path).to_csv(index=False, sep=";")
    else:
        with open_text(path) as file:
            text = file.read()
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    comments, start = _header(text, path, wanted)
    line = next((line for line in reversed(comments) if _names(line, wanted)), None)
    if line is None:
        raise _no_names(path)
    names = _names(line, wanted)
    body = text[start:]
    del text
    if not body.strip():
        raise InputError(path, tr("the file has no records"), tr(AGAIN))
    records, cut = _records(body, [key(name) for name in names], wanted, path)
    described = [comment.split(":", 1) for comment in comments if ":" in comment]
    units = {key(name): found[-1] for name, words in described if (found := _UNIT.findall(words))}
    units |= {key(name): found[-1] for name in names if (found := _UNIT.findall(name))}
    return Export(path, records, comments, units, cut)


def _no_names(path: Path) -> InputError:
    cure = tr(
        "Give a DRIAS export with its header, which has a line such as '# Point;Latitude;Longitude;...'."
    )
    return InputError(path, tr("no line names the columns of a DRIAS export"), cure)


def _header(text: str, path: Path, wanted: Callable[[str], bool]) -> tuple[list[str], int]:
    """The lines before the first record, without their `#`, and where that record starts."""
    lines: list[str] = []
    start, named = 0, False
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        line = text[start:end].strip()
        is_comment = line.lstrip("\"'").startswith("#")
        if not is_comment and named and re.search(r"(^|[;,\s|\"])[-+]?\d", line) and not _names(line, wanted):
            break
        if len(lines) > _MAX_HEADER_LINES or len(line) > 100_000:
            raise _no_names(path)
        if is_comment:
            line = re.sub(r"^(\"?)#+\s*", r"\1", line)
        named = named or bool(_names(line, wanted))
        lines.append(line if _names(line, wanted) else line.strip('";,\t '))
        start = end
    return lines, start


def _delimiter(line: str) -> str:
    return next((mark for mark in ";\t|," if mark in line), " ")


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.replace("\0", "")[:100_000]], delimiter=delimiter), [])


def _names(line: str, wanted: Callable[[str], bool]) -> list[str]:
    """The line's fields if it is a line of column names."""
    delimiter = _delimiter(_UNIT.sub("", line))
    if delimiter == " " and ":" in line:
        return []
    names = (
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        if delimiter == " "
        else _split(line, delimiter)
    )
    while names and not names[-1].strip():
        names.pop()
    return names if sum(wanted(key(name)) for name in names) >= 2 else []


def _records(
    body: str, keys: list[str], wanted: Callable[[str], bool], path: Path
) -> tuple[pd.DataFrame, bool]:
    first = body[: body.find("\n") + 1 or None].rstrip("\n")
    delimiter = _delimiter(first)
    if delimiter == " ":
        body, delimiter = re.sub(r" +", ";", re.sub(r"(?m)^ +| +$", "", body)), ";"
        first = ";".join(first.split())
    fields = _split(first, delimiter)
    if len(fields) < len(keys) or any(extra.strip() for extra in fields[len(keys) :]):
        cause = tr(
            "the header names {count} columns, and the first record does not match: {first!r}",
            count=len(keys),
            first=first[:80],
        )
        raise InputError(path, cause, tr(AGAIN))
    kept = {f"f{place}": name for place, name in enumerate(keys) if wanted(name)}
    if len(set(kept.values())) < len(kept):
        twice = next(name for name in kept.values() if keys.count(name) > 1)
        raise InputError(path, tr("two columns are named '{twice}'", twice=twice), tr("Remove one of them."))
    last = body.rstrip().rpartition("\n")[2]
    ragged: list[str] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        if row.text.strip(f'{delimiter}" \x1a') and not row.text.lstrip('" ').startswith("#"):
            ragged.append(row.text)
        return "skip" if len(ragged) < 2 else "error"

    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            pyarrow.csv.ReadOptions(
                column_names=[f"f{place}" for place in range(len(fields))], use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(
                include_columns=list(kept), column_types=dict.fromkeys(kept, pa.string())
            ),
        )
    except pa.ArrowInvalid as error:
        if not ragged:
            raise InputError(
                path, tr("the records cannot be read ({error})", error=error), tr(AGAIN)
            ) from error
    if len(ragged) > 1 or (ragged and ragged[0].strip() != last.strip()):
        raise InputError(
            path,
            tr("a record does not have the header's columns: {ragged!r}", ragged=ragged[0][:80]),
            tr(AGAIN),
        )
    records = table.rename_columns(list(kept.values())).to_pandas()
    if (records.iloc[:, 0].str.strip() == "").any():
        blank = np.logical_and.reduce([records[name].str.strip() == "" for name in records])
        records = records[~blank].reset_index(drop=True)
    return records, bool(ragged)
