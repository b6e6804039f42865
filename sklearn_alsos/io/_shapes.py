"""Tests of an array's shape and pattern, and the completion of triangles.

None of them makes a copy of a large array.
"""

from collections.abc import Iterator

import numpy as np

from .._typing import Array

#: So many rows are compared with their columns at once.
_ROWS = 128


def _bands(size: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS) for start in range(0, size, _ROWS))


def count_both_orders(values: Array) -> int:
    """Return how many pairs of a square array are observed in both orders."""
    observed = ~np.isnan(values)
    both = sum(
        np.count_nonzero(observed[band] & observed[:, band].T)
        for band in _bands(len(values))
    )
    return int(both - np.count_nonzero(observed.diagonal())) // 2


def is_symmetric(values: Array) -> bool:
    """Whether mirror cells are observed, and agree wherever they are."""
    if len(values) < 3 or len(values) != values.shape[1]:
        return False
    for band in _bands(len(values)):
        own = values[band, : band.stop]
        mirror = values[: band.stop, band].T
        if not (
            np.isclose(own, mirror, atol=0) | np.isnan(own) | np.isnan(mirror)
        ).all():
            return False
    return count_both_orders(values) > 1


def all_equal(values: Array) -> bool:
    """Whether all are equal, or all are missing."""
    return len(np.unique(values)) == 1


def _extents(values: Array) -> tuple[Array, Array, Array]:
    """Return the rows that have values, and the first and last column of each."""
    observed = ~np.isnan(values)
    rows = np.flatnonzero(observed.any(axis=1))
    last = np.array([len(own) - 1 - own[::-1].argmax() for own in observed], int)
    return rows, observed.argmax(axis=1)[rows], last[rows]


def triangle_side(values: Array) -> str | None:
    """Return "lower", "upper", "flush" (upper, but pushed to the left) or None.

    The first or last row or column of a triangle without a diagonal may be absent.
    """
    n_rows, n_columns = values.shape
    if abs(n_rows - n_columns) > 1 or min(n_rows, n_columns) < 2:
        return None
    row, first, last = _extents(values)
    if (last <= row - (n_rows > n_columns)).all():
        return "lower"
    if (first >= row + (n_rows < n_columns)).all():
        return "upper"
    if (row + last < min(n_rows, n_columns)).all():
        return "flush"
    return None


def align_right(values: Array) -> None:
    """Move the rows of a flush triangle to their columns, in place."""
    row, _, last = _extents(values)
    size = (row + last).max() + 1
    for i in range(size):
        values[i] = np.roll(values[i], values.shape[1] - size + i)


def edge_is_diagonal(values: Array) -> bool | None:
    """Judge the long edge of a square array's triangle; None if it could be either."""
    edge = np.diag(values)
    edge = edge[~np.isnan(edge)]
    rest = ~np.eye(len(values), dtype=bool)
    high = np.fmax.reduce(values, axis=None, where=rest, initial=-np.inf)
    low = np.fmin.reduce(values, axis=None, where=rest, initial=np.inf)
    if not edge.any() or ((edge == 1).all() and low >= -1 and high <= 1):
        return True
    largest = len(edge) > 3 and high < edge.min()
    nearly_zero = np.mean(edge == 0) > 0.5
    return None if all_equal(edge) or largest or nearly_zero else False


def mirror(values: Array) -> Array:
    """Fill each missing cell from its mirror, in place, and return the array."""
    for band in _bands(len(values)):
        np.copyto(values[band], values[:, band].T.copy(), where=np.isnan(values[band]))
    return values


def is_self_evident(values: Array) -> bool:
    """Whether values show by themselves that they relate objects to one another."""
    if triangle_side(values) or is_symmetric(values):
        return True
    if len(values) != values.shape[1] or len(values) < 3:
        return False
    diagonal = np.nan_to_num(np.diag(values))
    like_diagonal = values == diagonal[0]
    if diagonal[0] == 0:
        like_diagonal |= np.isnan(values)
    return (
        all_equal(diagonal)
        and like_diagonal.mean() < 2 / len(values)
        and (diagonal[0] == 0 or len(values) > 4)
    )
