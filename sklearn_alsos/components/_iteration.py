"""The iterates of alternating least squares, each with its stress."""

from collections.abc import Callable, Iterator

import numpy as np

from .._typing import Array
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem
from ._updates import update_factors

Iterate = tuple[Factors, float]
_Step = Callable[[Factors], Iterate]

#: A residual found by subtraction has lost half its digits below this share.
_CANCELLATION = 1e-8
#: After n good steps the momentum is n / (n + 3), as in Nesterov's method.
_MOMENTUM_DELAY = 3


def component_iterates(
    problem: ThreeWayProblem, model: ComponentModel, start: Factors
) -> Iterator[Iterate]:
    """Yield the start, and then alternate the scaling phase and the model phase."""
    if problem.plain:
        data = problem.as_observed
        variation = np.vdot(data, data) - data.sum() ** 2 / data.size
        return least_squares_iterates(data, model, start, variation)

    def step(now: Factors) -> Iterate:
        data, row_weights = problem.targets(now.values())
        now, _ = update_factors(model, now, data, row_weights)
        return now, problem.scale(now.values()).stress

    stress = problem.scale(start.values()).stress
    if problem.measurement.metric:
        return _with_momentum(step, start, stress)
    # Nonmetric fits stop by the size of their gains, which momentum would distort.
    return _without_momentum(step, start, stress)


def least_squares_iterates(
    data: Array, model: ComponentModel, start: Factors, variation: float
) -> Iterator[Iterate]:
    """Fit complete data as they stand; the loss is sqrt(residual / `variation`).

    A step gives its loss for nothing, so the first one counts as part of the start.
    """
    total = float(np.vdot(data, data))
    row_weights = np.ones(data.shape[:2])

    def step(now: Factors) -> Iterate:
        now, explained = update_factors(model, now, data, row_weights)
        residual = total - explained
        if residual < _CANCELLATION * total:
            residual = ((data - now.values()) ** 2).sum()
        return now, float(np.sqrt(residual / variation))

    return _with_momentum(step, *step(start))


def _without_momentum(step: _Step, now: Factors, loss: float) -> Iterator[Iterate]:
    while True:
        yield now, loss
        now, loss = step(now)


def _with_momentum(step: _Step, now: Factors, loss: float) -> Iterator[Iterate]:
    """Step from a point further along the last step; start afresh when that fails."""
    before = now
    streak = 0
    while True:
        yield now, loss
        length = streak / (streak + _MOMENTUM_DELAY)
        candidate, new_loss = step(now.extrapolated(before, length))
        if streak and not new_loss < loss:
            candidate, new_loss = step(now)
            streak = 0
        before = now
        now = candidate
        loss = new_loss
        streak += 1
