"""The data of a fit as something to descend on, by whichever sweep serves them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from ..._degeneracy import Degeneracy
from ..._fitting.descent import Run, Stopping, descend_in_phases
from ..._typing import Array
from .._checks.degeneracy import find_degeneracy
from .._geometry import Configuration
from .._model import DistanceModel
from .._problem import Problem
from .._solvers import Solver
from .._starts.twins import originals
from .._sweeps import MatrixSweep, cell_sweep
from .tile_ground import TileGround

Descent = Run[Configuration]


@dataclass(frozen=True)
class CellGround:
    """Listed cells, with the solver."""

    problem: Problem
    solver: Solver

    @property
    def model(self) -> DistanceModel:
        return self.problem.model

    @property
    def n_cells(self) -> int:
        return len(self.problem.cells)

    @cached_property
    def _originals(self) -> Array:
        return originals(self.problem)

    def start_at(self, points: Array) -> Configuration:
        """Return a start with duplicate respondents together.

        The weights start afresh: those that had reached 0 could never leave it.
        """
        points = points[self._originals]
        return self.model.geometry.neutral(points, self.problem.n_subjects)

    def under(self, model: DistanceModel) -> "CellGround":
        """Return the same data under a model with other dimensions."""
        return replace(self, problem=replace(self.problem, model=model))

    def descend(self, stopping: Stopping, start: Configuration) -> Descent:
        """Return the run alone: a second phase is too large to keep for every start."""

        def descend_from(phase: Problem, now: Configuration) -> Descent:
            return self.solver.run(cell_sweep(phase), stopping, now)

        phases = descend_in_phases(
            descend_from, Problem.second_phase, self.problem, start
        )
        return phases[0]

    def final_problem(self, run: Descent) -> Problem:
        """Return the problem in the phase in which `run` ended."""
        if run.turning_point is None:
            return self.problem
        return self.problem.second_phase(run.turning_point) or self.problem

    def degeneracy(self, run: Descent) -> Degeneracy | None:
        """Return the way in which a run has degenerated, if it has."""
        return find_degeneracy(self.final_problem(run), run.state, run.loss)


@dataclass(frozen=True)
class MatrixGround:
    """One complete matrix at ratio level. Its cells are listed only on demand."""

    model: DistanceModel
    solver: Solver
    n_cells: int
    make_sweep: Callable[[DistanceModel], MatrixSweep]
    list_cells: Callable[[], Problem]

    @cached_property
    def sweep(self) -> MatrixSweep:
        return self.make_sweep(self.model)

    @cached_property
    def problem(self) -> Problem:
        return self.list_cells()

    def start_at(self, points: Array) -> Configuration:
        return self.model.geometry.neutral(points, 1)

    def under(self, model: DistanceModel) -> "MatrixGround":
        return replace(self, model=model)

    def descend(self, stopping: Stopping, start: Configuration) -> Descent:
        return self.solver.run(self.sweep, stopping, start)

    def degeneracy(self, run: Descent) -> None:
        """Ratio data cannot degenerate."""


Ground = CellGround | MatrixGround | TileGround
