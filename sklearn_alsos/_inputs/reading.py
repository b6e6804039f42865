"""From a user's input to `Proximities`: labels, triangles, symmetry and weights."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .cells import Cells, is_cells, read_cells
from .features import Features
from .proximities import (
    FeatureProximities,
    ListedProximities,
    MatrixProximities,
    Proximities,
)
from .stack import (
    Stack,
    apply_weights,
    check_weights,
    read_stack,
    reject_infinities,
    require_unique,
    split_subjects,
)

#: Mirror cells that differ by less, relative to the largest, are equal. It covers
#: the rounding of single precision.
ROUNDING = 1e-5
_TILE = 256


def read_square(
    X: Any, cell_weight: Any = None, metric: Any = "precomputed", params: Any = None
) -> Proximities:
    """Read proximities among one set of objects."""
    if params and (is_cells(X) or metric == "precomputed"):
        raise ValueError(
            "metric_params has no use when X holds proximities. Remove it."
        )
    if is_cells(X):
        return _from_series(X, cell_weight)
    if metric != "precomputed":
        return _from_features(X, cell_weight, metric, params)
    matrices, subjects = split_subjects(X) or ([X], None)
    if sparse.issparse(matrices[0]):
        return _from_sparse(matrices, subjects, cell_weight, not sparse.issparse(X))
    return _from_matrices(read_stack(X), cell_weight)


def read_rectangle(X: Any, cell_weight: Any = None) -> Proximities:
    """Read proximities between two different sets of objects."""
    if is_cells(X):
        stack, weights = read_cells(X, cell_weight).stack()
    else:
        stack, weights = apply_weights(read_stack(X), cell_weight, diagonal=True)
    return _rectangles(stack, weights)


def read_three_way_data(
    X: Any, cell_weight: Any, matrix_shape: Any, name: str = "matrix_shape"
) -> Proximities:
    """Read one matrix per subject; a single matrix holds a subject in each row."""
    if is_cells(X):
        stack, weights = read_cells(X, cell_weight).stack()
    else:
        stack, weights = apply_weights(read_stack(X), cell_weight, diagonal=True)
    _, n_rows, n_columns = stack.values.shape
    if stack.stacked:
        if not is_cells(X) and tuple(matrix_shape or (n_rows, n_columns)) != (
            n_rows,
            n_columns,
        ):
            raise ValueError(
                f"{name} expects matrices of shape {matrix_shape}, but these have "
                f"shape {(n_rows, n_columns)}."
            )
        return _rectangles(stack, weights)
    shape = tuple(matrix_shape or (1, n_columns))
    if len(shape) != 2 or shape[0] * shape[1] != n_columns:
        raise ValueError(
            f"X has {n_columns} features, but {name} is expecting {np.prod(shape)} "
            f"features as input, for matrices of shape {shape}."
        )
    columns = stack.columns if shape[0] == 1 else None
    folded = Stack(
        stack.values.reshape(n_rows, *shape), stack.rows, None, columns, False
    )
    return _rectangles(
        folded, None if weights is None else weights.reshape(n_rows, *shape)
    )


def _rectangles(stack: Stack, weights: Array | None) -> Proximities:
    reject_infinities(stack.values)
    return MatrixProximities(
        **_layout(stack),
        symmetric=False,
        square=False,
        values=stack.values.copy(),
        weights=weights,
        has_missing=bool(np.isnan(stack.values).any()),
    )


def _layout(stack: Stack) -> dict[str, Any]:
    fields = ("subjects", "rows", "columns", "stacked")
    return {"shape": stack.values.shape, **{k: getattr(stack, k) for k in fields}}


def _require_square(shape: tuple[int, ...]) -> None:
    if shape[-2] != shape[-1]:
        raise ValueError(
            f"With metric='precomputed' each matrix must be square, but X has "
            f"{shape[-2]} samples and {shape[-1]} feature(s). For features leave "
            "metric='euclidean'; for rectangular proximities use Unfolding."
        )


def with_object_labels(stack: Stack) -> Stack:
    """Align the columns with the rows; an axis that was left unlabelled follows."""
    if stack.rows is None or stack.columns is None:
        return stack
    rows, columns, positions = stack.rows, stack.columns, pd.RangeIndex(len(stack.rows))
    if rows.inferred_type != columns.inferred_type:
        if rows.equals(positions):
            stack = replace(stack, rows=columns)
        elif columns.equals(positions):
            stack = replace(stack, columns=rows)
    require_unique(stack.rows, "object")
    return replace(stack.aligned(None, stack.rows), columns=stack.rows)


def _from_matrices(stack: Stack, cell_weight: Any) -> Proximities:
    _require_square(stack.values.shape)
    stack = with_object_labels(stack)
    diagonal = np.einsum("kii->ki", stack.values).copy()
    diagonal[np.isinf(diagonal)] = np.nan
    values = stack.values.copy()
    np.einsum("kii->ki", values)[:] = 0
    filled = drop_absent_triangles(values)
    stack, weights = apply_weights(replace(stack, values=values), cell_weight)
    values = stack.values
    np.einsum("kii->ki", values)[:] = 0
    has_missing = not np.isfinite(values).all()
    if has_missing:
        reject_infinities(values)
    exact = all((lower == upper).all() for lower, upper in _mirror_tiles(values))
    symmetric = (exact or _agree(values)) and (
        weights is None or _agree(_nan_zeros(weights))
    )
    for k in range(len(values)) if symmetric and weights is not None else filled:
        if weights is not None:
            weights[k] = np.maximum(weights[k], weights[k].T)
        values[k] = np.fmax(values[k], values[k].T)
    if symmetric and not exact:
        _average_mirrors(values, has_missing)
        has_missing = has_missing and bool(np.isnan(values).any())
    if weights is not None:
        used = weights[~np.isnan(values) & ~np.eye(values.shape[1], dtype=bool)]
        weights = weights if used.size and np.ptp(used) > 0 else None
    return MatrixProximities(
        **_layout(stack),
        symmetric=symmetric,
        diagonal=diagonal,
        values=values,
        weights=weights,
        has_missing=has_missing,
    )


def _nan_zeros(weights: Array) -> Array:
    return np.where(weights > 0, weights, np.nan)


def drop_absent_triangles(values: Array) -> list[int]:
    """Blank each triangle that is all zero or NaN; return the subjects concerned."""
    both = (np.abs(values.diagonal(1, 1, 2)) > 0) & (
        np.abs(values.diagonal(-1, 1, 2)) > 0
    )
    subjects = []
    for k in np.flatnonzero(~both.any(axis=1)):
        below = np.tri(values.shape[1], k=-1, dtype=bool)
        lower, upper = (
            (np.abs(values[k][side]) > 0).any() for side in (below, below.T)
        )
        if lower != upper:
            values[k][below.T if lower else below] = np.nan
            subjects.append(int(k))
    return subjects


def _mirror_tiles(values: Array) -> list[tuple[Array, Array]]:
    """Pair views across the diagonal, in tiles that stay in the cache."""
    edges = [slice(i, i + _TILE) for i in range(0, values.shape[1], _TILE)]
    return [
        (values[:, rows, columns], values[:, columns, rows].transpose(0, 2, 1))
        for i, rows in enumerate(edges)
        for columns in edges[: i + 1]
    ]


def _agree(values: Array) -> bool:
    """Whether mirror cells are equal, up to rounding, wherever both are observed."""
    flat = values.reshape(len(values), -1)
    largest = np.fmax(np.fmax.reduce(flat, axis=1), -np.fmin.reduce(flat, axis=1))
    limit = ROUNDING * largest[:, None, None]
    return not any((np.abs(a - b) > limit).any() for a, b in _mirror_tiles(values))


def _average_mirrors(values: Array, has_missing: bool) -> None:
    for lower, upper in _mirror_tiles(values):
        if has_missing:
            mean = (np.fmax(lower, upper) + np.fmin(lower, upper)) / 2
        else:
            mean = (lower + upper) / 2
        lower[:], upper[:] = mean, mean


def _from_series(series: pd.Series, cell_weight: Any) -> Proximities:
    read = read_cells(series, cell_weight, square=True)
    data = _from_cells(
        read.cells, subjects=read.subjects, stacked=series.index.nlevels == 3
    )
    data = replace(data, rows=read.rows, columns=read.rows)
    kept = series.attrs.get("diagonal")
    if kept and data.diagonal is None:
        diagonal = [
            [kept.get((k, i), np.nan) for i in read.rows] for k in data.names(0)
        ]
        data = replace(data, diagonal=np.array(diagonal))
    return data


def _from_sparse(
    matrices: list[Any], subjects: pd.Index | None, cell_weight: Any, stacked: bool
) -> Proximities:
    shape = (len(matrices), *matrices[0].shape)
    _require_square(shape)
    if not all(sparse.issparse(M) and M.shape == shape[1:] for M in matrices):
        raise ValueError("Pass every subject's matrix as sparse, and of one shape.")
    cells = sparse_cells(matrices)
    if cell_weight is not None:
        given = (split_subjects(cell_weight) or ([cell_weight] * shape[0], None))[0]
        if len(given) != shape[0] or any(np.shape(W) != shape[1:] for W in given):
            raise ValueError(f"cell_weight must have the data's shape, {shape[1:]}.")
        stacked_weights = sparse.vstack([sparse.csr_matrix(W) for W in given]).tocsr()
        weights = stacked_weights[cells.subject * shape[1] + cells.row, cells.column]
        weights = check_weights(np.asarray(weights, dtype=float).ravel())
        cells = replace(cells, weights=weights).take(weights > 0)
    reject_infinities(cells.values)
    return _from_cells(cells, subjects=subjects, stacked=stacked)


def sparse_cells(matrices: list[Any]) -> Cells:
    """Return the stored entries, explicit zeros included."""
    entries = [sparse.coo_matrix(M, dtype=float, copy=True) for M in matrices]
    for own in entries:
        own.sum_duplicates()
    cells = Cells(
        np.repeat(np.arange(len(entries)), [own.nnz for own in entries]),
        np.concatenate([own.row for own in entries]).astype(np.int32),
        np.concatenate([own.col for own in entries]).astype(np.int32),
        np.concatenate([own.data for own in entries]),
        None,
        (len(entries), *entries[0].shape),
    )
    return cells.take(~np.isnan(cells.values))


def _from_cells(cells: Cells, subjects: pd.Index | None, stacked: bool) -> Proximities:
    on_diagonal, diagonal = cells.row == cells.column, None
    if on_diagonal.any():
        own, cells = cells.take(on_diagonal), cells.take(~on_diagonal)
        diagonal = np.full(cells.shape[:2], np.nan)
        diagonal[own.subject, own.row] = own.values
    folded = _fold(cells) if len(cells) else cells
    return ListedProximities(
        shape=cells.shape,
        subjects=subjects,
        stacked=stacked,
        symmetric=folded is not None,
        diagonal=diagonal,
        listed=cells if folded is None else folded,
    )


def _fold(cells: Cells) -> Cells | None:
    """Return one cell per pair, or None if mirror cells disagree."""
    high, low = np.maximum(cells.row, cells.column), np.minimum(cells.row, cells.column)
    keys = np.ravel_multi_index((cells.subject, high, low), cells.shape)
    order = np.argsort(keys)
    cells = replace(cells, row=high, column=low).take(order)
    first = np.flatnonzero(np.diff(keys[order]) == 0)
    for values in (cells.values, cells.weights):
        if values is not None and len(first):
            largest = np.zeros(cells.shape[0])
            np.maximum.at(largest, cells.subject, np.abs(values))
            limit = ROUNDING * largest[cells.subject[first]]
            if (np.abs(values[first] - values[first + 1]) > limit).any():
                return None
    cells.values[first] = (cells.values[first] + cells.values[first + 1]) / 2
    return cells.take(np.delete(np.arange(len(cells)), first + 1))


def read_features(X: Any, metric: Any) -> tuple[list[Any], Stack]:
    """Return each subject's features, and an empty stack with their labels."""
    if sparse.issparse(X):
        matrices, stack = [X.tocsr().astype(float)], Stack(np.empty(0), stacked=False)
        stored = matrices[0].data
    else:
        stack = read_stack(X)
        matrices, stored = list(stack.values), stack.values
    if not np.isfinite(stored).all():
        reject_infinities(stored)
        if metric != "nan_euclidean":
            raise ValueError(
                "The features contain NaN. Impute them, or use metric='nan_euclidean'. "
                "If these are dissimilarities, use metric='precomputed'."
            )
    return matrices, replace(stack, values=np.empty(0))


def _from_features(X: Any, cell_weight: Any, metric: Any, params: Any) -> Proximities:
    matrices, labels = read_features(X, metric)
    if _looks_precomputed(matrices[0]):
        warn(
            "X is square and looks like a matrix of proximities, but its rows are "
            "being treated as features. Set metric='precomputed' to fit it as it is.",
            DataWarning,
        )
    n = matrices[0].shape[0]
    labels = replace(labels, columns=labels.rows)
    data = FeatureProximities(
        **{**_layout(labels), "shape": (len(matrices), n, n)},
        features=tuple(Features.prepare(own, metric, params) for own in matrices),
        has_missing=metric == "nan_euclidean",
    )
    if cell_weight is None:
        return data
    full = replace(labels, values=data.block(slice(None)))
    return replace(_from_matrices(full, cell_weight), features=data.features)


def _looks_precomputed(matrix: Any) -> bool:
    n, n_features = matrix.shape
    if n != n_features or n < 3:
        return False
    corner = matrix[:500, :500]
    corner = corner.toarray() if sparse.issparse(corner) else corner
    return np.ptp(np.diag(corner)) <= ROUNDING * np.abs(corner).max() or _agree(
        corner[None]
    )
