"""Regression on scaled variables, and their rescaling one by one."""

from collections.abc import Sequence

import numpy as np

from .._fitting.linalg import solve_normal
from .._typing import Array
from ._phases import Iterates
from ._variable import Variable


def regress(predictors: Array, targets: Array) -> Array:
    """Return the coefficients, shape (n_targets, n_predictors); variables are rows."""
    return solve_normal(predictors @ predictors.T, targets @ predictors.T)


def backfit(variables: Sequence[Variable], quantified: Array, targets: Array) -> Array:
    """Rescale each predictor in turn, replacing it at once (overview, section 3.4).

    Let R be what the other predictors leave of the targets, and b this one's
    coefficients. For a standardised q, ``|R - outer(b, q)|² = constant - 2 b' R q``,
    so the best q is the one nearest to ``b' R``.

    Parameters
    ----------
    variables : the predictors.
    quantified : their quantifications, shape (n_predictors, n_samples).
    targets : shape (n_targets, n_samples).

    Returns
    -------
    The new quantifications.
    """
    n_samples = quantified.shape[1]
    quantified = quantified.copy()
    coefficients = regress(quantified, targets)
    residuals = targets - coefficients @ quantified
    for j, variable in enumerate(variables):
        if variable.linear:
            continue
        slopes = coefficients[:, j]
        residuals += np.outer(slopes, quantified[j])
        if not slopes.any():
            # Without an effect there is no aim, and the variable would never move.
            slopes = np.ones(len(targets))
        quantified[j] = _best_either_way(variable, slopes @ residuals, quantified[j])
        new_slopes = residuals @ quantified[j] / n_samples
        residuals -= np.outer(new_slopes, quantified[j])
    return quantified


def _best_either_way(variable: Variable, aim: Array, current: Array) -> Array:
    """Try the reverse effect too, which an ordered variable cannot reach gradually."""
    forward = variable.best(aim, current)
    reverse = variable.best(-aim, current)
    return reverse if abs(reverse @ aim) > abs(forward @ aim) else forward


def additive_steps(variables: list[Variable], quantified: Array) -> Iterates:
    """Minimise 1 - R² of the last variable, the target, regressed on the others."""
    while True:
        predictors = quantified[:-1]
        target = quantified[-1]
        fitted = regress(predictors, target[None])[0] @ predictors
        yield quantified, float(np.mean((target - fitted) ** 2))

        target = variables[-1].best(fitted, target)
        predictors = backfit(variables[:-1], predictors, target[None])
        quantified = np.vstack([predictors, target])
