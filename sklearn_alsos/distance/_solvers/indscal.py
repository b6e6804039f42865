"""The least-squares INDSCAL solution, from SUMSCAL's.

It minimises the sum of |B[k] - X diag(w[k]) X'|² over the subjects' scalar products
(de Leeuw and Pruzansky, 1978, equation 9).
"""

from dataclasses import replace

import numpy as np

from ..._fitting.descent import Run, Stopping, descend
from ..._fitting.linalg import solve_normal
from ..._typing import Array
from .._geometry import Configuration
from .._model import DistanceModel
from .._sweeps import Sweep
from .factoring import Factoring
from .lbfgs import lbfgs_steps

#: SUMSCAL starts so near the minimum that the usual `eps` would stop at once.
_TIGHTER = 1e-4


def regressed_weights(products: Array, points: Array, positive: bool) -> Array:
    """Return the best weights for given points, shape (m, r)."""
    rhs = np.einsum("kia,ia->ka", products @ points, points)
    return solve_normal((points.T @ points) ** 2, rhs, positive)


class _ProductSweep(Sweep):
    """The loss as a function of the points, with the weights regressed out."""

    n_pairs = 0

    def __init__(self, products: Array, model: DistanceModel) -> None:
        self.model = model
        self._products = products
        self._total = np.vdot(products, products)

    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        x = at.points
        w = regressed_weights(self._products, x, self.model.geometry.positive)[:, None]
        residuals = self._products - (x * w) @ x.T
        gradient = -4 / self._total * ((residuals @ x) * w).sum(axis=0)
        return np.vdot(residuals, residuals) / self._total, Configuration(gradient)


def refine_factoring(
    start: Factoring, model: DistanceModel, stopping: Stopping
) -> Run[Configuration]:
    """Descend from a factoring."""
    sweep = _ProductSweep(start.products, model)
    steps = lbfgs_steps(sweep, Configuration(start.configuration.points))
    run = descend(steps, replace(stopping, eps=_TIGHTER * stopping.eps))
    points = run.state.points
    weights = regressed_weights(start.products, points, model.geometry.positive)
    return replace(run, state=Configuration(points, weights))
