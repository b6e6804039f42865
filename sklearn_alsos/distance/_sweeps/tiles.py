"""Stress from square pieces of the matrix, each small enough for the cache.

With O the data and D the distances over all pairs, the best factor is
b = <O, D> / |D|², where |D|² = n |X|² for centred X. The squared loss is
1 - b <O, D> / |O|², and its gradient is 2 b (b n X - d<O, D>/dX) / |O|².
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..._fitting.threads import in_halves
from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry import Configuration
from .._geometry.squares import SquaredData, centred
from .._losses import Stress
from .._model import DistanceModel
from .base import MatrixSweep

#: A tile's rows and columns in the matrix, and its values.
Tile = tuple[slice, slice, Array]

#: A tile and its distances take 1 MiB, the size of a second-level cache.
_EDGE = 256
#: Added to the squared distances, relatively, lest rounding take one to 0 or below.
_LIFT = 1e-14


def data_tiles(data: Proximities) -> Iterator[Tile]:
    """Yield the lower triangle in square pieces, zero on and above the diagonal."""
    edges = [slice(i, i + _EDGE) for i in range(0, data.shape[1], _EDGE)]
    for i, rows in enumerate(edges):
        for columns in edges[: i + 1]:
            tile = data.block(rows, columns)[0]
            yield rows, columns, np.tril(tile, -1) if rows == columns else tile


def distance_tile(points: Array, rows: slice, columns: slice) -> Array:
    """Return the distances that go with one of `data_tiles`."""
    distances = cdist(points[rows], points[columns])
    return np.tril(distances, -1) if rows == columns else distances


class StressTiles(MatrixSweep):
    """Kruskal's stress, at a few nanoseconds a pair."""

    loss = Stress()
    n_matrices = 0.5

    def __init__(
        self, data: Proximities, squares: SquaredData, model: DistanceModel
    ) -> None:
        super().__init__(data, squares, model)
        self.n_pairs = data.shape[1] ** 2 // 2
        self._tiles = [(i, j, tile / squares.unit) for i, j, tile in data_tiles(data)]
        self._sum_of_squares = sum(np.vdot(tile, tile) for *_, tile in self._tiles)

    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        points = centred(at.points)
        size = len(points) * np.vdot(points, points)
        if size == 0:
            return np.inf, Configuration(points)
        inner, pull = self._inner(points)
        factor = inner / size
        gradient = factor * len(points) * points - pull
        gradient *= 2 * factor / self._sum_of_squares
        loss = 1 - factor * inner / self._sum_of_squares
        return max(loss, 0.0), Configuration(gradient)

    def _inner(self, points: Array) -> tuple[float, Array]:
        """Return <O, D>, and its gradient diag(A 1) X - A X for A = O / D."""
        norms = (points**2).sum(axis=1)
        ones = np.ones(len(points))
        # The product of these two is |x|² + |y|² - 2 x'y.
        left = np.column_stack([-2 * points, norms + _LIFT * norms.max(), ones])
        right = np.column_stack([points, ones, norms])
        extended = np.column_stack([points, ones])

        def sweep(tiles: Sequence[Tile]) -> tuple[float, Array]:
            inner = 0.0
            sums = np.zeros(extended.shape)
            for rows, columns, tile in tiles:
                work = left[rows] @ right[columns].T
                np.sqrt(work, out=work)
                inner += float(np.vdot(tile, work))
                np.divide(tile, work, out=work)
                sums[rows] += work @ extended[columns]
                sums[columns] += work.T @ extended[rows]
            return inner, sums

        first, second = in_halves(sweep, self._tiles)
        sums = first[1] + second[1]
        return first[0] + second[0], sums[:, -1:] * points - sums[:, :-1]

    def best_scale(self, points: Array) -> float:
        points = centred(points)
        return self._inner(points)[0] / float(len(points) * np.vdot(points, points))

    def exact_loss(self, points: Array) -> float:
        points = points * self.best_scale(points)
        residual = sum(
            ((distance_tile(points, rows, columns) - tile) ** 2).sum()
            for rows, columns, tile in self._tiles
        )
        return float(np.sqrt(residual / self._sum_of_squares))
