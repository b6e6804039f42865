"""What a map means, in terms of outside properties of its points."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator

from .._fitting.linalg import divide
from .._inputs.table import as_numbers
from .._inputs.times import Clock
from .._typing import Array
from ._points import NO_EXTENT, described, groups_of_column
from ._shuffling import Shuffler

#: A spread below this share of the values' size is rounding error.
_CONSTANT = 1e-13


def property_fit(
    estimator: BaseEstimator,
    properties: Any,
    *,
    X: Any = None,
    n_permutations: int = 999,
    random_state: int | np.random.RandomState | None = None,
) -> pd.DataFrame:
    """Say how well a fitted map explains outside properties of its points.

    A numerical property is regressed on the map. A categorical one divides the points
    into groups. This is vegan's ``envfit``; for the estimators for tables, the
    properties are supplementary variables.

    Parameters
    ----------
    estimator : a fitted estimator that has a map, or a pipeline or search ending in one
        The points of Unfolding and ALSCOMP3 are the columns. Those of Unfolding are
        the respondents if only they suit `properties`.
    properties : DataFrame, Series or array of shape (n_points, n_properties)
        Labelled rows are aligned with the points. A missing value is left out. Text
        and Categoricals are groups; numbers, flags and times are numerical.
    X : data for the estimator's ``transform``, default=None
        If given, the points are its rows. The estimators for tables need it.
    n_permutations : int, default=999
        The number of shuffles for a categorical property. If the points have no more
        orders than that, all are tried.
    random_state : int, RandomState or None, default=None
        Draws the shuffles. None is a fixed seed.

    Returns
    -------
    DataFrame
        One row per property. A numerical one has the unit direction in which it rises
        (columns 1, 2, ...), its ``rsq``, and the F test's ``pvalue``. Groups have no
        direction, and so NaN there. Their ``rsq`` is the share of the points' sum of
        squares that lies between them, and their ``pvalue`` is from the shuffles.

    See Also
    --------
    weighted_averages : Where the groups lie.
    sklearn_alsos.plot.MapDisplay : Draws the directions on the map.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.inference import property_fit
    >>> X, y = load_iris(return_X_y=True)
    >>> properties = {"petal length": X[:, 2], "species": y.astype(str)}
    >>> property_fit(ALSCAL().fit(X), properties).round(3)
                      1      2    rsq  pvalue
    petal length  0.982 -0.191  0.998   0.000
    species         NaN    NaN  0.882   0.001
    """
    shuffler = Shuffler(n_permutations, random_state)
    points, table = described(estimator, properties, X, "properties")
    size = np.nanmax(np.abs(points.values))
    values = divide(points.values, size)

    rows = []
    for _, column in table[points.placed].items():
        groups = groups_of_column(column)
        if groups is None:
            rows.append(_regress(column, values[points.placed]))
        else:
            rows.append(
                _separate(column.name, groups[0], values[points.placed], shuffler)
            )
    return pd.DataFrame(rows, table.columns, [*points.axes, "rsq", "pvalue"])


def _centred(name: object, points: Array) -> Array:
    """Centre the points that have a property; the map's largest coordinate is 1."""
    centred = points - points.mean(axis=0)
    if np.abs(centred).max() <= _CONSTANT:
        raise ValueError(f"The points that have {name!r} all coincide. Remove it.")
    return centred


def _regress(column: pd.Series, points: Array) -> list[float]:
    """Return the direction's coordinates, R² and the p-value for one property."""
    name = column.name
    clock = Clock.of(column)
    if clock is None:  # an infinity is left out, as a missing value is
        column = column.mask(column.isin([np.inf, -np.inf]))
    values = clock.seconds(column) if clock else as_numbers(column, repr(name))
    known = ~np.isnan(values)
    y = divide(values[known], np.abs(values[known]).max(initial=0))
    too_few = ValueError(f"{name!r} is constant or has too few values. Remove it.")
    if len(y) < 3 or np.ptp(y) <= _CONSTANT:
        raise too_few

    # Centring both sides stands for the intercept.
    x = _centred(name, points[known])
    y -= y.mean()
    slopes, _, model_df, _ = np.linalg.lstsq(x, y, rcond=NO_EXTENT)
    residual_df = len(y) - model_df - 1
    if residual_df < 1:
        raise too_few
    direction = divide(slopes, float(np.linalg.norm(slopes)))
    rsq = min(np.sum((x @ slopes) ** 2) / (y @ y), 1.0)

    # F = (R² / model_df) / ((1 - R²) / residual_df) rises with R², which under the
    # null hypothesis is Beta(model_df / 2, residual_df / 2). In this form the test
    # needs no division, and so holds at R² = 1.
    pvalue = stats.beta.sf(rsq, model_df / 2, residual_df / 2)
    return [*direction, rsq, pvalue]


def _separate(
    name: object, codes: Array, points: Array, shuffler: Shuffler
) -> list[float]:
    """Return no direction, R² and the p-value for one division into groups."""
    known = codes >= 0
    sizes = np.bincount(codes[known])
    if len(sizes) < 2 or sizes.max() < 2:
        fault = "a single group" if len(sizes) < 2 else "a group for every point"
        raise ValueError(f"{name!r} has {fault}, and so explains nothing. Remove it.")
    x = _centred(name, points[known])[np.argsort(codes[known], kind="stable")]
    x /= np.linalg.norm(x)
    starts = np.cumsum(sizes) - sizes

    def between(orders: Array) -> Array:
        sums = np.add.reduceat(x[orders], starts, axis=1)  # (k, n_groups, r)
        return (sums**2).sum(axis=2) @ (1 / sizes)

    rsq = min(between(np.arange(len(x))[None])[0], 1.0)
    return [*np.full(x.shape[1], np.nan), rsq, shuffler.pvalue(between, len(x))]
