"""From a user's input to `Proximities`, whichever adapter it needs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .arrays import as_floats, reject_infinities, source_dtype
from .cells import Cells
from .faults import EntryError, in_list, in_matrices, naming
from .features import Metric, Rows
from .frames import to_pandas
from .labels import Labels, Order
from .metrics import allows_nan, settle_metric
from .proximities import (
    FeatureProximities,
    ListedProximities,
    MatrixProximities,
    Proximities,
)
from .rounding import (
    clean_cells,
    clean_squares,
    is_constant,
    rounding_of,
)
from .series import LONG_COLUMNS, adapt, is_cells, read_cells
from .sparse import csr_stack, sparse_cells
from .stack import Stack, read_stack, split_subjects
from .symmetry import (
    ROUNDING,
    average_mirrors,
    drop_absent_triangles,
    fold,
    mirrors_agree,
    mirrors_equal,
    without_zero_triangles,
)
from .weights import (
    check_weights,
    unless_equal,
    weigh_sparse,
    weights_for_series,
    weights_for_stack,
)

#: The rows and columns of square features that are examined for signs of proximities.
_CORNER = 500


def read_square(
    X: Any,
    cell_weight: Any = None,
    metric: Metric = "precomputed",
    params: dict[str, Any] | None = None,
) -> Proximities:
    """Read proximities among one set of objects, or features that give them."""
    X = adapt(X, features=metric != "precomputed")
    if params and (is_cells(X) or metric == "precomputed"):
        warn(
            "metric_params has no use when X holds proximities. Remove it.", UserWarning
        )
    if is_cells(X):
        return _from_series(X, cell_weight)
    if metric != "precomputed":
        return _from_features(X, cell_weight, metric, params)
    matrices, subjects = split_subjects(X) or ([X], None)
    if all(sparse.issparse(matrix) for matrix in matrices):
        return _from_sparse(matrices, subjects, cell_weight, not sparse.issparse(X))
    stack = read_stack(X, square=True)
    _require_square(stack.values.shape)
    if cell_weight is None:
        return _from_matrices(stack, None)
    return _from_matrices(stack, weights_for_stack(cell_weight, stack, square=True))


def read_rectangle(X: Any, cell_weight: Any = None) -> Proximities:
    """Read proximities between two different sets of objects."""
    return _rectangles(*_weighted_rectangles(adapt(X), cell_weight))


def read_three_way_data(
    X: Any,
    cell_weight: Any,
    matrix_shape: Any,
    name: str = "matrix_shape",
    match_columns: Callable[[Labels], Order] | None = None,
) -> Proximities:
    """Read one matrix per subject; a single matrix holds a subject in each row.

    `name` is what errors say expects the `matrix_shape`. `match_columns` checks the
    column labels of a single matrix, and gives their order.
    """
    X = adapt(X)
    stack, weights = _weighted_rectangles(X, cell_weight)
    _, n_rows, n_columns = stack.values.shape
    if stack.stacked:
        expected = tuple(matrix_shape or (n_rows, n_columns))
        if not is_cells(X) and expected != (n_rows, n_columns):
            raise ValueError(
                f"{name} expects matrices of shape {matrix_shape}, but these have "
                f"shape {(n_rows, n_columns)}."
            )
        return _rectangles(stack, weights)
    # An entry is named where the user put it, before the rows are folded.
    with stack.naming():
        reject_infinities(stack.values)
    order = None if match_columns is None else match_columns(stack.columns)
    if order is not None and stack.columns is not None:
        stack = replace(
            stack, values=stack.values[:, :, order], columns=stack.columns[order]
        )
        weights = None if weights is None else weights[:, :, order]
    shape = tuple(matrix_shape or (1, n_columns))
    if len(shape) != 2 or math.prod(shape) != n_columns:
        raise ValueError(
            f"X has {n_columns} features, but {name} is expecting {math.prod(shape)} "
            f"features as input, for matrices of shape {shape}."
        )
    folded = replace(
        stack,
        values=stack.values.reshape(n_rows, *shape),
        subjects=stack.rows,
        rows=None,
        columns=stack.columns if shape[0] == 1 else None,
    )
    if weights is not None:
        weights = weights.reshape(n_rows, *shape)
    return _rectangles(folded, weights)


def _weighted_rectangles(X: Any, cell_weight: Any) -> tuple[Stack, Array | None]:
    """Return matrices with NaN where the weight is 0, and the checked weights."""
    weights = None
    if is_cells(X):
        if cell_weight is not None:
            weights = weights_for_series(cell_weight, X, square=False)
        return read_cells(X, weights).stack()
    stack = read_stack(X)
    if sparse.issparse(X):
        _require_stored_rows(stack.values[0])
    if cell_weight is None:
        return stack, None
    weights = weights_for_stack(cell_weight, stack, square=False)
    with stack.naming():
        weights = check_weights(np.where(np.isnan(stack.values), 0.0, weights))
    return replace(stack, values=np.where(weights > 0, stack.values, np.nan)), weights


def _require_stored_rows(matrix: Array) -> None:
    empty = np.flatnonzero(np.isnan(matrix).all(axis=1))
    if len(empty):
        raise ValueError(
            f"No observations in row {empty[0]}: the absent entries of a sparse matrix "
            "are missing. Remove the row, or pass X.toarray() if they are zeros."
        )


def _rectangles(stack: Stack, weights: Array | None) -> Proximities:
    with stack.naming():
        reject_infinities(stack.values)
    values = stack.values.copy()
    for k in np.flatnonzero(
        is_constant(values.reshape(len(values), -1), rounding_of(stack.dtype), axis=1)
    ):
        values[k][~np.isnan(values[k])] = np.nanmax(values[k])
    return MatrixProximities(
        **_layout(stack),
        symmetric=False,
        square=False,
        values=values,
        weights=unless_equal(weights),
        has_missing=bool(np.isnan(values).any()),
    )


def _layout(stack: Stack) -> dict[str, Any]:
    """Return the fields that `Proximities` takes over from a stack."""
    fields = ("subjects", "rows", "columns", "stacked", "header")
    return {"shape": stack.values.shape, **{k: getattr(stack, k) for k in fields}}


def _require_square(shape: tuple[int, ...]) -> None:
    if shape[-2] != shape[-1]:
        raise ValueError(
            f"With metric='precomputed' each matrix must be square, but X has "
            f"{shape[-2]} samples and {shape[-1]} feature(s). For features leave "
            "metric='euclidean'; for rectangular proximities use Unfolding; for a "
            "condensed vector in each row pass list(np.asarray(X))."
        )


def _diagonals(values: Array) -> Array:
    """Return a writable view of each matrix's diagonal, shape (n_subjects, n)."""
    return np.einsum("kii->ki", values)


