"""Refitting an estimator to altered data, and aligning the results."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._fitting.memory import require_memory
from .._fitting.restarts import run_all
from .._inputs.reading import read_three_way_data
from .._typing import Array
from .._warnings import warn
from ..components import ALSCOMP3
from ..distance._base import DistanceEstimator, with_metric
from ..exceptions import DegeneracyWarning
from ..metrics import match_columns, procrustes_align


@dataclass(frozen=True)
class Study:
    """An estimator for plain stacks, with its data as one."""

    estimator: Any
    values: Array
    names: pd.Index
    square: bool
    symmetric: bool

    @classmethod
    def of(cls, estimator: Any, X: Any) -> "Study":
        if not isinstance(estimator, DistanceEstimator | ALSCOMP3):
            raise TypeError(
                "Pass ALSCAL, SUMSCAL, Unfolding or ALSCOMP3. From a pipeline, pass "
                "its last step, with the data that the earlier steps give."
            )
        params = estimator.get_params()
        if isinstance(params["level"], list | tuple | dict) or not isinstance(
            params.get("init", ""), str
        ):
            raise ValueError(
                "Levels per partition and given values belong to particular subjects "
                "and objects. Use one level, and a named `init`."
            )
        if isinstance(estimator, ALSCOMP3):
            data = read_three_way_data(X, None, estimator.matrix_shape)
            names = data.names(2)
        else:
            data = estimator._read(X)
            names = data.point_names()
        require_memory(32.0 * data.n_cells, "Resampling", "Use fewer objects.")
        values = data.block(slice(None)).copy()
        if data.diagonal is not None:
            np.einsum("kii->ki", values)[:] = data.diagonal
        return cls(
            with_metric(estimator, "precomputed"),
            values,
            names,
            data.square,
            data.symmetric,
        )

    def fit(self, values: Array, **params: Any) -> Any:
        return clone(self.estimator).set_params(verbose=0, **params).fit(values)

    def original(self) -> Any:
        return clone(self.estimator).fit(self.values)

    def align(self, target: Array, points: Array) -> Array:
        """Move `points` towards `target` as far as the model leaves them free."""
        model = getattr(self.estimator, "model", "weighted")
        loadings = isinstance(self.estimator, ALSCOMP3)
        if model == "weighted" and loadings:
            order, signs = match_columns(target, points)
            return points[:, order] * signs
        if loadings or model == "generalized":
            design = np.column_stack([points, np.full(len(points), not loadings)])
            return design @ np.linalg.lstsq(design, target, rcond=None)[0]
        return procrustes_align(target, points, rotate=model == "euclidean")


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
    if isinstance(fitted, ALSCOMP3):
        return fitted.column_loadings_
    points = fitted.embedding_
    return np.vstack([points, getattr(fitted, "column_embedding_", points[:0])])


def loss_of(fitted: Any) -> float:
    return (
        fitted.stress_
        if isinstance(fitted, ALSCOMP3)
        else float(fitted.sstress_history_[-1])
    )
