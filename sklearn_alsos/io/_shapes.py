"""Tests of an array's shape and pattern, and the completion of triangles."""

import numpy as np

from .._typing import Array


def is_symmetric(values: Array) -> bool:
    """Whether mirror cells are observed, and agree wherever they are."""
    if len(values) < 3 or len(values) != values.shape[1]:
        return False
    both = np.tril(~np.isnan(values + values.T), -1)
    return both.sum() > 1 and np.allclose(values[both], values.T[both], atol=0)


def all_equal(values: Array) -> bool:
    """Whether all are equal, or all are missing."""
    return len(np.unique(values)) == 1


def triangle_side(values: Array) -> str | None:
    """Return "lower", "upper", "flush" (upper, but pushed to the left) or None.

    The first or last row or column of a triangle without a diagonal may be absent.
    """
    n_rows, n_columns = values.shape
    if abs(n_rows - n_columns) > 1 or min(n_rows, n_columns) < 2:
        return None
    row, column = np.nonzero(~np.isnan(values))
    if (column <= row - (n_rows > n_columns)).all():
        return "lower"
    if (column >= row + (n_rows < n_columns)).all():
        return "upper"
    if (row + column < min(n_rows, n_columns)).all():
        return "flush"
    return None


def aligned_right(values: Array) -> Array:
    """Move the rows of a flush triangle to their columns."""
    row, column = np.nonzero(~np.isnan(values))
    size, moved = (row + column).max() + 1, np.full(values.shape, np.nan)
    for i in range(size):
        moved[i, i - size :] = values[i, : size - i]
    return moved


def edge_is_diagonal(values: Array) -> bool | None:
    """Judge the long edge of a square array's triangle; None if it could be either."""
    edge, rest = np.diag(values), values[~np.eye(len(values), dtype=bool)]
    edge, rest = edge[~np.isnan(edge)], rest[~np.isnan(rest)]
    if not edge.any() or ((edge == 1).all() and (np.abs(rest) <= 1).all()):
        return True
    largest = len(edge) > 3 and (rest < edge.min()).all()
    nearly_zero = np.mean(edge == 0) > 0.5
    return None if all_equal(edge) or largest or nearly_zero else False


def mirrored(values: Array) -> Array:
    """Fill each missing cell from its mirror."""
    return np.where(np.isnan(values), values.T, values)
