"""Tables of variables, which may hold text, categories and missing values."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array


def read_table(X: Any, name: str = "X") -> pd.DataFrame:
    """Return a DataFrame; only `y` may be a single variable."""
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    if name == "y" and np.asarray(X).ndim == 1:
        X = (
            pd.DataFrame(X)
            if isinstance(X, pd.Series | pd.Categorical)
            else np.asarray(X)[:, None]
        )
    if isinstance(X, pd.DataFrame) and X.size:
        if not X.columns.is_unique:
            raise ValueError(f"Column names repeat in {name}. Make them unique.")
        return X
    if isinstance(X, list | tuple | np.ndarray):
        values = np.asarray(X)
        text = values.dtype.kind in "US" or (
            values.dtype == object and any(isinstance(v, str) for v in values.flat)
        )
        if text and values.ndim == 2:
            return pd.DataFrame(np.array(X, dtype=object)).infer_objects()
    return pd.DataFrame(
        check_array(X, dtype=np.float64, ensure_all_finite="allow-nan", input_name=name)
    )
