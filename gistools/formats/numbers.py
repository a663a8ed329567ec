"""Numbers and dates as people type them: `48,85`, `250 000,50 €`, `1,250,000`, `31/12/2024`."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.language import tr
from gistools.progress import log

File = str | PathLike[str] | None

_MISSING = (
    r"(?i)^(|-+|–|—|\.|\?|#?n[./]?[acdr]\.?|nan|null|none|mq|\\N|inconnue?|unknown|non renseign[ée]e?)$"
)
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_CURRENCY = r"(€|euros?|eur)"
_FACTORS = {rf"k ?{_CURRENCY}?$": 1e3, rf"m ?{_CURRENCY}$": 1e6, "%$": 0.01}


def _number_pattern(decimal: str) -> str:
    other = "," if decimal == "." else "."
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other} ]\d{{3}})+)"
    return rf"^[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?$"


def as_text(values: pd.Series) -> pa.Array:
    """A column as Arrow text, without the spaces around each value."""
    text = pa.array(values.astype("str"), pa.large_string(), from_pandas=True)
    return pc.utf8_trim_whitespace(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)


def matches(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy(zero_copy_only=False)


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values.dtype)


@dataclass(frozen=True)
class Numbers:
    """A column read as numbers, with what its text tells about the decimal mark."""

    values: NDArray[np.float64]
    unreadable: NDArray[np.bool_]  # text that is neither a number nor a word for "missing"
    marks: frozenset[str] = frozenset()  # decimal marks that some value proves
    ambiguous: str | None = None  # a value such as "1,234", which either mark could read


@dataclass(frozen=True)
class NumberColumn:
    """How to store a column of text whose every value is a number."""

    decimal: str
    whole: bool = False

    def convert(self, text: pd.Series) -> pa.Array:
        numbers = pa.array(parse_numbers(text, self.decimal).values, from_pandas=True)
        return numbers.cast(pa.int64()) if self.whole else numbers


def parse_numbers(series: pd.Series, decimal: str | None = None) -> Numbers:
    """Read each value on its own. `decimal` settles those like `1,234`, which are unreadable without it."""
    if is_numeric(series):
        values = series.to_numpy(np.float64, na_value=np.nan)
        infinite = np.isinf(values)
        return Numbers(np.where(infinite, np.nan, values) if infinite.any() else values, infinite)
    text = as_text(series)
    if (plain := _parse_plain(text, decimal)) is not None:
        return plain
    missing = matches(text.fill_null(""), _MISSING)
    factor = np.ones(len(text))
    if matches(pc.filter(text, ~missing), r"[^-+\d.,]|-$").any():
        text, factor = _strip_units(text)
    point, comma = matches(text, _number_pattern(".")), matches(text, _number_pattern(","))
    ambiguous = matches(text, _AMBIGUOUS)
    marks = frozenset(mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any())
    point &= ~ambiguous | (decimal == ".")
    comma &= ~point & (~ambiguous | (decimal == ","))
    values = np.full(len(text), np.nan)
    for where, mark, other in ((point, ".", ","), (comma, ",", ".")):
        digits = pc.replace_substring(pc.replace_substring(text.filter(where), other, ""), " ", "")
        values[where] = pc.replace_substring(digits, mark, ".").cast(pa.float64()).to_numpy()
    with np.errstate(over="ignore"):
        values = np.where(factor < 1, values / 100, values * factor)
    values[np.isinf(values)] = np.nan
    return Numbers(values, np.isnan(values) & ~missing, marks, _example(text.filter(ambiguous)))


def _parse_plain(text: pa.Array, decimal: str | None) -> Numbers | None:
    """The quick way, for digits with one kind of mark and nothing else."""
    characters = text.buffers()[2].to_pybytes() if text.buffers()[2] else b""
    mark = "," if b"," in characters else "."
    if mark == "," and b"." in characters:
        return None
    values = _cast(pc.replace_substring(text, ",", ".") if mark == "," else text)
    if values is None:
        return None
    place, length = (
        f.fill_null(-1).to_numpy() for f in (pc.find_substring(text, mark), pc.binary_length(text))
    )
    rows = np.flatnonzero((place > 0) & (length - place == 4))
    rows = rows[matches(text.take(rows), _AMBIGUOUS)]
    if decimal != mark:
        values[rows] = np.round(values[rows] * 1000) if decimal else np.nan
    unreadable = np.zeros(len(text), dtype=bool)
    unreadable[rows] = decimal is None
    marks = frozenset(mark if (place >= 0).sum() > len(rows) else "")
    return Numbers(values, unreadable, marks, _example(text.take(rows)))


def _example(ambiguous: pa.Array) -> str | None:
    """One of the values: for choice, one that does not look like round thousands."""
    return ambiguous[int(matches(ambiguous, "0$").argmin())].as_py() if len(ambiguous) else None


def _cast(text: pa.Array) -> NDArray[np.float64] | None:
    try:
        text[:100].cast(pa.float64())  # a cast that fails is slow, so it is tried on a few first
        values = text.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    return None if np.isinf(values).any() else values


def _strip_units(text: pa.Array) -> tuple[pa.Array, NDArray[np.float64]]:
    """Take off currency signs and units; return the digits and what to multiply them by."""
    text = pc.replace_substring_regex(pc.utf8_lower(pc.utf8_normalize(text, "NFKC")), r"\s+|['’]", " ")
    text = pc.replace_substring_regex(pc.replace_substring(text, "−", "-"), r'^ |^="(.*)"$', r"\1")
    factor = np.ones(len(text))
    for pattern, value in _FACTORS.items():
        factor[matches(text, rf"[\d ]{pattern}")] = value
    units = "|".join([*_FACTORS, rf"{_CURRENCY}$", "°$"])
    text = pc.replace_substring_regex(text, rf"^([+-]?) ?{_CURRENCY}? ?| ?({units})", r"\1")
    # Accountants write negative numbers as (5) or 5-.
    return pc.replace_substring_regex(text, r"^\(([\d ]*\d[\d., ]*)\)$|^(\d[\d., ]*)-$", r"-\1\2"), factor


def to_numbers(
    series: pd.Series,
    *,
    file: File = None,
    strict: bool = True,
    decimal: str | None = None,
    counts: bool = False,
) -> NDArray[np.float64]:
    """A column as floats, NaN where it is blank or says "missing". `20 %` is 0.2.

    The column's other values tell what `1,234` means. Where none does, it is thousands in a column of
    `counts`. Elsewhere a point is a decimal point and a comma is a decimal comma, as in France, unless every
    such value ends in `,000`.
    What is not a number raises an `InputError`, or gives NaN if not `strict`.
    """
    series = pd.Series(series)
    if counts and (read := parse_numbers(series)).ambiguous and not read.marks:
        decimal = "." if "," in read.ambiguous else ","
    if decimal is None and not is_numeric(series):
        text = as_text(series)
        if (quick := _cast(text)) is not None:
            return quick
        marks = parse_numbers(series).marks
        if len(marks) == 1:
            (decimal,) = marks
        elif not marks and not matches(text, ",").any():
            decimal = "."
        elif not marks and (matches(text, ",") & ~matches(text, r",\d00\b")).any():
            decimal = ","
            if file and (example := parse_numbers(series).ambiguous):
                log.warning(
                    tr(
                        "{file}: the comma of '{example}' in '{name}' is read as a decimal mark.",
                        file=file,
                        example=example,
                        name=series.name,
                    )
                )
    numbers = parse_numbers(series, decimal)
    if strict and numbers.unreadable.any():
        unclear = parse_numbers(series, ".").unreadable[numbers.unreadable.argmax()]
        fault = tr("is not a number") if unclear else tr("could hold a decimal mark or a thousands separator")
        cure = (
            tr("Correct it or leave it empty.")
            if unclear
            else tr("Write the numbers without thousands separators.")
        )
        raise _bad_value(series, numbers.unreadable, file, fault, cure)
    return np.array(numbers.values)


def decimal_mark(table: pd.DataFrame) -> str | None:
    """The decimal mark that a table's columns of numbers prove, if they agree."""
    columns = [parse_numbers(column.head(10_000), ".") for _, column in table.items()]
    marks = {mark for column in columns if not column.unreadable.any() for mark in column.marks}
    return marks.pop() if len(marks) == 1 else None