def _from_matrices(stack: Stack, weights: Array | None) -> MatrixProximities:
    """Settle the diagonal, triangles and symmetry of matrices; check the weights."""
    diagonal = _diagonals(stack.values).copy()
    diagonal[np.isinf(diagonal)] = np.nan
    values = stack.values.copy()
    _diagonals(values)[:] = 0
    triangles = drop_absent_triangles(values)
    padded = any(
        ((stack.values[k] == 0) & np.isnan(values[k])).any() for k in triangles
    )
    if weights is not None:
        with stack.naming():
            weights, triangles = _apply_square_weights(values, weights)
    has_missing = not np.isfinite(values).all()
    if has_missing:
        with stack.naming():
            reject_infinities(values)

    exact = mirrors_equal(values)
    symmetric = exact or mirrors_agree(values)
    weights_match = weights is None or (exact and mirrors_equal(weights))
    if symmetric and weights is not None and not weights_match:
        symmetric = mirrors_agree(np.where(weights > 0, weights, np.nan))
    # Among asymmetric subjects, one who gave a triangle answers for both directions.
    for k in triangles:
        values[k] = np.fmax(values[k], values[k].T)
    if weights is not None and not weights_match:
        mirrored = slice(None) if symmetric else triangles
        own = weights[mirrored]
        weights[mirrored] = np.maximum(own, own.transpose(0, 2, 1))
    if symmetric and not exact:
        average_mirrors(values, has_missing)
        has_missing = has_missing and bool(np.isnan(values).any())
    clean_squares(values, rounding_of(stack.dtype))
    return MatrixProximities(
        **_layout(stack),
        symmetric=symmetric,
        padded=padded,
        diagonal=diagonal,
        values=values,
        weights=unless_equal(weights),
        has_missing=has_missing,
    )


