"""Build a store from a recipe, doing again only what has changed."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

import msgspec

from gistools import __version__, catalogue, progress
from gistools.errors import InputError
from gistools.formats import in_use
from gistools.language import tr
from gistools.store import staging
from gistools.store.cell_caches import refresh_cell_caches
from gistools.store.family import BuildContext, Resources
from gistools.store.manifest import (
    NAME,
    STAGING,
    Bounds,
    DamagedStoreError,
    FamilyRecord,
    Layer,
    Manifest,
    first_damaged,
    read_manifest,
    write_manifest,
)
from gistools.store.provenance import constant, describe, digest
from gistools.store.recipe import Recipe, read_recipe
from gistools.store.store import Store, family_module, let_go, open_store, union
from gistools.store.styles import styles_fingerprint, write_styles

_NATIONAL_BYTES = 100 * 2**20


def build(
    recipe: str | Path, store: str | Path, *, memory: int | str | None = None, scheduler: str | None = None
) -> Store:
    """Turn the sources that a recipe names into a layer store, and open it.

    A second build redoes only the layers whose sources, options or constants have changed. A build that
    fails or is stopped leaves the earlier store as it was; run again, it goes on from where it stopped.

    Parameters
    ----------
    recipe
        A TOML file that names the sources (docs/recipe.md), or a folder that holds `recipe.toml`.
    store
        The folder to write: a new one, or an earlier store.
    memory
        The most memory to take, in bytes or as text such as `"2GB"`. By default, what is free. Terrain that
        does not fit is built on disk, with the same result. Vector sources are still read whole.
    scheduler
        The address of a Dask scheduler, whose workers then build the terrain. They must see the store and the
        elevation files under the same paths.

    Returns
    -------
    Store
        The store, opened.

    Raises
    ------
    InputError
        If the recipe or a source cannot be used, or the folder cannot be written.

    Examples
    --------
    >>> store = gistools.build("sources/recipe.toml", "store")
    >>> store.has("elevation_m")
    True

    References
    ----------
    docs/terrain.md gives the method of the terrain layers, and docs/columns.md the meaning of each layer.
    """
    plan, path = read_recipe(recipe), Path(store)
    limit = None if memory is None else _bytes(memory)
    _refuse_sources_inside(plan, path)
    with staging.exclusive(path):
        if in_use.WINDOWS:
            let_go(path)
        earlier = _earlier_manifest(path)
        shutil.rmtree(staging.scratch(path), ignore_errors=True)
        staging.settle(path, earlier, set())
        sources = {key: describe(source, earlier.sources.get(key)) for key, source in plan.sources.items()}
        manifest = Manifest(written_by=f"gistools {__version__}", options=plan.options, sources=sources)
        for source in plan.sources.values():
            for entry in (source, *source.entries):
                entry.scratch = staging.scratch(path) / "unpacked"
        for name in catalogue.families():
            if record := _family(
                name, plan, Store(path, manifest), earlier.families.get(name), limit, scheduler
            ):
                manifest.families[name] = record
        if not manifest.families:
            cure = tr("Add `dem` for flood, or `communes` for drought.")
            raise InputError(plan.path, tr("no layer can be built from these sources alone"), cure)
        write_manifest(path, manifest)
        staging.settle(path, manifest, earlier.families.keys() - manifest.families.keys())
        shutil.rmtree(path / STAGING, ignore_errors=True)
        refresh_cell_caches(Store(path, manifest))
    return open_store(path)


def _bytes(memory: int | str) -> int:
    """From `2GB`, `1.5 GiB`, `500M`, or the French `2 Go` and `1,5 Go`."""
    size = re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(?:([kmgt])(i?))?[bo]?", str(memory).strip().lower())
    base, power = (1024 if size[3] else 1000, " kmgt".index(size[2] or " ")) if size else (0, 1)
    count = int(float(size[1].replace(",", ".")) * base**power) if size else 0
    if count < 10**6:
        raise InputError(
            "--memory",
            tr("{memory!r} is not an amount of memory", memory=memory),
            tr("Write it like 2GB or 1500MB."),
        )
    return count


def _refuse_sources_inside(plan: Recipe, store: Path) -> None:
    folders = [(store / name).resolve() for name in catalogue.families()]
    for file in [plan.path, *(file for source in plan.sources.values() for file in source.paths)]:
        if any(map(file.resolve().is_relative_to, folders)):
            raise InputError(
                file,
                tr("building in {store} would overwrite this input", store=store),
                tr("Give -o a new folder."),
            )


def _earlier_manifest(store: Path) -> Manifest:
    try:
        if (store / NAME).exists():
            return read_manifest(store)
    except DamagedStoreError:
        progress.log.warning(tr("{store} is damaged, so every layer is built again.", store=store / NAME))
    return Manifest()


def _family(
    name: str,
    plan: Recipe,
    store: Store,
    earlier: FamilyRecord | None,
    memory: int | None,
    scheduler: str | None,
) -> FamilyRecord | None:
    """The family's record in the manifest, once its files exist."""
    family, manifest = catalogue.families()[name], store.contents
    keys = [key for key in family.keys if key in plan.sources]
    if not keys:
        if earlier:  # it is about to be removed
            in_use.refuse_in_use(store.path / name)
        return None
    area = _area(family, plan, store, keys)
    inputs = {
        "version": family.version,
        "sources": {key: manifest.sources[key].checksum for key in keys},
        "uses": {
            used: manifest.families[used].fingerprint for used in family.uses if used in manifest.families
        },
        "constants": {named: constant(named) for named in family.constants},
        "options": {option: plan.options.get(option) for option in family.options},
        "area": area,
    }
    fingerprint = digest(inputs)[:20]
    if earlier and earlier.fingerprint == fingerprint and not first_damaged(store.path / name, earlier):
        progress.log.info(tr("{name}: up to date", name=name.capitalize()))
        return _styled(store.path / name, earlier)
    in_use.refuse_in_use(store.path / name)
    if record := staging.staged_record(store.path, name, fingerprint):
        return record
    folder = staging.scratch(store.path) / name
    folder.mkdir(parents=True)
    resources = Resources(staging.work(store.path, name, fingerprint), memory, scheduler)
    progress.report(tr("Building {name}", name=name), 0)
    try:
        built = family_module(name).build(
            BuildContext({k: plan.sources[k] for k in keys}, folder, store, resources, plan.options, area)
        )
    except InputError as error:
        raise _naming_the_archive(error, plan, store.path) from error
    finally:
        progress.report(tr("Building {name}", name=name), 1, 1)
    if built is None:
        return None
    sizes = {layer.file: (folder / layer.file).stat().st_size for layer in built.layers.values()}
    record = _styled(folder, FamilyRecord(fingerprint, built.parameters, built.layers, sizes))
    staging.stage(store.path, name, folder, record)
    return record


