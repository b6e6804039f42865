"""Data frames and series of any library, as pandas objects with the same meaning.

Columns are converted one by one through narwhals, so that polars needs no pyarrow.
Neither library is imported here: whoever passes their objects has done that.
"""

import re
import sys
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .labels import Labels, same_labels

_NEVER_FRAMES = (np.ndarray, list, tuple, dict, type(None))
#: The columns in which Arrow keeps the levels of a pandas index that have no name.
_UNNAMED_LEVEL = re.compile(r"__index_level_\d+__")
#: A table with these columns is a long one, even if some of them were an index once.
_LONG_NAMES = frozenset(["row", "col", "value"])
#: What `pandas.api.types.infer_dtype` calls a column of Python numbers.
_NUMBER_KINDS = frozenset(
    ["integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty"]
)


def to_pandas(X: Any) -> Any:
    """Return a frame or series as a pandas one, and other array-likes as arrays."""
    if isinstance(X, _NEVER_FRAMES) or sparse.issparse(X):
        return X
    if isinstance(X, pd.DataFrame | pd.Series):
        return _without_arrow_types(X)
    wrapped = nw.from_native(_whole_arrow(X), pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.Series):
        series = pd.Series(_column_values(wrapped), name=wrapped.name or None)
        series.attrs["has_index"] = False
        return series
    if not isinstance(wrapped, nw.DataFrame):
        of_pandas = isinstance(X, pd.Index | pd.api.extensions.ExtensionArray)
        return np.asarray(X) if hasattr(X, "__array__") and not of_pandas else X
    frame = pd.DataFrame(
        {name: _column_values(wrapped.get_column(name)) for name in wrapped.columns}
    )
    levels = _index_columns(wrapped)
    if levels:
        names = [None if _UNNAMED_LEVEL.fullmatch(name) else name for name in levels]
        return frame.set_index(levels).rename_axis(names)
    frame.attrs["has_index"] = False
    return frame


def _index_columns(frame: nw.DataFrame[Any]) -> list[str]:
    """Return the columns that were a pandas index before the frame went to Arrow."""
    columns = frame.columns
    levels = [name for name in columns if _UNNAMED_LEVEL.fullmatch(str(name))]
    if frame.implementation.is_pyarrow():
        recorded = frame.to_native().schema.pandas_metadata or {}
        # A range is recorded without a column, and does not follow a sort or filter.
        named = [name for name in recorded.get("index_columns", ()) if name in columns]
        if not _LONG_NAMES.issubset(columns):
            levels = named or levels
    return levels if len(levels) < len(columns) else []


def row_labels(frame: pd.DataFrame | pd.Series) -> Labels:
    """Return the index of a result of `to_pandas`, or None if the original had none."""
    return frame.index if frame.attrs.get("has_index", True) else None


def with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Make an index of the column that stands in for one in polars and Arrow.

    That is a first column which lists the names of the others, or the only column
    of text, if its values are all different and are not numbers.
    """
    if row_labels(frame) is not None or frame.shape[1] < 2:
        return frame
    if same_labels(pd.Index(frame.iloc[:, 0]), frame.columns[1:]):
        name = frame.columns[0]
    else:
        texts = [
            name
            for name, column in frame.items()
            if is_text(column) and column.dtype.kind != "m"
        ]
        if len(texts) != 1 or not _are_names(frame[texts[0]]):
            return frame
        name = texts[0]
    labels = pd.Index(frame[name].tolist())
    labelled = frame.drop(columns=name).set_axis(labels)
    labelled.attrs = {}
    return labelled


def _are_names(column: pd.Series) -> bool:
    if column.dtype.kind in "mM":
        return False
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    return column.is_unique and column.notna().all() and numbers.isna().any()


def is_text(column: pd.Series) -> bool:
    """Whether a column holds labels; an ordered categorical's order must be kept."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = column.dtype.categories
        numerical = categories.dtype.kind in "biuf"
        return not (numerical and categories.is_monotonic_increasing)
    if column.dtype.kind in "biuf":
        return False
    return pd.api.types.infer_dtype(column.dropna()) not in _NUMBER_KINDS


def _whole_arrow(X: Any) -> Any:
    """Wrap Arrow's single chunks in the table or chunked array that narwhals reads."""
    arrow = sys.modules.get("pyarrow")
    if arrow is not None and isinstance(X, arrow.RecordBatch):
        return arrow.Table.from_batches([X])
    if arrow is not None and isinstance(X, arrow.Array):
        return arrow.chunked_array([X])
    return X


def _without_arrow_types(X: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """Read pandas columns with Arrow's types as Arrow's own columns are read."""
    if isinstance(X, pd.Series):
        if not isinstance(X.dtype, pd.ArrowDtype):
            return X
        chunks = nw.from_native(X.array.__arrow_array__(), series_only=True)
        return pd.Series(_column_values(chunks), X.index, name=X.name)
    backed = [j for j, kind in enumerate(X.dtypes) if isinstance(kind, pd.ArrowDtype)]
    if backed:
        X = X.copy(deep=False)
    for j in backed:
        X.isetitem(j, _without_arrow_types(X.iloc[:, j]).array)
    return X


def _column_values(column: nw.Series) -> Array | pd.api.extensions.ExtensionArray:
    """Return the values of a column, in the pandas type that says the same."""
    dtype = column.dtype
    if dtype in (nw.Int128, nw.UInt128):  # NumPy has no such integers
        return column.cast(nw.Float64).to_numpy()
    if dtype.is_integer() or dtype.is_float() or dtype.is_temporal():
        return column.to_numpy()
    if dtype == nw.Boolean:
        if column.null_count():
            return pd.array(column.to_list(), dtype="boolean")
        return column.to_numpy()
    if dtype == nw.Categorical or dtype == nw.Enum:
        return _categorical(column)
    if dtype.is_nested():
        raise TypeError(
            f"Column {column.name!r} holds nested values ({dtype}). Give each of its "
            "parts a column of its own."
        )
    values = np.array(column.to_list(), dtype=object)
    if dtype == nw.Decimal or column.null_count() == len(column):
        return values.astype(float)
    return values


def _categorical(column: nw.Series) -> pd.Categorical:
    """Keep the order of a polars Enum or an Arrow dictionary; others have none."""
    values = column.to_list()
    if isinstance(column.dtype, nw.Enum):
        return pd.Categorical(values, list(column.dtype.categories), ordered=True)
    if not column.implementation.is_pyarrow():
        return pd.Categorical(values)
    chunks = column.to_native().unify_dictionaries()
    listed = chunks.chunk(0).dictionary.to_pylist() if chunks.num_chunks else []
    categories = pd.Index(listed).dropna().unique()
    return pd.Categorical(values, categories, ordered=chunks.type.ordered)
