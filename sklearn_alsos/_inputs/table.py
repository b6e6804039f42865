"""Tables and single variables, which may hold text, categories and missing values."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, time, timedelta
from numbers import Real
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
from .times import Clock

#: Single precision is kept, so that its rounding can be told from data.
_FLOATS = [np.float64, np.float32]
#: An array with any of these in it is read column by column, and not as numbers.
_LABELS = (str, date, time, timedelta, np.datetime64, np.timedelta64, pd.Period)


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
    """Return a DataFrame, which may share the caller's memory.

    Only `y` may be a single variable.
    """
    X = as_variables(X)
    if name == "y" and X.ndim == 1:
        X = X.to_frame() if isinstance(X, pd.Series) else X[:, None]
    if isinstance(X, pd.DataFrame) and X.size:
        if not X.columns.is_unique:
            raise ValueError(f"Column names repeat in {name}. Make them unique.")
        return X
    if X.ndim == 2 and X.size:
        if X.dtype.kind in "biumM":
            return pd.DataFrame(X, copy=False)
        if X.dtype == object and any(isinstance(value, _LABELS) for value in X.flat):
            return pd.DataFrame(X).infer_objects()
        if X.dtype == object:
            X = np.where(pd.isna(X), np.nan, X)
    X = check_array(X, dtype=_FLOATS, ensure_all_finite="allow-nan", input_name=name)
    return pd.DataFrame(X, copy=False)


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


def encode(column: pd.Series, labels: pd.Index | None, clock: Clock | None) -> Array:
    """Return numbers, or codes for labels: NaN where missing, -1 where unknown."""
    if clock is not None:
        return clock.seconds(column)
    if labels is None:
        return as_numbers(column, "X")
    rows, distinct = pd.factorize(column)
    codes = label_positions(pd.Index(distinct).astype(object), labels)
    return np.append(codes, np.nan)[rows]


def label_positions(values: pd.Index, labels: pd.Index) -> Array:
    """Return the position of each distinct value among `labels`, or -1.

    A file's column of digits is read as text if it has a single word in it. So a
    number that is no label matches the one text that spells it, and the reverse.
    """
    positions = labels.get_indexer(values)
    unknown = np.flatnonzero(positions < 0)
    if not len(unknown):
        return positions
    spellings = defaultdict(list)
    for position, label in enumerate(labels):
        spellings[isinstance(label, str), _spelled_number(label)].append(position)
    for k in unknown:
        number = _spelled_number(values[k])
        matches = spellings.get((not isinstance(values[k], str), number), [])
        if number is not None and len(matches) == 1:
            positions[k] = matches[0]
    return positions


def _spelled_number(value: Any) -> Any:
    """Return the number that a label is or spells, or None. "True" spells 1."""
    if not isinstance(value, str):
        return value if isinstance(value, Real | np.bool_) else None
    for read in (int, float, ["false", "true"].index):
        with suppress(ValueError):
            return read(value.strip().lower())
    return None


def encode_training(
    column: pd.Series, labels: pd.Index | None, clock: Clock | None
) -> Array:
    """Do as `encode`; measurements that differ only by rounding become equal.

    Whole numbers are exact, however large: they may be codes.
    """
    values = encode(column, labels, clock)
    if labels is not None or clock is not None:
        return values
    rounding = rounding_of(source_dtype(column))
    if len(values) and is_constant(values, rounding) and (values % 1 > 0).any():
        return np.where(np.isnan(values), np.nan, np.nanmax(values))
    return values


def read_row_weights(sample_weight: Any, rows: pd.Index) -> Array:
    """Return one weight for each of the `rows`, by position; None makes them all 1."""
    if sample_weight is None:
        return np.ones(len(rows))
    weights = as_floats(sample_weight, "sample_weight")
    if weights.ndim == 0:
        weights = np.full(len(rows), weights)
    if weights.shape != (len(rows),):
        raise ValueError(
            f"sample_weight has shape {weights.shape}, but X has {len(rows)} rows. "
            "Give one weight for each."
        )
    faulty = ~np.isfinite(weights) | (weights < 0)
    if faulty.any():
        raise ValueError(
            f"sample_weight is {weights[faulty][0]} in row "
            f"{rows[faulty].tolist()[0]!r}, but weights must be finite and not "
            "negative. Use 0 to leave a row out."
        )
    if not weights.any():
        raise ValueError("All sample weights are zero. Give some a positive one.")
    return weights


def are_counts(weights: Array) -> bool:
    """Whether weights are whole numbers, which stand for repeated rows."""
    return bool((weights == weights.round()).all())


def rows_worth(weights: Array) -> float:
    """Return the number of independent rows that weighted ones stand for.

    That is the sum of counts, and for other weights Kish's effective sample size.
    """
    if are_counts(weights):
        return float(weights.sum())
    shares = weights / weights.sum()
    return float(1 / (shares @ shares))