def _bad_value(series: pd.Series, bad: NDArray[np.bool_], file: File, fault: str, cure: str) -> InputError:
    row = int(bad.argmax())
    value = str(series.iloc[row])[:60]
    if series.name is None:
        return InputError(
            file, tr("{value!r} in data row {row} {fault}", value=value, row=row + 1, fault=fault), cure
        )
    return InputError(
        file,
        tr(
            "{value!r} in data row {row} of column '{name}' {fault}",
            value=value,
            row=row + 1,
            name=series.name,
            fault=fault,
        ),
        cure,
    )


_MONTHS = "jan f[eé][vb] mar a[vp]r ma[iy] jui?n jui?l ao[uû]|aug sep oct nov d[eé]c"
_DATE_FORMATS = {
    r"\d{4}-\d\d?-\d\d?([T ].*)?": "ISO8601",
    r"\d{8}": "%Y%m%d",
    r"\d{10}": "%Y%m%d%H",
    r"\d{12}": "%Y%m%d%H%M",
    r"\d{14}": "%Y%m%d%H%M%S",
    r"\d{6}": "%Y%m",
    r"\d{4}-\d\d": "%Y-%m",
    r"\d\d?-\d{4}": "%m-%Y",
    r"\d\d?-\d\d?-\d\d": "%d-%m-%y",
}


