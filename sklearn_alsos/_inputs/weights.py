"""Cell weights in any form, matched to data in any form."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .arrays import as_floats
from .cells import Cells
from .faults import in_cells, in_list, naming, refuse_entries
from .frames import row_labels, to_pandas
from .labels import (
    SHOWN,
    Labels,
    find_labels,
    is_default,
    labels_or_positions,
    match_labels,
    new_column_order,
    order_like,
    same_labels,
)
from .rounding import DOUBLE_ROUNDING, is_constant
from .series import adapt, check_cell_index, is_cells, object_codes
from .sparse import as_csr
from .stack import Stack, read_stack, split_subjects
from .symmetry import drop_absent_triangles

_NAME = "cell_weight"
_GLANCE = 1000


def check_weights(weights: Array) -> Array:
    """Validate cell weights, and scale them to a largest of 1, in place."""
    largest = weights.max(initial=0)
    if not (np.isfinite(largest) and weights.min(initial=0) >= 0):
        refuse_entries(
            ~(np.isfinite(weights) & (weights >= 0)),
            "cell_weight must be finite and non-negative",
            "Give every observed cell a weight, and use 0 to leave it out.",
        )
    if largest == 0:
        raise ValueError(
            "cell_weight is 0 for every observed cell: nothing to fit. If the data "
            "fill one triangle, the weights must fill that one too."
        )
    weights /= largest
    return weights


def unless_equal(weights: Array | None) -> Array | None:
    """Return checked weights, or None if those that are not 0 are all equal."""
    if weights is None:
        return None
    # The first few show cheaply that most weights differ.
    for some in (weights.flat[:_GLANCE], weights):
        used = some[some > 0]
        if used.size and not is_constant(used, DOUBLE_ROUNDING):
            return weights
    return None


def weights_for_stack(cell_weight: Any, data: Stack, square: bool) -> Array:
    """Return unchecked weights in the shape and order of `data`."""
    cell_weight = adapt(cell_weight)
    shape = data.values.shape
    if is_cells(cell_weight):
        return _lay_out(cell_weight, data, square)
    if square and _labelled_as_given(cell_weight, data):
        # However the labels of the data were read, these are read alike.
        given = read_stack(cell_weight, name=_NAME)
        order = new_column_order(given.columns, data.columns, data.header)
        weights = given.values if order is None else given.values[:, :, order]
    else:
        given = read_stack(cell_weight, square, absent=0.0, name=_NAME)
        paired = square and given.values.shape[1] == given.values.shape[2]
        weights = given.aligned(data, f"{_NAME}'s ", paired)
    weights = weights[_subject_order(given.subjects, data.subjects)]
    if weights.shape[1:] != shape[1:] or len(weights) not in (1, shape[0]):
        raise ValueError(
            f"cell_weight has shape {weights.shape[1 - given.stacked :]}, but the "
            f"cells have shape {shape[1 - data.stacked :]}. Cross-validation slices "
            "it by rows only: there, pass the data as cells, with a weight for each."
        )
    return np.broadcast_to(weights, shape)


def _labelled_as_given(cell_weight: Any, data: Stack) -> bool:
    return (
        isinstance(cell_weight, pd.DataFrame)
        and data.header is not None
        and cell_weight.columns.equals(data.header.labels)
        and cell_weight.index.equals(data.rows)
    )


def _subject_order(given: Labels, wanted: Labels) -> Array | slice:
    if given is None or wanted is None:
        return slice(None)
    order = match_labels(given, wanted, "subject")
    return slice(None) if order is None else order


def _lay_out(series: pd.Series, data: Stack, square: bool) -> Array:
    """Return weights that were given as cells; NaN for a cell that has none."""
    shape = data.values.shape
    labels = [
        labels_or_positions(own, size)
        for own, size in zip(
            (data.subjects, data.rows, data.columns), shape, strict=True
        )
    ]
    index = pd.MultiIndex.from_product([own.to_flat_index() for own in labels])
    return _look_up(series, index, square).reshape(shape)


def _look_up(series: pd.Series, index: pd.MultiIndex, square: bool) -> Array:
    """Return the weight of each cell in `index`, or else that of its mirror cell.

    Weights that name no subject hold for all subjects.
    """
    given = check_cell_index(series.index)
    if given.nlevels > index.nlevels:
        raise ValueError("cell_weight names subjects, but the cells of X do not.")
    if not given.is_unique:
        raise ValueError(
            f"cell_weight gives the cell {given[given.duplicated()][0]} more than "
            "once. Give each cell one weight."
        )
    values = np.append(as_floats(series, _NAME), np.nan)
    keys = pd.MultiIndex.from_arrays(given.codes)

    def find(axes: list[int]) -> Array:
        codes = [
            find_labels(index.levels[axis], level)[index.codes[axis]]
            for axis, level in zip(axes[-given.nlevels :], given.levels, strict=True)
        ]
        return keys.get_indexer(pd.MultiIndex.from_arrays(codes))

    places = find([0, -2, -1])
    if square:
        places = np.where(places < 0, find([0, -1, -2]), places)
    return values[places]


def weights_for_series(cell_weight: Any, series: pd.Series, square: bool) -> Array:
    """Return a checked weight for each entry of a Series of cells.

    The weights come one per entry, as cells of their own, or as matrices.
    """
    cell_weight = adapt(cell_weight)
    index = check_cell_index(series.index)
    if is_cells(cell_weight) and not cell_weight.index.equals(index):
        weights = _look_up(cell_weight, index, square)
    elif split_subjects(cell_weight, square) is None and np.ndim(cell_weight) < 2:
        weights = _one_per_cell(cell_weight, series)
    else:
        weights = _from_matrices(cell_weight, index, square)
        _warn_if_order_is_unclear(cell_weight, series, square)
    if weights.shape != series.shape:
        raise ValueError(
            f"cell_weight has shape {weights.shape}, but there are {len(series)} "
            "cells. Pass one weight per cell."
        )
    observed = ~np.isnan(as_floats(series))
    diagonal = np.zeros(len(series), dtype=bool)
    if square:
        _, row, column = object_codes(index)
        diagonal = row == column
    with naming(in_cells(index)):
        weights = check_weights(np.where(observed & ~diagonal, weights, 0.0))
    # The diagonal is kept whatever its weight, as it is for a matrix.
    return np.where(diagonal, 1.0, weights)


def _one_per_cell(cell_weight: Any, series: pd.Series) -> Array:
    """Read a vector of weights; one with a long table's own index is aligned by it."""
    weights = as_floats(cell_weight, _NAME)
    table = series.attrs.get("long_table")
    if table is None or table.rows is None or not isinstance(cell_weight, pd.Series):
        return weights
    labels = row_labels(cell_weight)
    if labels is None or not same_labels(labels, table.rows):
        return weights
    if not table.cells.equals(series.index):
        return weights
    order = order_like(labels, table.rows, f"{_NAME}'s row")
    return weights if order is None else weights[order]


