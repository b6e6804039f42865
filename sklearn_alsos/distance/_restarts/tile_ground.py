"""Data in tiles as something to descend on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._degeneracy import Degeneracy
from ..._fitting.descent import Run, Stopping
from ..._typing import Array
from ...scaling._scalers import RatioScaler
from .._checks.degeneracy import JUDGED_CELLS, find_degeneracy
from .._geometry import Configuration
from .._losses import Stress
from .._model import DistanceModel
from .._problem import Problem
from .._solvers import Solver
from .._sweeps import HeldTileSweep, TileSweep
from .._tiles.problem import TiledProblem

#: Below this stress, smoothing finds the same minimum and only takes time.
_POOR_START = 0.15
#: The shares of the mean squared distance that are added to each in turn, with the gain
#: at which each descent ends; and the most steps in one.
_SMOOTHINGS = ((0.3, 1e-4), (0.03, 3e-5), (0.003, 3e-5))
_SMOOTH_STEPS = 50


@dataclass(frozen=True)
class TileGround:
    """Too many cells for a search over starts. Only a sample is ever listed."""

    tiled: TiledProblem
    model: DistanceModel
    solver: Solver

    @property
    def n_cells(self) -> int:
        return self.tiled.n_cells

    @cached_property
    def sweep(self) -> TileSweep:
        return TileSweep(self.tiled, self.model)

    @cached_property
    def problem(self) -> Problem:
        """A sample of the cells, which is enough to judge a collapse by."""
        tiler = self.tiled.tiler
        cells = tiler.source.sampled_cells(JUDGED_CELLS)
        return Problem.of(tiler.source.data, cells, tiler.measurement, self.model)

    def start_at(self, points: Array) -> Configuration:
        return self.model.geometry.neutral(points, self.tiled.n_subjects)

    def under(self, model: DistanceModel) -> Self:
        return replace(self, model=model)

    def with_fixed(self, guesses: list[Array]) -> Self:
        """Return the problem of fitting a guess for each group, at ratio level."""
        tiled = self.tiled
        fixed = replace(
            tiled,
            partitions=[replace(own, scaler=RatioScaler()) for own in tiled.partitions],
            observations=[
                replace(data, values=guess, origins=None)
                for data, guess in zip(tiled.observations, guesses, strict=True)
            ],
        )
        loss = replace(self.model.loss.base, formula=1)
        return replace(self, tiled=fixed, model=replace(self.model, loss=loss))

    def descend(self, stopping: Stopping, start: Configuration) -> Run[Configuration]:
        sweep = self.sweep
        if not sweep.is_proportional:
            return self.solver.run(sweep, stopping, start)
        run = self.solver.run(HeldTileSweep(sweep, start), stopping, start)
        if run.converged:
            return run
        # The map has not yet found its best size, which the loss does not count.
        exact = min(sweep.loss_at(run.state), run.loss)
        return replace(run, history=[*run.history[:-1], exact])

    def smoothed(self, start: Configuration, verbose: int = 0) -> Configuration:
        """Lead a poor start through a few smoother versions of stress.

        A distance has a kink at 0, so that points cannot pass through each other, and a
        poor fit has a local minimum for each that is on the wrong side of some others.
        Rounding the kinks off lets them pass (Groenen, Heiser and Meulman, 1999).
        """
        sweep = self.sweep
        if not isinstance(self.model.loss, Stress):
            return start
        fits = sweep.fits(sweep.passes(start))
        if np.mean([fit.residual / fit.squares for fit in fits]) < _POOR_START**2:
            return start
        for smoothing, eps in _SMOOTHINGS:
            stopping = Stopping(_SMOOTH_STEPS, eps, verbose, "smoothing the start")
            start = self.solver.run(
                HeldTileSweep(sweep, start, smoothing), stopping, start
            ).state
        return start

    def degeneracy(self, run: Run[Configuration]) -> Degeneracy | None:
        if self.tiled.tiler.measurement.ratio:
            return None
        return find_degeneracy(self.problem, run.state, run.loss)
