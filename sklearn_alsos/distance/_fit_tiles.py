"""The route for many objects with most of their cells observed: tiles."""

from dataclasses import replace

import numpy as np

from .._fitting.descent import Stopping
from .._fitting.progress import progress
from .._inputs.proximities import Proximities
from ._checks.data import warn_if_underdetermined
from ._checks.degeneracy import warn_if_degenerate
from ._fitted.conventions import standardize
from ._fitted.matrix_solution import MatrixSolution
from ._fitted.solution import Solution
from ._fitted.tile_solution import TileSolution, tile_sizing
from ._geometry import Configuration
from ._memory import MOST_LISTED, has_cell_memory, require_tile_memory
from ._plan import Plan
from ._problem import Problem
from ._restarts.ground import CellGround, Descent
from ._restarts.guidance import PairedStarts, with_guidance
from ._restarts.selection import Kept, keep_best
from ._restarts.tile_ground import TileGround
from ._restarts.warm_up import WARM_UP, untangled, with_warm_ups
from ._starts.choice import FEW_CELLS
from ._starts.matrices import FEW_POINTS
from ._starts.pivots import guessed_disparities
from ._starts.rational import rational_starts
from ._sweeps import StressMatrix, TileSweep
from ._tiles import resolution
from ._tiles.groups import BinGroups
from ._tiles.problem import TiledProblem
from ._tiles.source import Source
from ._tiles.tiled import IrregularDataError, Tiler

#: Where fewer of the cells are observed, they need the starts for sparse data.
_LEAST_FILLED = 0.5
#: Single precision gives a loss to about 1e-8, and so serves down to this `eps`. It
#: gives the figures that are found by subtraction to 1e-5 down to this loss.
_LEAST_SINGLE_EPS = 1e-7
_LEAST_SINGLE_LOSS = 5e-3
#: Three splittings use up the codes.
_MOST_SPLITTINGS = 3


def suits_tiles(data: Proximities, plan: Plan) -> bool:
    """Whether the model allows tiles, and the data may be large and full enough."""
    m, n, _ = data.shape
    all_cells = m * n * (n - 1) // (1 + data.symmetric)
    needs_starts = "nominal" in plan.measurement.levels and data.n_cells <= FEW_CELLS
    return (
        n > FEW_POINTS
        and not needs_starts
        and data.n_cells >= _LEAST_FILLED * all_cells
        and TileSweep.supports(data, plan.measurement, plan.model)
    )


def fit_tiles(data: Proximities, plan: Plan) -> tuple[Solution, Kept]:
    """Fit; raise `IrregularDataError` if the data need listing after all."""
    dtype = np.float32 if plan.stopping.eps >= _LEAST_SINGLE_EPS else np.float64
    require_tile_memory(data, plan, dtype)
    source = Source(data)
    if source.has_weights and not source.is_linked(_LEAST_FILLED):
        raise IrregularDataError
    ground = TileGround(_read(source, plan, dtype), plan.model, plan.solver)
    warn_if_underdetermined(data, ground.n_cells, plan.measurement, plan.model)
    starts = with_guidance(ground, plan, _starts, searches=False)
    kept = keep_best(ground, starts, False, plan.stopping, plan.n_jobs)
    run = kept.run

    # Splitting the bins can make a fit close, which then calls for a second round.
    for _ in range(2):
        if _needs_double(ground, run):
            ground = _in_double_precision(ground, plan)
            run = _continued(run, ground, plan.stopping)
        resolved = not ground.tiled.pools_values
        if resolved or (run.loss < _LEAST_SINGLE_LOSS and _is_listable(data, plan)):
            break
        ground, run, resolved = _resolved(ground, run, plan.stopping)
        if not _needs_double(ground, run):
            break

    # A close fit, or one to few cells, needs each cell's own value for its last digits.
    problem = None
    close = run.loss < _LEAST_SINGLE_LOSS and ground.tiled.pools_values
    if (close or not resolved) and _is_listable(data, plan):
        problem = Problem.of(data, data.cells(), plan.measurement, plan.model)
        run = _finished(run, starts[0][0], CellGround(problem, plan.solver), plan)
    degeneracy = kept.degeneracy if run is kept.run else ground.degeneracy(run)
    if degeneracy is not None:
        warn_if_degenerate(degeneracy, ground.problem)

    final, unit = standardize(
        run.state, tile_sizing(ground.sweep), plan.starts.given.unit
    )
    solution = Solution(data, plan.measurement, plan.model, final, unit, problem)
    if StressMatrix.supports(data, plan.measurement, plan.model):
        solution = MatrixSolution(**vars(solution))
    elif problem is None:
        solution = TileSolution.of(solution, ground.tiled)
    return solution, replace(kept, run=run, degeneracy=degeneracy)


