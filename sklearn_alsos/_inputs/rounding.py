"""Differences that are only rounding error, removed before they can pass for data."""

import math
from dataclasses import replace

import numpy as np

from .._typing import Array
from .cells import Cells

#: Numbers that differ by less than this share of their size are equal: 128 units in
#: the last place, which covers sums of some thousands of terms.
DOUBLE_ROUNDING = 128 * float(np.finfo(np.float64).eps)
#: The same in single precision, where only a few units in the last place can be spared.
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
#: Distances from inner products are roots of differences, so the error of one that
#: should be 0 is the root of the precision: some 1e-8 of a typical distance.
_ROOT_ROUNDING = 2e-7
#: A column that varies within its first rows needs no further look.
_FIRST_ROWS = 32
#: The cells from which a typical size is taken.
_SAMPLE = 500
#: The most entries that are compared to confirm duplicates in a matrix.
_MAX_COMPARED = 2**22


def rounding_of(dtype: np.dtype) -> float:
    """Return the relative error to expect of numbers that were stored as `dtype`."""
    if dtype.kind in "biu":
        return 0.0
    return _SINGLE_ROUNDING if dtype == np.float32 else DOUBLE_ROUNDING


def is_constant(values: Array, rounding: float, axis: int | None = None) -> Array:
    """Whether values, NaN aside, are all equal up to rounding."""
    high = np.fmax.reduce(values, axis=axis)
    low = np.fmin.reduce(values, axis=axis)
    return high - low <= rounding * np.abs(high)


def flatten_constant_columns(features: Array, rounding: float) -> Array:
    """Make columns that are constant up to rounding exactly so, in place; list them."""
    varied = ~is_constant(features[:_FIRST_ROWS], rounding, axis=0)
    suspects = np.flatnonzero(~varied)
    if len(suspects) == 0:
        return suspects
    constant = suspects[is_constant(features[:, suspects], rounding, axis=0)]
    columns = features[:, constant]
    features[:, constant] = np.where(np.isnan(columns), np.nan, np.fmax.reduce(columns))
    return constant


def merge_duplicate_rows(features: Array, rounding: float) -> Array:
    """Return the features with rows that differ only by rounding made identical.

    Such rows are neighbours once all rows are sorted along an arbitrary direction.
    """
    sizes = np.maximum(features.max(axis=0), -features.min(axis=0))
    direction = np.sqrt(np.arange(2.0, len(sizes) + 2)) % 1 + 1
    places = features @ (direction / np.where(sizes > 0, sizes, 1.0))
    order = np.argsort(places)
    close = np.flatnonzero(np.diff(places[order]) <= rounding * direction.sum())
    if len(close) == 0:
        return features
    first = features[order[close]]
    gaps = np.abs(first - features[order[close + 1]])
    if not gaps.any():
        return features
    margins = rounding * _sizes_before_cancelling(first, features)
    repeats = close[(gaps <= margins).all(axis=1)] + 1
    source = np.arange(len(features))
    source[repeats] = 0
    merged = np.empty_like(features)
    merged[order] = features[order[np.maximum.accumulate(source)]]
    return merged


def _sizes_before_cancelling(rows: Array, features: Array) -> Array:
    """Return, for each entry of some `rows`, the size to which its error is relative.

    An entry near 0 may be what is left of a subtraction, so it counts as being as large
    as is typical of its column, though no larger than its row. The column's largest
    entry will not do: one outlier would make all the other rows equal.
    """
    sizes = np.abs(rows)
    typical = np.median(np.abs(features), axis=0)
    return np.maximum(sizes, np.minimum(typical, sizes.max(axis=1, keepdims=True)))


def clean_squares(matrices: Array, rounding: float) -> None:
    """Remove rounding error from a stack with zero diagonals, in place."""
    m, n, _ = matrices.shape
    if n < 3:
        return
    # The first rows show cheaply that most data need nothing.
    first_rows = np.abs(matrices[:, 0, 1:])
    high = np.fmax.reduce(first_rows, axis=1)
    varied = high - np.fmin.reduce(first_rows, axis=1) > rounding * high
    if not varied.all():
        for k in np.flatnonzero(~varied):
            _flatten_if_constant(matrices[k], rounding)
    if np.count_nonzero(matrices <= _ROOT_ROUNDING * np.fmax.reduce(high)) > m * n:
        for matrix, sample in zip(matrices, first_rows, strict=True):
            _zero_duplicates(matrix, _negligible_size(sample))


def _flatten_if_constant(matrix: Array, rounding: float) -> None:
    pairs = ~np.eye(len(matrix), dtype=bool) & ~np.isnan(matrix)
    if pairs.any() and is_constant(matrix[pairs], rounding):
        matrix[pairs] = matrix[pairs].max()


def clean_cells(cells: Cells, symmetric: bool, rounding: float) -> Cells:
    """Do as `clean_squares` for listed cells, if their matrices are small enough."""
    if len(cells) and is_constant(cells.values, rounding):
        return replace(cells, values=np.full(len(cells), cells.values.max()))
    if math.prod(cells.shape) > _MAX_COMPARED:
        return cells
    sizes = np.abs(cells.values)
    if len(cells) == 0 or sizes.min() > _ROOT_ROUNDING * sizes.max():
        return cells
    limit = _negligible_size(sizes[:: len(sizes) // _SAMPLE + 1])
    if not ((sizes > 0) & (sizes <= limit)).any():
        return cells
    matrices = cells.dense(symmetric=symmetric)
    np.einsum("kii->ki", matrices)[:] = 0
    clean_squares(matrices, rounding)
    return replace(cells, values=matrices[cells.subject, cells.row, cells.column])


def _negligible_size(sample: Array) -> float:
    """Return what rounding may leave of a 0 among distances like those in `sample`."""
    positive = np.sort(sample[sample > 0])
    return _ROOT_ROUNDING * positive[len(positive) // 2] if len(positive) else 0.0


def _zero_duplicates(matrix: Array, limit: float) -> None:
    """Set to 0 the tiny entries of objects that agree about all the others.

    Size alone proves nothing, as ordinal data may span many orders of magnitude.
    """
    rows, columns = np.nonzero((matrix >= -limit) & (matrix <= limit) & (matrix != 0))
    if not 0 < len(rows) * len(matrix) <= _MAX_COMPARED:
        return
    gaps = np.abs(matrix[rows] - matrix[columns])
    differ = gaps > 2 * limit + _ROOT_ROUNDING * np.abs(matrix[rows])
    duplicates = ~differ.any(axis=1)
    matrix[rows[duplicates], columns[duplicates]] = 0
