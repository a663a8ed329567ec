"""`enrich` and `score` from a file to a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gistools import perils, progress
from gistools.errors import InputError
from gistools.formats.atomic import refuse_overwrite, replacing_parts
from gistools.formats.sinks import Geometry, check_output, open_sink
from gistools.portfolio import pipeline
from gistools.portfolio.enrich import from_columns, from_store
from gistools.portfolio.reader import Portfolio, ReadOptions, open_portfolio
from gistools.portfolio.sites import Layout, read_sites
from gistools.scoring.score import load_models, score_variables
from gistools.scoring.summary import Summary
from gistools.store.manifest import NAME
from gistools.store.store import Store, open_store

CHUNK_ROWS = 131_072


@dataclass(frozen=True)
class Job:
    portfolio: Path
    output: Path
    store: Path | None = None
    score: bool = False
    model: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    scheduler: str | None = None
    escape_formulas: bool = True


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

    def __call__(self, chunk: Any) -> Chunk:
        """`chunk` is a frame, or a part of a Parquet file that is read here."""
        sites = read_sites(chunk if isinstance(chunk, pd.DataFrame) else chunk.read(), self.layout)
        store = self.store
        if isinstance(store, Path):
            store = _worker_store(store, (store / NAME).stat().st_mtime_ns if (store / NAME).exists() else 0)
        enriched = from_store(sites, store) if store else from_columns(sites)
        if self.score:
            scores = score_variables(enriched.variables, self.models, enriched.flags)
            if not scores:
                raise self._nothing_to_score(store)
            enriched.added |= scores
        frame = enriched.frame()
        return Chunk(frame, sites.geometry(), Summary().add(frame, sites.attributes.get("sum_insured")))

    def _nothing_to_score(self, store: Store | None) -> InputError:
        if store:
            needs = "; ".join(f"{name}: {peril.needs['en']}" for name, peril in perils.declared().items())
            cure = f"Add to the recipe the sources of at least one peril ({needs})."
            return InputError(store.path, "the store has no layer that a score needs", cure)
        cause = "it has none of the columns that a score needs, such as hand_30km2_m or clay_exposure"
        return InputError(
            self.file, cause, "Give a store with --layers, or score the output of gistools enrich."
        )


@lru_cache(maxsize=2)
def _worker_store(path: Path, _built: int) -> Store:
    """A worker outlives a job: it keeps a store open until that is built again."""
    return open_store(path)


def run_job(job: Job) -> Summary:
    as_parts = (
        bool(job.scheduler) and job.portfolio.is_dir() and job.output.suffix.lower() in ("", ".parquet")
    )
    if not as_parts:
        check_output(job.output)
    refuse_overwrite(job.output, job.portfolio, job.store, job.model)
    store = open_store(job.store) if job.store else None
    models = load_models(job.model) if job.score else {}
    # Absolute paths, since workers have their own working folder.
    path = job.portfolio.absolute() if job.scheduler else job.portfolio
    portfolio = open_portfolio(path, job.options, need_position=store is not None)
    task = Task(portfolio.layout, store, job.score, models, job.portfolio)
    rows = int(os.environ.get("GISTOOLS_CHUNK_ROWS") or CHUNK_ROWS)
    if not job.scheduler:
        return _write(job, portfolio, pipeline.in_threads(task, portfolio.chunks(rows)))
    task = replace(task, store=store.path.absolute() if store else None)
    pieces = portfolio.partitions()
    if as_parts and pieces:
        return _write_parts(job, portfolio, task, partial(pipeline.on_cluster, job.scheduler), pieces)
    return _write(job, portfolio, pipeline.on_cluster(job.scheduler, task, pieces or portfolio.chunks(rows)))


def _write(job: Job, portfolio: Portfolio, chunks: Generator[Chunk]) -> Summary:
    settings: dict[str, Any] = {
        "escape_formulas": job.escape_formulas,
        "rows": portfolio.rows,
        "numbers": portfolio.layout.numbers,
    }
    with open_sink(job.output, **settings) as sink:

        def written() -> Iterator[Summary]:
            with closing(chunks):
                for chunk in chunks:
                    sink.write(chunk.frame, chunk.geometry)
                    yield chunk.summary

        summary = _total(job, portfolio.rows, written())
    summary.escaped = sink.escaped
    return summary


def _write_parts(
    job: Job, portfolio: Portfolio, task: Task, run: Callable[..., Iterator[Summary]], pieces: Any
) -> Summary:
    with replacing_parts(job.output) as folder:
        paths = [folder.absolute() / f"part-{number:06}.parquet" for number in range(len(pieces))]
        return _total(job, portfolio.rows, run(partial(_write_part, task), zip(pieces, paths, strict=True)))


def _write_part(task: Task, item: tuple[Any, Path]) -> Summary:
    piece, path = item
    if not path.parent.is_dir():
        raise InputError(
            path.parent, "a worker cannot see this folder", "Write to a disk that all workers share."
        )
    chunk = task(piece)
    with open_sink(path) as sink:
        sink.write(chunk.frame, chunk.geometry)
    return chunk.summary


def _total(job: Job, rows: int, summaries: Iterable[Summary]) -> Summary:
    name, total = "Scoring" if job.score else "Enriching", Summary()
    progress.report(name, 0, rows)
    for summary in summaries:
        total.merge(summary)
        progress.report(name, total.rows, rows)
    return total
