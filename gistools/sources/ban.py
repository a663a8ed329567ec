"""The Base Adresse Nationale's CSV files, and the communes' own (BAL), which name their columns otherwise."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gistools import progress
from gistools.areas.codes import commune_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import open_table
from gistools.language import noted, tr

_REQUIRED = {
    "number": ("numero",),
    "name": ("nom_voie", "voie_nom", "toponyme"),
    "commune_code": ("code_insee", "commune_insee"),
    "commune": ("nom_commune", "commune_nom"),
    "longitude": ("lon", "long", "longitude"),
    "latitude": ("lat", "latitude"),
}
_OPTIONAL = {
    "repeat": ("rep", "suffixe"),
    "postcode": ("code_postal",),
    "former_code": ("code_insee_ancienne_commune", "commune_deleguee_insee"),
    "former_commune": ("nom_ancienne_commune", "commune_deleguee_nom"),
    "postal_town": ("libelle_acheminement",),
    "hamlet": ("nom_ld", "lieudit_complement_nom"),
}
_NO_NUMBER = 99999  # the BAN's mark for a street or a hamlet without houses
_GET_THEM = noted("Get adresses-<department>.csv.gz with `gistools fetch`, or from adresse.data.gouv.fr.")


def ban_files(patterns: Iterable[str | Path]) -> list[Path]:
    """Expand files, folders and globs."""
    files: list[Path] = []
    for pattern in patterns:
        path = Path(pattern).expanduser()
        matches = [path] if path.exists() else map(Path, sorted(glob.glob(str(path), recursive=True)))  # noqa: PTH207
        found = [file for match in matches for file in (_in_folder(match) if match.is_dir() else [match])]
        if not found:
            raise InputError(pattern, tr("no BAN file is there"), tr(_GET_THEM))
        files += found
    return list({file.resolve(): file for file in files}.values())


def find_fetched(*places: Path) -> list[Path]:
    """The address folders that `gistools fetch` made in these folders or just below them."""
    found = {
        folder.resolve(): folder
        for place in places
        for pattern in ("ban", "*/ban")
        for folder in sorted(place.glob(pattern))
        if any(folder.glob("*/.fetched.json"))
    }
    return list(found.values())


def _in_folder(folder: Path) -> list[Path]:
    tables = [
        file
        for file in sorted(folder.rglob("*"))
        if re.search(r"\.csv(\.gz)?$", file.name, re.IGNORECASE)
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    ]
    official = [file for file in tables if re.search(r"adresses-(\d|france)", file.name)]
    return official or [file for file in tables if not file.name.startswith("lieux-dits")]


def read_ban(files: list[Path]) -> pd.DataFrame:
    """One row an address. `number` is 0 where there is none; missing text is empty; positions are WGS 84."""
    parts = []
    for done, file in enumerate(files):
        progress.report(tr("Reading the BAN"), done, len(files))
        source = open_table(file)
        found = [part for frame in source.frames() if len(part := _clean(frame, file))]
        if not found:
            raise InputError(file, tr("it holds no address with a position"), tr(_GET_THEM))
        parts += found
    progress.report(tr("Reading the BAN"), len(files), len(files))
    return pd.concat(parts, ignore_index=True)


def _clean(frame: pd.DataFrame, file: Path) -> pd.DataFrame:
    columns = {
        name: find_column(frame.columns, *aliases) for name, aliases in (_REQUIRED | _OPTIONAL).items()
    }
    if missing := [aliases[0] for name, aliases in _REQUIRED.items() if columns[name] is None]:
        raise InputError(
            file, tr("this is not a BAN file: it has no column {names}", names=listed(missing)), tr(_GET_THEM)
        )
    ban = pd.DataFrame(index=frame.index)
    for name, column in columns.items():
        if name in ("number", "longitude", "latitude"):
            ban[name] = to_numbers(frame[column], strict=False)
        elif column is None:
            ban[name] = ""
        elif name.endswith("_code"):
            ban[name] = commune_codes(frame[column]).fillna("")
        else:
            ban[name] = frame[column].astype("str").str.strip().fillna("")
    ban["postcode"] = postcodes(ban["postcode"])
    ban["repeat"] = ban["repeat"].str.lower()
    # Some communes repeat the number in the street's name: "27P4 Rue Baron Le Roy".
    numbered = ban[ban["name"].str.match(r"\d+[A-Za-z]\w* ")]
    label = numbered["number"].fillna(0).astype(int).astype("str") + numbered["repeat"]
    repeated = numbered["name"][numbered["name"].str.lower().str.replace(" .*", "", regex=True) == label]
    ban.loc[repeated.index, "name"] = repeated.str.replace(r"^\S+ +", "", regex=True)
    ban["number"] = ban["number"].where(ban["number"].between(1, _NO_NUMBER - 1), 0).astype(np.int32)
    is_placed = (ban["longitude"].abs() <= 180) & (ban["latitude"].abs() <= 90) & (ban["latitude"] != 0)
    return ban[is_placed & (ban["commune_code"] != "") & (ban["name"] != "")]


def postcodes(series: pd.Series) -> pd.Series:
    """Five digits or nothing, from `1000`, `1000.0`, `95 000` or `F-95000`."""
    text = (
        series.astype("str")
        .str.replace("[\\s\xa0\u202f'\"=]|[.,]0+$|^[Ff][Rr]?-?", "", regex=True)
        .fillna("")
    )
    text = text.where(text.str.len() != 4, "0" + text)
    return text.where(text.str.fullmatch("[0-9]{5}") & (text != "00000"), "")
