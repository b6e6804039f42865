"""What the two halves of a square matrix say: a triangle, symmetry, or neither."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from .cells import Cells

#: Mirror cells that differ by less, relative to the largest, are equal. It covers
#: the rounding of single precision.
ROUNDING = 1e-5
#: The side of the tiles in which a matrix meets its transpose, to stay in the cache.
_TILE = 256


def drop_absent_triangles(values: Array) -> list[int]:
    """Blank each triangle that is all zero or NaN; return the subjects concerned."""
    next_above = np.abs(values.diagonal(1, 1, 2)) > 0
    next_below = np.abs(values.diagonal(-1, 1, 2)) > 0
    subjects = []
    for k in np.flatnonzero(~(next_above & next_below).any(axis=1)):
        below = np.tri(values.shape[1], k=-1, dtype=bool)
        has_lower = (np.abs(values[k][below]) > 0).any()
        has_upper = (np.abs(values[k][below.T]) > 0).any()
        if has_lower != has_upper:
            values[k][below.T if has_lower else below] = np.nan
            subjects.append(int(k))
        elif has_lower and _is_shuffled_triangle(values[k]):
            values[k][(values[k] == 0) & (values[k].T != 0)] = np.nan
            subjects.append(int(k))
    return subjects


def _is_shuffled_triangle(matrix: Array) -> bool:
    """Whether another order of the objects gives a triangle padded with zeros."""
    filled = np.abs(matrix) > 0
    np.fill_diagonal(filled, False)
    if not (matrix.T[filled] == 0).all() or 4 * filled.sum() < filled.size:
        return False
    # Such an order exists if no chain of filled cells leads back to its start.
    n_groups, _ = connected_components(sparse.csr_matrix(filled), connection="strong")
    return n_groups == len(matrix)


def _mirror_tiles(values: Array) -> list[tuple[Array, Array]]:
    """Pair views of a stack across the diagonal."""
    edges = [slice(i, i + _TILE) for i in range(0, values.shape[1], _TILE)]
    return [
        (values[:, rows, columns], values[:, columns, rows].transpose(0, 2, 1))
        for i, rows in enumerate(edges)
        for columns in edges[: i + 1]
    ]


def mirrors_equal(values: Array) -> bool:
    """Whether a stack is exactly symmetric, in its missing cells too."""
    for lower, upper in _mirror_tiles(values):
        differ = lower != upper
        if (
            differ.any()
            and not (np.isnan(lower[differ]) & np.isnan(upper[differ])).all()
        ):
            return False
    return True


def mirrors_agree(values: Array) -> bool:
    """Whether mirror cells are equal, up to rounding, wherever both are observed."""
    flat = values.reshape(len(values), -1)
    largest = np.fmax(np.fmax.reduce(flat, axis=1), -np.fmin.reduce(flat, axis=1))
    limit = ROUNDING * largest[:, None, None]
    return not any((np.abs(a - b) > limit).any() for a, b in _mirror_tiles(values))


def average_mirrors(values: Array, has_missing: bool) -> None:
    """Give both cells of a pair their mean, or the one that is observed, in place."""
    for lower, upper in _mirror_tiles(values):
        if has_missing:
            mean = (np.fmax(lower, upper) + np.fmin(lower, upper)) / 2
        else:
            mean = (lower + upper) / 2
        lower[:] = mean
        upper[:] = mean


def signs_of_objects(matrix: Array) -> int:
    """Count the signs that row i and column i are one object.

    They are a constant diagonal, and symmetry or a triangle.
    """
    values = np.where(np.isinf(matrix), np.nan, matrix)
    diagonal = np.diag(values)
    largest = np.nan_to_num(np.fmax.reduce(np.abs(values), axis=None))
    blank = np.isnan(diagonal)
    level = blank.all() or (not blank.any() and np.ptp(diagonal) <= ROUNDING * largest)
    np.fill_diagonal(values, np.nan)
    if drop_absent_triangles(values[None]):
        return int(level) + 1
    compared = (~np.isnan(values + values.T)).any()
    return int(level) + int(compared and mirrors_agree(values[None]))


def columns_follow_labels(matrix: Array, order: Array) -> bool | None:
    """Whether a square matrix looks like proximities with its columns in `order`.

    False if it does so as it stands, and None if it cannot be told.
    """
    reordered = matrix[:, order]
    if np.array_equal(matrix, reordered, equal_nan=True):
        return False
    lead = signs_of_objects(reordered) - signs_of_objects(matrix)
    if lead:
        return lead > 0
    as_given = _stands_out(matrix)
    return None if as_given == _stands_out(reordered) else not as_given


def looks_scrambled(matrix: Array) -> bool:
    """Whether a matrix is symmetric with a constant diagonal only in another order.

    The order tried puts each row's smallest entry, or its largest, on the diagonal.
    """
    diagonal = np.diag(matrix)
    if (diagonal == diagonal[0]).all() or np.isnan(diagonal).all() or len(matrix) < 4:
        return False
    for signed in (matrix, -matrix):
        order = np.where(np.isnan(signed), np.inf, signed).argmin(axis=1)
        if len(np.unique(order)) == len(order) and signs_of_objects(matrix) == 0:
            return signs_of_objects(matrix[:, order]) == 2
    return False


def _stands_out(matrix: Array) -> bool:
    """Whether each diagonal entry is its row's largest, or each is its smallest."""
    diagonal = np.diag(matrix)[:, None]
    if np.isnan(diagonal).any():
        return False
    return not ((matrix > diagonal).any() and (matrix < diagonal).any())


def fold(cells: Cells) -> Cells | None:
    """Return one cell per pair, below the diagonal, or None if mirrors disagree."""
    high = np.maximum(cells.row, cells.column)
    low = np.minimum(cells.row, cells.column)
    keys = np.ravel_multi_index((cells.subject, high, low), cells.shape)
    order = np.argsort(keys)
    cells = replace(cells, row=high, column=low).take(order)
    first = np.flatnonzero(np.diff(keys[order]) == 0)
    second = first + 1
    for values in (cells.values, cells.weights):
        if values is not None and len(first):
            largest = np.zeros(cells.shape[0])
            np.maximum.at(largest, cells.subject, np.abs(values))
            limit = ROUNDING * largest[cells.subject[first]]
            if (np.abs(values[first] - values[second]) > limit).any():
                return None
    cells.values[first] = (cells.values[first] + cells.values[second]) / 2
    return cells.take(np.delete(np.arange(len(cells)), second))


def without_zero_triangles(cells: Cells) -> Cells:
    """Drop the listed zeros that only pad a subject's triangle to a square."""
    if cells.values.all():
        return cells
    m, n, _ = cells.shape
    zeros = np.bincount(cells.subject[cells.values == 0], minlength=m)
    # The padding fills a triangle, which is more than a quarter of the matrix.
    padded = np.flatnonzero(4 * zeros.astype(np.int64) >= n * n)
    kept = np.ones(len(cells), dtype=bool)
    for k in padded:
        own = cells.subject == k
        at = (0, cells.row[own], cells.column[own])
        matrix = np.full((1, n, n), np.nan)
        matrix[at] = cells.values[own]
        # Zeros whose mirror cells are not listed are observations.
        if not np.isnan(matrix[0].T[np.abs(matrix[0]) > 0]).any():
            drop_absent_triangles(matrix)
            kept[own] = ~np.isnan(matrix[at])
    return cells.take(kept)
