"""Linear algebra: many small least-squares problems at once, and eigenpairs."""

import numpy as np
from scipy.linalg.lapack import dsyevr
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator, eigsh

from .._typing import Array

#: An eigenvalue below this share of the largest is rounding error: a few hundred
#: times the precision of a double.
_RANK_TOLERANCE = 1e-13
#: Beyond this size, a few eigenpairs are found by iteration.
LARGEST_DENSE = 200
#: Iteration pays only if the matrix has this many rows for each eigenpair wanted.
_ROWS_PER_EIGENPAIR = 10
#: The relative accuracy of eigenvalues found by iteration.
_EIGEN_TOLERANCE = 1e-10
#: SciPy's default of 3 steps a coefficient can run out on a degenerate problem.
_NNLS_STEPS_PER_COEFFICIENT = 50


def solve_normal(gram: Array, rhs: Array, nonnegative: Array | bool = False) -> Array:
    """Minimise ``c' gram c - 2 rhs' c`` for each row of `rhs`.

    `gram` is (r, r) or (n, r, r) and may be singular; `rhs` is (n, r).
    `nonnegative` marks the coefficients that may not fall below zero.

    With gram = V L V', the loss is |L^½ V' c - L^-½ V' rhs|² up to a constant: a
    regression of the whitened right-hand side on the factor L^½ V'. Without bounds
    its solution is V L⁻¹ V' rhs, over the eigenvalues that are not negligible.
    """
    # Equilibrate, so that rank is judged apart from the columns' units.
    scale = np.sqrt(np.maximum(np.diagonal(gram, axis1=-2, axis2=-1), 0))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(gram / scale[..., None] / scale[..., None, :])
    kept = values > _RANK_TOLERANCE * values[..., -1:]
    roots = np.sqrt(np.where(kept, values, 0.0))
    inverse_roots = kept / np.where(kept, roots, 1.0)
    whitened = _times(rhs / scale, vectors) * inverse_roots
    solution = _times(whitened * inverse_roots, vectors.swapaxes(-1, -2))
    if nonnegative is False:
        return solution / scale

    # Only the rows whose free solution breaks a bound are solved again, one by one.
    size = rhs.shape[1]
    bounded = np.broadcast_to(nonnegative, size)
    violating = np.flatnonzero((solution[:, bounded] < 0).any(axis=1))
    if len(violating):
        factors = np.swapaxes(vectors * roots[..., None, :], -1, -2)
        factors = np.broadcast_to(factors, (len(rhs), size, size))
        for row in violating:
            solution[row] = _bounded_lstsq(factors[row], whitened[row], bounded)
    return solution / scale


def _times(rows: Array, matrices: Array) -> Array:
    """Multiply each row by its own matrix, or all by one."""
    return rows @ matrices if matrices.ndim == 2 else (rows[:, None] @ matrices)[:, 0]


def _bounded_lstsq(design: Array, target: Array, bounded: Array) -> Array:
    """Solve with the free coefficients partialled out, then recover them."""
    free = design[:, ~bounded]
    held = design[:, bounded]
    inverse = np.linalg.pinv(free) if free.size else free.T
    residual_maker = np.eye(len(target)) - free @ inverse
    solution = np.empty(len(bounded))
    solution[bounded] = nonnegative_lstsq(
        residual_maker @ held, residual_maker @ target
    )
    solution[~bounded] = inverse @ (target - held @ solution[bounded])
    return solution


def nonnegative_lstsq(design: Array, target: Array) -> Array:
    """Minimise ``|design @ c - target|`` over c >= 0."""
    size = np.abs(target).max()
    if size == 0:
        return np.zeros(design.shape[1])
    # SciPy's tolerances are absolute, so the target is brought to size 1.
    max_iter = _NNLS_STEPS_PER_COEFFICIENT * design.shape[1]
    coefficients, _ = nnls(design, target / size, maxiter=max_iter)
    return size * coefficients


def column_signs(matrix: Array) -> Array:
    """Return the signs that make each column's largest entry positive.

    Among entries that only rounding error sets apart, the first counts as the largest.
    """
    sizes = np.abs(matrix)
    rows = (sizes >= (1 - _EIGEN_TOLERANCE) * sizes.max(axis=0)).argmax(axis=0)
    largest = matrix[rows, np.arange(matrix.shape[1])]
    return np.where(largest < 0, -1.0, 1.0)


def divide(numerator: Array | float, denominator: Array | float) -> Array:
    """Divide elementwise, with 0 where the denominator is 0."""
    zero = np.equal(denominator, 0)
    if not np.count_nonzero(zero):
        return np.divide(numerator, denominator)
    return np.where(zero, 0.0, numerator / np.where(zero, 1.0, denominator))


def _top_dense(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the largest eigenpairs, ascending.

    This calls LAPACK itself: on small matrices `eigh` spends as long on its arguments.
    """
    n = len(matrix)
    values, vectors, found, _, failed = dsyevr(
        matrix, range="I", lower=True, il=n - count + 1, iu=n
    )
    if failed or found != count:  # it may split a cluster of equal values
        values, vectors = np.linalg.eigh(matrix)
        return values[-count:], vectors[:, -count:]
    return values[:count], vectors


def top_eigenpairs(matrix: Array | LinearOperator, count: int) -> tuple[Array, Array]:
    """Return the largest eigenpairs of a symmetric (n, n) matrix, descending.

    The values have shape (count,), and are 0 where they would be negative or
    negligible. The vectors have shape (n, count). Beyond n, both are 0.
    """
    n = matrix.shape[0]
    if n > LARGEST_DENSE and _ROWS_PER_EIGENPAIR * count < n:
        start = np.random.default_rng(0).normal(size=n)  # for a repeatable result
        values, vectors = eigsh(
            matrix, count, which="LA", v0=start, tol=_EIGEN_TOLERANCE
        )
    else:
        dense = matrix if isinstance(matrix, np.ndarray) else matrix @ np.eye(n)
        values, vectors = _top_dense(dense, min(count, n))
    values = values[::-1]
    kept = values > _RANK_TOLERANCE * values[0]

    all_values = np.zeros(count)
    all_values[: len(values)] = np.maximum(values * kept, 0)
    all_vectors = np.zeros((n, count))
    all_vectors[:, : len(values)] = vectors[:, ::-1]
    return all_values, all_vectors
