"""From proximities to a solution: choose the route, start, descend, normalise."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._fitting.restarts import best_result, best_run, draw_seeds, run_all
from .._fitting.threads import second_core
from .._inputs.proximities import ListedProximities, Proximities
from .._typing import Array
from ..scaling._measurement import Measurement
from . import _checks
from ._als import als_steps
from ._given import Given
from ._lbfgs import lbfgs_steps
from ._memory import require_cell_memory, require_ratio_memory
from ._model import Configuration, Model
from ._normalization import orient, standardize
from ._objectives import CellObjective
from ._problem import Criterion, Problem
from ._ratio import SquaredData, SquaredFeatures, SquaredMatrix, StressTiles
from ._solution import RatioSolution, Solution
from ._starts import Starter

#: Below this, a loss found by subtracting moments has lost too many digits.
_SMALL_LOSS = 1e-3
_TURNS = 7

Descent = Run[Configuration]


@dataclass(frozen=True)
class Plan:
    """Everything that an estimator's parameters say about a fit."""

    measurement: Measurement
    model: Model
    criterion: Criterion
    given: Given
    stopping: Stopping
    solver: str
    random_first: bool
    n_init: int
    max_pairs: int | None
    random_state: Any
    n_jobs: int | None

    def random_starts(self, n_points: int, n_subjects: int) -> list[Configuration]:
        starts = []
        for seed in draw_seeds(self.random_state, self.n_init - 1 + self.random_first):
            size = (n_points, self.model.n_components)
            points = np.random.default_rng(seed).normal(size=size)
            start = self.model.neutral(points, n_subjects)
            starts.append(self.given.complete(start, self.model, held_only=True))
        return starts

    def descend(self, steps: Iterator[tuple[Configuration, float]]) -> Descent:
        settled = None if self.solver == "als" else partial(_settled, self.stopping.eps)
        return descend(steps, self.stopping, settled)


def _settled(eps: float, history: list[float]) -> bool:
    """One short L-BFGS step proves little, and near 0 progress is relative."""
    if history[-1] < 1e-4 * eps:
        return True
    return len(history) > 2 and history[-3] - history[-1] < eps * min(
        1, 100 * history[-1]
    )


def avoids_pairs(data: Proximities, plan: Plan) -> bool:
    """Whether `fit_ratio` applies."""
    measurement = plan.measurement
    return (
        data.complete
        and data.shape[0] == len(measurement.scalers) == 1
        and measurement.proportional
        and plan.model.name == "euclidean"
        and plan.model.anchors is None
        and plan.criterion.formula == 1
        and plan.solver != "als"
        and (plan.max_pairs is None or plan.max_pairs >= data.n_cells)
    )


def fit_ratio(data: Proximities, plan: Plan) -> tuple[Solution, Descent]:
    """Fit one complete matrix at ratio level, without a list of pairs."""
    n, model = data.shape[1], plan.model
    require_ratio_memory(data, model, plan.criterion.power)
    squares: SquaredData
    if data.euclidean:
        squares = SquaredFeatures(data.features[0].values)
    else:
        matrix = data.block(slice(None))[0]
        _checks.require_nonnegative(matrix.min(), matrix.max())
        squares = SquaredMatrix(matrix)
    if squares.constant:
        raise _checks.constant_data_error()
    _checks.warn_if_underdetermined(data, data.n_cells, plan.measurement, model)
    objective = (
        squares if plan.criterion.power == 2 else StressTiles(data, squares.unit)
    )

    starts = plan.random_starts(n, 1)
    if not plan.random_first:
        first = Configuration(squares.classical(model.n_components))
        first = _revived(first, lambda start: objective(start)[0] ** 0.5)
        starts.insert(0, plan.given.complete(first, model, held_only=False))
    runs = run_all(partial(_descend_ratio, objective, plan), starts, plan.n_jobs)
    run = best_run(runs, plan.stopping.eps)
    points = run.state.points
    if run.loss < _SMALL_LOSS:
        exact = objective.exact_loss(points)
        run = replace(run, history=[*np.maximum(run.history[:-1], exact), exact])
    final = orient(Configuration(points * objective.best_scale(points)), model)
    fields = (data, plan.measurement, model, plan.criterion, final, squares.unit, None)
    return RatioSolution(*fields), run


def _descend_ratio(objective: Any, plan: Plan, start: Configuration) -> Descent:
    steps = lbfgs_steps(objective, start, plan.model, plan.criterion.power)
    # SSTRESS sweeps no pairs: its few large products suit BLAS's own threads.
    n_pairs = len(start.points) ** 2 // 2 if isinstance(objective, StressTiles) else 0
    with second_core(n_pairs):
        return plan.descend(steps)


def form_problem(data: Proximities, plan: Plan) -> tuple[Proximities, Problem]:
    """List, check and sort the cells; return the data without their matrices."""
    m, n, _ = data.shape
    measurement, model = plan.measurement, plan.model
    sample = plan.max_pairs if (plan.max_pairs or np.inf) < data.n_cells // m else None
    require_cell_memory(data, measurement, model, plan.solver, sample)
    if sample:
        if sample < n:
            raise ValueError(
                f"max_pairs={sample} cannot connect {n} objects. Allow about "
                f"20 pairs per object: max_pairs={20 * n}."
            )
        generator = np.random.default_rng(draw_seeds(plan.random_state, 1))
        cells = data.sample(sample, generator)
    else:
        cells = data.cells()
    problem = _checks.checked_problem(data, cells, measurement, plan.criterion, model)
    if not sample and problem.symmetric:
        data = ListedProximities.like(data, problem.cells)
    return data, problem


