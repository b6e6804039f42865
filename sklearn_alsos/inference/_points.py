"""The labelled points of any fitted map, and the tables that describe them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._inputs.frames import is_text, row_labels, to_pandas, with_row_labels
from .._inputs.labels import Labels, is_default, share_labels
from .._inputs.table import as_variables, match_rows
from .._inputs.times import Clock
from .._protocol import CellEstimator, QuantifyingEstimator, final_estimator
from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning


@dataclass(frozen=True)
class Points:
    """`values` has shape (n, r), with NaN for a row that has no place."""

    values: Array
    labels: Labels

    @property
    def placed(self) -> Array:
        return ~np.isnan(self.values.sum(axis=1))

    @property
    def axes(self) -> pd.Index:
        return pd.RangeIndex(1, self.values.shape[1] + 1, name="dimension")


def maps_of(estimator: Any, X: Any = None) -> list[Points]:
    """Return the objects of a fit, and then a joint map's rows; or the rows of `X`."""
    model = final_estimator(estimator)
    if not (
        isinstance(model, CellEstimator | QuantifyingEstimator)
        and hasattr(model, "transform")
    ):
        raise TypeError(
            "Pass a fitted ALSCAL, SUMSCAL, Unfolding, ALSCOMP3, PRINCALS, HOMALS, "
            f"FACTALS or CANALS, not {type(model).__name__}."
        )
    check_is_fitted(model)
    if X is not None:
        return [_transformed(estimator, model, X)]
    if not isinstance(model, CellEstimator):
        raise TypeError(
            f"{type(model).__name__} keeps no scores. Pass its table as X; or, where "
            "coordinates are taken, the result of its transform."
        )
    fitted = model._fitted_map()
    rows, objects = np.split(fitted.points, [fitted.offset])
    maps = [Points(objects, fitted.columns)]
    return [*maps, Points(rows, fitted.rows)] if fitted.offset else maps


def _transformed(estimator: Any, model: Any, X: Any) -> Points:
    # A pipeline's earlier steps must give what they gave in the fit.
    in_pipeline = isinstance(getattr(estimator, "best_estimator_", estimator), Pipeline)
    with config_context(transform_output=None if in_pipeline else "pandas"):
        scores = estimator.transform(X)
    values = np.array(scores, dtype=float)
    labelled = to_pandas(
        X if in_pipeline or not isinstance(scores, pd.DataFrame) else scores
    )
    has_rows = isinstance(labelled, pd.DataFrame) and len(labelled) == len(values)
    is_table = isinstance(model, QuantifyingEstimator) and not in_pipeline
    if is_table and getattr(model, "missing", None) == "passive":
        # A row without any answer is put at the centre, for want of another place.
        values[pd.DataFrame(as_variables(X)).isna().all(axis=1).to_numpy()] = np.nan
    return Points(values, row_labels(labelled) if has_rows else None)


def warn_if_labels_were_lost(estimator: Any, own: Labels, other: Labels) -> None:
    """The steps of a pipeline hand on plain arrays, unless they are told not to."""
    is_pipeline = isinstance(getattr(estimator, "best_estimator_", estimator), Pipeline)
    if is_pipeline and own is None and not is_default(other):
        warn(
            "The pipeline's map has no labels, so its points are matched by position. "
            "To match them by label, call its set_output(transform='pandas') before "
            "the fit. If position is right, pass the other rows without labels.",
            DataWarning,
        )


def described(
    estimator: Any, table: Any, X: Any, name: str
) -> tuple[Points, pd.DataFrame]:
    """Return the points that a `table` is about, and its rows in their order."""
    table = as_variables(table)
    if isinstance(table, pd.DataFrame):
        table = with_row_labels(table)
    labels = None if isinstance(table, np.ndarray) else row_labels(table)

    def suits(points: Points) -> bool:
        if labels is None or points.labels is None or is_default(labels):
            return len(table) == len(points.values)
        return share_labels(labels, points.labels) and len(table) == len(points.values)

    if np.ndim(table) not in (1, 2):
        raise ValueError(
            f"`{name}` needs a row for each point. Pass a table or a column."
        )
    maps = maps_of(estimator, X)
    points = next(filter(suits, maps), maps[0])
    warn_if_labels_were_lost(estimator, points.labels, labels)
    matched = pd.DataFrame(match_rows(table, points.labels, f"`{name}` row"))
    if len(matched) != len(points.values):
        raise ValueError(
            f"`{name}` has {len(matched)} rows. Pass one row for each of the "
            f"{len(points.values)} objects."
        )
    return points, matched.infer_objects()


def groups_of_column(column: pd.Series) -> tuple[Array, pd.Index] | None:
    """Return each row's category or -1, and their names; None for numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_unused_categories()
        return column.cat.codes.to_numpy(), column.cat.categories
    if not is_text(column) or Clock.of(column) is not None:
        return None
    codes, names = pd.factorize(column)
    numbers = pd.to_numeric(names.to_numpy(object), errors="coerce")
    if 2 * np.count_nonzero(numbers % 1 > 0) > len(names):
        raise ValueError(
            f"{column.name!r} holds numbers as text: {names[:3].tolist()}. "
            "Convert it with pd.to_numeric(errors='coerce'), or make it a Categorical."
        )
    order = np.argsort(names.map(str), kind="stable")
    return np.append(np.argsort(order), -1)[codes], names[order]