def _styled(folder: Path, record: FamilyRecord) -> FamilyRecord:
    """A new colour or label rewrites the styles, without building the layers again."""
    fingerprint = styles_fingerprint(record.layers)
    if fingerprint == record.styles:
        return record
    layers = {name: _with_unit(name, layer) for name, layer in record.layers.items()}
    write_styles(folder, layers)
    return msgspec.structs.replace(record, layers=layers, styles=fingerprint)


def _with_unit(name: str, layer: Layer) -> Layer:
    column = catalogue.columns().get(name)
    return msgspec.structs.replace(layer, unit=column.unit) if column and not layer.unit else layer


def _area(family: catalogue.Family, plan: Recipe, store: Store, keys: list[str]) -> Bounds | None:
    """The recipe's bounds; failing those, for large files only, the extent of the DEM and the communes."""
    if "bounds" in plan.options:
        return tuple(plan.options["bounds"])
    size = sum(file.bytes for key in keys for file in store.contents.sources[key].files)
    if family.clipped and size > _NATIONAL_BYTES:
        return union(
            [store.layers[layer].bounds for layer in ("elevation_m", "communes") if store.has(layer)]
        )
    return None


def _naming_the_archive(error: InputError, plan: Recipe, store: Path) -> InputError:
    """The user knows a member by its archive, not by the scratch folder that it was unpacked in."""
    unpacked, file = (staging.scratch(store) / "unpacked").resolve(), Path(error.file or "").resolve()
    if not file.is_relative_to(unpacked):
        return error
    return InputError(Path(*file.relative_to(unpacked).parts[1:]), error.cause, error.cure)
