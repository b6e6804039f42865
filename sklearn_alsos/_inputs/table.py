"""Tables and single variables, which may hold text, categories and missing values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from .._typing import Array
from .arrays import as_floats, source_dtype, unmasked
from .frames import row_labels, to_pandas, with_row_labels
from .labels import Labels, complete_rows, order_like, warn_if_reordered
from .rounding import is_constant, rounding_of

#: Single precision is kept, so that its rounding can be told from data.
_FLOATS = [np.float64, np.float32]


def as_variables(X: Any) -> pd.DataFrame | pd.Series | Array:
    """Return a pandas object if `X` has names or types per column, else an array.

    Masked entries become NaN, and the absent entries of a sparse matrix 0.
    """
    X = to_pandas(X)
    if isinstance(X, pd.DataFrame | pd.Series):
        return X
    if isinstance(X, pd.Index | pd.api.extensions.ExtensionArray):
        return to_pandas(pd.Series(X))
    if sparse.issparse(X):
        return X.toarray()
    if isinstance(X, Mapping) or (isinstance(X, np.ndarray) and X.dtype.names):
        return pd.DataFrame(X)
    return unmasked(X)


def match_rows(X: Any, labels: Labels, kind: str, partial: bool = False) -> Any:
    """Read values that go with the objects or subjects, and put them in their order.

    With `partial`, a frame may hold only some of the labels; the rest become NaN.
    """
    X = as_variables(X)
    if isinstance(X, pd.DataFrame):
        X = with_row_labels(X)
    if isinstance(X, np.ndarray) or row_labels(X) is None:
        return X
    if partial:
        X = complete_rows(X, labels)
    order = order_like(X.index, labels, kind)
    return X if order is None else X.iloc[order]


def check_row_order(X: Any, **companions: Any) -> None:
    """Warn of pandas arguments that go by position, if their labels say otherwise."""
    if not isinstance(X, pd.DataFrame | pd.Series):
        return
    for name, given in companions.items():
        if isinstance(given, pd.DataFrame | pd.Series):
            warn_if_reordered(row_labels(given), row_labels(X), name)


def as_table(X: Any, name: str = "X") -> pd.DataFrame:
    """Return a DataFrame; only `y` may be a single variable."""
    X = as_variables(X)
    if name == "y" and X.ndim == 1:
        X = X.to_frame() if isinstance(X, pd.Series) else X[:, None]
    if isinstance(X, pd.DataFrame) and X.size:
        if not X.columns.is_unique:
            raise ValueError(f"Column names repeat in {name}. Make them unique.")
        return X
    if isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2:
        if any(isinstance(value, str) for value in X.flat):
            return pd.DataFrame(X).infer_objects()
        X = np.where(pd.isna(X), np.nan, X)
    return pd.DataFrame(
        check_array(X, dtype=_FLOATS, ensure_all_finite="allow-nan", input_name=name)
    )


def as_column(X: Any) -> pd.Series:
    """Return one variable, given in the shape (n,) or (n, 1)."""
    X = as_variables(X)
    if X.ndim == 0 or X.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"A scaler takes one variable, but got shape {X.shape}. For matrices and "
            "tables use PartitionedScaler."
        )
    if isinstance(X, pd.Series):
        return X
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, 0]
    return pd.Series(X.ravel())


def as_numbers(column: pd.Series, name: str) -> Array:
    """Return a copy of a column as floats, with NaN where missing."""
    if column.dtype.kind == "c":
        raise ValueError("Complex data not supported. Pass real numbers.")
    try:
        if column.dtype == object:
            values = as_floats(column.to_numpy(), name)
        else:
            values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        reason = error.__cause__ or error
        raise ValueError(f"{name} must hold numbers here: {reason}") from error
    if np.isinf(values).any():
        raise ValueError(f"{name} contains infinity. Use NaN for a missing value.")
    return values


def encode(column: pd.Series, labels: pd.Index | None) -> Array:
    """Return numbers, or codes for labels: NaN where missing, -1 where unknown."""
    if labels is None:
        return as_numbers(column, "X")
    return np.where(column.isna(), np.nan, labels.get_indexer(column.astype(object)))


def encode_training(column: pd.Series, labels: pd.Index | None) -> Array:
    """Do as `encode`; measurements that differ only by rounding become equal.

    Whole numbers are exact, however large: they may be codes.
    """
    values = encode(column, labels)
    rounding = rounding_of(source_dtype(column))
    if len(values) and is_constant(values, rounding) and (values % 1 > 0).any():
        return np.where(np.isnan(values), np.nan, np.nanmax(values))
    return values
