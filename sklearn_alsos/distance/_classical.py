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


def scalar_products(squared: Array) -> Array:
    """Double-centre symmetric matrices of squared distances (equation 5)."""
    means = squared.mean(axis=-1, keepdims=True)
    means -= means.mean(axis=-2, keepdims=True) / 2
    products = means - squared
    products += np.swapaxes(means, -1, -2)
    products /= 2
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


def standardized(products: Array) -> Array:
    """Give each subject's scalar products a unit sum of squares."""
    norms = np.sqrt(np.einsum("kij,kij->k", products, products))
    return products * divide(1.0, norms)[:, None, None]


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
        return float((off_diagonal**2).sum() / (self.metrics**2).sum())


def sumscal(products: Array, n_components: int) -> CommonSpace:
    """Factor the mean scalar products, then rotate to diagonal subject matrices."""
    mean = products.mean(axis=0)
    values, vectors = top_eigenpairs(mean, n_components)
    points, inverse = vectors * np.sqrt(values), vectors * divide(1.0, np.sqrt(values))
    metrics = inverse.T @ (products @ inverse)
    used = int(np.count_nonzero(values))
    rotation = np.eye(n_components)
    rotation[:used, :used] = diagonalize(metrics[:, :used, :used])
    metrics = rotation.T @ metrics @ rotation + np.diag(values == 0)
    loss = divide(((mean - points @ points.T) ** 2).sum(), (mean**2).sum())
    return CommonSpace(points @ rotation, metrics, float(loss))


def diagonalize(matrices: Array) -> Array:
    """Return the rotation T that makes all T' C[k] T most nearly diagonal."""
    size = matrices.shape[1]
    total, noise = np.eye(size), 1e-26 * (matrices**2).sum()
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for p, q in combinations(range(size), 2):
            u, c = (matrices[:, p, p] - matrices[:, q, q]) / 2, matrices[:, p, q]
            f, g, h = float(u @ u), float(c @ c), float(u @ c)
            angle = jacobi_angle(f, g, h) if f + g > noise else 0.0
            plane = np.eye(size)
            plane[p, p] = plane[q, q] = math.cos(angle)
            plane[p, q], plane[q, p] = math.sin(angle), -math.sin(angle)
            matrices, total = plane.T @ matrices @ plane, total @ plane
            largest = max(largest, abs(angle))
        if largest < 1e-9:
            break
    return total


def jacobi_angle(f: float, g: float, h: float) -> float:
    """Minimise g + (f - g) sin²(2θ) + h sin(4θ) over θ (equation 23).

    The two-argument arctangent covers every row of the paper's table of angles:
    cos(4θ) takes the sign of f - g, and sin(4θ) that of -h.
    """
    return math.atan2(-2 * h, f - g) / 4
