"""Species and categories, placed among the points that have them."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from .._inputs.labels import SHOWN, category_index
from .._inputs.table import as_numbers
from .._inputs.times import Clock
from .._typing import Array
from .._warnings import first_few, warn
from ..exceptions import DataWarning
from ._points import described, groups_of_column


def weighted_averages(
    estimator: BaseEstimator, table: Any, *, X: Any = None
) -> pd.DataFrame:
    """Place species, or supplementary categories, on a fitted map.

    A column of abundances lies at the mean of the points, weighted by it. A category
    lies at the centroid of its points. These are vegan's ``wascores`` and the centroids
    of its ``envfit``, without any expansion.

    Parameters
    ----------
    estimator : a fitted estimator that has a map, or a pipeline or search ending in one
        Its points are as for :func:`property_fit`.
    table : DataFrame, Series or array of shape (n_points, n_columns)
        Labelled rows are aligned with the points. A missing value is left out. Numbers
        and flags are abundances; text and Categoricals are categories.
    X : data for the estimator's ``transform``, default=None
        If given, the points are its rows. The estimators for tables need it.

    Returns
    -------
    DataFrame
        A row for each column of `table`, and a column for each dimension. If there are
        categories, the index is (variable, category), with "" for a numerical column.

    Warns
    -----
    DataWarning
        If a column occurs nowhere. Its place is NaN. Also of a single group, and of an
        axis without extent.

    See Also
    --------
    property_fit : How well the map explains a column.

    Examples
    --------
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.inference import weighted_averages
    >>> sites = ALSCAL(1).fit([[0], [1], [5]])
    >>> weighted_averages(sites, {"rush": [3, 1, 0], "heath": [0, 0, 2]})
    dimension     1
    rush      -1.75
    heath      3.00
    """
    points, table = described(estimator, table, X, "table")
    values = points.values[points.placed]
    places = []
    categories: list[pd.Index | None] = []
    for _, column in table[points.placed].items():
        groups = groups_of_column(column)
        if groups is None or not len(groups[1]):
            weights = _abundances(column) if groups is None else np.zeros(len(values))
            places.append(_weighted_mean(values, weights))
            categories.append(None)
            continue
        codes, names = groups
        if len(names) == 1:
            warn(
                f"{column.name!r} has a single group, whose place is merely the centre "
                "of its points. Remove it.",
                DataWarning,
            )
        centroids = pd.DataFrame(values[codes >= 0]).groupby(codes[codes >= 0]).mean()
        places.append(centroids.to_numpy())
        categories.append(names)
    if not places:
        raise ValueError("`table` has no columns. Pass abundances or categories.")

    if absent := table.columns[[np.isnan(own).any() for own in places]].tolist():
        warn(
            f"The columns {first_few(absent, SHOWN)} occur at no point, so their "
            "places are NaN. Remove them.",
            DataWarning,
        )
    index = category_index(table.columns, categories)
    return pd.DataFrame(np.vstack(places), index, points.axes)


def _abundances(column: pd.Series) -> Array:
    name = column.name
    if Clock.of(column) is not None:
        raise ValueError(f"{name!r} holds times. Use property_fit for its direction.")
    weights = np.nan_to_num(as_numbers(column, repr(name)))
    if (weights < 0).any():
        raise ValueError(
            f"{name!r} is negative in row {column.index.tolist()[weights.argmin()]!r}, "
            "so it is no abundance. Use property_fit for its direction."
        )
    return weights


def _weighted_mean(points: Array, weights: Array) -> Array:
    if not weights.any():
        return np.full(points.shape[1], np.nan)
    return np.average(points, axis=0, weights=weights / weights.max())
