"""The iterates of alternating least squares, each with its stress."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from .._fitting.linalg import divide
from .._typing import Array
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem
from ._trilinear import CANCELLATION, Trilinear
from ._updates import update_factors

Iterate = tuple[Factors, float]
_Step = Callable[[Factors], Iterate]

#: After n good steps the momentum is n / (n + 3), as in Nesterov's method.
MOMENTUM_DELAY = 3


def component_iterates(
    problem: ThreeWayProblem, model: ComponentModel, start: Factors
) -> Iterator[Iterate]:
    """Yield the start, and then alternate the scaling phase and the model phase."""
    if problem.plain:
        data = problem.as_observed
        return least_squares_iterates(data, model, start, problem.variation)
    if model.trilinear and problem.scaled_once:
        return _scaled_once_iterates(problem, model, start)
    if not problem.measurement.metric:
        # These fits stop by the size of their gains, which momentum would distort.
        return _nonmetric_iterates(problem, model, start)

    def step(now: Factors) -> Iterate:
        now, _ = update_factors(model, now, *problem.targets(now.values()))
        return now, problem.scale(now.values()).stress

    return _with_momentum(step, start, problem.scale(start.values()).stress)


def least_squares_iterates(
    data: Array, model: ComponentModel, start: Factors, variation: float
) -> Iterator[Iterate]:
    """Fit complete data as they stand; the loss is sqrt(residual / `variation`).

    A step gives its loss for nothing, so the first one counts as part of the start.
    """
    if model.trilinear:
        fit = Trilinear(model, data.reshape(len(data), -1))
        return islice(trilinear_iterates(fit, start, variation), 1, None)
    total = float(np.vdot(data, data))
    row_weights = np.ones(data.shape[:2])

    def step(now: Factors) -> Iterate:
        now, explained = update_factors(model, now, data, row_weights)
        residual = total - explained
        if residual < CANCELLATION * total:
            residual = ((data - now.values()) ** 2).sum()
        return now, float(np.sqrt(residual / variation))

    return _with_momentum(step, *step(start))


def trilinear_iterates(
    fit: Trilinear, start: Factors, variation: float = 1.0, unexplained: float = 0.0
) -> Iterator[Iterate]:
    """Sweep; the loss is sqrt((residual + `unexplained`) / `variation`)."""

    def with_loss(now: Factors, residual: float) -> Iterate:
        return now, ((residual + unexplained) / variation) ** 0.5

    def step(now: Factors) -> Iterate:
        return with_loss(*fit.sweep(now))

    for now, loss in _with_momentum(step, *with_loss(*fit.begin(start))):
        yield fit.without_intercept(now), loss


def _scaled_once_iterates(
    problem: ThreeWayProblem, model: ComponentModel, start: Factors
) -> Iterator[Iterate]:
    """Fit data whose partitions each have a variation of 1, or else a loss of 1."""
    parts = problem.parts
    values = problem.standardized(by_rank=False)
    centred = parts.center(values)
    factors = divide(problem.varied, np.sqrt(parts.dot(centred, centred)))
    data = problem.by_subject(values * parts.spread(factors))
    pooled = problem.measurement.conditionality == "unconditional"
    fit = Trilinear(model, data, problem.cell_weights, not problem.ratio.any(), pooled)
    n_constant = int(np.count_nonzero(factors == 0))
    return trilinear_iterates(fit, start, len(parts), n_constant)


def _nonmetric_iterates(
    problem: ThreeWayProblem, model: ComponentModel, now: Factors
) -> Iterator[Iterate]:
    while True:
        values = now.values()
        scaled = problem.scale(values)
        yield now, scaled.stress
        now, _ = update_factors(model, now, *problem.targets(values, scaled))


def _with_momentum(step: _Step, now: Factors, loss: float) -> Iterator[Iterate]:
    """Step from a point further along the last step; start afresh when that fails."""
    before = now
    streak = 0
    while True:
        yield now, loss
        length = streak / (streak + MOMENTUM_DELAY)
        candidate, new_loss = step(now.extrapolated(before, length))
        if streak and not new_loss < loss:
            candidate, new_loss = step(now)
            streak = 0
        before = now
        now = candidate
        loss = new_loss
        streak += 1
