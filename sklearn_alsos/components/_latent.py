"""A start for categories that stand for intervals, such as the ticks of a check-list.

Least squares on the categories' codes mistakes a threshold for structure, and untying
them barely moves the fit, since only cells on the wrong side of a threshold pull on it.
In the cumulative logit model every cell pulls: it is the model's value m plus logistic
error, observed to lie between its category's thresholds a and b. With the logistic
function L, the likelihood is L(b - m) - L(a - m), and its logarithm has the slope

    L(a - m) + L(b - m) - 1.

Its curvature is at most 1/2, so least squares on m + 2 slope raises it.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from .._typing import Array
from ..scaling._partitions import Partitions
from ._iteration import MOMENTUM_DELAY
from ._model import Factors
from ._problem import ThreeWayProblem
from ._standardize import rank_limits

#: The reciprocal of the largest curvature.
_STEP_LENGTH = 2.0
#: Thresholds cost a sort and move slowly, so they are renewed once in this many steps.
_THRESHOLD_INTERVAL = 3
#: Three equally likely errors, with about the logistic distribution's variance.
_ERRORS = np.array([-2.0, 0.0, 2.0])


def latent_fit(
    problem: ThreeWayProblem,
    now: Factors,
    update: Callable[[Factors, Array], Factors],
    n_steps: int,
) -> Factors:
    """Raise the likelihood; `update` is a step of least squares on a full array."""
    parts = problem.parts
    below, through = rank_limits(problem.ordered_values, parts)
    before = now
    for step in range(n_steps):
        ahead = now.extrapolated(before, step / (step + MOMENTUM_DELAY))
        data = ahead.values()
        fitted = problem.observed(data)
        if step % _THRESHOLD_INTERVAL == 0:
            lower, upper = _thresholds(fitted, parts, below, through)
        slopes = expit(lower - fitted) + expit(upper - fitted) - 1
        # A shift of a whole partition is the business of its thresholds.
        slopes = parts.weigh(parts.center(slopes))
        np.put(data, problem.index, fitted + _STEP_LENGTH * slopes)
        before = now
        now = update(ahead, data)
    return now


def _thresholds(
    fitted: Array, parts: Partitions, below: Array, through: Array
) -> tuple[Array, Array]:
    """Cut the model plus error so that each category gets its observed share.

    `below` and `through` count the cells of a partition before a cell's category, and
    to its end. The result is each cell's lower and upper threshold.
    """
    n_errors = len(_ERRORS)
    blurred = (fitted[:, None] + _ERRORS).ravel()
    order = Partitions(n_errors * parts.sizes).order(blurred)
    if order is not None:
        blurred = blurred[order]
    gaps = (blurred[:-1] + blurred[1:]) / 2
    firsts = parts.spread(parts.starts)
    lower = gaps.take(n_errors * (firsts + below) - 1, mode="clip")
    upper = gaps.take(n_errors * (firsts + through) - 1, mode="clip")
    lower[below == 0] = -np.inf
    upper[through == parts.spread(parts.sizes)] = np.inf
    return lower, upper