def _needs_double(ground: TileGround, run: Descent) -> bool:
    return run.loss < _LEAST_SINGLE_LOSS and ground.tiled.tiler.dtype is np.float32


def _in_double_precision(ground: TileGround, plan: Plan) -> TileGround:
    tiled = ground.tiled
    if not tiled.holds_floats:
        return replace(ground, tiled=tiled.in_double_precision())
    source = tiled.tiler.source
    require_tile_memory(source.data, plan, np.float64)
    return replace(ground, tiled=_read(source, plan, np.float64))


def _is_listable(data: Proximities, plan: Plan) -> bool:
    return data.n_cells <= MOST_LISTED and has_cell_memory(data, plan)


def _read(source: Source, plan: Plan, dtype: type[np.floating]) -> TiledProblem:
    tiler = Tiler.of(source, plan.measurement, dtype)
    data = source.data
    n_jobs = data.shape[0] * (2 - data.symmetric) * len(tiler.grid.jobs)
    label = f"{plan.stopping.label}: reading"
    with progress(n_jobs, label, plan.stopping.verbose) as report:
        partitions = list(replace(tiler, report=report).partitions())
    return TiledProblem.of(tiler, partitions)


def _starts(ground: TileGround, plan: Plan) -> PairedStarts:
    def solve(problem: Problem) -> Configuration:
        starts = rational_starts(problem, ground.tiled.tiler.source.data)
        best = min(starts, key=problem.loss_at)
        return CellGround(problem, plan.solver).descend(WARM_UP, best).state

    guesses = guessed_disparities(ground.tiled, plan.model, solve)
    starts = plan.starts.for_tiles(ground.sweep, guesses)
    # Weights that favour short distances, as in drawing graphs, make the most minima.
    if plan.searches and ground.tiled.tiler.source.has_given_weights:
        starts[0] = ground.smoothed(starts[0], plan.stopping.verbose)
    n_random = plan.starts.n_random
    warm = (
        None if plan.measurement.ratio or not n_random else ground.with_fixed(guesses)
    )
    if plan.searches and not plan.starts.rational:
        starts[0] = untangled(starts[0], warm or ground)
    return with_warm_ups(starts, n_random, warm)


def _continued(
    run: Descent, ground: TileGround | CellGround, stopping: Stopping
) -> Descent:
    """Go on with a run on a more exact ground, for the steps that it has left."""
    later = ground.descend(
        replace(stopping, max_iter=stopping.max_iter - run.n_iter), run.state
    )
    earlier = np.maximum(run.history[:-1], later.history[0])
    converged = later.converged if later.n_iter else run.converged
    return replace(later, history=[*earlier, *later.history], converged=converged)


def _finished(
    run: Descent, start: Configuration, ground: CellGround, plan: Plan
) -> Descent:
    """Go on with a run on the cells; begin again if bins led it off a true start."""
    loss_at = ground.problem.loss_at
    if run.history[0] < _LEAST_SINGLE_LOSS and loss_at(start) <= loss_at(run.state):
        return ground.descend(plan.stopping, start)
    return _continued(run, ground, plan.stopping)


def _resolved(
    ground: TileGround, run: Descent, stopping: Stopping
) -> tuple[TileGround, Descent, bool]:
    """Split the bins that show in the loss, and go on; say whether none shows now."""
    for _ in range(_MOST_SPLITTINGS):
        tiled = ground.tiled
        fits = ground.sweep.fits(ground.sweep.passes(run.state))
        excesses = {}
        of_steps = 0.0
        for k, (partition, fit) in enumerate(zip(tiled.partitions, fits, strict=True)):
            groups = partition.groups
            if isinstance(groups, BinGroups) and fit.size > 0:
                excesses[k] = resolution.excess_by_bin(groups, fit.projected, fit.size)
                if partition.scaler._level == "ordinal":
                    of_steps += resolution.excess_of_steps(
                        groups, fit.projected, fit.loss
                    )
        total = sum(own.sum() for own in excesses.values())
        if resolution.is_tolerable(total / len(fits), run.loss):
            return ground, run, resolution.is_tolerable(of_steps / len(fits), run.loss)
        ground = replace(ground, tiled=tiled.split(excesses))
        run = _continued(run, ground, stopping)
    return ground, run, False
