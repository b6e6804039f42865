"""Many cells of one Euclidean map: gathers in chunks, scatters by sparse products."""

from copy import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._fitting.threads import in_parallel
from ..._typing import Array
from .._geometry import Configuration, Euclidean
from .._geometry.base import Pullback
from .._problem import Problem
from .cell_list import CellList, Distances

#: With fewer cells, setting up the sparse products costs more than they save.
_MIN_CELLS = 5000
#: So many differences stay in the cache.
_CHUNK = 2**15


class LongList(CellList):
    """The cell list, without an array of all the differences."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return (
            isinstance(problem.model.geometry, Euclidean)
            and problem.n_subjects == 1
            and len(problem.cells) > _MIN_CELLS
        )

    @cached_property
    def _distances(self) -> Distances:
        return _ChunkedDistances(*self.problem.ends, self.problem.n_points)


class _ChunkedDistances:
    def __init__(self, rows: Array, columns: Array, n_points: int) -> None:
        self._rows = rows
        self._columns = columns
        # The pattern of the matrix S of slopes, and of its transpose.
        empty = np.zeros(len(rows), dtype=bool)
        self._sides = [
            sparse.coo_matrix((empty, ends), shape=(n_points, n_points))
            for ends in ((rows, columns), (columns, rows))
        ]

    def __call__(self, at: Configuration) -> tuple[Array, Pullback]:
        points = np.ascontiguousarray(at.points)
        squared = np.empty(len(self._rows))
        ones = np.ones(points.shape[1])

        def gather(start: int) -> None:
            chunk = slice(start, start + _CHUNK)
            u = points.take(self._rows[chunk], axis=0)
            u -= points.take(self._columns[chunk], axis=0)
            u *= u
            np.matmul(u, ones, out=squared[chunk])

        in_parallel(gather, range(0, len(squared), _CHUNK))

        def pull_back(slopes: Array) -> Configuration:
            """With A = S + S', the gradient is 2 (diag(A 1) X - A X)."""
            extended = np.column_stack([points, np.ones(len(points))])

            def scatter(pattern: sparse.coo_matrix) -> Array:
                side = copy(pattern)
                side.data = slopes
                return side @ extended

            sums = np.add(*in_parallel(scatter, self._sides))
            return Configuration(2 * (sums[:, -1:] * points - sums[:, :-1]))

        return squared, pull_back
