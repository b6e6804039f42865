"""The plain sweep: any loss, geometry, level and pattern of missing cells."""

from functools import cached_property
from typing import Protocol

import numpy as np

from ..._inputs.cells import Cells
from ..._typing import Array
from .._geometry import Configuration, Geometry
from .._geometry.base import Pullback
from .._geometry.pairs import Pairs
from .._problem import Problem
from .base import Sweep

#: Keys that fill at least one in so many places of their range need no sort.
_CROWDED = 4


class Distances(Protocol):
    """From a configuration to each cell's squared distance, and the pull-back."""

    def __call__(self, at: Configuration, /) -> tuple[Array, Pullback]: ...


class CellDistances:
    """Differences are taken once per pair; all subjects follow by one product."""

    def __init__(self, cells: Cells, offset: int, geometry: Geometry) -> None:
        """`offset` is the index of the first column's point."""
        n_subjects = cells.shape[0]
        n_points = cells.shape[2] + offset
        rows = cells.row.astype(np.int64)
        columns = cells.column.astype(np.int64)
        columns += offset
        # Each cell's place in the flattened table of subjects by pairs.
        self._index: Array | None = None
        if n_subjects > 1:
            keys = rows * n_points + columns
            if not geometry.directed:  # a cell and its mirror image are one pair
                np.maximum(keys, columns * n_points + rows, out=keys)
            pairs, inverse = _distinct(keys, n_points**2)
            rows, columns = np.divmod(pairs, n_points)
            self._index = cells.subject.astype(np.int64) * len(pairs) + inverse
        self._pairs = Pairs(rows, columns, n_points, n_subjects)
        self._geometry = geometry

    def __call__(self, at: Configuration) -> tuple[Array, Pullback]:
        table, from_table = self._geometry.on_pairs(at, self._pairs)

        def pull_back(slopes: Array) -> Configuration:
            if self._index is not None:
                slopes = np.bincount(self._index, slopes, table.size)
            return from_table(slopes.reshape(table.shape))

        return table[0] if self._index is None else table.take(self._index), pull_back


class CellList(Sweep):
    """Distances of the listed cells, the problem's judge, and the pull-back."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = problem.model
        self.n_pairs = len(problem.cells)

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        """Whether this sweep serves the problem."""
        return True

    @cached_property
    def _distances(self) -> Distances:
        problem = self.problem
        return CellDistances(problem.cells, problem.offset, self.model.geometry)

    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        squared, pull_back = self._distances(at)
        losses, slopes = self.problem.judge(squared)
        if len(losses) > 1:
            slopes /= len(losses)
        return float(losses.sum()) / len(losses), pull_back(slopes)

    def degrees(self) -> Array | None:
        problem = self.problem
        n = problem.n_points
        if len(problem.cells) >= problem.n_subjects * n * (n - 1) // 2:
            return None
        rows, columns = problem.ends
        return np.bincount(rows, minlength=n) + np.bincount(columns, minlength=n)


def _distinct(keys: Array, limit: int) -> tuple[Array, Array]:
    """Do as `np.unique` with the inverse, for keys below `limit`."""
    if limit > _CROWDED * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.zeros(limit, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int64) - 1)[keys]
