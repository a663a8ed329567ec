"""Build the terrain layers: in memory, on disk, or on a cluster. The steps are the same."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, MutableMapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gistools import __version__, progress, workers
from gistools.errors import InputError
from gistools.formats.array_folder import ArrayFolder, Arrays
from gistools.formats.in_use import move
from gistools.kernels.d8 import steepest_descent
from gistools.language import tr
from gistools.sources import dem
from gistools.store.family import BuildContext, Built, Layer
from gistools.store.terrain import flow_layers, ground, steps
from gistools.store.terrain.breaching import require_richdem
from gistools.store.terrain.plan import plan
from gistools.store.terrain.work import Job, Workspace


def build(context: BuildContext) -> Built:
    source, depressions = context.sources["dem"], context.options.get("depressions", "fill")
    files, resources, breach = dem.find_tiles(source), context.resources, depressions == "breach"
    if breach:
        require_richdem()
    grid = dem.plan_grid(files, context.options.get("resolution"), context.options.get("bounds"))
    halo = ground.Reaches.at(grid.cell).widest
    side, threads, in_memory = plan(source.label, grid, files, halo, breach, resources)
    stamp, folder = f"gistools-{__version__}-{side}", context.folder
    arrays: MutableMapping[str, Arrays] = {}
    with ExitStack() as stack:
        pool = here = stack.enter_context(workers.threads(threads, ahead=4 * threads))
        if resources.work.exists() or not in_memory:
            arrays = stack.enter_context(_kept_until_done(resources.work, stamp, context.folder))
            folder = resources.work
        if resources.scheduler:
            files = [replace(file, path=file.path.absolute()) for file in files]
            pool = stack.enter_context(workers.cluster(resources.scheduler))
            for _ in pool.map(_check_worker, [(resources.work, stamp, files[0].path)] * pool.ahead()):
                pass
        else:  # numba takes most of a second to start, which can pass while the files are read
            here.submit(steepest_descent, np.zeros((3, 3), dtype=np.float32))
        job, rivers = steps.make_layers(
            Job(Workspace(grid, side, arrays), pool, halo), files, context.sources, breach
        )
        steps.write_layers(job, here, folder)
    found: dict[str, Any] = {"flag_bits": list(flow_layers.FLAGS), "entering_rivers": rivers}
    return Built(
        {name: Layer(f"{name}.tif", bounds=grid.bounds) for name in steps.LAYERS},
        {"grid": grid._asdict(), "depressions": depressions, **found},
    )


@contextmanager
def _kept_until_done(work: Path, stamp: str, destination: Path) -> Iterator[ArrayFolder]:
    """What an earlier run left, if it can be trusted. The finished layers are moved to `destination`."""
    arrays = ArrayFolder(work)
    if stamp in arrays and all(map(arrays.is_intact, arrays)):
        progress.log.info(tr("Terrain: going on from where the last build stopped."))
    else:
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir(exist_ok=True)
        arrays[stamp] = []
    try:
        yield arrays
    except KeyError as error:
        del arrays[stamp]
        cure = tr("Run the build again: it will start afresh.")
        raise InputError(
            work, tr("a file of the unfinished terrain is missing ({error})", error=error), cure
        ) from error
    del arrays[stamp]
    for layer in work.glob("*.tif"):
        move(layer, destination / layer.name)
    shutil.rmtree(work, ignore_errors=True)


def _check_worker(work: Path, stamp: str, elevation: Path) -> None:
    if stamp not in ArrayFolder(work) or not elevation.exists():
        cure = tr("Put the store and the sources on a disk that every worker sees under the same path.")
        raise InputError(
            "--scheduler",
            tr("a worker cannot see {parents} or {elevation}", parents=work.parents[1], elevation=elevation),
            cure,
        )
    if not stamp.startswith(f"gistools-{__version__}-"):
        cause = tr("a worker runs another version of gistools ({version})", version=__version__)
        raise InputError("--scheduler", cause, tr("Install the same version on every machine."))
