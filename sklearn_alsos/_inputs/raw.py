"""Vectors, matrices or stacks of observations of any type, for scaling in parts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from .arrays import as_floats
from .frames import row_labels
from .labels import Labels, order_if_shared
from .stack import split_subjects
from .table import as_variables


@dataclass(frozen=True)
class RawMatrices:
    """Observations that may be text, with the labels of their axes.

    Attributes
    ----------
    values : shape (n,), (n_rows, n_columns) or (n_matrices, n_rows, n_columns).
    dtypes : each column's type, if it is categorical; otherwise None.
    """

    values: Array
    subjects: Labels = None
    rows: Labels = None
    columns: Labels = None
    dtypes: tuple[pd.CategoricalDtype | None, ...] = (None,)

    def part(self, where: tuple[Any, ...]) -> pd.Series:
        """Return the observations at an index, which is ``(..., j)`` for a column."""
        dtypes = self.dtypes
        if where[:1] == (...,) and len(dtypes) > 1:
            dtypes = (dtypes[where[1]],)
        shared = all(dtype == dtypes[0] for dtype in dtypes)
        series = pd.Series(self.values[where].ravel())
        return series.astype(dtypes[0]) if shared and dtypes[0] is not None else series

    def like(self, reference: "RawMatrices") -> Array:
        """Return the values, with each axis that shares its labels in their order."""
        values = self.values
        if values.ndim < 2:
            return values
        for axis, own, wanted, kind in (
            (-3, self.subjects, reference.subjects, "matrix"),
            (-2, self.rows, reference.rows, "row"),
            (-1, self.columns, reference.columns, "column"),
        ):
            order = order_if_shared(own, wanted, kind)
            if order is not None:
                values = values.take(order, axis)
        return values


def read_raw(X: Any) -> RawMatrices:
    """Read a vector, matrix or stack, or a list or dict of matrices."""
    members = split_subjects(X)
    if members is not None:
        parts = [read_raw(member) for member in members[0]]
        shapes = {raw.values.shape for raw in parts}
        if len(shapes) > 1 or parts[0].values.ndim != 2:
            raise ValueError(
                f"A list or dict must hold matrices of one shape, not {sorted(shapes)}."
            )
        values = np.stack([raw.like(parts[0]) for raw in parts])
        return replace(parts[0], values=values, subjects=members[1])
    X = as_variables(X)
    if isinstance(X, pd.Series):
        return RawMatrices(
            _plain(X.to_frame())[:, 0], dtypes=(_if_categorical(X.dtype),)
        )
    if isinstance(X, pd.DataFrame):
        dtypes = tuple(_if_categorical(dtype) for dtype in X.dtypes)
        return RawMatrices(_plain(X), None, row_labels(X), X.columns, dtypes)
    return RawMatrices(X)


def _plain(frame: pd.DataFrame) -> Array:
    """Return the values as they are: as objects, unless all have one NumPy type."""
    dtypes = set(frame.dtypes)
    uniform = len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype)
    return frame.to_numpy() if uniform else frame.astype(object).to_numpy()


def _if_categorical(dtype: Any) -> pd.CategoricalDtype | None:
    return dtype if isinstance(dtype, pd.CategoricalDtype) else None


def numbers_per_cell(given: Any, raw: RawMatrices, name: str) -> Array:
    """Return one number per cell of `raw`, from one per cell or one per row."""
    shape = raw.values.shape
    numbers = as_floats(read_raw(given).like(raw), name)
    if numbers.shape == shape[:-1]:
        numbers = np.broadcast_to(numbers[..., None], shape)
    if numbers.shape != shape:
        raise ValueError(f"{name} must have shape {shape} or {shape[:-1]}, like X.")
    return numbers
