"""New subjects: the fit, with the training points held."""

from dataclasses import replace

import numpy as np

from ..._fitting.linalg import divide
from ..._inputs.cells import Cells
from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry import Configuration
from .._losses.base import Judge
from .._problem import Problem
from .._solvers.newcomers import fit_newcomers
from .._sweeps.cell_list import CellDistances
from .conventions import data_unit_factors
from .extension import Extension
from .judges import held_judge, held_terms, own_judge
from .solution import Solution


def subjects_problem(solution: Solution, data: Proximities, cells: Cells) -> Problem:
    """Prepare new subjects' cells, under the training levels and model."""
    measurement = solution.measurement.resized(*cells.shape[:2])
    return Problem.of(data, cells, measurement, solution.model)


def weigh_subjects(solution: Solution, data: Proximities, cells: Cells) -> Extension:
    """Estimate new subjects' weights or metrics, and their transformations."""
    m = cells.shape[0]
    fitted = solution.configuration
    geometry = solution.model.geometry
    problem = subjects_problem(solution, data, cells)
    now = fitted
    if part := geometry.subject_part:
        now = replace(now, **{part: getattr(geometry.neutral(now.points, m), part)})

    if problem.measurement.conditionality == "unconditional":
        own = problem.cells
        terms = held_terms(solution, own.subject * 0, own)
        judge = held_judge(solution.model.loss.base, terms, own.subject, m)
        return Extension(solution, _descend(problem, judge, now), data.offset)

    owners = problem.cells.subject[problem.parts.starts]
    now = _descend(problem, own_judge(problem, owners, m), now)
    if later := problem.second_phase(now):
        problem = later
        now = _descend(problem, own_judge(problem, owners, m), now)
    now = geometry.scale_subjects(now, _conventional_factors(solution, problem, now))
    return Extension(solution, now, data.offset, problem)


def _descend(problem: Problem, judge: Judge, now: Configuration) -> Configuration:
    """Fit the weights; under a limit on their rank, first without it."""
    geometry = problem.model.geometry
    if geometry.subject_part is None:
        return now
    distances = CellDistances(problem.cells, problem.offset, geometry)
    for stage in dict.fromkeys([geometry.unrestricted(), geometry]):
        free = {geometry.subject_part: stage.encoding(geometry.subject_part)}
        now = fit_newcomers(distances, judge, [now], free, problem.n_subjects)
    return now


def _conventional_factors(
    solution: Solution, problem: Problem, now: Configuration
) -> Array:
    """Give new subjects' weights the size that the training subjects' have."""
    if not problem.scaling.scale_free:
        return np.ones(problem.n_subjects)
    if solution.measurement.ratio:
        return data_unit_factors(problem, now, problem.cells.subject, solution.unit)
    geometry = solution.model.geometry
    usual = geometry.mean_squares(solution.configuration, solution.data.shape[0])
    return divide(usual.mean(), geometry.mean_squares(now, problem.n_subjects))
