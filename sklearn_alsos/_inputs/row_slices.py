"""Some rows of a square matrix, as a splitter leaves them.

scikit-learn cuts the columns of a square matrix along with its rows only for an
estimator that is tagged `pairwise`, and then refuses stacks and cells. One that is to
take all three gets whole rows, and must find the column of each row's own object.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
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
_NEARLY_SYMMETRIC = 0.7
#: Chance seldom reaches that from this many rows on.
_ROWS_TO_CORRELATE = 8
#: This many symmetric readings are compared, to see whether they agree.
_RIVALS = 10
#: A search for symmetry gives up after this many guesses per column.
_STEPS_PER_COLUMN = 20
#: Among fewer rows, any matrix has columns that look symmetric.
_MIN_ROWS = 3
#: Symmetry is no evidence if unrelated rows would show it more often than this.
_CHANCE = 0.01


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
    # Most splitters keep the rows in order, which tells apart objects that look alike.
    for allowed, in_order in product(diagonals, (True, False)):
        by_chance = _symmetric_by_chance(coded, allowed, in_order)
        # A splitter seldom trains on less than half of the rows.
        if by_chance and len(values) < values.shape[1] // 2:
            continue
        search = _mirror_solutions(coded, allowed, tolerance, in_order)
        symmetric = (own for own in search if mirrors_agree(coded[None, :, own]))
        solutions = list(islice(symmetric, _RIVALS))
        if len({frozenset(own) for own in solutions}) > 1:
            _warn_of_guess(values, "in which some objects look alike")
        elif solutions and by_chance:
            _warn_of_guess(values, "with few different values")
        if solutions:
            return solutions[0]
    return None


def _symmetric_by_chance(values: Array, allowed: Array, in_order: bool) -> bool:
    """Whether a few rows of coarse values offer so many readings that one must fit.

    If two entries are equal with probability p, one reading of n rows is symmetric with
    probability p ** (n (n - 1) / 2). That is multiplied by the number of readings.
    """
    n_rows, width = values.shape
    choices = allowed.sum(axis=1)
    if choices.max() <= 1:
        return False
    readings = np.log(np.maximum(choices, 1)).sum()
    if in_order:
        readings = min(readings, math.log(math.comb(width, n_rows)))
    _, counts = np.unique(values, return_counts=True)
    equal = ((counts / values.size) ** 2).sum()
    return readings + math.comb(n_rows, 2) * np.log(equal) > np.log(_CHANCE)


def _mirror_solutions(
    values: Array, allowed: Array, tolerance: float, in_order: bool
) -> Iterator[Array]:
    """Search depth first for each row's own column, among those `allowed`.

    If row a owns column j, row b can own column l only if values[a, l] = values[b, j].
    That mostly leaves one column for each row after a step or two. With `in_order`,
    later rows own later columns.
    """
    n_rows, width = values.shape
    # Each entry holds the columns still allowed, the rows still open, and a guess.
    pending = [(allowed, np.ones(n_rows, dtype=bool), -1, -1)]
    for _ in range(_STEPS_PER_COLUMN * width):
        if not pending:
            return
        allowed, is_open, row, column = pending.pop()
        if row >= 0:
            allowed = allowed & (np.abs(values[row] - values[:, [column]]) <= tolerance)
            allowed[:, column] = False
            if in_order:
                allowed[:row, column:] = False
                allowed[row:, :column] = False
            allowed[row] = np.arange(width) == column
            is_open = is_open & (np.arange(n_rows) != row)
        counts = allowed.sum(axis=1)
        if (counts == 1).all():
            own = allowed.argmax(axis=1)
            if len(np.unique(own)) == n_rows:
                yield own
        elif counts.all():
            row = int(np.where(is_open, counts, width + 1).argmin())
            columns = np.flatnonzero(allowed[row])[::-1].tolist()
            pending += [(allowed, is_open, row, column) for column in columns]


def _by_diagonal(values: Array) -> Array | None:
    """Take the lowest, highest or missing entries for the diagonal, on evidence.

    That is a value which no other entry has, or else a rough symmetry.
    """
    beyond = 2 * np.fmax.reduce(np.abs(values), axis=None)
    evidence = []
    for sign, missing in ((1, beyond), (-1, beyond), (1, -beyond)):
        costs = np.nan_to_num(sign * values, nan=missing)
        rows, own = linear_sum_assignment(costs)
        diagonal = costs[rows, own]
        alone = np.count_nonzero(costs == diagonal[0]) == len(own)
        square = values[:, own]
        if alone and (diagonal == diagonal[0]).all():
            if mirrors_agree(square[None]):
                return own
            evidence.append((1.0, own))
        elif len(own) >= _ROWS_TO_CORRELATE:
            evidence.append((resemblance(square, square.T, True), own))
    strength, own = max(evidence, key=lambda item: item[0], default=(0.0, own))
    if strength < _NEARLY_SYMMETRIC:
        return None
    _warn_of_guess(values, "that is asymmetric")
    return own


def _warn_of_guess(values: Array, doubt: str) -> None:
    warn(
        f"X has {len(values)} rows and {values.shape[1]} columns. It was read as some "
        f"rows of a square matrix {doubt}, and its diagonal was inferred from the "
        "values. To be sure, pass a frame with the objects' names on both axes. For "
        "two sets of objects use Unfolding.",
        DataWarning,
    )
