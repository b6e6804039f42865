"""Stress of a small complete matrix at ratio level, without a list of its cells.

With O the data and D the distances over all pairs, the best factor is
b = <O, D> / |D|², where |D|² = n |X|² for centred X. The squared loss is
1 - b <O, D> / |O|², and its gradient is 2 b (b n X - d<O, D>/dX) / |O|².
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry import Configuration
from .._geometry.squares import SquaredData, centred
from .._losses import Stress
from .._model import DistanceModel
from .base import MatrixSweep

#: Added to the squared distances, relatively, lest rounding take one to 0 or below.
_LIFT = 1e-14


class StressMatrix(MatrixSweep):
    """For so few objects that tiles would cost more to set up than they save."""

    loss = Stress()
    n_matrices = 2.0

    def __init__(
        self, data: Proximities, squares: SquaredData, model: DistanceModel
    ) -> None:
        super().__init__(data, squares, model)
        self.n_pairs = data.n_cells
        self._lower = np.tril(data.block(slice(None))[0], -1) / squares.unit
        self._sum_of_squares = np.vdot(self._lower, self._lower)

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
        work = left @ right.T
        np.sqrt(work, out=work)
        inner = float(np.vdot(self._lower, work))
        np.divide(self._lower, work, out=work)
        extended = np.column_stack([points, ones])
        sums = work @ extended + work.T @ extended
        return inner, sums[:, -1:] * points - sums[:, :-1]

    def best_scale(self, points: Array) -> float:
        points = centred(points)
        return self._inner(points)[0] / float(len(points) * np.vdot(points, points))

    def exact_loss(self, points: Array) -> float:
        points = points * self.best_scale(points)
        errors = np.tril(cdist(points, points), -1) - self._lower
        return float(np.sqrt(np.vdot(errors, errors) / self._sum_of_squares))
