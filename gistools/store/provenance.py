"""What layers were made from, sources and constants, so that a build knows what has changed."""

from __future__ import annotations

import datetime
import hashlib
import json
from pathlib import Path
from typing import Any

from gistools import catalogue
from gistools.sources.source import Source
from gistools.store.manifest import FileRecord, SourceRecord

_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".hdr")
_ALWAYS_READ = 64 * 2**20  # a larger file is trusted while its size and date stay the same


def describe(source: Source, earlier: SourceRecord | None) -> SourceRecord:
    known = {
        (f.name, f.bytes, f.modified): f.sha256 for f in (earlier.files if earlier else []) if f.modified
    }
    files, saved = [], []
    for path in dict.fromkeys(file for named in source.paths for file in _with_companions(named)):
        status = path.stat()
        saved.append(status.st_mtime)
        modified = status.st_mtime_ns if status.st_size > _ALWAYS_READ else None
        checksum = known.get((path.name, status.st_size, modified or 0)) or _checksum(path)
        files.append(FileRecord(path.name, status.st_size, checksum, modified))
    listed = catalogue.load("sources")[source.key]
    about = {name: listed[name] for name in ("name", "publisher", "licence", "credit")}
    if source.credit:
        about.update(name=source.key, publisher=source.credit, credit=source.credit, licence="not stated")
    settings = _settings(source)
    if source.entries:
        settings["entries"] = [{"files": [p.name for p in e.paths], **_settings(e)} for e in source.entries]
    checksum = digest([[(file.name, file.sha256) for file in files], settings])
    # A copy of the same files is no newer than they were.
    dated = earlier.dated if earlier and earlier.checksum == checksum else ""
    if saved and not dated:
        dated = datetime.datetime.fromtimestamp(max(*saved, 0), datetime.UTC).date().isoformat()
    return SourceRecord(**about, checksum=checksum, settings=settings, files=files, dated=dated)


def _settings(source: Source) -> dict[str, Any]:
    general = {name: getattr(source, name) for name in ("crs", "layer", "field", "exclude")}
    return {name: value for name, value in (general | source.settings).items() if value}


def constant(name: str) -> Any:
    """What a family's `constants` names in `layers/`: a TOML file, one `file:table`, or another file."""
    file, _, table = name.partition(":")
    if Path(file).suffix:
        return _checksum(catalogue.FOLDER / file)
    return catalogue.load(file)[table] if table else catalogue.load(file)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def _with_companions(path: Path) -> list[Path]:
    """A file and those that are read with it."""
    suffixes = [*_SIDECARS, *(suffix.upper() for suffix in _SIDECARS)]
    others = [path.with_suffix(suffix) for suffix in suffixes]
    if path.suffix == ".001":
        others = [path.with_suffix(f".{part:03}") for part in range(2, 200)]
    if path.suffix.lower() == ".vrt":
        from gistools.formats.rasters import open_raster

        with open_raster(path, "EPSG:2154") as mosaic:
            others = [Path(file) for file in getattr(mosaic, "src_dataset", mosaic).files]
    return [path, *(other for other in others if other.is_file())]


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
