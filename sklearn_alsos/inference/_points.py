"""The labelled points of any fitted map, and the tables that describe them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._inputs.frames import is_text, row_labels, to_pandas, with_row_labels
from .._inputs.labels import (
    Labels,
    is_default,
    labels_or_positions,
    same_labels,
    share_labels,
)
from .._inputs.table import as_variables, match_rows
from .._inputs.times import Clock
from .._protocol import CellEstimator, QuantifyingEstimator, final_estimator
from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning

#: An extent below this share of the map's is rounding error.
NO_EXTENT = 1e-7


@dataclass(frozen=True)
class Points:
    """`values` has shape (n, r), with NaN for a row that has no place."""

    values: Array
    labels: Labels

    @property
    def names(self) -> pd.Index:
        return labels_or_positions(self.labels, len(self.values))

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
        return [_transformed(estimator, X)]
    if not isinstance(model, CellEstimator):
        raise TypeError(
            f"{type(model).__name__} keeps no scores. Pass its table as X; or, to "
            "compare_maps, the pair (estimator, table)."
        )
    fitted = model._fitted_map()
    rows, objects = np.split(fitted.points, [fitted.offset])
    maps = [Points(objects, fitted.columns)]
    return [*maps, Points(rows, fitted.rows)] if fitted.offset else maps


def reaching_the_end(estimator: Any, X: Any) -> Any:
    """Return what the steps of any pipelines make of `X` for their last one."""
    while estimator is not final_estimator(estimator):
        if isinstance(estimator, Pipeline):
            X = estimator[:-1].transform(X) if len(estimator) > 1 else X
            estimator = estimator[-1]
        else:
            estimator = estimator.best_estimator_
    return X


def _transformed(estimator: Any, X: Any) -> Points:
    """Return the rows of `X` on the map, under the labels that they came with."""
    model = final_estimator(estimator)
    table = reaching_the_end(estimator, X)
    with config_context(transform_output="pandas"):
        scores = model.transform(table)
    values = np.array(scores, dtype=float)
    is_table = isinstance(model, QuantifyingEstimator)
    if is_table and getattr(model, "missing", None) == "passive":
        # A row without any answer is put at the centre, for want of another place.
        unanswered = pd.DataFrame(as_variables(table)).isna().all(axis=1)
        values[unanswered.to_numpy()] = np.nan
    if np.isnan(values).all():
        raise ValueError("No row of `X` has any value. Pass rows with answers.")
    keeps_labels = table is X and isinstance(scores, pd.DataFrame)
    labelled = to_pandas(scores if keeps_labels else X)
    has_rows = isinstance(labelled, pd.DataFrame) and len(labelled) == len(values)
    return Points(values, row_labels(labelled) if has_rows else None)


def has_lost_labels(estimator: Any, labels: Labels) -> bool:
    """The steps of a pipeline hand on plain arrays, unless they are told not to."""
    is_pipeline = isinstance(getattr(estimator, "best_estimator_", estimator), Pipeline)
    return is_pipeline and labels is None


def warn_of_lost_labels() -> None:
    """Say how a pipeline can keep its labels."""
    warn(
        "The pipeline's map has no labels, so its points are matched by position. "
        "To match them by label, call its set_output(transform='pandas') before "
        "the fit. If position is right, pass the other rows without labels.",
        DataWarning,
    )


def warn_of_flat_axes(points: Points, whose: str = "The points") -> None:
    """Name the axes along which all points lie at one place."""
    extents = np.ptp(points.values[points.placed], axis=0)
    if flat := points.axes[extents <= NO_EXTENT * extents.max()].tolist():
        warn(
            f"{whose} have no extent along dimension(s) {flat}, which explain "
            "nothing and do not count in the tests. Lower n_components.",
            DataWarning,
        )


def overlaps_numbering(first: Labels, second: Labels) -> bool:
    """Whether one side counts from 0 and the other has only some of those numbers.

    Both may then be parts of one table. A side that counts from 1 is not.
    """
    if first is None or second is None or is_default(first) == is_default(second):
        return False
    other = second if is_default(first) else first
    return (
        other.inferred_type == "integer"
        and share_labels(first, second)
        and not same_labels(first, second)
        and not is_default(other - 1)
    )


def as_rows(table: Any) -> tuple[Any, Labels]:
    """Return a frame, a series or an array, and the labels of its rows."""
    table = list(table) if isinstance(table, Iterator) else table
    if isinstance(table, list) and table and isinstance(table[0], pd.Series | Mapping):
        table = pd.DataFrame(table)
    table = as_variables(table)
    if isinstance(table, pd.DataFrame):
        table = with_row_labels(table)
    return table, None if isinstance(table, np.ndarray) else row_labels(table)


def described(
    estimator: Any, table: Any, X: Any, name: str
) -> tuple[Points, pd.DataFrame]:
    """Return the points that a `table` is about, and its rows in their order."""
    table, labels = as_rows(table)
    if np.ndim(table) not in (1, 2):
        raise ValueError(
            f"`{name}` needs a row for each point. Pass a table or a column."
        )
    maps = maps_of(estimator, X)
    if labels is None and isinstance(table, pd.DataFrame):
        table, labels = _indexed_by_names(table, maps)

    def suits(points: Points) -> bool:
        if labels is None or points.labels is None or is_default(labels):
            return len(table) == len(points.values)
        return share_labels(labels, points.labels) and len(table) == len(points.values)

    points = next(filter(suits, maps), maps[0])
    if has_lost_labels(estimator, points.labels) and not is_default(labels):
        warn_of_lost_labels()
    matched = pd.DataFrame(match_rows(table, points.labels, f"`{name}` row"))
    if len(matched) != len(points.values):
        raise ValueError(
            f"`{name}` has {len(matched)} rows. Pass one row for each of the "
            f"{len(points.values)} objects."
        )
    if overlaps_numbering(labels, points.labels):
        warn(
            f"The rows of `{name}` and the points have only some numbers in common, "
            "and were matched by position. If that is right, pass .to_numpy(); if "
            "not, select the rows with .loc.",
            DataWarning,
        )
    warn_of_flat_axes(points)
    return points, matched.infer_objects()


def _indexed_by_names(
    table: pd.DataFrame, maps: list[Points]
) -> tuple[pd.DataFrame, Labels]:
    """In a frame without an index, find the column that holds the points' names."""
    for name, column in table.items():
        names = pd.Index(column.tolist())
        known = (own.labels for own in maps if own.labels is not None)
        if is_text(column) and any(same_labels(names, own) for own in known):
            indexed = table.drop(columns=[name]).set_axis(names)
            indexed.attrs = {}
            return indexed, names
    return table, None


def groups_of_column(column: pd.Series) -> tuple[Array, pd.Index] | None:
    """Return each row's category or -1, and their names; None for numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_unused_categories()
        return column.cat.codes.to_numpy(), column.cat.categories
    if not is_text(column) or Clock.of(column) is not None:
        return None
    is_blank = column.astype(object).map(lambda own: not str(own).strip())
    codes, names = pd.factorize(column.mask(is_blank))
    numbers = pd.to_numeric(names.to_numpy(object), errors="coerce").astype(float)
    # Whole numbers throughout may well be codes; fractions, or a stray word, are not.
    are_codes = not is_blank.any() and (numbers % 1 == 0).all()
    if 2 * np.count_nonzero(~np.isnan(numbers)) > len(names) and not are_codes:
        raise ValueError(
            f"{column.name!r} holds numbers as text: {names[:3].tolist()}. "
            "Convert it with pd.to_numeric(errors='coerce'), or make it a Categorical."
        )
    order = np.argsort(names.map(str), kind="stable")
    return np.append(np.argsort(order), -1)[codes], names[order]
