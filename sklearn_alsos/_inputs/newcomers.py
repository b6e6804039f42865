"""Data that arrive after a fit, aligned with the training objects and subjects."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .arrays import reject_infinities
from .faults import in_matrices, naming
from .feature_names import match_features, require_width
from .features import Features, Rows
from .labels import (
    Labels,
    Order,
    find_labels,
    labels_or_positions,
    match_labels,
    new_column_order,
    order_like,
)
from .metrics import check_rows, undefined_entries, undefined_pair_error
from .proximities import ListedProximities, Proximities, require_subjects
from .reading import read_features, read_three_way_data, require_finite_features
from .series import adapt, check_cell_index, is_cells, read_cells
from .sparse import csr_stack, mirror_triangle, sparse_cells
from .stack import (
    Stack,
    goes_with,
    matrix_shape,
    read_stack,
    resemblance,
    split_subjects,
)
from .symmetry import ROUNDING, drop_absent_triangles

#: The proximities of new objects that are formed at a time.
_BLOCK_CELLS = 2**16
#: Two sets of proximities are about the same objects if they correlate by this much.
#: Those of unrelated objects seldom do, from 8 objects up.
SAME_OBJECTS = 0.6
#: The rows and columns that are compared.
CORNER = slice(200)


@dataclass(frozen=True)
class NewRows:
    """New objects' proximities to the training columns, for every subject.

    Attributes
    ----------
    matrices : per subject, the rows' proximities (dense or sparse) or features.
    labels : those of the new objects.
    columns : the training objects' labels or positions.
    features : the training features, if `matrices` holds features. Those are then in
        the same form: dense or sparse, and recoded for the metric.
    subjects : the training subjects' labels, for messages.
    weights : shape (n_subjects, n_rows, n_columns), or None.
    """

    matrices: list[Rows]
    labels: Labels
    columns: pd.Index
    features: tuple[Features, ...] = ()
    subjects: Labels = None
    weights: Array | None = None

    def __len__(self) -> int:
        return self.matrices[0].shape[0]

    def blocks(self) -> Iterator[Array]:
        """Yield new arrays of shape (n_subjects, some rows, n_columns)."""
        step = max(_BLOCK_CELLS // (len(self.matrices) * len(self.columns)), 1)
        for start in range(0, len(self), step):
            rows = [matrix[start : start + step] for matrix in self.matrices]
            if self.features:
                pairs = zip(self.features, rows, strict=True)
                yield np.array([self._derived(own, x, start) for own, x in pairs])
                continue
            if sparse.issparse(rows[0]):
                block = sparse_cells(rows).dense()
            else:
                block = np.array(rows)
            labels = labels_or_positions(self.labels, len(self))[start:]
            with naming(in_matrices(self.subjects, labels, self.columns, len(block))):
                reject_infinities(block)
            yield block

    def _derived(self, features: Features, rows: Rows, start: int) -> Array:
        """Return the dissimilarities of the new `rows`, which begin at `start`."""
        values = features.distances(rows)
        undefined = undefined_entries(features, values)
        if undefined is None:
            return values
        for i, j in np.argwhere(undefined):
            # A metric that has no value for a row and its copy leaves it at 0.
            if (rows[[i]] != features.values[[j]]).sum():
                names = labels_or_positions(self.labels, len(self))
                new, known = names.tolist()[start + i], self.columns.tolist()[j]
                raise undefined_pair_error(features, new, known)
            values[i, j] = 0
        return values


def read_new_features(
    estimator: Any, X: Any, training: Proximities, from_cells: bool = False
) -> NewRows:
    """Read the features of new objects, after a fit to features or to their cells."""
    features = training.features
    matrices, stack = read_features(X)
    # scikit-learn's warning of absent names is for one table, fitted as such.
    warns = not (training.stacked or stack.stacked or from_cells)
    order = match_features(estimator, training.given_columns, stack.columns, warns)
    require_width(estimator, matrices[0].shape[1], features[0].values.shape[1])
    with naming(in_matrices(stack.subjects, stack.rows, stack.columns, len(matrices))):
        require_finite_features(matrices, features[0].allows_nan)
    matrices = _in_subject_order(estimator, matrices, stack.subjects, training)
    labels = labels_or_positions(stack.rows, matrices[0].shape[0])
    adopted = []
    for own, rows in zip(features, matrices, strict=True):
        adopted.append(own.adopt(rows if order is None else rows[:, order]))
        check_rows(own, adopted[-1], labels)
    return NewRows(adopted, stack.rows, training.names(2), features)


def read_new_rows(
    estimator: Any, X: Any, training: Proximities, similarity: bool
) -> NewRows:
    """Read the proximities of new objects to the training objects."""
    matrices, stack = _new_proximities(X, training, similarity)
    which = "one for each training object"
    require_width(estimator, matrices[0].shape[1], training.shape[2], which)
    matrices = _in_subject_order(estimator, matrices, stack.subjects, training)
    return NewRows(matrices, stack.rows, training.names(2), subjects=training.subjects)


def _in_subject_order(
    estimator: Any, matrices: list[Rows], subjects: Labels, training: Proximities
) -> list[Rows]:
    if len(matrices) != training.shape[0]:
        raise ValueError(
            f"X holds {len(matrices)} matrices, but {type(estimator).__name__} was "
            f"fitted to {training.shape[0]} subjects. For new subjects set "
            "samples='subjects'."
        )
    if subjects is None or training.subjects is None:
        return matrices
    order = match_labels(subjects, training.subjects, "subject")
    return matrices if order is None else [matrices[k] for k in order]


def _new_proximities(
    X: Any, training: Proximities, similarity: bool
) -> tuple[list[Rows], Stack]:
    """Return each subject's rows, in the training order, and a stack for the labels."""
    if is_cells(X):
        stack = _rows_of_cells(X, training)
        return list(stack.values), stack
    n = training.shape[2]
    members, subjects = split_subjects(X) or ([X], None)
    if all(sparse.issparse(matrix) for matrix in members):
        matrices = csr_stack(members)
        if training.square and matrices[0].shape == (n, n):
            matrices = [mirror_triangle(matrix) for matrix in matrices]
        return matrices, Stack(np.empty(0), subjects)
    condensed = training.square and _are_condensed(X, n)
    is_vector = members[0] is X and _is_vector(X)
    if is_vector and training.square and not condensed:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data with "
            "reshape(1, -1) if they are one object's proximities. A splitter "
            "cannot cut a condensed vector: give it as_cells(X)."
        )
    stack = read_stack(X, square=condensed)
    values = stack.values
    if condensed and not similarity:
        values = np.where(np.eye(n, dtype=bool), 0.0, values)
    if values.shape[2] != n:
        return list(values), stack
    order = new_column_order(stack.columns, training.columns, training.header)
    if order is not None:
        values = values[:, :, order]
    if training.square and values.shape[1] == n > 2:
        # The training matrix itself may come again, as a triangle.
        values = values.copy()
        for k in drop_absent_triangles(values):
            values[k] = np.fmax(values[k], values[k].T)
    if is_vector:
        _warn_if_unlike(values[0], training)
    elif training.padded:
        _warn_if_padded(values)
    return list(values), stack


