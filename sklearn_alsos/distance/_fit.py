"""From proximities to a solution: check, start, descend, and settle the conventions."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._fitting.descent import Stopping, warn_unless_converged
from .._fitting.restarts import draw_seeds
from .._fitting.threads import own_threads
from .._inputs.proximities import ListedProximities, Proximities
from .._inputs.symmetry import ROUNDING
from .._typing import Array
from ..scaling._measurement import Measurement
from ._checks.data import (
    checked_problem,
    constant_data_error,
    warn_if_underdetermined,
)
from ._checks.degeneracy import find_degeneracy, warn_if_degenerate
from ._fit_tiles import fit_tiles, suits_tiles
from ._fitted.conventions import Sizing, standardize
from ._fitted.matrix_solution import MatrixSolution
from ._fitted.products import ProductSolution
from ._fitted.solution import Solution
from ._geometry import Configuration
from ._geometry.squares import SquaredData, SquaredFeatures, SquaredMatrix
from ._memory import require_cell_memory, require_matrix_memory, require_product_memory
from ._model import DistanceModel
from ._plan import Plan
from ._problem import Problem
from ._restarts.ground import CellGround, MatrixGround
from ._restarts.guidance import PairedStarts, with_guidance
from ._restarts.selection import Kept, keep_best
from ._restarts.warm_up import metric_ground, untangled, with_warm_ups
from ._solvers.alternation import rescale_and_factor
from ._solvers.factoring import first_factoring, is_direct, is_plain, plain_factoring
from ._solvers.indscal import refine_factoring
from ._starts.sampled import LEAST_SAMPLED, sampled_start
from ._sweeps import MatrixSweep, Moments, StressMatrix, matrix_sweep
from ._tiles.tiled import IrregularDataError

#: Below this, a loss found by subtracting moments has lost too many digits.
_SMALL_LOSS = 1e-3


@dataclass
class Training:
    """The data of a fit. Their matrices give way to cells, and are then freed."""

    data: Proximities


def fit_map(training: Training, plan: Plan) -> tuple[Solution, Kept]:
    """Fit by the first sweep that serves the data, the model and the solver."""
    sample = _sample_size(training.data, plan.max_pairs)
    if not (sample or plan.solver.needs_cells):
        found = _fit_unlisted(training.data, plan)
        if found is not None:
            return found
    problem = _list_cells(training.data, plan, sample)
    if not sample and problem.symmetric:
        training.data = ListedProximities.like(training.data, problem.cells)
    return _fit_cells(training.data, problem, plan, sampled=bool(sample))


def _fit_unlisted(data: Proximities, plan: Plan) -> tuple[Solution, Kept] | None:
    """Return None if the data need the list of cells, or its checks."""
    sweep = matrix_sweep(data, plan.measurement, plan.model)
    if sweep in (None, StressMatrix) and suits_tiles(data, plan):
        with suppress(IrregularDataError), own_threads(data.n_cells):
            return fit_tiles(data, plan)
    elif sweep is not None:
        require_matrix_memory(data, plan, sweep)
        if squares := _regular_squares(data):
            return _fit_matrix(data, squares, plan, sweep)
    return None


def _sample_size(data: Proximities, max_pairs: int | None) -> int | None:
    """Return `max_pairs` if the data may have more pairs than that."""
    n = data.shape[1]
    most = min(data.n_cells, n * (n - 1) // 2)
    if max_pairs is None or max_pairs >= most:
        return None
    if max_pairs < n:
        raise ValueError(
            f"max_pairs={max_pairs} cannot connect {n} objects. Allow about "
            f"20 pairs per object: max_pairs={20 * n}."
        )
    return max_pairs


def _fit_matrix(
    data: Proximities, squares: SquaredData, plan: Plan, kind: type[MatrixSweep]
) -> tuple[Solution, Kept]:
    model = plan.model
    warn_if_underdetermined(data, data.n_cells, plan.measurement, model)
    ground = MatrixGround(
        model,
        plan.solver,
        data.n_cells,
        partial(kind, data, squares),
        partial(_plain_problem, data, plan),
    )
    sweep = ground.sweep
    starts = plan.starts.for_matrix(squares, sweep)
    if plan.searches and not plan.starts.rational:
        starts[0] = untangled(starts[0], ground)
    elif kind is Moments and isinstance(squares, SquaredFeatures):
        starts[0] = _or_from_sample(starts[0], data, squares, sweep, plan)
    paired = [(start, None) for start in starts]
    kept = keep_best(ground, paired, plan.searches, plan.stopping, plan.n_jobs)
    run = kept.run
    points = run.state.points
    if run.loss < _SMALL_LOSS:
        exact = sweep.exact_loss(points)
        run = replace(run, history=[*np.maximum(run.history[:-1], exact), exact])
    final = model.orient(Configuration(points * sweep.best_scale(points)))
    solution = MatrixSolution(data, plan.measurement, model, final, squares.unit, None)
    return solution, replace(kept, run=run)


def _or_from_sample(
    start: Configuration,
    data: Proximities,
    squares: SquaredFeatures,
    sweep: MatrixSweep,
    plan: Plan,
) -> Configuration:
    """Return the better of classical scaling and, for many rows, a sample's map."""
    is_classical = plan.starts.rational and plan.starts.given.points is None
    if len(start.points) < LEAST_SAMPLED or not is_classical:
        return start

    def solve(sample: SquaredFeatures) -> Array:
        own = Moments(data, sample, plan.model)
        first = Configuration(sample.classical(start.points.shape[1]))
        run = plan.solver.run(own, replace(plan.stopping, verbose=0), first)
        return run.state.points * own.best_scale(run.state.points)

    points = sampled_start(squares, solve)
    if points is None:
        return start
    return min(start, Configuration(points), key=sweep.loss_at)


