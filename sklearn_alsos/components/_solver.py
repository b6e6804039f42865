"""Starts and alternating least squares for the component models."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._fitting.linalg import solve_normal
from .._typing import Array
from ._model import Factors, Model
from ._problem import Problem

Step = Callable[[Factors], tuple[Factors, float]]

_CLOSE_FIT = 0.075
_LARGE = 100_000
_WARM_UP = 10
_SUBJECT_STEPS = 25


def _leading(gram: Array, count: int) -> Array:
    """Return leading eigenvectors, with random columns beyond the matrix's size."""
    vectors = np.linalg.eigh(gram)[1][:, ::-1][:, :count]
    extra = np.random.default_rng(0).normal(size=(len(gram), count - vectors.shape[1]))
    return np.hstack([vectors, extra])


def _leading_spaces(
    data: Array, p: int, q: int, given: dict[str, Array]
) -> tuple[Array, Array]:
    """Return bases for the rows and the columns, unless they are given."""
    flat = data.reshape(-1, data.shape[2])
    x = given.get("columns", _leading(flat.T @ flat, q))
    reduced = data @ np.linalg.pinv(x).T
    return given.get(
        "rows", _leading(np.tensordot(reduced, reduced, ([0, 2], [0, 2])), p)
    ), x


def algebraic_loadings(data: Array, model: Model) -> tuple[Array, Array]:
    """Return F and X by equations 7 to 13, exact for error-free ratio data.

    The paper divides by the mean matrix. The dominant combination of the subjects
    serves here, since weights of both signs can cancel in the mean.
    """
    p, q, _ = model.sizes
    f, x = _leading_spaces(data, p, q, model.held)
    cores = np.linalg.pinv(f) @ (data @ np.linalg.pinv(x).T)
    if model.name == "replicated":
        return f, x
    dominant = np.linalg.svd(cores.reshape(len(cores), -1), False)[2][0].reshape(p, q)
    if model.name != "weighted" or np.linalg.matrix_rank(dominant, 1e-8) < p:
        return f, x
    if model.frozen("rows") or model.frozen("columns"):
        return (f, x @ dominant.T) if model.frozen("rows") else (f @ dominant, x)
    relative = cores @ np.linalg.inv(dominant)
    values, vectors = np.linalg.eig((relative @ relative).mean(axis=0))
    # A complex pair of eigenvectors spans the same plane as its two real parts.
    turn = np.where(values.imag < 0, vectors.imag, vectors.real)
    return f @ turn, x @ (np.linalg.pinv(turn) @ dominant).T


def _first_factors(data: Array, model: Model, kind: Any) -> Factors:
    """Return loadings from a start's name, a seed, or a dict of loadings."""
    given = kind if isinstance(kind, dict) else {}
    if isinstance(kind, int):
        generator = np.random.default_rng(kind)
        f, x = (
            generator.normal(size=size)
            for size in zip(data.shape[1:], model.sizes, strict=False)
        )
    else:
        f, x = algebraic_loadings(data, replace(model, held=given) if given else model)
    given = {} if model.rotate else {**given, **model.held}
    now = model.neutral(given.get("rows", f), given.get("columns", x), len(data))
    return _reflected(now, data, model) if model.positive else now


def _reflected(now: Factors, data: Array, model: Model) -> Factors:
    """Reflect the components whose free weights would be mostly negative.

    Otherwise the bound sets all their weights to 0, from which no step recovers.
    """
    free = replace(model, positive=False)
    w = free.fit_weights(now, data, np.ones(data.shape[:2])).weights
    signs = np.where((w * np.abs(w)).sum(axis=0) < 0, -1.0, 1.0)
    if not model.frozen("columns"):
        return replace(now, columns=now.columns * signs)
    return now if model.frozen("rows") else replace(now, rows=now.rows * signs)


def _start(problem: Problem, model: Model, kind: Any, stopping: Stopping) -> Factors:
    by_rank = kind == "ranks" or (
        kind != "algebraic" and not problem.measurement.metric
    )
    if kind == "consensus":
        data = problem.as_consensus
    else:
        data = problem.as_normal_scores if by_rank else problem.as_observed
    free = not (model.held or isinstance(kind, dict))
    if problem.plain and free and data.size > _LARGE:
        return _compressed_start(data, model, kind, stopping)
    now, shares = _first_factors(data, model, kind), np.ones(data.shape[:2])
    # Scaling to a model that fits nothing yet would distort the data for good.
    for _ in range(0 if problem.plain else _WARM_UP):
        now = model.step(now, data, shares)[0]
    return now


def _compressed_start(
    data: Array, model: Model, kind: Any, stopping: Stopping
) -> Factors:
    """Solve the problem within the leading row and column spaces, which is cheap."""
    p, q = (
        min(2 * size, n) for size, n in zip(model.sizes, data.shape[1:], strict=False)
    )
    f, x = _leading_spaces(data, p, q, {})
    core = f.T @ (data @ x)
    step = _plain_step(core, model, spread=float(np.vdot(data, data)))
    steps = _with_momentum(step, *step(_first_factors(core, model, kind)))
    found = descend(steps, replace(stopping, verbose=0)).state
    return replace(found, rows=f @ found.rows, columns=x @ found.columns)


