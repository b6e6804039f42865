"""Arrays, nested lists and pandas objects as plain arrays of floats."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from .._typing import Array
from .faults import refuse_entries
from .frames import is_text, to_pandas


def as_floats(X: Any, name: str = "X") -> Array:
    """Convert a dense container of any shape, with NaN for whatever is missing.

    The result may be the caller's own array, so it must not be written to.
    """
    if type(X) is np.ndarray and X.dtype == np.float64:
        return X
    X = to_pandas(X)
    if isinstance(X, pd.DataFrame):
        return _frame_floats(X, name)
    if isinstance(X, pd.Series) and X.dtype == np.float64:
        return X.to_numpy()
    if isinstance(X, pd.Series | pd.Categorical):
        return _frame_floats(pd.DataFrame(X), name)[:, 0]
    values = unmasked(X)
    if values.dtype.kind == "c":
        check_array(values.reshape(-1, 1))  # raises scikit-learn's usual error
    if values.dtype.kind in "mM":
        return np.where(np.isnat(values), np.nan, values.astype(float))
    if values.dtype == object:
        values = np.where(pd.isna(values), np.nan, values)
    try:
        return values.astype(float, copy=False)
    except ValueError as error:
        raise ValueError(f"{name} must hold numbers here: {error}") from error


def unmasked(X: Any) -> Array:
    """Return a plain array with NaN for masked entries. Text stays apart from NaN."""
    if isinstance(X, list | tuple) and any(np.ma.isMaskedArray(part) for part in X):
        X = np.ma.array(X)
    if np.ma.isMaskedArray(X):
        kind = float if X.dtype.kind in "biuf" else object
        return np.where(np.ma.getmaskarray(X), np.nan, np.asarray(X).astype(kind))
    values = np.asarray(X)
    # NumPy turns the numbers and NaN in a list into text if any entry is text.
    return np.array(X, dtype=object) if values.dtype.kind in "US" else values


def _frame_floats(frame: pd.DataFrame, name: str) -> Array:
    dtypes = set(frame.dtypes)
    if all(dtype.kind in "biuf" for dtype in dtypes):
        if all(isinstance(dtype, np.dtype) for dtype in dtypes):
            return frame.to_numpy(dtype=float)
        return frame.to_numpy(dtype=float, na_value=np.nan)
    if {dtype.kind for dtype in dtypes} in ({"m"}, {"M"}):
        # Durations, or dates, are counted in the finest unit that any column has.
        times = [column.to_numpy(column.dtype.base) for _, column in frame.items()]
        return as_floats(np.column_stack(times), name)
    if len(dtypes) == 1 and _is_rating_scale(frame.iloc[:, 0]):
        codes = np.column_stack([column.cat.codes for _, column in frame.items()])
        return np.where(codes < 0, np.nan, codes + 1.0)
    columns = []
    for label, column in frame.items():
        try:
            columns.append(as_floats(column.to_numpy(dtype=object)))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{name} must hold numbers here, but column {label!r} holds text or "
                f"other values ({error.__cause__ or error}). Remove it or, if it "
                "labels the rows, move it to the index with set_index; a polars or "
                "Arrow frame may keep one text column of distinct row labels. Pass a "
                "long table through as_cells."
            ) from error
    return np.column_stack(columns)


def _is_rating_scale(column: pd.Series) -> bool:
    """Whether a column holds ordered categories that stand for their ranks.

    Categories that are numbers in rising order stand for themselves, even as text.
    """
    if not (getattr(column.dtype, "ordered", False) and is_text(column)):
        return False
    numbers = pd.to_numeric(column.dtype.categories.astype(object), errors="coerce")
    return numbers.hasnans or not numbers.is_monotonic_increasing


def source_dtype(X: Any) -> np.dtype:
    """Return the NumPy type of an array, or of all a frame's columns; else float64."""
    if isinstance(X, pd.DataFrame):
        dtypes = set(X.dtypes)
        dtype = dtypes.pop() if len(dtypes) == 1 else None
    else:
        dtype = getattr(X, "dtype", None)
    dtype = getattr(dtype, "numpy_dtype", dtype)
    return dtype if isinstance(dtype, np.dtype) else np.dtype(float)


def reject_infinities(values: Array) -> None:
    """Refuse infinite observations."""
    refuse_entries(
        np.isinf(values),
        "The data contain infinity",
        "Replace it with NaN to treat the cell as missing, or with a large finite "
        "value.",
    )
