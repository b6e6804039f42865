"""One or several matrices, in any container, as one labelled array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from .._typing import Array


@dataclass(frozen=True)
class Stack:
    """Matrices of floats with NaN where missing. Absent labels are None.

    Attributes
    ----------
    values : shape (n_subjects, n_rows, n_columns). It may be the caller's own
        array, so it is never written to.
    stacked : whether the input had an axis for subjects.
    """

    values: Array
    subjects: pd.Index | None = None
    rows: pd.Index | None = None
    columns: pd.Index | None = None
    stacked: bool = True

    def aligned(self, rows: pd.Index | None, columns: pd.Index | None) -> "Stack":
        """Put labelled rows and columns in the given orders."""
        stack = self
        if rows is not None and self.rows is not None:
            order = match_labels(self.rows, rows, "row")
            if order is not None:
                stack = replace(stack, values=stack.values[:, order], rows=rows)
        if columns is not None and self.columns is not None:
            order = match_labels(self.columns, columns, "column")
            if order is not None:
                stack = replace(stack, values=stack.values[..., order], columns=columns)
        return stack


def match_labels(labels: pd.Index, wanted: pd.Index, kind: str) -> Array | None:
    """Return the positions of `wanted` in `labels`, or None if they are in order."""
    if labels.equals(wanted):
        return None
    # pandas reads a header as text and the same labels in a column as numbers.
    if labels.inferred_type != wanted.inferred_type:
        labels, wanted = labels.map(str), wanted.map(str)
    require_unique(labels, kind)
    require_unique(wanted, kind)
    absent = wanted.difference(labels, sort=False).tolist()
    unexpected = labels.difference(wanted, sort=False).tolist()
    if absent or unexpected:
        raise ValueError(
            f"The {kind} labels disagree: {absent[:5]} are missing and "
            f"{unexpected[:5]} are unexpected. Use the same labels throughout, with "
            "NaN for cells that were not observed, or pass plain arrays."
        )
    return labels.get_indexer(wanted)


def rows_by_label(value: Any, labels: pd.Index | None, kind: str) -> Any:
    """Put a pandas object's rows in the order of `labels`; leave others as they are."""
    if not isinstance(value, pd.DataFrame | pd.Series) or labels is None:
        return value
    order = match_labels(value.index, labels, kind)
    return value if order is None else value.iloc[order]


def rows_if_labelled(value: Any, names: pd.Index, kind: str) -> Any:
    """Do as `rows_by_label`, unless either side is merely numbered."""
    numbered = isinstance(getattr(value, "index", None), pd.RangeIndex)
    if numbered or names.equals(pd.RangeIndex(len(names))):
        return value
    return rows_by_label(value, names, kind)


def require_unique(labels: pd.Index | None, kind: str) -> None:
    if labels is not None and not labels.is_unique:
        repeated = labels[labels.duplicated()].unique().tolist()
        raise ValueError(f"The {kind} labels {repeated[:5]} repeat. Make them unique.")


def labels_or_positions(labels: pd.Index | None, count: int) -> pd.Index:
    return pd.RangeIndex(count) if labels is None else labels


def split_subjects(X: Any) -> tuple[list[Any], pd.Index | None] | None:
    """Return the members and labels of a dict or list of matrices, else None."""
    if isinstance(X, Mapping) and not sparse.issparse(X):
        if not X:
            raise ValueError("X is an empty dict. Pass one matrix per subject.")
        return list(X.values()), pd.Index(list(X), tupleize_cols=False)
    if isinstance(X, list | tuple) and X and np.ndim(X[0]) == 2:
        return list(X), None
    return None


def as_floats(X: Any) -> Array:
    """Convert a 2-D or 3-D container to floats, with NaN for masked entries."""
    if sparse.issparse(X):
        raise TypeError("Sparse input is not supported here. Pass X.toarray().")
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    if type(X) is np.ndarray and X.dtype == np.float64 and X.ndim in (2, 3) and X.size:
        return X
    if isinstance(X, pd.DataFrame) and any(kind == "O" for kind in _kinds(X)):
        try:
            X = X.astype(object).where(X.notna(), np.nan).astype(float)
        except ValueError as error:
            raise ValueError(
                f"The matrix holds text ({error}). Move labels to the index with "
                "set_index, and pass a long table through as_cells."
            ) from error
    values = check_array(X, dtype=np.float64, ensure_all_finite=False, allow_nd=True)
    if values.ndim > 3 or not values.size:
        raise ValueError(
            f"Expected a matrix or a stack of matrices, but got shape {values.shape}."
        )
    return values


def _kinds(frame: pd.DataFrame) -> set[str]:
    return {dtype.kind for dtype in frame.dtypes}


def read_stack(X: Any) -> Stack:
    """Read an array, masked array or DataFrame, or a list or dict of them.

    Labelled matrices are aligned with the first by label. Infinities are left for
    `reject_infinities`, since a weight of 0 may yet remove them.
    """
    members = split_subjects(X)
    if members is not None:
        return _join([read_stack(member) for member in members[0]], members[1])
    values = as_floats(X)
    if values.ndim == 3:
        return Stack(values)
    if isinstance(X, pd.DataFrame):
        return Stack(values[None], None, X.index, X.columns, stacked=False)
    return Stack(values[None], stacked=False)


def _join(stacks: Sequence[Stack], subjects: pd.Index | None) -> Stack:
    first = next((stack for stack in stacks if stack.rows is not None), stacks[0])
    stacks = [stack.aligned(first.rows, first.columns) for stack in stacks]
    shapes = {stack.values.shape[1:] for stack in stacks}
    if len(shapes) > 1 or any(stack.stacked for stack in stacks):
        raise ValueError(
            f"Each subject needs one matrix of the same shape, not {sorted(shapes)}."
            " Fill the cells that a subject lacks with NaN."
        )
    values = np.concatenate([stack.values for stack in stacks])
    return Stack(values, subjects, first.rows, first.columns)


def apply_weights(
    stack: Stack, cell_weight: Any, diagonal: bool = False
) -> tuple[Stack, Array | None]:
    """Align the weights with the data; cells of weight 0 become missing."""
    if cell_weight is None:
        return stack, None
    given = read_stack(cell_weight).aligned(stack.rows, stack.columns)
    weights, shape = given.values, stack.values.shape
    if given.subjects is not None and stack.subjects is not None:
        order = match_labels(given.subjects, stack.subjects, "subject")
        weights = weights if order is None else weights[order]
    if weights.shape[1:] != shape[1:] or len(weights) not in (1, shape[0]):
        raise ValueError(
            f"cell_weight has shape {weights.shape[1 - given.stacked :]}, but the "
            f"cells have shape {shape[1 - stack.stacked :]}. Cross-validation slices "
            "it by rows only: there, pass the data as cells, with a weight for each."
        )
    weights = np.where(np.isnan(stack.values), 0.0, weights)
    if not diagonal:  # it is not fitted, and may well be weighted by 1 / 0
        np.einsum("kii->ki", weights)[:] = 0
    weights = check_weights(weights)
    return replace(stack, values=np.where(weights > 0, stack.values, np.nan)), weights


def check_weights(weights: Array) -> Array:
    """Validate cell weights, and scale them to a largest of 1."""
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            "cell_weight must be finite and non-negative. Use 0 to leave a cell out."
        )
    if not weights.any():
        raise ValueError("cell_weight is 0 for every observed cell: nothing to fit.")
    return weights / weights.max()


def reject_infinities(values: Array) -> None:
    if np.isinf(values).any():
        raise ValueError(
            "The data contain infinity. Replace it with NaN to treat the cell as "
            "missing, or with a large finite value."
        )
