"""Refitting an estimator to altered copies of its data."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning

from .._fitting.memory import require_memory
from .._fitting.restarts import run_all
from .._protocol import CellEstimator, FittedMap
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning

Refit = TypeVar("Refit")

#: The stack and one altered copy, with both triangles of each in float64.
_BYTES_PER_CELL = 2 * 2 * 8.0


@dataclass(frozen=True)
class Study:
    """An estimator that takes plain stacks, and its data as one.

    Attributes
    ----------
    estimator : an unfitted clone, which reads its input as precomputed.
    values : shape (n_subjects, n_rows, n_columns), with NaN where missing.
    point_names : the objects; or for rectangular data, the rows and then the columns.
    column_names : the columns alone.
    square : whether rows and columns are the same objects.
    symmetric : whether a pair of objects is one cell.
    """

    estimator: BaseEstimator
    values: Array
    point_names: pd.Index
    column_names: pd.Index
    square: bool
    symmetric: bool

    @classmethod
    def of(cls, estimator: BaseEstimator, X: Any) -> Self:
        """Read `X` as the estimator would, once for all the refits."""
        estimator = getattr(estimator, "best_estimator_", estimator)
        if not isinstance(estimator, CellEstimator):
            raise TypeError(
                "Pass ALSCAL, SUMSCAL, Unfolding or ALSCOMP3. From a pipeline, pass "
                "its last step, with the data that the earlier steps give."
            )
        _require_exchangeable(estimator)
        data = estimator._proximities(X)
        needed = _BYTES_PER_CELL * data.n_cells
        require_memory(needed, "Resampling", "Use fewer objects.")

        values = data.block(slice(None)).copy()
        if data.diagonal is not None:
            # The diagonal is never fitted, but similarities at ratio level are
            # subtracted from their largest value, which usually stands there.
            np.einsum("kii->ki", values)[:] = data.diagonal
        return cls(
            estimator=estimator._with_metric("precomputed"),
            values=values,
            point_names=data.point_names(),
            column_names=data.names(2),
            square=data.square,
            symmetric=data.symmetric,
        )

    def original(self) -> FittedMap:
        """Fit the data as they are."""
        return clone(self.estimator).fit(self.values)._fitted_map()

    def refit(self, values: Array, **params: Any) -> FittedMap:
        """Fit altered data, or under altered parameters, without printing progress."""
        estimator = clone(self.estimator).set_params(verbose=0, **params)
        return estimator.fit(values)._fitted_map()

    def align(self, target: Array, points: Array) -> Array:
        """Move `points` towards `target` as far as the model leaves them free."""
        return self.estimator._align(target, points)

    def names(self, points: Array) -> pd.Index:
        """Label a map, which shows either every point or only the columns."""
        if len(points) == len(self.point_names):
            return self.point_names
        return self.column_names


def _require_exchangeable(estimator: BaseEstimator) -> None:
    """Refuse settings that would not follow their subject or object into a refit."""
    params = estimator.get_params()
    levels_differ = isinstance(params["level"], list | tuple | dict)
    values_given = not isinstance(params.get("init", ""), str)
    if levels_differ or values_given:
        raise ValueError(
            "Levels per partition and given values belong to particular subjects "
            "and objects. Use one level, and a named `init`."
        )


def refit_all(
    task: Callable[[int], Refit], keys: Sequence[int], n_jobs: int | None
) -> list[Refit]:
    """Run the refits, and sum up their doubts about the solutions in one warning."""
    outcomes = run_all(partial(_with_doubt, task), keys, n_jobs)
    doubts = [doubt for _, doubt in outcomes if doubt is not None]
    if doubts:
        first = doubts[0]
        warn(f"{len(doubts)} of {len(keys)} refits warned: {first}", type(first))
    return [result for result, _ in outcomes]


def _with_doubt(task: Callable[[int], Refit], key: int) -> tuple[Refit, Warning | None]:
    """Return a refit, with its first warning about the solution if it gave one.

    The warning travels as a value, because it may arise in another process.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = task(key)
    for entry in caught or ():
        if isinstance(entry.message, ConvergenceWarning | DegeneracyWarning):
            return result, entry.message
    return result, None
