"""One complete matrix at ratio level: the loss without a list of pairs.

For centred points X with squared norms a, the squared distances are
a 1' + 1 a' - 2 X X'. SSTRESS and its gradient therefore need only moments of X, and
the products T 1 and T X with the squared data T. For Euclidean features, T has the
same form and is never stored.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from .._fitting.linalg import top_eigenpairs
from .._fitting.threads import in_halves
from .._inputs.proximities import Proximities
from .._typing import Array
from ._classical import classical_points
from ._model import Configuration

_TILE = 256


def power_of_two(size: float) -> float:
    """Return a unit near `size` that can be divided out without rounding."""
    return float(np.ldexp(1.0, np.frexp(size)[1])) if size > 0 else 1.0


def tiles(data: Proximities, size: int = _TILE) -> Iterator[tuple[slice, slice, Array]]:
    """Yield the lower triangle in square pieces, zero on and above the diagonal."""
    edges = [slice(i, i + size) for i in range(0, data.shape[1], size)]
    for i, rows in enumerate(edges):
        for columns in edges[: i + 1]:
            tile = data.block(rows, columns)[0]
            yield rows, columns, np.tril(tile, -1) if rows == columns else tile


def _moments(points: Array) -> tuple[Array, Array, float]:
    """Return centred points' squared norms, X' X, and the sum of distances⁴."""
    norms, gram = np.einsum("ia,ia->i", points, points), points.T @ points
    fourth = 2 * len(norms) * (norms @ norms) + 2 * norms.sum() ** 2
    return norms, gram, fourth + 4 * np.vdot(gram, gram)


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _centered(points: Array) -> Array:
    return points - np.ones(len(points)) @ points / len(points)


class SquaredData(ABC):
    """The squared dissimilarities T, in a `unit` that keeps them near 1."""

    unit: float
    row_sums: Array
    sum_of_squares: float

    @abstractmethod
    def times(self, centered: Array) -> Array:
        """Return T X."""

    @abstractmethod
    def classical(self, n_components: int) -> Array:
        """Return Torgerson's configuration."""

    @abstractmethod
    def residual(self, centered: Array) -> float:
        """Return |T - E|² without subtracting large moments."""

    @property
    def constant(self) -> bool:
        n = len(self.row_sums)
        spread = self.sum_of_squares - self.row_sums.sum() ** 2 / (n * (n - 1))
        return self.sum_of_squares == 0 or (
            n > 2 and spread < 1e-13 * self.sum_of_squares
        )

    def __call__(self, configuration: Configuration) -> tuple[float, Configuration]:
        """Return SSTRESS² = 1 - <T, E>² / (|T|² |E|²), and its gradient."""
        points = _centered(configuration.points)
        norms, gram, fourth = _moments(points)
        if fourth == 0:
            return np.inf, Configuration(points)
        product = self.times(points)
        inner = 2 * (norms @ self.row_sums - np.vdot(points.T, product.T))
        slope = inner / fourth
        own_sums = len(norms) * norms + norms.sum()
        product += (2 * slope * gram @ points.T).T
        product -= slope * (norms @ points)
        product += (slope * own_sums - self.row_sums)[:, None] * points
        product *= 8 * slope / self.sum_of_squares
        return max(1 - slope * inner / self.sum_of_squares, 0.0), Configuration(product)

    def best_scale(self, points: Array) -> float:
        """Return the factor that puts `points` in the data's units."""
        points = _centered(points)
        norms, _, fourth = _moments(points)
        inner = 2 * (norms @ self.row_sums - np.vdot(points, self.times(points)))
        return float(np.sqrt(inner / fourth))

    def exact_loss(self, points: Array) -> float:
        scaled = _centered(points) * self.best_scale(points)
        return float(np.sqrt(self.residual(scaled) / self.sum_of_squares))


class SquaredMatrix(SquaredData):
    def __init__(self, dissimilarities: Array) -> None:
        self.unit = power_of_two(dissimilarities.max())
        self._matrix = dissimilarities / self.unit
        self._matrix *= self._matrix
        self.row_sums = self._matrix @ np.ones(len(self._matrix))
        self.sum_of_squares = float(np.vdot(self._matrix, self._matrix))

    def times(self, centered: Array) -> Array:
        return (centered.T @ self._matrix).T

    def classical(self, n_components: int) -> Array:
        return classical_points(self._matrix, n_components)

    def residual(self, centered: Array) -> float:
        norms, total = (centered**2).sum(axis=1), 0.0
        for start in range(0, len(norms), _TILE):
            rows = slice(start, start + _TILE)
            model = norms[rows, None] + norms - 2 * centered[rows] @ centered.T
            total += ((model - self._matrix[rows]) ** 2).sum()
        return total


