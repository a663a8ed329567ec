"""The work of `enrich` and `score`: chunk by chunk into a file, or at once into a frame."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gistools import perils, progress
from gistools.errors import InputError
from gistools.formats.atomic import refuse_overwrite, replacing, replacing_parts
from gistools.formats.geometry import frame_geometry
from gistools.formats.inputs import Table
from gistools.formats.sinks import Geometry, check_output, open_sink
from gistools.language import tr
from gistools.portfolio import homes, pipeline
from gistools.portfolio.batches import Located, has_large_rasters, located
from gistools.portfolio.enrich import from_columns, from_store
from gistools.portfolio.reader import Portfolio, ReadOptions, open_portfolio
from gistools.portfolio.sites import Layout, detect_layout, read_sites
from gistools.scoring.assumptions import COLUMN, READING, Assumptions, read_assumptions
from gistools.scoring.score import apply_terms, load_models, score_variables
from gistools.scoring.summary import Summary
from gistools.store.manifest import NAME
from gistools.store.store import Store, open_store

CHUNK_ROWS = 131_072


@dataclass(frozen=True)
class Job:
    portfolio: Table
    output: Path | None = None
    store: Store | None = None
    score: bool = False
    model: str | Path | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    scheduler: str | None = None
    escape_formulas: bool = True
    summary: Path | None = None
    assumptions: str | Path | Mapping[str, Any] | None = None
    statutory_deductibles: bool = False


class Chunk(NamedTuple):
    frame: pd.DataFrame
    geometry: Geometry | None
    summary: Summary


@dataclass(frozen=True)
class Task:
    """What is done to each chunk: the same code in a thread, on a worker or for the Python API."""

    layout: Layout
    store: Store | Path | None
    score: bool
    models: Mapping[str, object] = field(default_factory=dict)
    file: Path | None = None
    assumptions: Assumptions = field(default_factory=Assumptions)
    reading: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, chunk: Any) -> Chunk:
        """`chunk` is a frame, a part of a Parquet file that is read here, or sites already looked up."""
        with self.assumptions.applied():
            return self._run(chunk)

    def _run(self, chunk: Any) -> Chunk:
        store = self.store
        if isinstance(store, Path):
            store = _worker_store(store, (store / NAME).stat().st_mtime_ns if (store / NAME).exists() else 0)
        if isinstance(chunk, Located):
            sites, enriched = chunk.sites, chunk.enriched()
        else:
            sites = read_sites(chunk if isinstance(chunk, pd.DataFrame) else chunk.read(), self.layout)
            enriched = from_store(sites, store) if store else from_columns(sites)
        summary = Summary(self.assumptions, self.layout.amounts)
        if homes.COLUMN in sites.attributes:
            enriched.added[homes.COLUMN] = sites.attributes[homes.COLUMN].to_numpy()
        if self.score:
            scores = score_variables(enriched.variables, self.models, enriched.flags)
            if not scores:
                raise self._nothing_to_score(store)
            summary.add_terms(apply_terms(sites, scores, self.assumptions, enriched.flags))
            if record := self.assumptions.record(self.reading):
                scores[COLUMN] = pd.Categorical.from_codes(
                    np.zeros(len(sites), np.int8), pd.Index([record], dtype="str")
                )
            enriched.added |= scores
        frame = enriched.frame()
        return Chunk(frame, sites.geometry(), summary.add(frame, sites.attributes.get("sum_insured")))

    def _nothing_to_score(self, store: Store | None) -> InputError:
        if store:
            needs = "; ".join(f"{name}: {tr(peril.needs['en'])}" for name, peril in perils.declared().items())
            cure = tr("Add to the recipe the sources of at least one peril ({needs}).", needs=needs)
            return InputError(store.path, tr("the store has no layer that a score needs"), cure)
        cause = tr("it has none of the columns that a score needs, such as hand_30km2_m or clay_exposure")
        return InputError(
            self.file, cause, tr("Give a store with --layers, or score the output of gistools enrich.")
        )


@lru_cache(maxsize=2)
def _worker_store(path: Path, _built: int) -> Store:
    """A worker outlives a job: it keeps a store open until that is built again."""
    return open_store(path)


def run_job(job: Job) -> pd.DataFrame | Summary:
    """The summary of what was written to the job's output or, if it has none, the rows themselves."""
    _check(job)
    assumptions = read_assumptions(job.assumptions, job.model, job.statutory_deductibles)
    with assumptions.applied():
        models = load_models(job.model) if job.score else {}
        reading = {name: str(given) for name in READING if (given := getattr(job.options, name))}
        task = partial(
            Task, store=job.store, score=job.score, models=models, assumptions=assumptions, reading=reading
        )
        if job.output:
            result = summary = _to_file(job, job.output, task)
        else:
            result, summary = _to_frame(job, task)
    if job.summary:
        with replacing(job.summary) as scratch:
            scratch.write_text(json.dumps(summary.as_dict(), indent=1) + "\n", encoding="utf-8")
    return result


