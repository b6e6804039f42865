"""Whether fits from other starts find the same map."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds, run_all
from ..metrics import congruence
from ._doubts import Refit, best_refit, report_doubts, watch
from ._study import Study


def restart_agreement(
    estimator: BaseEstimator,
    X: Any,
    *,
    external: Any = None,
    n_starts: int = 20,
    random_state: int | np.random.RandomState | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit from random starts, to see whether local minima give different maps.

    Parameters
    ----------
    estimator : ALSCAL, Unfolding or ALSCOMP3
        It is cloned, and given ``init="random"`` and ``n_init=1``: each start
        descends to its own minimum, without the search of ``n_init="auto"``.
    X : data in any form that the estimator takes
    external : DataFrame or array of shape (n_objects, n_variables), default=None
        The known variables of an ALSCAL with a `constraint`, as for its ``fit``.
    n_starts : int, default=20
        The number of fits, at least 2.
    random_state : int, RandomState or None, default=None
        Draws the seed of each start. None is a fixed seed.
    n_jobs : int, default=None
        The number of fits run side by side. It does not change the result.

    Returns
    -------
    DataFrame
        One row per start, the lowest loss first, indexed by its ``random_state``: its
        ``loss``, and the ``congruence`` of its aligned map with the best one. That is
        the cosine between the two maps, each taken as one vector of coordinates. A
        degenerate map counts as the best only if all are.

    See Also
    --------
    bootstrap, jackknife : How much the map depends on the data.
    """
    require_count(n_starts, "n_starts", 2)
    study = Study.of(estimator, X, external)
    if "init" not in study.estimator.get_params():
        name = type(study.estimator).__name__
        raise TypeError(f"{name} has no random starts. Use ALSCAL.")

    seeds = draw_seeds(random_state, n_starts)
    fits = run_all(partial(_from_random_start, study), seeds, n_jobs)
    report_doubts(fits)
    losses = [fit.found.loss for fit in fits]
    best = best_refit(fits).found.points

    cosines = []
    for fit in fits:
        aligned = study.align(best, fit.found.points)
        cosines.append(congruence(best.ravel(), aligned.ravel()).item())

    index = pd.Index(seeds, name="random_state")
    table = pd.DataFrame({"loss": losses, "congruence": cosines}, index)
    return table.sort_values("loss", kind="stable")


def _from_random_start(study: Study, seed: int) -> Refit:
    start: dict[str, Any] = {"init": "random", "n_init": 1, "random_state": seed}
    return watch(partial(study.refit, study.values, **start))
