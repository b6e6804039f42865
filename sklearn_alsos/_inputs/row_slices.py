"""Some rows of a square matrix, as a splitter leaves them.

scikit-learn cuts the columns of a square matrix along with its rows only for an
estimator that is tagged `pairwise`, and then refuses stacks and cells. One that is to
take all three gets whole rows, and must find the column of each row's own object.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .frames import to_pandas, with_row_labels
from .labels import Labels, find_labels, is_default, same_labels
from .series import adapt, is_cells
from .stack import matrix_shape, read_stack, resemblance, split_subjects
from .symmetry import ROUNDING, mirrors_agree

#: Asymmetric proximities still resemble their transpose by this rank correlation.
_NEARLY_SYMMETRIC = 0.6
#: Among fewer rows, any matrix has columns that look symmetric.
_MIN_ROWS = 3


@dataclass(frozen=True)
class RowSlice:
    """Where the rows' own objects stand among the columns of the whole matrix.

    Attributes
    ----------
    own : shape (n_rows,).
    width, labels : the number and the labels of all the columns.
    """

    own: Array
    width: int
    labels: Labels

    def take(self, X: Any) -> Any:
        """Keep the own columns, if `X` is one matrix as wide as the whole."""
        X = to_pandas(X)
        if not _is_one_matrix(X) or matrix_shape(X)[1] != self.width:
            return X
        if sparse.issparse(X):
            return sparse.csr_array(X)[:, self.own]
        if not isinstance(X, pd.DataFrame):
            return read_stack(X).values[0][:, self.own]
        X = with_row_labels(X)
        if self.labels is not None and same_labels(X.columns, self.labels):
            return X.iloc[:, find_labels(self.labels[self.own], X.columns)]
        by_position = is_default(self.labels) or is_default(X.columns)
        return X.iloc[:, self.own] if by_position else X


def _is_one_matrix(X: Any) -> bool:
    if X is None or is_cells(adapt(X)) or split_subjects(X, condensed=True):
        return False
    return len(matrix_shape(X)) == 2


def find_row_slice(X: Any) -> RowSlice | None:
    """Return None unless `X` holds some whole rows of a matrix of proximities."""
    if not _is_one_matrix(X):
        return None
    n_rows, width = matrix_shape(X)
    if not _MIN_ROWS <= n_rows < width:
        return None
    stack = read_stack(X)
    values = np.where(np.isinf(stack.values[0]), np.nan, stack.values[0])
    own = _by_labels(stack.rows, stack.columns)
    if own is None:
        own = _by_symmetry(values)
    if own is None:
        own = _by_diagonal(values)
    return None if own is None else RowSlice(own, width, stack.columns)


def _by_labels(rows: Labels, columns: Labels) -> Array | None:
    # Any table's default numbering of rows is part of that of its columns.
    if rows is None or columns is None or is_default(columns) or is_default(rows):
        return None
    own = find_labels(rows, columns)
    return own if (own >= 0).all() and rows.is_unique else None


def _by_symmetry(values: Array) -> Array | None:
    """Find columns that make the rows a symmetric matrix, the likeliest first."""
    largest = np.fmax.reduce(np.abs(values), axis=None)
    tolerance = ROUNDING * largest
    diagonals = (
        np.abs(values) <= tolerance,
        np.isnan(values),
        values >= np.fmax.reduce(values, axis=1)[:, None] - tolerance,
        np.ones(values.shape, dtype=bool),
    )
    # A missing cell mirrors a missing one, so it gets a value of its own.
    coded = np.nan_to_num(values, nan=2 * largest)
    for allowed in diagonals:
        first = int(allowed.sum(axis=1).argmin())
        for column in np.flatnonzero(allowed[first]).tolist():
            own = _follow_mirrors(coded, allowed, first, column, tolerance)
            if own is not None and mirrors_agree(coded[None, :, own]):
                return own
    return None


def _follow_mirrors(
    values: Array, allowed: Array, row: int, column: int, tolerance: float
) -> Array | None:
    """Suppose that `row` owns `column`, and see which columns the other rows own.

    If row a owns column j, row b can own column l only if values[a, l] = values[b, j].
    """
    own = np.empty(len(values), dtype=np.int64)
    open_rows = np.arange(len(values))
    while True:
        own[row] = column
        others = open_rows != row
        open_rows = open_rows[others]
        mirrors = values[open_rows, column, None]
        allowed = allowed[others] & (np.abs(values[row] - mirrors) <= tolerance)
        allowed[:, column] = False
        counts = allowed.sum(axis=1)
        if (counts == 0).any():
            return None
        if (counts == 1).all():
            own[open_rows] = allowed.argmax(axis=1)
            return own if len(np.unique(own)) == len(own) else None
        # Where a choice remains, the objects are alike as far as these rows go.
        row = open_rows[counts.argmin()]
        column = allowed[counts.argmin()].argmax()


def _by_diagonal(values: Array) -> Array | None:
    """Take the lowest, highest or missing entries for the diagonal, on evidence.

    That is a value which no other entry has, or a rough symmetry.
    """
    beyond = 2 * np.fmax.reduce(np.abs(values), axis=None)
    for sign, missing in ((1, beyond), (-1, beyond), (1, -beyond)):
        costs = np.nan_to_num(sign * values, nan=missing)
        rows, own = linear_sum_assignment(costs)
        diagonal = costs[rows, own]
        alone = np.count_nonzero(costs == diagonal[0]) == len(own)
        marked = alone and (diagonal == diagonal[0]).all()
        square = values[:, own]
        if marked and mirrors_agree(square[None]):
            return own
        if marked or resemblance(square, square.T, True) > _NEARLY_SYMMETRIC:
            warn(
                f"X has {len(own)} rows and {values.shape[1]} columns. It was read as "
                "some rows of an asymmetric square matrix, whose diagonal was inferred "
                "from the values. To be sure, pass a frame with the objects' names on "
                "both axes. For two sets of objects use Unfolding.",
                DataWarning,
            )
            return own
    return None