def _warn_if_order_is_unclear(
    cell_weight: Any, series: pd.Series, square: bool
) -> None:
    """Warn if a matrix without labels could follow the cells' labels in two orders."""
    members, _ = split_subjects(cell_weight, square) or ([cell_weight], None)
    first = to_pandas(members[0])
    if isinstance(first, pd.DataFrame) and not is_default(first.columns):
        return
    from_table = "long_table" in series.attrs
    axes = [object_codes(series.index)[0]] if square else series.index.levels[-2:]
    for labels in axes:
        if labels.is_monotonic_increasing:
            continue
        numbered = same_labels(labels, pd.RangeIndex(len(labels)))
        # The order of a table's lines is an accident, so its numbers are positions.
        # Other cells keep the order of their matrix, which names cannot contradict.
        if numbered == from_table:
            continue
        reading = (
            "row i of the weights was given to the label i"
            if numbered
            else "the weights were taken in the order in which the labels first appear"
        )
        warn(
            f"cell_weight has no labels, and those of the cells are not sorted: "
            f"{labels[:SHOWN].tolist()}. So {reading}. To be sure, label it as the "
            "cells are labelled, or pass one weight per cell.",
            DataWarning,
        )
        return


def _from_matrices(cell_weight: Any, index: pd.MultiIndex, square: bool) -> Array:
    """Pick each cell's weight from a matrix, or from one per subject."""
    given = read_stack(cell_weight, square, absent=0.0, name=_NAME)
    m, n_rows, n_columns = given.values.shape
    if square:
        objects, row, column = object_codes(index)
        places = _places(objects, given.rows, n_rows)
        row = places[row]
        column = _places(objects, given.columns, n_columns)[column]
    else:
        row = _places(index.levels[-2], given.rows, n_rows)[index.codes[-2]]
        column = _places(index.levels[-1], given.columns, n_columns)[index.codes[-1]]
    subject = np.zeros(len(index), dtype=np.int64)
    if m > 1 and index.nlevels == 2:
        subject[:] = -1
    elif m > 1:
        subject = _places(index.levels[0], given.subjects, m)[index.codes[0]]
    lacking = (subject < 0) | (row < 0) | (column < 0)
    if lacking.any():
        raise ValueError(
            f"cell_weight has shape {given.values.shape[1 - given.stacked :]} and no "
            f"entry for the cell {index[lacking][0]}. Label it as the cells are "
            "labelled, or pass one weight per cell."
        )
    weights = given.values
    if square and n_rows == n_columns and not _lists_a_pair_twice(index):
        # Either cell of a pair may be the one listed, so one triangle serves both.
        weights = weights.copy()
        for k in drop_absent_triangles(weights):
            weights[k] = np.fmax(weights[k], weights[k].T)
    return weights[subject, row, column]