def _is_vector(X: Any) -> bool:
    if isinstance(X, list | tuple):  # whose rows may be ragged
        return len(X) > 0 and np.isscalar(X[0])
    return len(matrix_shape(X)) == 1


def _warn_if_unlike(matrix: Array, training: Proximities) -> None:
    """Report a condensed vector that has only its length in common with the fit."""
    new = matrix[CORNER, CORNER]
    known = training.block(CORNER, CORNER)[0]
    differs = np.abs(new - known) > ROUNDING * np.fmax.reduce(np.abs(known), axis=None)
    np.fill_diagonal(differs, False)
    if differs.any() and resemblance(new, known, True) <= SAME_OBJECTS:
        warn(
            "X was read as a condensed vector of the training objects, but it is "
            "unlike their proximities. If a splitter cut both from one condensed "
            "vector, the result means nothing: give the splitter as_cells(X).",
            DataWarning,
        )


def _warn_if_padded(values: Array) -> None:
    """Report rows with more zeros than copies of the training objects would have."""
    n_subjects, n_rows, _ = values.shape
    if np.count_nonzero(values == 0) > n_subjects * n_rows:
        warn(
            "The training matrix was a triangle padded with zeros, but the zeros in "
            "these rows count as data. If they are padding too, as when a splitter "
            "cuts a triangle, fill both triangles or give the splitter as_cells(X).",
            DataWarning,
        )