def _apply_square_weights(values: Array, weights: Array) -> tuple[Array, list[int]]:
    """Blank the cells of weight 0, in place; return checked weights and triangles."""
    np.copyto(values, np.nan, where=weights == 0)
    _diagonals(values)[:] = 0
    triangles = drop_absent_triangles(values)
    weights = np.array(weights, dtype=float, order="C")
    np.copyto(weights, 0.0, where=np.isnan(values))
    # The diagonal is not fitted, and may well be weighted by 1 / 0.
    _diagonals(weights)[:] = 0
    return check_weights(weights), triangles


def _from_series(series: pd.Series, cell_weight: Any) -> Proximities:
    weights = None
    if cell_weight is not None:
        weights = weights_for_series(cell_weight, series, square=True)
    read = read_cells(series, weights, square=True)
    stacked = series.index.nlevels == 3
    data = _from_cells(read.cells, read.subjects, stacked, source_dtype(series))
    data = replace(
        data,
        rows=read.rows,
        columns=read.rows,
        given_cells=read.cells.keys() if data.symmetric else None,
        origin=getattr(series.attrs.get("origin"), "data", None),
    )
    kept = series.attrs.get("diagonal")
    if kept and data.diagonal is None:
        diagonal = [
            [kept.get((k, i), np.nan) for i in read.rows] for k in data.names(0)
        ]
        data = replace(data, diagonal=np.array(diagonal))
    return data


def _from_sparse(
    matrices: list[Any], subjects: Labels, cell_weight: Any, stacked: bool
) -> Proximities:
    cells = sparse_cells(matrices)
    _require_square(cells.shape)
    if cell_weight is not None:
        cells = weigh_sparse(cell_weight, cells, subjects)
    with naming(in_list(cells, subjects)):
        reject_infinities(np.where(cells.row == cells.column, 0.0, cells.values))
    return _from_cells(cells, subjects, stacked, source_dtype(matrices[0]))


def _from_cells(
    cells: Cells, subjects: Labels, stacked: bool, dtype: np.dtype
) -> Proximities:
    """Settle the diagonal, triangles and symmetry of listed cells."""
    diagonal = None
    on_diagonal = cells.row == cells.column
    if on_diagonal.any():
        own = cells.take(on_diagonal & np.isfinite(cells.values))
        diagonal = np.full(cells.shape[:2], np.nan)
        diagonal[own.subject, own.row] = own.values
        cells = cells.take(~on_diagonal)
    cells = without_zero_triangles(cells)
    cells = replace(cells, weights=unless_equal(cells.weights))
    folded = fold(cells) if len(cells) else cells
    symmetric = folded is not None
    if folded is not None:
        cells = folded
    return ListedProximities(
        shape=cells.shape,
        subjects=subjects,
        stacked=stacked,
        symmetric=symmetric,
        diagonal=diagonal,
        listed=clean_cells(cells, symmetric, rounding_of(dtype)),
    )


def read_features(X: Any) -> tuple[list[Rows], Stack]:
    """Return each subject's features, and a stack without values for their labels."""
    members, subjects = split_subjects(X) or ([X], None)
    if all(sparse.issparse(own) for own in members):
        stacked = not sparse.issparse(X)
        dtype = source_dtype(members[0])
        return csr_stack(members), Stack(
            np.empty(0), subjects, stacked=stacked, dtype=dtype
        )
    if subjects is None:
        _refuse_vectors(members[0])
    if isinstance(X, list | tuple) and members[0] is X:
        # As in scikit-learn, a list of rows has no feature names.
        X = as_floats(X)
    stack = read_stack(X, absent=0.0)
    return list(stack.values), replace(stack, values=np.empty(0))


