"""What the directions of a map mean, in terms of outside properties."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._fitting.linalg import divide
from .._inputs.table import match_rows
from .._protocol import CellEstimator
from .._typing import Array


def property_fit(estimator: BaseEstimator, properties: Any) -> pd.DataFrame:
    """Regress outside properties of the objects on a fitted map.

    Parameters
    ----------
    estimator : fitted ALSCAL, SUMSCAL, Unfolding or ALSCOMP3
        For the last two, the objects are the columns.
    properties : DataFrame, Series or array of shape (n_objects, n_properties)
        Labelled rows are aligned with the objects. NaN is left out.

    Returns
    -------
    DataFrame
        One row per property: the unit direction in which it rises (columns 1, 2,
        ...), its ``rsq``, and the F test's ``pvalue``.

    See Also
    --------
    sklearn_alsos.plot.MapDisplay : Draws the directions on the map.
    """
    estimator = getattr(estimator, "best_estimator_", estimator)
    check_is_fitted(estimator)
    if not isinstance(estimator, CellEstimator):
        raise TypeError("Pass a fitted ALSCAL, SUMSCAL, Unfolding or ALSCOMP3.")
    fitted = estimator._fitted_map()
    points = fitted.points[fitted.offset :]
    n_objects, n_components = points.shape

    matched = match_rows(properties, fitted.columns, "property's object")
    table = pd.DataFrame(matched).infer_objects()
    if len(table) != n_objects:
        raise ValueError(f"Pass one row for each of the {n_objects} objects.")

    rows = [_regress(column, points) for _, column in table.items()]
    dimensions = range(1, n_components + 1)
    return pd.DataFrame(rows, table.columns, [*dimensions, "rsq", "pvalue"])


def _regress(column: pd.Series, points: Array) -> list[float]:
    """Return the direction's coordinates, R² and the p-value for one property.

    `points` has shape (n_objects, n_components), in the order of `column`.
    """
    name = column.name
    if not pd.api.types.is_numeric_dtype(column):
        raise ValueError(f"{name!r} is not numeric. Code it with pd.get_dummies.")
    values = column.to_numpy(dtype=float, na_value=np.nan)
    known = np.isfinite(values)

    model_df = points.shape[1]
    residual_df = known.sum() - model_df - 1
    if residual_df < 1 or np.ptp(values[known]) == 0:
        raise ValueError(f"{name!r} is constant or has too few values. Remove it.")

    # Centring both sides stands for the intercept.
    x = points[known] - points[known].mean(axis=0)
    y = values[known] - values[known].mean()
    slopes = np.linalg.lstsq(x, y, rcond=None)[0]
    direction = divide(slopes, float(np.linalg.norm(slopes)))
    rsq = min(np.sum((x @ slopes) ** 2) / (y @ y), 1.0)

    # F = (R² / model_df) / ((1 - R²) / residual_df) rises with R², which under the
    # null hypothesis is Beta(model_df / 2, residual_df / 2). In this form the test
    # needs no division, and so holds at R² = 1.
    pvalue = stats.beta.sf(rsq, model_df / 2, residual_df / 2)
    return [*direction, rsq, pvalue]
