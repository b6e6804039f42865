"""The loss of a configuration and its gradient, from a list of cells."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Protocol

import numpy as np
from scipy import sparse

from .._fitting.threads import in_halves
from .._inputs.cells import Cells
from .._typing import Array
from ._model import Configuration
from ._problem import Problem

#: Maps the gradient in the squared distances to that in the configuration.
Pullback = Callable[[Array], Configuration]

_CHUNK = 2**15


class Objective(Protocol):
    """The squared loss of a configuration, and its gradient."""

    def __call__(self, at: Configuration, /) -> tuple[float, Configuration]: ...


class CellObjective:
    """Any model, level and pattern of missing cells."""

    def __init__(
        self, problem: Problem, euclidean: bool, directed: bool = True
    ) -> None:
        self._problem = problem
        large = euclidean and problem.n_subjects == 1 and len(problem.cells) > 5000
        self._kernel = (
            EuclideanKernel(problem)
            if large
            else GeneralKernel(problem.cells, problem.offset, directed)
        )

    def __call__(self, configuration: Configuration) -> tuple[float, Configuration]:
        squared, pull_back = self._kernel(configuration)
        losses, slopes = self._problem.evaluate(squared)
        if len(losses) > 1:
            slopes /= len(losses)
        return float(losses.sum()) / len(losses), pull_back(slopes)


class EuclideanKernel:
    """One large matrix: gathers in cache-sized chunks, scatters by sparse products."""

    def __init__(self, problem: Problem) -> None:
        self._rows, self._columns = rows, columns = problem.ends
        shape, empty = (problem.n_points,) * 2, np.zeros(len(rows), dtype=bool)
        self._sides = [
            sparse.coo_matrix((empty, ends), shape=shape)
            for ends in ((rows, columns), (columns, rows))
        ]

    def __call__(self, configuration: Configuration) -> tuple[Array, Pullback]:
        points = np.ascontiguousarray(configuration.points)
        squared, ones = np.empty(len(self._rows)), np.ones(points.shape[1])

        def gather(starts: Sequence[int]) -> None:
            for start in starts:
                chunk = slice(start, start + _CHUNK)
                u = points.take(self._rows[chunk], axis=0)
                u -= points.take(self._columns[chunk], axis=0)
                u *= u
                np.matmul(u, ones, out=squared[chunk])

        in_halves(gather, range(0, len(squared), _CHUNK))

        def pull_back(slopes: Array) -> Configuration:
            extended = np.column_stack([points, np.ones(len(points))])

            def scatter(sides: Sequence[sparse.coo_matrix]) -> Array:
                side = copy(sides[0])
                side.data = slopes
                return side @ extended

            sums = np.add(*in_halves(scatter, self._sides))
            return Configuration(2 * (sums[:, -1:] * points - sums[:, :-1]))

        return squared, pull_back


class GeneralKernel:
    """Differences are taken once per pair; all subjects follow by one product."""

    def __init__(self, cells: Cells, offset: int, directed: bool = True) -> None:
        """Unless the model is `directed`, a cell and its mirror image are one pair."""
        self._rows, self._columns = (
            cells.row.astype(np.intp),
            cells.column + np.intp(offset),
        )
        self._m, self._n = cells.shape[0], cells.shape[2] + offset
        self._index = None
        if self._m > 1:
            keys = self._rows * self._n + self._columns
            if not directed:
                np.maximum(keys, self._columns * self._n + self._rows, out=keys)
            pairs, inverse = _distinct(keys, self._n**2)
            self._rows, self._columns = np.divmod(pairs, self._n)
            self._index = cells.subject * np.intp(len(pairs)) + inverse

    def __call__(self, configuration: Configuration) -> tuple[Array, Pullback]:
        axes, v = configuration.points.T, configuration.object_weights
        u = axes.take(self._rows, axis=1) - axes.take(self._columns, axis=1)
        r, general = len(u), configuration.subject_metrics is not None
        row_weights = 1.0 if v is None else v.T.take(self._rows, axis=1)
        if configuration.subject_metrics is not None:
            terms = (u[:, None] * u).reshape(r * r, -1)
            weights = configuration.subject_metrics.reshape(self._m, -1)
        else:
            terms = u * u * row_weights
            own = configuration.subject_weights
            weights = np.ones((self._m, r)) if own is None else own
        table = weights @ terms

        def pull_back(slopes: Array) -> Configuration:
            if self._index is not None:
                slopes = np.bincount(self._index, slopes, table.size)
            slopes = slopes.reshape(table.shape)
            by_term, by_weight = weights.T @ slopes, slopes @ terms.T
            if general:
                by_u = (by_term.reshape(r, r, -1) * u).sum(axis=1)
            else:
                by_u = by_term * u * row_weights
            by_point = self._gather(self._rows, by_u) - self._gather(
                self._columns, by_u
            )
            return Configuration(
                2 * by_point,
                None if configuration.subject_weights is None else by_weight,
                None if v is None else self._gather(self._rows, by_term * u * u),
                by_weight.reshape(-1, r, r) if general else None,
            )

        return table[0] if self._index is None else table.take(self._index), pull_back

    def _gather(self, points: Array, values: Array) -> Array:
        return np.array([np.bincount(points, row, self._n) for row in values]).T


def _distinct(keys: Array, limit: int) -> tuple[Array, Array]:
    """Do as `np.unique` with the inverse; keys that crowd their range need no sort."""
    if limit > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.zeros(limit, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