def _plain_problem(data: Proximities, plan: Plan) -> Problem:
    return Problem.of(data, data.cells(), plan.measurement, plan.model)


def _regular_squares(data: Proximities) -> SquaredData | None:
    """Return None for negative or equal values, which the checks of cells judge."""
    squares: SquaredData
    if data.euclidean:
        squares = SquaredFeatures(data.features[0].values)
    else:
        matrix = data.block(slice(None))[0]
        if matrix.min() < -ROUNDING * matrix.max():
            return None
        squares = SquaredMatrix(matrix)
    if squares.sum_of_squares == 0:
        raise constant_data_error()
    return None if squares.constant else squares


def _list_cells(data: Proximities, plan: Plan, sample: int | None) -> Problem:
    require_cell_memory(data, plan, sample)
    if sample:
        generator = np.random.default_rng(draw_seeds(plan.starts.random_state, 1))
        cells = data.sample(sample, generator)
    else:
        cells = data.cells()
    return checked_problem(data, cells, plan.measurement, plan.model)


def _fit_cells(
    data: Proximities, problem: Problem, plan: Plan, sampled: bool
) -> tuple[Solution, Kept]:
    ground = CellGround(problem, plan.solver)

    def own_starts(ground: CellGround, plan: Plan) -> PairedStarts:
        problem = ground.problem
        starts = plan.starts.for_cells(problem, data, plan.solver.as_published)
        n_random = plan.starts.n_random
        warm = metric_ground(problem, data) if n_random else None
        if plan.searches and not plan.starts.rational and problem.scaling.scale_free:
            starts[0] = untangled(starts[0], warm or ground)
        return with_warm_ups(starts, n_random, warm)

    # A sample is drawn to save time, and its best minimum need not be the data's.
    searches = plan.searches and not sampled
    starts = with_guidance(ground, plan, own_starts, searches)
    kept = keep_best(ground, starts, searches, plan.stopping, plan.n_jobs)
    problem = ground.final_problem(kept.run)
    warn_if_degenerate(kept.degeneracy, problem)
    unit = plan.starts.given.unit if problem.scaling.scale_free else 1.0
    final, unit = standardize(kept.run.state, Sizing.of(problem), unit)
    return Solution(data, plan.measurement, plan.model, final, unit, problem), kept


def fit_products(
    data: Proximities,
    measurement: Measurement,
    model: DistanceModel,
    stopping: Stopping,
    refine: bool,
) -> tuple[ProductSolution, int]:
    """Fit by SUMSCAL; also return the number of iterations."""
    require_product_memory(data, measurement, is_plain(data, measurement))
    problem = None
    history = None
    n_iter = 1
    if plain := plain_factoring(data, measurement, model.geometry):
        found, unit = plain
        warn_if_underdetermined(data, data.n_cells, measurement, model)
    else:
        problem = checked_problem(data, data.cells(), measurement, model)
        problem.scaling.require_scale_free("SUMSCAL")
        found, unit = first_factoring(problem)
        if not is_direct(problem):
            run, problem = rescale_and_factor(problem, found, stopping)
            found = run.state
            history = run.history
            n_iter = run.n_iter
            warn_unless_converged(run, stopping)
            degeneracy = find_degeneracy(problem, found.configuration, run.loss)
            warn_if_degenerate(degeneracy, problem)
    final = found.configuration
    if refine:
        refined = refine_factoring(found, model, stopping)
        final = refined.state
        n_iter += refined.n_iter
        warn_unless_converged(refined, stopping)
    common = (data, measurement, model, model.orient(final), unit, problem)
    return ProductSolution(*common, found, refine, history), n_iter