def fit_cells(
    data: Proximities, problem: Problem, plan: Plan
) -> tuple[Solution, Descent]:
    """Fit any model to a list of cells."""
    model, measurement = plan.model, plan.measurement
    starter = Starter(problem, measurement, model)
    starts = plan.random_starts(problem.n_points, problem.n_subjects)
    if not plan.random_first:
        with second_core(len(problem.cells)):
            starts = _rational_starts(starter, data, plan) + starts
    unit = plan.given.unit
    if not problem.scaling.scale_free:
        starts, unit = [_sized_to_bounds(s, problem, plan) for s in starts], 1.0
    runs = run_all(partial(_descend_cells, problem, plan), starts, plan.n_jobs)
    run, turning_point = best_result(runs, plan.stopping.eps)
    problem = problem.second_phase(turning_point) or problem
    if not measurement.metric:
        _checks.warn_if_collapsed(problem, run.state, run.loss)
    final, unit = standardize(run.state, problem, measurement, model, unit)
    return Solution(data, measurement, model, plan.criterion, final, unit, problem), run


def _rational_starts(
    starter: Starter, data: Proximities, plan: Plan
) -> list[Configuration]:
    problem, model = starter.problem, plan.model
    candidates: Iterable[Configuration]
    if plan.given.has_all_points:
        candidates = [starter.neutral(plan.given.values["points"])]
    elif plan.solver == "als":
        candidates = [_revived(starter.published(), problem.loss)]
    else:
        candidates = (
            _revived(start, problem.loss) for start in starter.candidates(data)
        )
    starts = [
        plan.given.complete(start, model, held_only=False) for start in candidates
    ]
    if model.anchors is not None and not model.anchors.all():
        # A few anchors may not tell the start from its mirror image.
        starts += [_mirrored(start, model.anchors) for start in starts]
    # Where local minima abound, the loss at the start is no guide.
    rugged = "nominal" in plan.measurement.levels or not data.square
    small = len(problem.cells) <= 50_000
    if len(starts) > 1 and not (rugged and small):
        starts = [min(starts, key=problem.loss)]
    if model.asymmetric and small and not plan.given.values and plan.solver != "als":
        starts += _turned(starts[0])
    return starts


def _turned(start: Configuration) -> list[Configuration]:
    """The asymmetric models have axes, which averaged data say nothing about."""
    r, generator = start.points.shape[1], np.random.default_rng(0)
    turns = np.linalg.qr(generator.normal(size=(_TURNS * (r > 1), r, r)))[0]
    return [replace(start, points=start.points @ turn) for turn in turns]


def _mirrored(start: Configuration, anchors: Array) -> Configuration:
    centre = start.points[anchors].mean(axis=0)
    held = start.points[anchors] - centre
    normal = np.linalg.eigh(held.T @ held)[1][:, 0]
    heights = (start.points - centre) @ normal * ~anchors
    return replace(start, points=start.points - 2 * np.outer(heights, normal))


def _revived(
    start: Configuration, loss: Callable[[Configuration], float]
) -> Configuration:
    """Nudge empty dimensions, which no gradient would fill, unless the fit is exact."""
    empty, points = ~start.points.any(axis=0), start.points
    if not empty.any() or (not empty.all() and loss(start) < 1e-6):
        return start
    noise = np.random.default_rng(0).normal(size=points.shape)
    return replace(start, points=points + 1e-2 * (points.std() or 1.0) * empty * noise)


def _sized_to_bounds(
    start: Configuration, problem: Problem, plan: Plan
) -> Configuration:
    """Bounds on the disparities give the map its size: find it roughly."""
    if plan.model.anchors is not None:
        return replace(start, points=start.points * plan.given.unit)
    model = problem.criterion.values(problem.squared(start))
    for _ in range(2):
        ratio = np.linalg.norm(problem.scaling.project(model)) / np.linalg.norm(model)
        start = replace(
            start, points=start.points * ratio ** (1 / plan.criterion.power)
        )
        model = model * ratio
    sizes = (replace(start, points=start.points * 1.5**k) for k in range(-8, 9))
    return min(sizes, key=problem.loss)


def _descend_cells(
    problem: Problem, plan: Plan, start: Configuration
) -> tuple[Descent, Configuration]:
    """Run one phase, or two for continuous nominal data; say where the first ended."""
    with second_core(len(problem.cells)):
        run, _ = descend_in_phases(
            lambda phase, now: plan.descend(_steps(phase, plan, now)),
            Problem.second_phase,
            problem,
            start,
        )
    return run, run.turning_point or run.state


def _steps(
    problem: Problem, plan: Plan, start: Configuration
) -> Iterator[tuple[Configuration, float]]:
    if plan.solver == "als":
        return als_steps(problem, start, plan.model)
    degrees, n = None, problem.n_points
    if len(problem.cells) < problem.n_subjects * n * (n - 1) // 2:
        degrees = np.add(*(np.bincount(end, minlength=n) for end in problem.ends))
    objective = CellObjective(problem, start.euclidean, plan.model.asymmetric)
    return lbfgs_steps(objective, start, plan.model, plan.criterion.power, degrees)