def _are_condensed(X: Any, n: int) -> bool:
    """Whether `X` holds vectors with all pairs of `n` objects, unlike a row of `n`."""
    if isinstance(X, dict):
        X = list(X.values())
    if isinstance(X, list | tuple) and X and np.ndim(adapt(X[0])) == 1:
        X = X[0]
    return n > 3 and np.shape(adapt(X)) == (n * (n - 1) // 2,)


def _rows_of_cells(series: pd.Series, training: Proximities) -> Stack:
    """Give a row to each label that is new; if none is, to each label."""
    read = read_cells(series, square=training.square)
    values = read.cells.dense()
    if training.square and training.symmetric:
        values = np.where(np.isnan(values), values.transpose(0, 2, 1), values)
    columns = find_labels(training.names(2), read.columns)
    new = find_labels(read.rows, training.names(1).unique()) < 0
    rows = np.flatnonzero(new) if new.any() else np.arange(len(new))
    values = np.where(columns >= 0, values[:, rows][..., columns], np.nan)
    return Stack(values, read.subjects, read.rows[rows])


def locate(index: pd.MultiIndex, training: Proximities) -> list[Array]:
    """Return each cell's training subject, row and column; -1 where there is none."""
    index = check_cell_index(index)
    if index.nlevels == 2 and training.shape[0] > 1:
        raise ValueError(
            "These cells name no subject. Index them by (subject, row, col)."
        )
    axes = range(3 - index.nlevels, 3)
    located = [
        find_labels(level, training.names(axis))[codes]
        for axis, level, codes in zip(axes, index.levels, index.codes, strict=True)
    ]
    if index.nlevels == 2:
        located.insert(0, np.zeros(len(index), dtype=np.int64))
    return located


def locate_all(X: pd.Series | pd.MultiIndex, training: Proximities) -> list[Array]:
    """Locate cells, or their index, all of which must have training labels."""
    index = X.index if is_cells(X) else X
    located = locate(index, training)
    unknown = np.min(located, axis=0) < 0
    if unknown.any():
        raise ValueError(
            f"The cell {index[unknown][0]} has a label that the training data lack. "
            "Pass new objects or subjects as matrices."
        )
    return located


def read_new_three_way(
    estimator: Any, X: Any, training: Proximities, cell_weight: Any = None
) -> Proximities:
    """Read new subjects' matrices, or flat rows, like those of the training data."""
    X = adapt(X)
    name = type(estimator).__name__
    if is_cells(X):
        data = read_three_way_data(X, cell_weight, None, name)
    elif training.stacked:
        data = read_three_way_data(X, cell_weight, training.shape[1:], name)
    else:
        match = partial(match_features, estimator, training.given_columns)
        data = read_three_way_data(X, cell_weight, training.shape[1:], name, match)
    return on_training_objects(data, training, is_cells(X))


def on_training_objects(
    data: Proximities, training: Proximities, by_label: bool
) -> Proximities:
    """Renumber new subjects' cells as the training objects are numbered.

    With `by_label`, as for cells, objects may be absent and unknown ones are dropped.
    """
    shape = (data.shape[0], *training.shape[1:])
    if by_label:
        rows = find_labels(data.names(1), training.names(1))
        columns = find_labels(data.names(2), training.names(2))
    elif data.shape == shape:
        rows, columns = _training_places(data, training)
    else:
        raise ValueError(
            f"Each new subject needs a matrix of shape {shape[1:]}, like the training "
            f"subjects, not {data.shape[1:]}."
        )
    cells = data.cells()
    cells = replace(
        cells, row=rows[cells.row], column=columns[cells.column], shape=shape
    )
    cells = cells.take((cells.row >= 0) & (cells.column >= 0))
    require_subjects(data, cells)
    diagonal = None
    if data.diagonal is not None:
        diagonal = np.full(shape[:2], np.nan)
        diagonal[:, rows[rows >= 0]] = data.diagonal[:, rows >= 0]
    return replace(
        ListedProximities.like(data, cells),
        shape=shape,
        rows=training.rows,
        columns=training.columns,
        diagonal=diagonal,
    )


def _training_places(data: Proximities, training: Proximities) -> tuple[Array, Array]:
    """Return the training position of each row and column of matrices like those."""

    def evidence(order: Array) -> bool | None:
        new = data.block(slice(None))[0]
        known = training.block(slice(None))[0]
        return goes_with(new, known, (0, 1) if training.square else (0,), order)

    kind = "object" if training.square else "row"
    rows = _inverse(order_like(data.rows, training.rows, kind, evidence), data.shape[1])
    if training.square:
        return rows, rows
    header = training.header if training.stacked else None
    order = new_column_order(data.columns, training.columns, header)
    return rows, _inverse(order, data.shape[2])


def _inverse(order: Order, size: int) -> Array:
    return np.arange(size, dtype=np.int64) if order is None else np.argsort(order)
