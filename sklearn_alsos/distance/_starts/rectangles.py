"""Joint maps of rows and columns, from the double-centred squared data."""

from collections.abc import Iterator

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from .._problem import Problem

#: With a smaller ratio of its eigenvalues, T T' is taken for singular.
_DEFINITE = 1e-6


def rectangle_points(problem: Problem, values: Array) -> Iterator[Array]:
    """Yield maps of the subjects' mean squares; a missing cell gets its row's mean."""
    table = problem.cells.dense(values**2)
    sums = np.nansum(table, axis=0)
    counts = (~np.isnan(table)).sum(axis=0)
    row_means = sums.sum(axis=1) / counts.sum(axis=1)
    squared = np.where(counts > 0, divide(sums, counts), row_means[:, None])
    yield from unfolded_points(squared, problem.model.geometry.n_components)


def unfolded_points(squared: Array, r: int) -> Iterator[Array]:
    """Yield rows at the centroid of their nearest columns, then the exact solution.

    The double-centred squares are -2 G H', which leaves the rows G T and the columns
    H inv(T)' + c. The row means are linear in T T' and T c (Schönemann, 1970).
    """
    centred = squared - squared.mean(axis=0)
    row_means = centred.mean(axis=1)
    left, sizes, right = np.linalg.svd(centred - row_means[:, None], False)
    # The padding gives empty axes where the matrix has fewer than r.
    g, h = (
        np.pad(vectors * np.sqrt(sizes / 2), [(0, 0), (0, r)])[:, :r]
        for vectors in (left, -right.T)
    )
    ranks = 1 + np.argsort(np.argsort(squared, kind="stable"))
    pull = ranks**-2.0
    yield np.vstack([pull @ h / pull.sum(axis=1, keepdims=True), h])

    products = (g[:, :, None] * g[:, None, :]).reshape(len(g), -1)
    design = np.column_stack([products - products.mean(axis=0), -2 * g])
    found = np.linalg.lstsq(design, row_means, rcond=None)[0]
    values, vectors = np.linalg.eigh(found[: r * r].reshape(r, r))
    if values[0] > _DEFINITE * values[-1] > 0:
        rows = g @ vectors * np.sqrt(values)
        columns = (h + found[r * r :]) @ (vectors / np.sqrt(values))
        yield np.vstack([rows, columns])