def require_finite_features(matrices: list[Rows], allow_nan: bool) -> None:
    """Refuse infinities, and NaN unless the metric copes with it."""
    for subject, matrix in enumerate(matrices):
        stored = matrix.data if sparse.issparse(matrix) else matrix
        faulty = np.isinf(stored) if allow_nan else ~np.isfinite(stored)
        if not faulty.any():
            continue
        first = faulty.argmax()
        if sparse.issparse(matrix):
            entries = matrix.tocoo()
            position = (subject, entries.row[first], entries.col[first])
        else:
            row, column = np.unravel_index(first, matrix.shape)
            position = (subject, row, column)
        if np.isinf(stored.flat[first]):
            raise EntryError(
                "The features contain infinity",
                "Replace it with a finite value, or with NaN under "
                "metric='nan_euclidean'.",
                position,
            )
        raise EntryError(
            "The features contain NaN",
            "Impute them, or use metric='nan_euclidean'. If these are "
            "dissimilarities, use metric='precomputed'.",
            position,
        )


def _refuse_vectors(X: Any) -> None:
    if not isinstance(X, list | tuple) and np.ndim(to_pandas(X)) == 1:
        raise ValueError(
            "Expected 2D array of features, got 1D array instead. Reshape your data "
            "with reshape(-1, 1) for a single feature or reshape(1, -1) for a single "
            "object. For a condensed vector set metric='precomputed'."
        )


def _from_features(
    X: Any, cell_weight: Any, metric: Metric, params: dict[str, Any] | None
) -> Proximities:
    matrices, labels = read_features(X)
    m = len(matrices)
    with naming(in_matrices(labels.subjects, labels.rows, labels.columns, m)):
        require_finite_features(matrices, allows_nan(metric, params))
    if _looks_precomputed(matrices[0]):
        warn(
            "X is square and looks like a matrix of proximities, but its rows are "
            "being treated as features. Set metric='precomputed' to fit it as it is.",
            DataWarning,
        )
    if _lists_numbered_cells(X):
        warn(
            "X has the columns of a long table, but its rows are being treated as "
            "features. Set metric='precomputed' to fit the cells that it lists.",
            DataWarning,
        )
    n, n_features = matrices[0].shape
    rows = range(n) if labels.rows is None else labels.rows
    columns = range(n_features) if labels.columns is None else labels.columns
    features = tuple(
        settle_metric(own, metric, params, labels.dtype, rows, columns)
        for own in matrices
    )
    labels = replace(labels, columns=labels.rows)
    data = FeatureProximities(
        **{**_layout(labels), "shape": (m, n, n)},
        features=features,
        has_missing=metric == "nan_euclidean",
    )
    if cell_weight is None:
        return data
    full = replace(labels, values=data.block(slice(None)), header=None)
    weighted = _from_matrices(full, weights_for_stack(cell_weight, full, square=True))
    if weighted.complete:
        return data
    return replace(weighted, features=features, header=labels.header)


def _lists_numbered_cells(X: Any) -> bool:
    """Whether features are a long table of pairs, unlike the pixels of an image."""
    if not isinstance(X, pd.DataFrame) or not X.columns.is_unique:
        return False
    if set(X.columns) - {"subject"} != set(LONG_COLUMNS[1:]):
        return False
    numbered = X["row"].dtype.kind in "iu" and X["col"].dtype.kind in "iu"
    return numbered and X["value"][X["row"] == X["col"]].nunique() <= 1


def _looks_precomputed(matrix: Rows) -> bool:
    n, n_features = matrix.shape
    if n != n_features or n < 3:
        return False
    corner = matrix[:_CORNER, :_CORNER]
    if sparse.issparse(corner):
        corner = corner.toarray()
    level_diagonal = np.ptp(np.diag(corner)) <= ROUNDING * np.abs(corner).max()
    return level_diagonal or mirrors_agree(corner[None])