def _plain_step(data: Array, model: Model, spread: float) -> Step:
    total, shares = float(np.vdot(data, data)), np.ones(data.shape[:2])

    def step(now: Factors) -> tuple[Factors, float]:
        now, explained = model.step(now, data, shares)
        residual = total - explained
        if residual < 1e-8 * total:  # the difference has lost its digits
            residual = ((data - now.values()) ** 2).sum()
        return now, float(np.sqrt(residual / spread))

    return step


def _scaling_step(problem: Problem, model: Model) -> Step:
    def step(now: Factors) -> tuple[Factors, float]:
        values = now.values()
        now = model.step(now, *problem.targets(values, problem.scale(values)))[0]
        return now, problem.scale(now.values()).stress

    return step


def _steps(
    problem: Problem, model: Model, now: Factors
) -> Iterator[tuple[Factors, float]]:
    if problem.plain:  # a step gives the loss for nothing, so one more joins the start
        data = problem.as_observed
        step = _plain_step(
            data, model, np.vdot(data, data) - data.sum() ** 2 / data.size
        )
        return _with_momentum(step, *step(now))
    loss = problem.scale(now.values()).stress
    return _with_momentum(
        _scaling_step(problem, model), now, loss, problem.measurement.metric
    )


def _with_momentum(
    step: Step, now: Factors, loss: float, gather: bool = True
) -> Iterator[tuple[Factors, float]]:
    """Alternate, with momentum that is dropped whenever it fails."""
    before, streak = now, 0
    while True:
        yield now, loss
        length = gather * streak / (streak + 3)
        candidate, new_loss = step(now.extrapolated(before, length))
        if length and not new_loss < loss:
            (candidate, new_loss), streak = step(now), 0
        before, now, loss, streak = now, candidate, new_loss, streak + 1


def _metric_settled(eps: float, history: list[float]) -> bool:
    """Momentum moves in bursts, so three steps are judged together."""
    return history[-4:][0] - history[-1] < 3 * eps


def _nonmetric_settled(eps: float, history: list[float], untying: bool = False) -> bool:
    """Stop at a gain under `eps`, or at small gains that no longer shrink.

    A fit converges with shrinking gains; a collapse goes on with steady ones, but so
    does the untying of categories. Near a perfect fit there is little error to
    exploit, and progress is judged relatively.
    """
    before, gain = history[-3:][0] - history[-2], history[-2] - history[-1]
    if history[-1] > _CLOSE_FIT:
        return gain < eps or (gain > 0.8 * before > 0 and not untying)
    return gain > before > 0 or gain < eps * max((history[-1] / _CLOSE_FIT) ** 2, 0.02)


def solve(
    problem: Problem, model: Model, stopping: Stopping, kind: Any
) -> tuple[Run[Factors], Problem]:
    """Descend from one start, in two phases for continuous nominal data."""
    rule = _metric_settled if problem.measurement.metric else _nonmetric_settled
    wide = replace(stopping, eps=3 * stopping.eps)

    def descend_from(phase: Problem, now: Factors) -> Run[Factors]:
        settled = partial(rule, stopping.eps)
        if phase.untied is not None:
            settled = partial(_nonmetric_settled, stopping.eps, untying=True)
        return descend(_steps(phase, model, now), wide, settled)

    def second_phase(phase: Problem, now: Factors) -> Problem | None:
        nominal = "nominal" in phase.measurement.levels
        return phase.second_phase(now.values()) if nominal else None

    start = _start(problem, model, kind, stopping)
    return descend_in_phases(descend_from, second_phase, problem, start)


def regress_subjects(
    problem: Problem, fitted: Factors, model: Model, values: Array, intercept: bool
) -> Factors:
    """Regress each subject's values per cell on the components, by its own cells."""
    m, design = problem.cells.shape[0], fitted.design()
    weights, data = np.zeros((2, m, len(design)))
    np.put(weights, problem.index, problem.parts.weigh(np.ones(len(values))))
    np.put(data, problem.index, values)
    data *= weights
    grams, rhs = (
        np.einsum("kc,cu,cv->kuv", weights, design, design, optimize=True),
        data @ design,
    )
    if intercept:
        means = weights @ design / weights.sum(axis=1, keepdims=True)
        floor = 1e-12 * np.einsum("kuu->ku", grams)[:, None] * np.eye(design.shape[1])
        grams += floor - (weights @ design)[:, :, None] * means[:, None, :]
        rhs -= means * data.sum(axis=1, keepdims=True)
    return replace(fitted, weights=solve_normal(grams, rhs, model.positive))


def fit_conditional_subjects(
    problem: Problem, fitted: Factors, model: Model
) -> tuple[Factors, Problem]:
    """Fit subjects that have transformations of their own, each by the same steps."""
    measurement = problem.measurement
    values = problem.standardized(by_rank=not measurement.metric)
    now = regress_subjects(problem, fitted, model, values, not measurement.ratio)
    if measurement.linear and measurement.conditionality == "matrix":
        return now, problem
    weights_only, phase = replace(model, name="weighted"), problem
    while True:
        for _ in range(_SUBJECT_STEPS * (8 if measurement.metric else 1)):
            values = now.values()
            now = weights_only.fit_weights(
                now, *phase.targets(values, phase.scale(values))
            )
        later = phase.second_phase(now.values())
        if later is None:
            return now, phase
        phase = later
