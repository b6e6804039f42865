"""Agreement of a map with other starts, and with outside properties."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import require_count
from .._fitting.linalg import divide
from .._fitting.restarts import draw_seeds
from .._inputs.stack import rows_if_labelled
from .._protocol import CellEstimator
from .._typing import Array
from ..metrics import congruence
from ._common import Study, loss_of, points_of, refit_all


def _restart(study: Study, seed: int) -> tuple[float, Array]:
    fitted = study.fit(study.values, init="random", n_init=1, random_state=seed)
    return loss_of(fitted), points_of(fitted)


def restart_agreement(
    estimator: Any,
    X: Any,
    *,
    n_starts: int = 20,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit from random starts, to see whether local minima give different maps.

    Parameters
    ----------
    estimator : ALSCAL, Unfolding or ALSCOMP3
        It is cloned.
    X : data in any form that the estimator takes
    n_starts : int, default=20
    random_state : int, RandomState or None, default=None
        None is a fixed seed.
    n_jobs : int, default=None

    Returns
    -------
    DataFrame
        One row per start, the best first, indexed by its ``random_state``: its
        ``loss``, and the ``congruence`` of its aligned map with the best one.
    """
    require_count(n_starts, "n_starts", 2)
    study, seeds = Study.of(estimator, X), draw_seeds(random_state, n_starts)
    if "init" not in estimator.get_params():
        raise TypeError(f"{type(estimator).__name__} has no random starts. Use ALSCAL.")
    losses, maps = zip(*refit_all(partial(_restart, study), seeds, n_jobs), strict=True)
    best = maps[np.argmin(losses)]
    agreement = [
        congruence(best.ravel(), study.align(best, points).ravel())[0]
        for points in maps
    ]
    table = pd.DataFrame(
        {"loss": losses, "congruence": agreement}, pd.Index(seeds, name="random_state")
    )
    return table.sort_values("loss", kind="stable")


def property_fit(estimator: Any, properties: Any) -> pd.DataFrame:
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
    """
    check_is_fitted(estimator)
    if not isinstance(estimator, CellEstimator):
        raise TypeError("Pass a fitted ALSCAL, SUMSCAL, Unfolding or ALSCOMP3.")
    fitted = estimator._fitted_map()
    names = fitted.names[fitted.offset :]
    points = fitted.points[fitted.offset :]
    table = rows_if_labelled(pd.DataFrame(properties), names, "object")
    if len(table) != len(points):
        raise ValueError(f"Pass one row for each of the {len(points)} objects.")
    rows, r = [], points.shape[1]
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise ValueError(f"{name!r} is not numeric. Code it with pd.get_dummies.")
        values = column.to_numpy(dtype=float, na_value=np.nan)
        known = np.isfinite(values)
        x, y, spare = points[known], values[known], known.sum() - r - 1
        if spare < 1 or np.ptp(y) == 0:
            raise ValueError(f"{name!r} is constant or has too few values. Remove it.")
        x, y = x - x.mean(axis=0), y - y.mean()
        slopes = np.linalg.lstsq(x, y, rcond=None)[0]
        rsq = min(np.sum((x @ slopes) ** 2) / (y @ y), 1.0)
        rows.append(
            [
                *divide(slopes, float(np.linalg.norm(slopes))),
                rsq,
                stats.beta.sf(rsq, r / 2, spare / 2),
            ]
        )
    return pd.DataFrame(rows, table.columns, [*range(1, r + 1), "rsq", "pvalue"])
