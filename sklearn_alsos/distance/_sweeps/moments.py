"""SSTRESS from moments of the points, and two products with the squared data.

In the terms of `_geometry.squares`, <T, E> = 2 (a' T 1 - <X, T X>). With the best
factor b = <T, E> / |E|², the squared loss is 1 - b <T, E> / |T|². With M = b E - T,
its gradient is 8 b (diag(M 1) X - M X) / |T|².
"""

import numpy as np

from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry import Configuration
from .._geometry.squares import SquaredData, centred, moments
from .._losses import SStress
from .._model import DistanceModel
from .base import MatrixSweep


class Moments(MatrixSweep):
    """For Euclidean features a pass takes time in proportion to n."""

    loss = SStress()
    n_matrices = 0.0
    n_pairs = 0

    def __init__(
        self, data: Proximities, squares: SquaredData, model: DistanceModel
    ) -> None:
        super().__init__(data, squares, model)
        self._squares = squares

    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        squares = self._squares
        points = centred(at.points)
        norms, gram, fourth = moments(points)
        if fourth == 0:
            return np.inf, Configuration(points)
        gradient = squares.times(points)
        inner = self._inner(points, norms, gradient)
        factor = inner / fourth
        # E X = 1 a' X - 2 X X' X, and E 1 = n a + sum(a). The transposes keep the
        # memory order of the solver's points.
        gradient += (2 * factor * gram @ points.T).T
        gradient -= factor * (norms @ points)
        own_sums = len(norms) * norms + norms.sum()
        gradient += (factor * own_sums - squares.row_sums)[:, None] * points
        gradient *= 8 * factor / squares.sum_of_squares
        loss = 1 - factor * inner / squares.sum_of_squares
        return max(loss, 0.0), Configuration(gradient)

    def _inner(self, points: Array, norms: Array, product: Array) -> float:
        """Return <T, E>, given the `product` T X."""
        return 2 * float(norms @ self._squares.row_sums - np.vdot(points.T, product.T))

    def best_scale(self, points: Array) -> float:
        points = centred(points)
        norms, _, fourth = moments(points)
        inner = self._inner(points, norms, self._squares.times(points))
        return float(np.sqrt(inner / fourth))

    def exact_loss(self, points: Array) -> float:
        residual = self._squares.residual(centred(points) * self.best_scale(points))
        return float(np.sqrt(residual / self._squares.sum_of_squares))
