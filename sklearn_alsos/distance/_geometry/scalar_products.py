"""Scalar products from squared distances, and classical scaling.

Equation numbers are those of de Leeuw and Pruzansky (1978).
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._fitting.linalg import LARGEST_DENSE, divide, top_eigenpairs
from ..._typing import Array


def scalar_products(squared: Array) -> Array:
    """Double-centre symmetric matrices of squared distances (equation 5)."""
    average = np.full(squared.shape[-1], 1 / squared.shape[-1])
    means = squared @ average
    # Half the grand mean comes off each side.
    means -= (means @ average / 2)[..., None]
    products = means[..., None] - squared
    products += means[..., None, :]
    products *= 0.5
    return products


def standardizing_factors(products: Array) -> Array:
    """Return what gives each subject's products a unit sum of squares, (m, 1, 1)."""
    rows = products.reshape(len(products), 1, -1)
    return divide(1.0, np.sqrt(rows @ rows.transpose(0, 2, 1)))


def principal_points(products: Array | LinearOperator, n_components: int) -> Array:
    """Return the X of that width for which X X' is nearest to the scalar products."""
    values, vectors = top_eigenpairs(products, n_components)
    return vectors * np.sqrt(values)


def classical_points(squared: Array, n_components: int) -> Array:
    """Return Torgerson's configuration for one matrix of squared distances."""
    if len(squared) <= LARGEST_DENSE:
        return principal_points(scalar_products(squared), n_components)

    def times(x: Array) -> Array:
        """Multiply by the scalar products without forming them."""
        y = squared @ (x - x.mean(axis=0))
        return (y.mean(axis=0) - y) / 2

    products = LinearOperator(squared.shape, times, matmat=times, dtype=float)
    return principal_points(products, n_components)
