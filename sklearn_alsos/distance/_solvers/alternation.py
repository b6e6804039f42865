"""SUMSCAL for other data than the paper's: rescale and factor in turn."""

from collections.abc import Iterator

import numpy as np

from ..._fitting.descent import Run, Stopping, descend, descend_in_phases
from ..._typing import Array
from .._geometry import Configuration
from .._problem import Problem
from .._starts.classical import classical_start
from .._starts.guesses import guessed_distances
from .._starts.matrices import as_matrices, disparities_at
from .._sweeps import cell_sweep
from .factoring import Factoring, factor, is_conditional
from .lbfgs import lbfgs_steps

#: Enough to find the shape of a transformation.
_ROUGH = Stopping(max_iter=100, eps=1e-4)


def rescaled_matrices(problem: Problem, now: Configuration) -> Array:
    """Return the squared disparities as full matrices, shape (m, n, n).

    The model fills the holes, and light cells are drawn towards it.
    """
    values = disparities_at(problem, now) ** 2
    if problem.cells.weights is not None:
        squared = problem.squared(now)
        values = squared + problem.cells.weights * (values - squared)
    matrices = as_matrices(problem, values)
    model = problem.model.geometry.squared(now, *np.ix_(*map(range, matrices.shape)))
    return np.where(np.isnan(matrices), model, matrices)


def rescale_and_factor(
    problem: Problem, first: Factoring, stopping: Stopping
) -> tuple[Run[Factoring], Problem]:
    """Alternate for as long as SSTRESS falls; return the run, and its last phase."""
    geometry = problem.model.geometry
    conditional = is_conditional(problem.measurement)
    observed = (problem.cells.subject, *problem.ends)
    size = np.linalg.norm(first.squared[observed])

    def steps(phase: Problem, now: Factoring) -> Iterator[tuple[Factoring, float]]:
        while True:
            yield now, phase.loss_at(now.configuration)
            squared = rescaled_matrices(phase, now.configuration)
            squared = squared * size / np.linalg.norm(squared[observed])
            now = factor(squared, geometry, conditional)

    starts = [first]
    for values in guessed_distances(problem):
        squared = rescaled_matrices(problem, _rough_fit(problem, values))
        starts.append(factor(squared, geometry, conditional))
    return descend_in_phases(
        lambda phase, start: descend(steps(phase, start), stopping),
        lambda phase, end: phase.second_phase(end.configuration),
        problem,
        min(starts, key=lambda start: problem.loss_at(start.configuration)),
    )


def _rough_fit(problem: Problem, values: Array) -> Configuration:
    """Find a first transformation by ALSCAL; from a poor one, factoring stalls."""
    steps = lbfgs_steps(cell_sweep(problem), classical_start(problem, values))
    return descend(steps, _ROUGH).state