class SquaredFeatures(SquaredData):
    def __init__(self, features: Array) -> None:
        z = features - features[0]
        self.unit = power_of_two(max(z.max(), -z.min()))
        z /= self.unit
        z -= np.ones(len(z)) @ z / len(z)
        if z.shape[1] > len(z):
            z = _triangle(z.T).T
        self.centered = z
        self.norms, self._gram, self.sum_of_squares = _moments(z)
        self.row_sums = len(z) * self.norms + self.norms.sum()

    def times(self, centered: Array) -> Array:
        z = self.centered
        product = (-2 * (centered.T @ z) @ z.T).T
        product += self.norms @ centered
        return product

    def classical(self, n_components: int) -> Array:
        values, vectors = top_eigenpairs(self._gram, n_components)
        return self.centered @ (vectors * (values > 0))

    def residual(self, centered: Array) -> float:
        """T - E = U J U' has low rank, so its norm is that of R J R', for U = Q R."""
        gap = self.norms - (centered**2).sum(axis=1)
        p, r = self.centered.shape[1], centered.shape[1]
        triangle = np.empty((0, p + r + 2))
        for start in range(0, len(gap), 10_000):
            rows = slice(start, start + 10_000)
            columns = [self.centered[rows], centered[rows], gap[rows], gap[rows] ** 0]
            stacked = np.vstack([triangle, np.column_stack(columns)])
            triangle = _triangle(stacked)
        z, x, cross = triangle[:, :p], triangle[:, p:-2], np.outer(*triangle[:, -2:].T)
        return float(((cross + cross.T - 2 * z @ z.T + 2 * x @ x.T) ** 2).sum())


class StressTiles:
    """Kruskal's stress² = 1 - <O, D>² / (|O|² |D|²), tile by tile in the cache."""

    def __init__(self, data: Proximities, unit: float) -> None:
        self._tiles = [(i, j, tile / unit) for i, j, tile in tiles(data)]
        self._size = sum(np.vdot(tile, tile) for *_, tile in self._tiles)

    def _sweep(self, points: Array) -> tuple[float, Array]:
        """Return <O, D> and its gradient."""
        norms, ones = (points**2).sum(axis=1), np.ones(len(points))
        # Rounding must not push a squared distance to 0 or below.
        left = np.column_stack([-2 * points, norms + 1e-14 * norms.max(), ones])
        right = np.column_stack([points, ones, norms])
        extended = np.column_stack([points, ones])

        def sweep(some: Sequence[tuple[slice, slice, Array]]) -> tuple[float, Array]:
            inner, sums = 0.0, np.zeros(extended.shape)
            for rows, columns, tile in some:
                work = left[rows] @ right[columns].T
                np.sqrt(work, out=work)
                inner += float(np.vdot(tile, work))
                np.divide(tile, work, out=work)
                sums[rows] += work @ extended[columns]
                sums[columns] += work.T @ extended[rows]
            return inner, sums

        first, second = in_halves(sweep, self._tiles)
        inner, sums = first[0] + second[0], first[1] + second[1]
        return inner, sums[:, -1:] * points - sums[:, :-1]

    def __call__(self, configuration: Configuration) -> tuple[float, Configuration]:
        points = _centered(configuration.points)
        size = len(points) * np.vdot(points, points)
        if size == 0:
            return np.inf, Configuration(points)
        inner, pull = self._sweep(points)
        slope = inner / size
        gradient = 2 * slope / self._size * (slope * len(points) * points - pull)
        return max(1 - slope * inner / self._size, 0.0), Configuration(gradient)

    def best_scale(self, points: Array) -> float:
        points = _centered(points)
        return self._sweep(points)[0] / float(len(points) * np.vdot(points, points))

    def exact_loss(self, points: Array) -> float:
        points, total = points * self.best_scale(points), 0.0
        for rows, columns, tile in self._tiles:
            gap = cdist(points[rows], points[columns]) - tile
            total += ((np.tril(gap, -1) if rows == columns else gap) ** 2).sum()
        return float(np.sqrt(total / self._size))
