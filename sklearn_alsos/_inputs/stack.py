"""One or several matrices, in any container, as one labelled array."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .arrays import as_floats, source_dtype
from .condensed import count_objects, expand
from .faults import in_matrices, naming
from .frames import row_labels, to_pandas, with_row_labels
from .labels import (
    Header,
    Labels,
    find_labels,
    is_default,
    order_like,
    require_unique,
    same_labels,
    share_labels,
    square_order,
)
from .sparse import densify
from .symmetry import columns_follow_labels, looks_scrambled, signs_of_objects

#: Two matrices go together if they correlate by this much, and by `_CLEAR_LEAD` more
#: than in the other order. Chance seldom does both from 5 objects up.
_CLEAR_CORRELATION = 0.6
_CLEAR_LEAD = 0.3
_MIN_COMPARED = 20


@dataclass(frozen=True)
class Stack:
    """Matrices of floats with NaN where missing. Absent labels are None.

    Attributes
    ----------
    values : shape (n_subjects, n_rows, n_columns). It may be the caller's own
        array, so it is never written to.
    stacked : whether the input had an axis for subjects.
    header : the column labels as they were given, if they were.
    dtype : the type in which the values were given.
    """

    values: Array
    subjects: Labels = None
    rows: Labels = None
    columns: Labels = None
    stacked: bool = True
    header: Header | None = None
    dtype: np.dtype = np.dtype(float)  # noqa: RUF009 (a dtype is immutable)

    def naming(self) -> AbstractContextManager[None]:
        """Name the entry in an error about an array that is laid out as `values`."""
        m = len(self.values)
        return naming(in_matrices(self.subjects, self.rows, self.columns, m))

    def aligned(
        self, reference: "Stack", name: str = "", square: bool = False
    ) -> Array:
        """Return the values, with rows and columns matched to those of `reference`.

        With `square`, both stacks have one set of labels for rows and columns.
        """
        values = self.values
        if square:
            evidence = partial(goes_with, values[0], reference.values[0], (0, 1))
            order = order_like(self.rows, reference.rows, f"{name}object", evidence)
            return values if order is None else values[:, order][:, :, order]
        evidence = partial(goes_with, values[0], reference.values[0], (0,))
        order = order_like(self.rows, reference.rows, f"{name}row", evidence)
        if order is not None:
            values = values[:, order]
        evidence = partial(goes_with, values[0], reference.values[0], (1,))
        order = order_like(self.columns, reference.columns, f"{name}column", evidence)
        return values if order is None else values[:, :, order]


def goes_with(
    matrix: Array, reference: Array, axes: tuple[int, ...], order: Array
) -> bool | None:
    """Whether `matrix` resembles `reference` in `order`, as it stands, or neither."""
    reordered = matrix
    for axis in axes:
        reordered = reordered.take(order, axis)
    if np.array_equal(matrix, reordered, equal_nan=True):
        return False
    if matrix.shape != reference.shape:
        return None
    by_label = resemblance(reordered, reference, off_diagonal=len(axes) == 2)
    by_position = resemblance(matrix, reference, off_diagonal=len(axes) == 2)
    clear = max(by_label, by_position) > _CLEAR_CORRELATION
    if clear and abs(by_label - by_position) > _CLEAR_LEAD:
        return by_label > by_position
    return None


def resemblance(first: Array, second: Array, off_diagonal: bool) -> float:
    """Return the size of the rank correlation of the cells that both matrices hold."""
    both = np.isfinite(first) & np.isfinite(second)
    if off_diagonal:
        np.fill_diagonal(both, False)
    if both.sum() < _MIN_COMPARED or not (np.ptp(first[both]) and np.ptp(second[both])):
        return 0.0
    ranks = [pd.Series(values[both]).rank() for values in (first, second)]
    return abs(np.corrcoef(ranks)[0, 1])


def matrix_shape(X: Any) -> tuple[int, ...]:
    """Return the shape of the values in one container, without a column of labels."""
    X = to_pandas(X)
    return np.shape(with_row_labels(X) if isinstance(X, pd.DataFrame) else X)


def split_subjects(X: Any, condensed: bool = False) -> tuple[list[Any], Labels] | None:
    """Return the members and labels of a dict or list of matrices, else None.

    With `condensed`, the members of a list may also be condensed vectors.
    """
    if isinstance(X, Mapping) and not sparse.issparse(X):
        if not X:
            raise ValueError("X is an empty dict. Pass one matrix per subject.")
        return list(X.values()), pd.Index(list(X), tupleize_cols=False)
    if not (isinstance(X, list | tuple) and X):
        return None
    first = to_pandas(X[0])
    if np.ndim(first) == 2:
        return list(X), None
    if condensed and np.ndim(first) == 1 and _lists_vectors(X):
        return list(X), None
    return None


def _lists_vectors(X: Sequence[Any]) -> bool:
    """Tell a list of condensed vectors from the rows of one matrix."""
    if isinstance(X[0], list | tuple):
        return False
    if len(X) != len(X[0]):
        return True
    rows = as_floats(_labelled_rows(X))
    if count_objects(len(X)) and not signs_of_objects(rows):
        warn(
            f"X is a list of {len(X)} vectors of {len(X)} values, and was read as the "
            "rows of one matrix. If they are condensed vectors, pass "
            "dict(enumerate(X)); if not, pass np.array(X).",
            DataWarning,
        )
    return False


def _labelled_rows(X: Any) -> Any:
    """Make a frame of a list of Series that all have the same labels, in any order."""
    if not (isinstance(X, list | tuple) and X):
        return X
    if not all(isinstance(row, pd.Series) for row in X) or is_default(X[0].index):
        return X
    columns = X[0].index
    if not all(same_labels(row.index, columns) for row in X):
        return X
    names = pd.Index([row.name for row in X], tupleize_cols=False)
    if same_labels(names, columns):
        columns = names
    rows = [as_floats(row)[find_labels(columns, row.index)] for row in X]
    frame = pd.DataFrame(rows, names, columns)
    frame.attrs["has_index"] = columns is names
    return frame


def _refuse_dict_of_columns(X: Mapping[Any, Any], square: bool, name: str) -> None:
    """Keep the columns of one matrix from being read as one subject each."""
    members = [to_pandas(member) for member in X.values()]
    nested = isinstance(members[0], Mapping) and not sparse.issparse(members[0])
    if not (nested or all(np.ndim(member) == 1 for member in members)):
        return
    remedy = f"If it holds the columns of one matrix, pass pd.DataFrame({name})."
    if square and not nested:
        n = len(members)
        if n < 3 or any(len(member) != n for member in members):
            return
        signs = signs_of_objects(np.array([as_floats(own, name) for own in members]))
        if count_objects(n) and signs < 2:
            if signs:
                reading = f"{name} was read as {n} subjects' condensed vectors."
                warn(f"{reading} {remedy}", DataWarning)
            return
    raise ValueError(f"A dict holds one subject's matrix under each key. {remedy}")


def read_stack(
    X: Any, square: bool = False, absent: float = np.nan, name: str = "X"
) -> Stack:
    """Read a matrix or stack in any container, or a list or dict of matrices.

    Infinities are left for `reject_infinities`, since a weight of 0 may remove them.

    Parameters
    ----------
    square : whether rows and columns are the same objects. They are then matched
        with each other, and a vector is read as condensed.
    absent : the value of the entries that a sparse matrix does not store.
    name : what errors call `X`.
    """
    members = split_subjects(X, condensed=square)
    if members is not None:
        if isinstance(X, Mapping):
            _refuse_dict_of_columns(X, square, name)
        stacks = [read_stack(own, square, absent, name) for own in members[0]]
        return _join(stacks, members[1], square)
    X = _labelled_rows(to_pandas(X))
    if isinstance(X, pd.DataFrame):
        X = with_row_labels(X)
    values = densify(X, absent) if sparse.issparse(X) else as_floats(X, name)
    if values.ndim == 1 and square:
        values = expand(values, name)
    if values.ndim not in (2, 3) or not values.size:
        _refuse_shape(values, name)
    if values.ndim == 3:
        return Stack(values, dtype=source_dtype(X))
    stack = Stack(values[None], stacked=False, dtype=source_dtype(X))
    if not isinstance(X, pd.DataFrame):
        return stack
    stack = replace(
        stack, rows=row_labels(X), columns=X.columns, header=Header(X.columns)
    )
    return with_object_labels(stack) if square else stack


def _refuse_shape(values: Array, name: str) -> None:
    if name == "X":
        # scikit-learn words the errors for a vector and for an empty matrix.
        check_array(values, ensure_all_finite=False, allow_nd=True)
    raise ValueError(
        f"Expected a matrix or a stack of matrices as {name}, but got shape "
        f"{values.shape}."
    )


def with_object_labels(stack: Stack) -> Stack:
    """Match the columns of one square frame to its rows, and label both alike."""
    matrix, rows, columns = stack.values[0], stack.rows, stack.columns
    if columns is None or matrix.shape[0] != matrix.shape[1]:
        return stack
    if _two_vocabularies(rows, columns):
        _require_signs_of_objects(matrix)
        objects, order = rows, None
    else:
        evidence = partial(columns_follow_labels, matrix)
        objects, order = square_order(rows, columns, evidence)
    require_unique(objects, "object")
    if order is None and is_default(rows) != is_default(columns):
        _warn_if_scrambled(matrix)
    return replace(
        stack,
        values=stack.values if order is None else stack.values[:, :, order],
        rows=objects,
        columns=objects,
        header=Header(columns, order),
    )


def _warn_if_scrambled(matrix: Array) -> None:
    if looks_scrambled(matrix):
        warn(
            "Only one axis of the matrix has labels, so row i and column i were taken "
            "for the same object. But the rows and columns seem to be in different "
            "orders: in another, the matrix is symmetric with a constant diagonal. "
            "Label both axes (in polars or Arrow, add a first column of row labels) "
            "before reordering either.",
            DataWarning,
        )


def _two_vocabularies(rows: Labels, columns: pd.Index) -> bool:
    """Whether both axes have labels, but none in common, as "red" and "d_red"."""
    if rows is None or rows.equals(columns) or is_default(rows) or is_default(columns):
        return False
    return not share_labels(rows, columns)


def _require_signs_of_objects(matrix: Array) -> None:
    if not signs_of_objects(matrix):
        raise ValueError(
            "The row and column labels disagree entirely, and the matrix is neither "
            "symmetric nor constant on its diagonal. If row i and column i are the "
            "same object, give them the same label or pass X.to_numpy(). For two sets "
            "of objects use Unfolding."
        )


def _join(stacks: Sequence[Stack], subjects: Labels, square: bool) -> Stack:
    """Stack the subjects' matrices, in the order of the first that has labels."""
    rows = _first_labelled(stacks, "rows")
    columns = rows if square else _first_labelled(stacks, "columns")
    reference = replace(rows, columns=columns.columns, header=columns.header)
    matrices = [
        own.aligned(reference, square=square and _is_square(own)) for own in stacks
    ]
    shapes = {values.shape[1:] for values in matrices}
    if len(shapes) > 1 or any(stack.stacked for stack in stacks):
        raise ValueError(
            f"Each subject needs one matrix of the same shape, not {sorted(shapes)}."
            " Fill the cells that a subject lacks with NaN."
        )
    dtypes = {stack.dtype for stack in stacks}
    return replace(
        reference,
        values=np.concatenate(matrices),
        subjects=subjects,
        stacked=True,
        dtype=dtypes.pop() if len(dtypes) == 1 else np.dtype(float),
    )


def _is_square(stack: Stack) -> bool:
    return stack.values.shape[1] == stack.values.shape[2]


def _first_labelled(stacks: Sequence[Stack], axis: str) -> Stack:
    """Return the first stack with labels on `axis`, or else with its numbering.

    A numbering comes first if the others only reorder it.
    """
    given = [stack for stack in stacks if getattr(stack, axis) is not None]
    if not given:
        return stacks[0]
    for stack in given:
        labels = getattr(stack, axis)
        if not is_default(labels):
            renumbered = same_labels(labels, getattr(given[0], axis))
            return given[0] if renumbered else stack
    return given[0]
