"""A test of whether the fit is better than chance."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds, run_all
from .._inputs.cells import pair_mask
from ._common import Study, loss_of


def _permuted_loss(study: Study, seed: int) -> float:
    generator, values = np.random.default_rng(seed), study.values.copy()
    by_row = study.estimator.conditionality == "row" and not study.symmetric
    for matrix in values:
        movable = ~np.isnan(matrix)
        if study.square:
            movable &= pair_mask(len(matrix), study.symmetric)
        for part, chosen in (
            zip(matrix, movable, strict=True) if by_row else [(matrix, movable)]
        ):
            part[chosen] = generator.permutation(part[chosen])
        if study.symmetric:
            matrix.T[movable] = matrix[movable]
    # Shuffled data are expected to fit badly, so their warnings say nothing.
    with warnings.catch_warnings(action="ignore"):
        return loss_of(study.fit(values))


def permutation_test(
    estimator: Any,
    X: Any,
    *,
    n_permutations: int = 99,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Bunch:
    """Compare the loss with those of data shuffled within each matrix.

    Row-conditional data are shuffled within rows unless they are symmetric, which
    they stay. Missing cells stay where they are.

    Parameters
    ----------
    estimator : ALSCAL, SUMSCAL, Unfolding or ALSCOMP3
        It is cloned.
    X : data in any form that the estimator takes
    n_permutations : int, default=99
    random_state : int, RandomState or None, default=None
        None is a fixed seed.
    n_jobs : int, default=None

    Returns
    -------
    Bunch
        ``statistic`` (the loss), ``null_distribution`` and ``pvalue``.
    """
    require_count(n_permutations, "n_permutations", 1)
    study, seeds = Study.of(estimator, X), draw_seeds(random_state, n_permutations)
    loss = loss_of(study.original())
    null = np.array(run_all(partial(_permuted_loss, study), seeds, n_jobs))
    pvalue = float(1 + np.sum(null <= loss + 1e-9)) / (1 + n_permutations)
    return Bunch(statistic=loss, null_distribution=null, pvalue=pvalue)
