"""A random forest or boosted trees as arrays: a link applied to a constant plus one leaf of each tree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.forest import walk_trees
from gistools.kernels.jit import frozen, in_threads
from gistools.perils.flood.glm import inverse_link, log_slope
from gistools.perils.flood.inputs import Floats


class Tree(NamedTuple):
    """Node 0 is the root, and children come after their parent. A leaf's children are -1."""

    feature: NDArray[np.int64]
    threshold: Floats  # a value that is at most this, in single precision, goes left
    left: NDArray[np.int64]
    right: NDArray[np.int64]
    value: Floats  # of an inner node: the mean of its leaves over the training rows

    def depth(self) -> int:
        depth, level = 0, np.zeros(1, dtype=np.int64)
        while len(inner := level[self.left[level] >= 0]):
            depth, level = depth + 1, np.concatenate([self.left[inner], self.right[inner]])
        return depth


@dataclass(frozen=True)
class Trees:
    link: str
    intercept: float
    variables: list[str]
    trees: list[Tree]

    def predict(self, inputs: Mapping[str, Floats], rows: int) -> Floats:
        return inverse_link(self.link, self._walk(self._matrix(inputs), explain=False)[0])

    def explain(
        self, inputs: Mapping[str, Floats], rows: int, typical: Mapping[str, float]
    ) -> tuple[Floats, dict[str, Floats]]:
        """The prediction, and what each variable adds to its logarithm compared with the training mean."""
        linear, effects = self._walk(self._matrix(inputs), explain=True)
        slope = log_slope(self.link, linear, self.intercept + sum(tree.value[0] for tree in self.trees))
        return inverse_link(self.link, linear), {
            v: slope * effects[:, i] for i, v in enumerate(self.variables)
        }

    def _matrix(self, inputs: Mapping[str, Floats]) -> NDArray[np.float32]:
        with np.errstate(over="ignore"):
            return frozen(
                np.column_stack([inputs[name].astype(np.float32) for name in self.variables]), np.float32
            )

    def _walk(self, matrix: NDArray[np.float32], *, explain: bool) -> tuple[Floats, Floats]:
        linear = np.where(np.isnan(matrix).any(axis=1), np.nan, self.intercept)
        effects = np.zeros((len(matrix) if explain else 0, len(self.variables)))
        arrays = self._arrays

        def walk(start: int, stop: int) -> None:
            walk_trees(matrix[start:stop], *arrays, linear[start:stop], effects[start:stop])

        in_threads(walk, len(matrix))
        return linear, effects

    @cached_property
    def _arrays(self) -> tuple[NDArray, ...]:
        sizes = [len(tree.value) for tree in self.trees]
        roots = np.cumsum([0, *sizes[:-1]])
        feature, threshold, left, right, value = (
            np.concatenate(arrays) for arrays in zip(*self.trees, strict=True)
        )
        leaf = left < 0
        children = np.column_stack([left, right]) + np.repeat(roots, sizes)[:, None]
        children[leaf] = np.flatnonzero(leaf)[:, None]
        return (
            frozen(roots, np.uint32),
            frozen([tree.depth() for tree in self.trees], np.uint32),
            frozen(np.where(leaf, 0, feature), np.uint32),
            frozen(threshold),
            frozen(children, np.uint32),
            frozen(value),
        )
