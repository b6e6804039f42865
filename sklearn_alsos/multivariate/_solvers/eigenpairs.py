"""Eigenvectors that do not depend on rounding, even where eigenvalues are tied."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._fitting.linalg import column_signs, top_eigenpairs
from ..._typing import Array

#: Up to this size an operator is written out, and all its ties are seen.
LARGEST_WRITTEN_OUT = 500
#: Eigenvalues that differ by less than this share of the largest are tied.
_TIED = 1e-10


def repeatable_eigenpairs(
    matrix: Array | LinearOperator, count: int
) -> tuple[Array, Array]:
    """Do as `top_eigenpairs`, with the largest entry of each vector positive.

    Balanced tables have tied eigenvalues, for which any basis would do. The one that
    LAPACK finds changes with the order of the rows. So fixed vectors are projected on
    the tied space instead.
    """
    size = matrix.shape[0]
    if size > LARGEST_WRITTEN_OUT:
        values, vectors = top_eigenpairs(matrix, count)
        return values, vectors * column_signs(vectors)

    dense = matrix if isinstance(matrix, np.ndarray) else matrix @ np.eye(size)
    values, vectors = top_eigenpairs(dense, count + 1)
    tolerance = _TIED * values[0]
    if ((-np.diff(values) < tolerance) & (values[1:] > 0)).any():
        values, vectors = top_eigenpairs(dense, max(size, count))
        breaks = np.flatnonzero(-np.diff(values) >= tolerance) + 1
        for tied in np.split(np.arange(len(values)), breaks):
            if tied[0] < count and values[tied[0]] > 0:
                fixed = np.random.default_rng(0).normal(size=(len(tied), size))
                turn, _ = np.linalg.qr((fixed @ vectors[:, tied]).T)
                vectors[:, tied] = vectors[:, tied] @ turn
    vectors = vectors[:, :count]
    return values[:count], vectors * column_signs(vectors)
