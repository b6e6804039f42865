"""The labelled tables in which the estimators present their results."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from ..._typing import Array


def by_variable(
    tables: Mapping[Hashable, pd.Series | pd.DataFrame], title: str
) -> pd.DataFrame:
    """Stack one table per variable; a Series becomes a column named `title`."""
    frames = [
        table.to_frame(title) if isinstance(table, pd.Series) else table
        for table in tables.values()
    ]
    return pd.concat(frames, keys=list(tables), names=["variable", "category"])


def by_dimension(values: Array, index: Sequence[Hashable] | pd.Index) -> pd.DataFrame:
    """Label an array of shape (n_rows, n_components); dimensions count from 1."""
    return pd.DataFrame(values, index, _dimensions(values.shape[1]))


def one_per_dimension(values: Array, title: str) -> pd.DataFrame:
    """Label an array of shape (n_components,), as a column named `title`."""
    return pd.DataFrame({title: values}, _dimensions(len(values)))


def _dimensions(count: int) -> pd.RangeIndex:
    return pd.RangeIndex(1, count + 1, name="dimension")
