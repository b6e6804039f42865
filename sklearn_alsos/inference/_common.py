"""Refitting an estimator to altered data, and aligning the results."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._fitting.memory import require_memory
from .._fitting.restarts import run_all
from .._protocol import CellEstimator
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning


@dataclass(frozen=True)
class Study:
    """An estimator for plain stacks, with its data as one."""

    estimator: Any
    values: Array
    all_names: pd.Index
    column_names: pd.Index
    square: bool
    symmetric: bool

    @classmethod
    def of(cls, estimator: Any, X: Any) -> "Study":
        if not isinstance(estimator, CellEstimator):
            raise TypeError(
                "Pass ALSCAL, SUMSCAL, Unfolding or ALSCOMP3. From a pipeline, pass "
                "its last step, with the data that the earlier steps give."
            )
        params = cast(Any, estimator).get_params()
        if isinstance(params["level"], list | tuple | dict) or not isinstance(
            params.get("init", ""), str
        ):
            raise ValueError(
                "Levels per partition and given values belong to particular subjects "
                "and objects. Use one level, and a named `init`."
            )
        data = estimator._proximities(X)
        require_memory(32.0 * data.n_cells, "Resampling", "Use fewer objects.")
        values = data.block(slice(None)).copy()
        if data.diagonal is not None:
            np.einsum("kii->ki", values)[:] = data.diagonal
        return cls(
            estimator._with_metric("precomputed"),
            values,
            data.point_names(),
            data.names(2),
            data.square,
            data.symmetric,
        )

    def fit(self, values: Array, **params: Any) -> Any:
        return clone(self.estimator).set_params(verbose=0, **params).fit(values)

    def names(self, points: Array) -> pd.Index:
        """Label a map, which shows either everything or only the columns."""
        whole = len(points) == len(self.all_names)
        return self.all_names if whole else self.column_names

    def original(self) -> Any:
        return clone(self.estimator).fit(self.values)

    def align(self, target: Array, points: Array) -> Array:
        """Move `points` towards `target` as far as the model leaves them free."""
        return self.estimator._align(target, points)


def refit_all(
    task: Callable[[int], Any], keys: Sequence[int], n_jobs: int | None
) -> list[Any]:
    """Run the refits, and sum up their doubts about the solutions in one warning."""
    results, doubts = zip(*run_all(partial(_recorded, task), keys, n_jobs), strict=True)
    if found := [doubt for doubt in doubts if doubt]:
        warn(f"{len(found)} of {len(keys)} refits warned: {found[0]}", type(found[0]))
    return list(results)


def _recorded(task: Callable[[int], Any], key: int) -> tuple[Any, Warning | None]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = task(key)
    messages = (entry.message for entry in caught or ())
    return result, next(
        (m for m in messages if isinstance(m, ConvergenceWarning | DegeneracyWarning)),
        None,
    )


def points_of(fitted: Any) -> Array:
    """Return the map: the objects, rows and items together, or the column loadings."""
    return fitted._fitted_map().points


def loss_of(fitted: Any) -> float:
    return fitted._fitted_map().loss
