"""Data that arrive after a fit, aligned with the training objects and subjects."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .cells import Cells, check_cell_index, is_cells, read_cells
from .features import Features
from .proximities import ListedProximities, Proximities
from .reading import drop_absent_triangles, read_features, sparse_cells
from .stack import Stack, match_labels, read_stack, reject_infinities, split_subjects

_BLOCK_CELLS = 2**16


@dataclass(frozen=True)
class NewRows:
    """New objects' proximities to the training columns, for every subject.

    Attributes
    ----------
    matrices : per subject, the rows' proximities (dense or sparse) or features.
    features : the training features, if `matrices` holds features.
    """

    matrices: list[Any]
    labels: pd.Index | None
    n_columns: int
    features: tuple[Features, ...] = ()

    def __len__(self) -> int:
        return self.matrices[0].shape[0]

    def blocks(self) -> Iterator[Array]:
        """Yield new arrays of shape (n_subjects, some rows, n_columns)."""
        step = max(_BLOCK_CELLS // (len(self.matrices) * self.n_columns), 1)
        for start in range(0, len(self), step):
            rows = [matrix[start : start + step] for matrix in self.matrices]
            if self.features:
                rows = [
                    own.distances(x) for own, x in zip(self.features, rows, strict=True)
                ]
            block = (
                sparse_cells(rows).dense()
                if sparse.issparse(rows[0])
                else np.array(rows)
            )
            reject_infinities(block)
            yield block


def read_new_rows(X: Any, training: Proximities, metric: Any, name: str) -> NewRows:
    """Read features, or proximities to the training objects."""
    features = () if is_cells(X) or metric == "precomputed" else training.features
    matrices, subjects = split_subjects(X) or ([X], None)
    if features:
        matrices, stack = read_features(X, metric)
    elif sparse.issparse(matrices[0]):
        matrices, stack = [M.tocsr() for M in matrices], Stack(np.empty(0), subjects)
    else:
        stack = _rows_of_cells(X, training) if is_cells(X) else read_stack(X)
        if stack.values.shape[2] == training.shape[2] and not is_cells(X):
            stack = _in_training_order(stack, training)
        matrices = list(stack.values)
    expected = features[0].values.shape[1] if features else training.shape[2]
    if matrices[0].shape[1] != expected:
        raise ValueError(
            f"X has {matrices[0].shape[1]} features, but {name} is expecting "
            f"{expected} features as input: "
            + (
                "those of the training data."
                if features
                else "one for each training object."
            )
        )
    if len(matrices) != training.shape[0]:
        raise ValueError(
            f"X holds {len(matrices)} matrices, but {name} was fitted to "
            f"{training.shape[0]} subjects. For new subjects set samples='subjects'."
        )
    if stack.subjects is not None and training.subjects is not None:
        order = match_labels(stack.subjects, training.subjects, "subject")
        matrices = matrices if order is None else [matrices[k] for k in order]
    return NewRows(matrices, stack.rows, training.shape[2], features)


def _in_training_order(stack: Stack, training: Proximities) -> Stack:
    """Align the columns, and complete the training matrix if it is a triangle."""
    unlabelled = stack.columns is None or isinstance(stack.columns, pd.RangeIndex)
    stack = stack if unlabelled else stack.aligned(None, training.columns)
    if not (training.square and stack.values.shape[1] == training.shape[1] > 2):
        return stack
    values = stack.values.copy()
    for k in drop_absent_triangles(values):
        values[k] = np.fmax(values[k], values[k].T)
    return replace(stack, values=values)


def _rows_of_cells(series: pd.Series, training: Proximities) -> Stack:
    """Give a row to each label that is new; if none is, to each label."""
    read = read_cells(series, square=training.square)
    cells = read.cells
    values = cells.dense()
    if training.square and training.symmetric:
        values = np.where(np.isnan(values), values.transpose(0, 2, 1), values)
    columns = positions(training.names(2), read.columns)
    new = positions(read.rows, training.names(1)) < 0
    rows = np.flatnonzero(new) if new.any() else np.arange(len(new))
    values = np.where(columns >= 0, values[:, rows][..., columns], np.nan)
    return Stack(values, read.subjects, read.rows[rows])


def positions(labels: pd.Index, among: pd.Index) -> Array:
    """Return where each label stands among others, or -1."""
    if labels.inferred_type != among.inferred_type:
        labels, among = labels.map(str), among.map(str)
    return among.get_indexer(labels)


def locate(index: pd.MultiIndex, training: Proximities) -> list[Array]:
    """Return each cell's training subject, row and column; -1 where there is none."""
    index = check_cell_index(index)
    if index.nlevels == 2 and training.shape[0] > 1:
        raise ValueError(
            "These cells name no subject. Index them by (subject, row, col)."
        )
    located = [
        positions(level, training.names(axis))[codes]
        for axis, level, codes in zip(
            range(3 - index.nlevels, 3), index.levels, index.codes, strict=True
        )
    ]
    return located if len(located) == 3 else [np.zeros(len(index), dtype=int), *located]


def known_cells(series: pd.Series, training: Proximities) -> Cells:
    """Return the observed cells whose objects and subject are in the training data."""
    subject, row, column = locate(series.index, training)
    values = series.to_numpy(dtype=float, na_value=np.nan)
    reject_infinities(values)
    kept = (subject >= 0) & (row >= 0) & (column >= 0) & ~np.isnan(values)
    if training.square:
        kept &= row != column
    return Cells(subject, row, column, values, None, training.shape).take(kept)


def on_training_objects(
    data: Proximities, training: Proximities, by_label: bool
) -> Proximities:
    """Renumber new subjects' cells as the training objects are numbered.

    With `by_label`, as for cells, objects may be absent and unknown ones are dropped.
    """
    cells, shape = data.cells(), (data.shape[0], *training.shape[1:])
    if not by_label and data.shape != shape:
        raise ValueError(
            f"Each new subject needs a matrix of shape {shape[1:]}, like the training "
            f"subjects, not {data.shape[1:]}."
        )
    maps = [np.arange(size) for size in data.shape[1:]]
    for axis, (own, known) in enumerate(
        [(data.rows, training.rows), (data.columns, training.columns)]
    ):
        if by_label:
            maps[axis] = positions(data.names(axis + 1), training.names(axis + 1))
        elif own is not None and known is not None:
            order = match_labels(known, own, "object")
            maps[axis] = maps[axis] if order is None else order
    cells = replace(
        cells, row=maps[0][cells.row], column=maps[1][cells.column], shape=shape
    )
    diagonal = None
    if data.diagonal is not None:
        diagonal = np.full(shape[:2], np.nan)
        diagonal[:, maps[0][maps[0] >= 0]] = data.diagonal[:, maps[0] >= 0]
    listed = ListedProximities.like(
        data, cells.take((cells.row >= 0) & (cells.column >= 0))
    )
    return replace(
        listed,
        shape=shape,
        rows=training.rows,
        columns=training.columns,
        diagonal=diagonal,
    )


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
