"""`manifest.json`: what a store holds. Replacing this one file is what commits a build."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import msgspec

from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.language import tr

FORMAT_VERSION = 1
NAME = "manifest.json"
STAGING = ".staging"
Bounds = tuple[float, float, float, float]


class Layer(msgspec.Struct, frozen=True):
    file: str  # within its family's folder
    kind: str = "raster"  # or vector, cube, table
    unit: str = ""  # by default, that of the column of the same name
    bounds: Bounds | None = None
    style: str = ""  # by default, that of its own name


class FileRecord(msgspec.Struct, omit_defaults=True):
    name: str
    bytes: int
    sha256: str
    modified: int | None = None  # of a large file, which is trusted while its size and date stay the same


class SourceRecord(msgspec.Struct):
    name: str
    publisher: str
    licence: str
    credit: str
    checksum: str
    settings: dict[str, Any]
    files: list[FileRecord]
    dated: str = ""  # the day on which its newest file was saved; earlier stores lack it


class FamilyRecord(msgspec.Struct):
    fingerprint: str  # of all that its layers were made from
    parameters: dict[str, Any]
    layers: dict[str, Layer]
    bytes: dict[str, int]  # by file
    styles: str = ""  # the fingerprint of its QGIS styles


class Manifest(msgspec.Struct):
    format_version: int = FORMAT_VERSION
    written_by: str = ""
    crs: str = "EPSG:2154"
    options: dict[str, Any] = {}
    sources: dict[str, SourceRecord] = {}
    families: dict[str, FamilyRecord] = {}


class DamagedStoreError(InputError):
    def __init__(self, file: Path, cause: str, cure: str = "") -> None:
        super().__init__(
            file,
            tr("the store is damaged: {cause}", cause=cause),
            cure or tr("Run gistools build again to repair it."),
        )
        self.args = (file, cause, cure)


def read_manifest(store: Path) -> Manifest:
    path = store / NAME
    if not path.is_file():
        cause = (
            tr("this is not a layer store (it has no {name})", name=NAME)
            if store.exists()
            else tr("there is no such store")
        )
        raise InputError(store, cause, tr("Give the folder that gistools build RECIPE -o STORE wrote."))
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if (version := int(content["format_version"])) <= FORMAT_VERSION:
            return _checked(msgspec.convert(content, Manifest))
    except (ValueError, KeyError, TypeError, RecursionError, msgspec.ValidationError) as error:
        raise DamagedStoreError(path, tr("its manifest cannot be read")) from error
    cause = tr(
        "the store has format {version}, newer than this gistools reads ({format_version})",
        version=version,
        format_version=FORMAT_VERSION,
    )
    raise InputError(store, cause, tr("Upgrade gistools."))


def _checked(manifest: Manifest) -> Manifest:
    """Fail on a store without layers, and on a name that would lead out of the store."""
    if not manifest.families:
        raise ValueError(NAME)
    for name, family in manifest.families.items():
        files = [*(layer.file for layer in family.layers.values()), *family.bytes]
        outside = any(Path(file).anchor or ".." in Path(file).parts for file in files)
        if outside or not name.isidentifier() or not family.fingerprint.isalnum():
            raise ValueError(name)
    return manifest


def to_json(record: msgspec.Struct) -> str:
    return json.dumps(msgspec.to_builtins(record, enc_hook=float), indent=1, ensure_ascii=False) + "\n"


def write_manifest(store: Path, manifest: Manifest) -> None:
    with replacing(store / NAME, rescue=False) as scratch:
        scratch.write_text(to_json(manifest), encoding="utf-8")


def staged_folder(store: Path, family: str, fingerprint: str) -> Path:
    return store / STAGING / f"{family}-{fingerprint}"


def family_folder(store: Path, family: str, record: FamilyRecord) -> Path:
    """Where a family's files are: still in staging if a build stopped between its commit and its tidying."""
    staged = staged_folder(store, family, record.fingerprint)
    return staged if staged.is_dir() else store / family


def first_damaged(folder: Path, record: FamilyRecord) -> Path | None:
    """A file that is missing or cut short. One may grow, as when QGIS saves a style in a GeoPackage."""
    for name, size in record.bytes.items():
        file = folder / name
        if not file.is_file() or file.stat().st_size < size:
            return file
    return None