def _check(job: Job) -> None:
    if not isinstance(job.portfolio, pd.DataFrame | str | os.PathLike):
        cause = tr("a {kind} is not a table", kind=type(job.portfolio).__name__)
        raise InputError("sites", cause, tr("Give the path of a table, or a DataFrame."))
    if job.scheduler is not None and not isinstance(job.scheduler, str):
        raise InputError(
            "scheduler", tr("this is not an address"), tr("Give it as text, such as tcp://host:8786.")
        )
    if job.scheduler and not job.output:
        raise InputError("scheduler", tr("a cluster writes its results to a file"), tr("Give an output too."))
    if job.output and not _in_parts(job):
        check_output(job.output)
    for written in filter(None, (job.output, job.summary)):
        assumptions = job.assumptions if isinstance(job.assumptions, str | Path) else None
        refuse_overwrite(written, _file(job), job.store.path if job.store else None, job.model, assumptions)
    if job.summary and job.output and job.summary.resolve() == job.output.resolve():
        raise InputError(
            job.summary, tr("the summary would overwrite the output"), tr("Give --summary another name.")
        )


def _file(job: Job) -> Path | None:
    return None if isinstance(job.portfolio, pd.DataFrame) else Path(job.portfolio)


def _in_parts(job: Job) -> bool:
    """Whether each worker writes its own part of a Parquet data set."""
    file = _file(job)
    as_parquet = job.output is not None and job.output.suffix.lower() in ("", ".parquet")
    return bool(job.scheduler and file and file.is_dir() and as_parquet)


def _to_frame(job: Job, task: Callable[..., Task]) -> tuple[pd.DataFrame, Summary]:
    sites, placed = job.portfolio, job.store is not None
    if isinstance(sites, pd.DataFrame):
        layout = detect_layout(sites, job.options, need_position=placed)
    else:
        portfolio = open_portfolio(sites, job.options, need_position=placed)
        layout, sites = portfolio.layout, next(portfolio.chunks(max(portfolio.rows, 1)))
    for doubt in layout.amounts.doubts:  # there is no summary to say them
        progress.log.warning(doubt)
    chunk = task(layout.afresh(), file=_file(job))(sites.reset_index(drop=True))
    frame = chunk.frame.set_axis(sites.index)
    ours = [
        name
        for name in frame.select_dtypes("category")
        if name not in sites or sites[name].dtype != "category"
    ]
    frame = frame.astype(dict.fromkeys(ours, "str"))
    if own := frame_geometry(sites):
        frame.insert(min(sites.columns.get_loc(own.name), frame.shape[1]), own.name, sites[own.name].array)
        frame = type(sites)(frame, geometry=own.name)
    elif _file(job) and layout.geometry and chunk.geometry:
        import geopandas as gpd

        frame = gpd.GeoDataFrame(frame, geometry=chunk.geometry.shapes(), crs=chunk.geometry.crs)
    return frame, chunk.summary


def _to_file(job: Job, output: Path, new_task: Callable[..., Task]) -> Summary:
    file = _file(job)
    # Absolute paths, since workers have their own working folder.
    source = file.absolute() if file and job.scheduler else job.portfolio
    portfolio = open_portfolio(source, job.options, need_position=job.store is not None)
    portfolio.layout = portfolio.layout.afresh()
    task = new_task(portfolio.layout, file=file)
    rows = int(os.environ.get("GISTOOLS_CHUNK_ROWS") or CHUNK_ROWS)
    if not job.scheduler:
        chunks: Iterable[pd.DataFrame | Located] = portfolio.chunks(rows)
        if job.store and has_large_rasters(job.store):
            chunks = located(portfolio.chunks(rows), portfolio.layout, job.store)
        return _write(job, output, portfolio, pipeline.in_threads(task, chunks))
    task = replace(task, store=job.store.path.absolute() if job.store else None)
    pieces, on_cluster = portfolio.partitions(), partial(pipeline.on_cluster, job.scheduler)
    if _in_parts(job) and pieces:
        return _write_parts(job, output, portfolio, task, on_cluster, pieces)
    return _write(job, output, portfolio, on_cluster(task, pieces or portfolio.chunks(rows)))


def _write(job: Job, output: Path, portfolio: Portfolio, chunks: Generator[Chunk]) -> Summary:
    settings: dict[str, Any] = {
        "escape_formulas": job.escape_formulas,
        "rows": portfolio.rows,
        "numbers": portfolio.layout.numbers,
    }
    with open_sink(output, **settings) as sink:

        def written() -> Iterator[Summary]:
            with closing(chunks):
                for chunk in chunks:
                    sink.write(chunk.frame, chunk.geometry)
                    yield chunk.summary

        summary = _total(job, portfolio.rows, written())
    summary.escaped = sink.escaped
    return summary


def _write_parts(
    job: Job,
    output: Path,
    portfolio: Portfolio,
    task: Task,
    run: Callable[..., Iterator[Summary]],
    pieces: Any,
) -> Summary:
    with replacing_parts(output) as folder:
        paths = [folder.absolute() / f"part-{number:06}.parquet" for number in range(len(pieces))]
        return _total(job, portfolio.rows, run(partial(_write_part, task), zip(pieces, paths, strict=True)))


def _write_part(task: Task, item: tuple[Any, Path]) -> Summary:
    piece, path = item
    if not path.parent.is_dir():
        raise InputError(
            path.parent, tr("a worker cannot see this folder"), tr("Write to a disk that all workers share.")
        )
    chunk = task(piece)
    with open_sink(path) as sink:
        sink.write(chunk.frame, chunk.geometry)
    return chunk.summary


def _total(job: Job, rows: int, summaries: Iterable[Summary]) -> Summary:
    name, total = tr("Scoring") if job.score else tr("Enriching"), Summary()
    progress.report(name, 0, rows)
    for summary in summaries:
        total.merge(summary)
        progress.report(name, total.rows, rows)
    return total