def to_dates(series: pd.Series, *, file: File = None, strict: bool = True) -> pd.Series:
    """A column as dates without time zone, NaT where blank.

    `01/02/2024` is the first of February, unless the column holds dates that only fit month first.
    """
    series = pd.Series(series)
    if pd.api.types.is_datetime64_any_dtype(series.dtype) and not isinstance(series.dtype, pd.ArrowDtype):
        return series.dt.tz_localize(None)
    codes, distinct = pd.factorize(as_text(series).fill_null("").to_pandas())
    text = _normalised_dates(pd.Series(distinct, dtype="str"))
    dates = pd.Series(pd.NaT, index=text.index, dtype="datetime64[us]")
    for pattern, layout in _DATE_FORMATS.items():
        if (fits := text.str.fullmatch(pattern)).any():
            dates[fits] = pd.to_datetime(text[fits], format=layout, errors="coerce").dt.as_unit("us")
    if (serial := text.str.fullmatch(r"[1-7]\d{4}([.,]\d+)?")).any():  # a spreadsheet's count of days
        days = text[serial].str.replace(",", ".").astype(float)
        dates[serial] = pd.Timestamp("1899-12-30") + pd.to_timedelta(
            (days * 86_400).round().astype("int64"), unit="s"
        )
    bad = (dates.isna().to_numpy() & ~matches(pa.array(distinct, pa.large_string()), _MISSING))[codes]
    if strict and bad.any():
        raise _bad_value(
            series, bad, file, tr("is not a date"), tr("Write dates as 2024-12-31 or 31/12/2024.")
        )
    return pd.Series(dates.to_numpy()[codes], index=series.index, name=series.name)


def _normalised_dates(text: pd.Series) -> pd.Series:
    """Dates with dashes and numbered months, the year first where it has four digits."""
    text = text.str.replace(r"^(\d{5,14})\.0$", r"\1", regex=True)
    text = text.str.replace(r"^([A-Za-z]{3,9})\.? (\d\d?),? (\d{4})", r"\2 \1 \3", regex=True)
    named = text.str.contains(r"^\d\d?(?:er)?[ -]\D{3}").any()
    for number, month in enumerate(_MONTHS.split() if named else [], 1):
        pattern = rf"(?i)^(\d\d?)(?:er)?[ -](?:{month})[a-zéû]*\.?[ -]"
        text = text.str.replace(pattern, rf"\1-{number}-", regex=True)
    text = text.str.replace(r"^(\d{1,4})[/.](\d\d?)[/.](\d)", r"\1-\2-\3", regex=True)
    text = text.str.replace(r"^(\d+)/(\d+)$", r"\1-\2", regex=True)
    text = text.str.replace(r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d:?\d\d|[+-]\d\d)$", r"\1", regex=True)
    above_12 = r"(?:1[3-9]|2\d|3[01])"
    if text.str.match(rf"\d\d?-{above_12}-").any() and not text.str.match(rf"{above_12}-").any():
        text = text.str.replace(r"^(\d\d?)-(\d\d?)-", r"\2-\1-", regex=True)
    return text.str.replace(r"^(\d\d?)-(\d\d?)-(\d{4})", r"\3-\2-\1", regex=True)
