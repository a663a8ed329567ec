"""What a family of layers is given, and what it gives back.

`layers/families/<name>.toml` declares a family, and the module `gistools.store.families.<name>` has:

- `build(context) -> Built | None`, which writes in `context.folder`; None when there is nothing to build.
- `open_lookup(store) -> Lookup`, if it adds columns to a portfolio. A look-up may run in several threads.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gistools.row_labels import RowLabels
from gistools.sources.source import Source
from gistools.store.manifest import Bounds, Layer

if TYPE_CHECKING:
    import pandas as pd

    from gistools.store.store import Store

__all__ = ["BuildContext", "Built", "Layer", "Lookup", "Points", "write_table_layer", "write_vector_layer"]


@dataclass(frozen=True)
class Resources:
    """What a long build may use. None of it changes the result."""

    work: Path  # a folder to create, which outlives a build that is stopped
    memory: int | None = None  # bytes
    scheduler: str | None = None  # Dask's address


@dataclass
class BuildContext:
    sources: dict[str, Source]
    folder: Path
    store: Store  # the families built so far
    resources: Resources
    options: dict[str, Any] = field(default_factory=dict)
    area: Bounds | None = None  # what to keep of national files


@dataclass
class Built:
    layers: dict[str, Layer]
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass
class Points:
    """Finite positions in Lambert-93, and what earlier families found there."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    flags: RowLabels
    values: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def commune(self) -> NDArray[np.int32]:
        """The row of each point's commune in `store.communes()`, or -1. The communes family sets it."""
        return np.full(len(self), -1, dtype=np.int32)

    @cached_property
    def cell_key(self) -> NDArray[np.int64]:
        from gistools.sources.mesh import cell_key

        return cell_key(self.x, self.y)


Lookup = Callable[[Points], dict[str, Any]]


def write_table_layer(frame: pd.DataFrame, path: Path) -> Layer:
    import pandas as pd

    from gistools.formats.vectors import write_layer

    write_layer(pd.DataFrame(frame).reset_index(drop=True), path, path.stem)
    return Layer(path.name, "table")


def write_vector_layer(frame: Any, path: Path) -> Layer:
    from gistools.formats.vectors import write_layer

    write_layer(frame.reset_index(drop=True), path, path.stem)
    west, south, east, north = frame.total_bounds.tolist()
    return Layer(path.name, "vector", bounds=(west, south, east, north))


def text_at(texts: pd.Categorical, rows: NDArray[np.integer]) -> pd.Categorical:
    """`texts[rows]`, missing where a row is -1."""
    import pandas as pd

    return pd.Categorical.from_codes(np.append(texts.codes, -1)[rows], dtype=texts.dtype, validate=False)
