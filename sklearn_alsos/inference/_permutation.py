"""A test of whether the fit is better than chance."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds, run_all
from .._inputs.cells import pair_mask
from .._typing import Array
from ._study import Study

#: Losses this close are a tie, which counts against the data. Losses are normalised,
#: so this is far above their rounding error and below any difference that matters.
_TIE = 1e-9


def permutation_test(
    estimator: BaseEstimator,
    X: Any,
    *,
    external: Any = None,
    n_permutations: int = 99,
    random_state: int | np.random.RandomState | None = None,
    n_jobs: int | None = None,
) -> Bunch:
    """Compare the loss with those of data shuffled within each matrix.

    Row-conditional data are shuffled within rows unless they are symmetric, which
    they stay. Missing cells stay where they are. Under a constraint, the rows of
    `external` are shuffled instead, which tests whether they explain the data.

    Parameters
    ----------
    estimator : ALSCAL, SUMSCAL, Unfolding or ALSCOMP3
        It is cloned. The test is exact only if the data and their shuffles are
        fitted alike, so ALSCAL and Unfolding with ``n_init="auto"`` fit both from
        one start. An integer `n_init` applies to both.
    X : data in any form that the estimator takes
    external : DataFrame or array of shape (n_objects, n_variables), default=None
        The known variables of an ALSCAL with a `constraint`, as for its ``fit``.
    n_permutations : int, default=99
        The number of shuffled data sets that are fitted.
    random_state : int, RandomState or None, default=None
        Draws the shuffles. None is a fixed seed.
    n_jobs : int, default=None
        The number of fits run side by side. It does not change the result.

    Returns
    -------
    Bunch
        ``statistic`` (the loss), ``null_distribution`` of shape (n_permutations,),
        and ``pvalue``. That is ``(1 + k) / (1 + n_permutations)``, where k shuffles
        fit at least as well as the data.
    """
    require_count(n_permutations, "n_permutations", 1)
    study = Study.of(estimator, X, external).with_single_start()
    seeds = draw_seeds(random_state, n_permutations)
    loss = study.original()._fitted_map().loss
    null = np.array(run_all(partial(_shuffled_loss, study), seeds, n_jobs))

    # The data count as one of their own permutations, so the p-value is never 0.
    n_as_good = int(np.sum(null <= loss + _TIE))
    pvalue = (1 + n_as_good) / (1 + n_permutations)
    return Bunch(statistic=loss, null_distribution=null, pvalue=pvalue)


def _shuffled_loss(study: Study, seed: int) -> float:
    generator = np.random.default_rng(seed)
    # Shuffled data are expected to fit badly, so their warnings say nothing.
    with warnings.catch_warnings(action="ignore"):
        if study.external is None:
            refit = study.refit(_shuffled(study, generator))
        else:
            refit = study.refit(
                study.values, generator.permutation(len(study.external))
            )
    return refit._fitted_map().loss


def _shuffled(study: Study, generator: np.random.Generator) -> Array:
    """Return a copy of the stack in which the observed cells have traded values."""
    by_row = study.estimator.conditionality == "row" and not study.symmetric
    values = study.values.copy()
    for matrix in values:
        movable = ~np.isnan(matrix)
        if study.square:
            movable &= pair_mask(len(matrix), study.symmetric)
        if by_row:
            for row, chosen in zip(matrix, movable, strict=True):
                row[chosen] = generator.permutation(row[chosen])
        else:
            matrix[movable] = generator.permutation(matrix[movable])
        if study.symmetric:
            # Only the lower triangle was shuffled.
            matrix.T[movable] = matrix[movable]
    return values