def _lists_a_pair_twice(index: pd.MultiIndex) -> bool:
    """Whether any subject has both cells of a pair of objects."""
    objects, row, column = object_codes(index)
    n = len(objects)
    keys = np.maximum(row, column) * n + np.minimum(row, column)
    if index.nlevels == 3:
        keys += index.codes[0].astype(np.int64) * n * n
    return len(np.unique(keys)) < len(keys)


def _places(labels: pd.Index, given: Labels, size: int) -> Array:
    """Return where the cells' labels stand on an axis of the weights, or -1."""
    places = find_labels(labels, labels_or_positions(given, size))
    if is_default(given) and len(labels) == size and (places < 0).any():
        return np.arange(size)
    return places


def weigh_sparse(cell_weight: Any, cells: Cells, subjects: Labels) -> Cells:
    """Give the cells of sparse matrices their weights, and drop those of weight 0."""
    matrices, labels = split_subjects(cell_weight) or ([cell_weight], None)
    if all(sparse.issparse(matrix) for matrix in matrices):
        order = np.arange(len(matrices))[_subject_order(labels, subjects)]
        weights = _sparse_weights([matrices[k] for k in order], cells)
    elif is_cells(adapt(cell_weight)):
        names = labels_or_positions(subjects, cells.shape[0]).to_flat_index()
        index = pd.MultiIndex.from_arrays(
            [names[cells.subject], cells.row, cells.column]
        )
        weights = _look_up(adapt(cell_weight), index, square=True)
    else:
        blank = np.broadcast_to(np.nan, cells.shape)
        layout = Stack(blank, subjects, stacked=cells.shape[0] > 1)
        full = weights_for_stack(cell_weight, layout, square=True)
        weights = full[cells.subject, cells.row, cells.column]
    diagonal = cells.row == cells.column
    with naming(in_list(cells, subjects)):
        weights = check_weights(np.where(diagonal, 0.0, weights))
    return replace(cells, weights=weights).take(diagonal | (weights > 0))


def _sparse_weights(matrices: list[Any], cells: Cells) -> Array:
    m, n_rows, _ = cells.shape
    shapes = {matrix.shape for matrix in matrices}
    if len(matrices) not in (1, m) or shapes != {cells.shape[1:]}:
        raise ValueError(f"cell_weight must have the data's shape, {cells.shape[1:]}.")
    stacked = sparse.vstack([as_csr(matrix) for matrix in matrices], format="csr")
    rows = cells.row.astype(np.int64)
    if len(matrices) > 1:
        rows += cells.subject.astype(np.int64) * n_rows
    return np.asarray(stacked[rows, cells.column]).ravel()
