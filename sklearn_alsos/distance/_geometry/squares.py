"""One complete matrix of squared dissimilarities, T, known through its products.

For centred points X with squared norms a, the squared distances are
E = a 1' + 1 a' - 2 X X'. For Euclidean features T has that form too, and is never
stored.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._fitting.linalg import top_eigenpairs
from ..._typing import Array
from .scalar_products import classical_points

#: Squares whose variance is below this share of their mean square are all equal.
_CONSTANT = 1e-13
#: How many rows of a matrix, and of features, are handled at once, to save memory.
_MATRIX_ROWS = 256
_FEATURE_ROWS = 10_000
#: So many numbers stay in a second-level cache.
_CACHED = 2**16


def power_of_two(size: float) -> float:
    """Return a unit near `size` that can be divided out without rounding."""
    return float(np.ldexp(1.0, np.frexp(size)[1])) if size > 0 else 1.0


def centred(points: Array) -> Array:
    """Subtract the mean point; on a long array a product finds it fastest."""
    return points - np.ones(len(points)) @ points / len(points)


def row_blocks(features: Array) -> list[slice]:
    """Cut a table into blocks of rows that stay in the cache while they are used."""
    n, p = features.shape
    step = max(_CACHED // p, 256)
    return [slice(start, start + step) for start in range(0, n, step)]


def moments(points: Array) -> tuple[Array, Array, float]:
    """Return centred points' a, their X' X, and |E|².

    |E|² = 2 n a'a + 2 (sum a)² + 4 |X' X|².
    """
    norms = np.einsum("ia,ia->i", points, points)
    gram = points.T @ points
    fourth = 2 * len(norms) * (norms @ norms) + 2 * norms.sum() ** 2
    return norms, gram, fourth + 4 * np.vdot(gram, gram)


class SquaredData(ABC):
    """The matrix T.

    Attributes
    ----------
    unit : what the dissimilarities were divided by, to keep them near 1.
    row_sums : T 1, shape (n,).
    sum_of_squares : |T|².
    """

    unit: float
    row_sums: Array
    sum_of_squares: float

    @abstractmethod
    def times(self, points: Array) -> Array:
        """Return T X for centred X."""

    @abstractmethod
    def classical(self, n_components: int) -> Array:
        """Return Torgerson's configuration."""

    @abstractmethod
    def residual(self, points: Array) -> float:
        """Return |T - E|² for centred X, without subtracting large moments."""

    @property
    def constant(self) -> bool:
        """Whether all pairs have the same value; two objects need only differ."""
        n = len(self.row_sums)
        if self.sum_of_squares == 0:
            return True
        spread = self.sum_of_squares - self.row_sums.sum() ** 2 / (n * (n - 1))
        return n > 2 and spread < _CONSTANT * self.sum_of_squares


class SquaredMatrix(SquaredData):
    """Any dissimilarities, shape (n, n), with a zero diagonal."""

    def __init__(self, dissimilarities: Array) -> None:
        self.unit = power_of_two(dissimilarities.max())
        self._matrix = dissimilarities / self.unit
        self._matrix *= self._matrix
        self.row_sums = self._matrix @ np.ones(len(self._matrix))
        self.sum_of_squares = float(np.vdot(self._matrix, self._matrix))

    def times(self, points: Array) -> Array:
        return (points.T @ self._matrix).T

    def classical(self, n_components: int) -> Array:
        return classical_points(self._matrix, n_components)

    def residual(self, points: Array) -> float:
        norms = (points**2).sum(axis=1)
        total = 0.0
        for start in range(0, len(norms), _MATRIX_ROWS):
            rows = slice(start, start + _MATRIX_ROWS)
            model = norms[rows, None] + norms - 2 * points[rows] @ points.T
            total += ((model - self._matrix[rows]) ** 2).sum()
        return total


class SquaredFeatures(SquaredData):
    """The Euclidean distances among `features` Z, centred, with squared norms b."""

    def __init__(self, features: Array) -> None:
        # Subtracting a row first keeps the digits of features far from the origin.
        z = features - features[0]
        self.unit = power_of_two(max(z.max(), -z.min()))
        z /= self.unit
        z -= np.ones(len(z)) @ z / len(z)
        if z.shape[1] > len(z):  # n columns give the same distances
            z = _triangle(z.T).T
        self.features = z
        self._norms, self._gram, self.sum_of_squares = moments(z)
        self.row_sums = len(z) * self._norms + self._norms.sum()

    def times(self, points: Array) -> Array:
        """T X = 1 b' X - 2 Z Z' X, since 1' X = 0."""
        z = self.features
        blocks = row_blocks(z)
        factors = -2 * sum(points[rows].T @ z[rows] for rows in blocks)
        product = np.empty(points.T.shape)
        for rows in blocks:
            np.matmul(factors, z[rows].T, out=product[:, rows])
        product += (self._norms @ points)[:, None]
        return product.T

    def classical(self, n_components: int) -> Array:
        values, vectors = top_eigenpairs(self._gram, n_components)
        return self.features @ (vectors * (values > 0))

    def residual(self, points: Array) -> float:
        """With g = b - a, T - E = g 1' + 1 g' - 2 Z Z' + 2 X X' has low rank.

        Its norm stays the same when U = [Z, X, g, 1] gives way to the R of U = Q R.
        """
        z = self.features
        gap = self._norms - (points**2).sum(axis=1)
        ones = np.ones(len(gap))
        p = z.shape[1]
        triangle = np.empty((0, p + points.shape[1] + 2))
        for start in range(0, len(gap), _FEATURE_ROWS):
            rows = slice(start, start + _FEATURE_ROWS)
            block = np.column_stack([z[rows], points[rows], gap[rows], ones[rows]])
            triangle = _triangle(np.vstack([triangle, block]))
        z = triangle[:, :p]
        x = triangle[:, p:-2]
        cross = np.outer(triangle[:, -2], triangle[:, -1])
        return float(((cross + cross.T - 2 * z @ z.T + 2 * x @ x.T) ** 2).sum())


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))
