"""The two steps of SUMSCAL: factor the mean scalar products, and rotate.

Equation numbers are those of de Leeuw and Pruzansky (1978).
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..._fitting.linalg import top_eigenpairs
from ..._typing import Array

#: Jacobi's method converges quadratically, and seldom needs ten sweeps.
_MAX_SWEEPS = 100
_SMALLEST_ANGLE = 1e-11
#: A plane with less than this share of the sum of squares holds rounding error alone.
_ROUNDING = 1e-26


@dataclass(frozen=True)
class CommonSpace:
    """Points X and matrices C with B[k] ≈ X C[k] X'; the C average the identity.

    Attributes
    ----------
    points : shape (n, r)
    metrics : shape (m, r, r)
    factoring_loss : equation 17, over the sum of squares of the mean B.
    """

    points: Array
    metrics: Array
    factoring_loss: float

    @property
    def weights(self) -> Array:
        """The diagonals of the C, shape (m, r)."""
        return np.einsum("kaa->ka", self.metrics).copy()

    @property
    def diagonal_loss(self) -> float:
        """Equation 15, over the sum of squares of the C."""
        off_diagonal = self.metrics * (1 - np.eye(self.points.shape[1]))
        total = np.vdot(self.metrics, self.metrics)
        return float(np.vdot(off_diagonal, off_diagonal) / total)


def common_space(products: Array, n_components: int) -> CommonSpace:
    """Fit the subjects' scalar products B, shape (m, n, n).

    An axis that the mean B lacks stays empty, with weights of 1.
    """
    mean = products.sum(axis=0) / len(products)
    values, vectors = top_eigenpairs(mean, n_components)
    used = int(np.count_nonzero(values))
    points = vectors * np.sqrt(values)
    inverse = vectors[:, :used] / np.sqrt(values[:used])
    unrotated = inverse.T @ products @ inverse

    rotation = diagonalize(unrotated)
    points[:, :used] = points[:, :used] @ rotation
    metrics = np.zeros((len(products), 1, 1)) + np.eye(n_components)
    metrics[:, :used, :used] = rotation.T @ unrotated @ rotation

    residuals = mean - points @ points.T
    loss = np.vdot(residuals, residuals) / (np.vdot(mean, mean) or 1.0)
    return CommonSpace(points, metrics, float(loss))


def diagonalize(matrices: Array) -> Array:
    """Return the rotation T that makes all T' C[k] T most nearly diagonal."""
    m, size, _ = matrices.shape
    noise = _ROUNDING * np.vdot(matrices, matrices)
    # With the subjects last, a plane's two rows, or columns, turn in one product.
    work = matrices.transpose(1, 2, 0).copy()
    rows = work.reshape(size, size * m)
    total = np.eye(size)
    for _ in range(_MAX_SWEEPS):
        turned = False
        for p, q in combinations(range(size), 2):
            gaps = work[p, p] - work[q, q]
            crosses = work[p, q]
            f = float(gaps.dot(gaps)) / 4
            g = float(crosses.dot(crosses))
            h = float(gaps.dot(crosses)) / 2
            angle = jacobi_angle(f, g, h) if f + g > noise else 0.0
            if abs(angle) <= _SMALLEST_ANGLE:
                continue
            cos = math.cos(angle)
            sin = math.sin(angle)
            turn = np.array([[cos, -sin], [sin, cos]])
            plane = slice(p, q + 1, q - p)
            rows[plane] = turn.dot(rows[plane])
            work[:, plane] = turn @ work[:, plane]
            total[plane] = turn.dot(total[plane])
            turned = True
        if not turned:
            break
    return total.T


def jacobi_angle(f: float, g: float, h: float) -> float:
    """Minimise g + (f - g) sin²(2θ) + h sin(4θ) over θ (equation 23).

    The two-argument arctangent covers every row of the paper's table of angles:
    cos(4θ) takes the sign of f - g, and sin(4θ) that of -h.
    """
    return math.atan2(-2 * h, f - g) / 4
