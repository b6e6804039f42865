"""Scalar products: classical scaling, and the two steps of SUMSCAL.

Equation numbers are those of de Leeuw and Pruzansky (1978).
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._fitting.linalg import LARGEST_DENSE, divide, top_eigenpairs
from .._typing import Array

_MAX_SWEEPS = 100
_SMALLEST_ANGLE = 1e-11


def scalar_products(squared: Array) -> Array:
    """Double-centre symmetric matrices of squared distances (equation 5)."""
    average = np.full(squared.shape[-1], 1 / squared.shape[-1])
    means = squared @ average
    means -= (means @ average / 2)[..., None]
    products = means[..., None] - squared
    products += means[..., None, :]
    products *= 0.5
    return products


def classical_points(squared: Array, n_components: int) -> Array:
    """Return Torgerson's configuration for one matrix of squared distances."""

    def apply(x: Array) -> Array:
        y = squared @ (x - x.mean(axis=0))
        return (y.mean(axis=0) - y) / 2

    if len(squared) > LARGEST_DENSE:
        matrix = LinearOperator(squared.shape, apply, matmat=apply, dtype=float)
    else:
        matrix = scalar_products(squared)
    values, vectors = top_eigenpairs(matrix, n_components)
    return vectors * np.sqrt(values)


def standardizing_factors(products: Array) -> Array:
    """Return what gives each subject's scalar products a unit sum of squares."""
    rows = products.reshape(len(products), 1, -1)
    return divide(1.0, np.sqrt(rows @ rows.transpose(0, 2, 1)))


@dataclass(frozen=True)
class CommonSpace:
    """Points X and matrices C with B[k] ≈ X C[k] X'; the C average the identity.

    Attributes
    ----------
    factoring_loss : equation 17, over the sum of squares of the mean B.
    """

    points: Array
    metrics: Array
    factoring_loss: float

    @property
    def weights(self) -> Array:
        return np.einsum("kaa->ka", self.metrics).copy()

    @property
    def diagonal_loss(self) -> float:
        """Equation 15, over the sum of squares of the C."""
        off_diagonal = self.metrics * (1 - np.eye(self.points.shape[1]))
        return float(
            np.vdot(off_diagonal, off_diagonal) / np.vdot(self.metrics, self.metrics)
        )


def sumscal(products: Array, n_components: int) -> CommonSpace:
    """Factor the mean scalar products, then rotate to diagonal subject matrices."""
    mean = products.sum(axis=0) / len(products)
    values, vectors = top_eigenpairs(mean, n_components)
    used = int(np.count_nonzero(values))
    points, inverse = (
        vectors * np.sqrt(values),
        vectors[:, :used] / np.sqrt(values[:used]),
    )
    unrotated = inverse.T @ products @ inverse
    rotation = diagonalize(unrotated)
    points[:, :used] = points[:, :used] @ rotation
    metrics = np.zeros((len(products), 1, 1)) + np.eye(n_components)
    metrics[:, :used, :used] = rotation.T @ unrotated @ rotation
    left = mean - points @ points.T
    loss = np.vdot(left, left) / (np.vdot(mean, mean) or 1.0)
    return CommonSpace(points, metrics, float(loss))


def diagonalize(matrices: Array) -> Array:
    """Return the rotation T that makes all T' C[k] T most nearly diagonal."""
    m, size, _ = matrices.shape
    noise = 1e-26 * np.vdot(matrices, matrices)
    # With the subjects last, a plane's two rows, or columns, turn in one product.
    work, total = matrices.transpose(1, 2, 0).copy(), np.eye(size)
    rows = work.reshape(size, size * m)
    for _ in range(_MAX_SWEEPS):
        turned = False
        for p, q in combinations(range(size), 2):
            u, c = work[p, p] - work[q, q], work[p, q]
            f, g, h = float(u.dot(u)) / 4, float(c.dot(c)), float(u.dot(c)) / 2
            angle = jacobi_angle(f, g, h) if f + g > noise else 0.0
            if abs(angle) > _SMALLEST_ANGLE:
                cos, sin, plane = (
                    math.cos(angle),
                    math.sin(angle),
                    slice(p, q + 1, q - p),
                )
                turn = np.array([[cos, -sin], [sin, cos]])
                rows[plane], total[plane] = (
                    turn.dot(rows[plane]),
                    turn.dot(total[plane]),
                )
                work[:, plane] = turn @ work[:, plane]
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
