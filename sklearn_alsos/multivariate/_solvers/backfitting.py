"""Regression on scaled variables, and their rescaling one by one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..._fitting.descent import Run, Stopping
from ..._fitting.linalg import solve_normal
from ..._typing import Array
from .._data.moments import TableMoments, moments_of
from .._data.variables import Variables
from .extrapolation import Iterates
from .phases import or_better

#: An ordered target starts again from so many steps, if they have this share of its R².
_TARGET_STEPS = 6
_PROMISING = 0.8


def regress(
    correlations: Array, predictors: Sequence[int], targets: Array, ridge: float = 0.0
) -> Array:
    """Return the coefficients, shape (n_targets, n_predictors).

    Each row of `targets`, shape (n_targets, n_variables), weights the variables.
    """
    gram = correlations[np.ix_(predictors, predictors)]
    penalty = ridge * np.eye(len(gram))
    return solve_normal(gram + penalty, targets @ correlations[:, predictors])


def backfit(
    moments: TableMoments, predictors: Sequence[int], targets: Array, ridge: float = 0.0
) -> None:
    """Rescale each predictor in turn, replacing it at once (overview, section 3.4).

    Let R be what the other predictors leave of the targets, and b this one's
    coefficients. For a standardised q, ``|R - outer(b, q)|² = constant - 2 b' R q``,
    so the best q is the one nearest to ``b' R``. The residuals are held as `targets`
    are: by their weights on the variables.
    """
    rescalers = moments.variables.rescalers
    residuals = targets.copy()
    residuals[:, predictors] = -regress(
        moments.correlations(), predictors, targets, ridge
    )
    for j in predictors:
        if j not in rescalers:
            continue
        slopes = -residuals[:, j]
        residuals[:, j] = 0
        if not slopes.any():
            # Without an effect there is no aim, and the variable would never move.
            slopes = np.ones(len(targets))
        aims = moments.means(j, slopes @ residuals)
        moments.replace(j, rescalers[j].best_either_way(aims, moments.values_of(j)))
        residuals[:, j] = -residuals @ moments.correlations_of(j) / (1 + ridge)


def target_coefficients(correlations: Array, ridge: float) -> Array:
    """Regress the last variable on the others; the shape is (n_variables - 1,)."""
    last = len(correlations) - 1
    return regress(correlations, range(last), np.eye(1, last + 1, last), ridge)[0]


def additive_steps(ridge: float, variables: Variables, values: Array) -> Iterates:
    """Minimise ``1 - R² + ridge * |coefficients|²`` for the last variable."""
    moments = moments_of(variables, values)
    last = len(variables) - 1
    while True:
        correlations = moments.correlations()
        coefficients = target_coefficients(correlations, ridge)
        yield moments.values, max(1 - coefficients @ correlations[last, :last], 0.0)

        if last in variables.rescalers:
            aims = moments.means(last, np.append(coefficients, 0))
            scaled = variables.rescalers[last].best(aims, moments.values_of(last))
            moments.replace(last, scaled)
        backfit(moments, range(last), np.eye(1, last + 1, last), ridge)


def from_target_steps(
    ridge: float,
    variables: Variables,
    run: Run[Array],
    stopping: Stopping,
    is_sound: Callable[[Run[Array]], bool],
) -> Run[Array]:
    """Try an ordered target as each of a few steps, and keep the best sound run.

    Where the predictors are weak, they may explain one step far better than the ranks.
    """
    last = len(variables) - 1
    target = variables[last]
    n_entries = len(target.shares)
    if target.level not in ("ordinal", "spline") or n_entries < 3:
        return run
    solver = partial(additive_steps, ridge)
    rescaler = variables.rescalers[last]
    cuts = np.linspace(1, n_entries - 1, min(_TARGET_STEPS, n_entries - 1)).round()
    for cut in cuts:
        moments = moments_of(variables, run.state)
        step = rescaler.project(1.0 * (np.arange(n_entries) >= cut))
        if np.ptp(step) == 0:  # a partial order may forbid it
            continue
        moments.replace(last, rescaler.standardized(step))
        backfit(moments, range(last), np.eye(1, last + 1, last), ridge)
        # Only a step that is nearly as good at once is worth a descent.
        _, loss = next(solver(variables, moments.values))
        if 1 - loss < _PROMISING * (1 - run.loss):
            continue
        later = or_better(solver, variables, run, moments.values, stopping)
        run = later if later is run or is_sound(later) else run
    return run
