"""The fast solver: L-BFGS on all free parameters, with the scaling eliminated."""

from itertools import accumulate, pairwise, starmap

import numpy as np

from ..._fitting.quasi_newton import lbfgs
from ..._typing import Array
from .._constraints.free import Reach
from .._geometry import Configuration
from .._sweeps import Sweep
from .base import Solver, Steps
from .preconditioning import PointReach, WeightReach

#: A loss below this share of `eps` is as good as 0.
_PERFECT = 1e-4
#: Below a loss of this size, the gain that counts as small shrinks with the loss.
_CLOSE_FIT = 0.01


class QuasiNewton(Solver):
    """It needs only a loss and a gradient, so any sweep serves."""

    def steps(self, sweep: Sweep, start: Configuration) -> Steps:
        return lbfgs_steps(sweep, start, sweep.degrees())

    def settled(self, eps: float, history: list[float]) -> bool:
        """One short step proves little, so two are judged together."""
        loss = history[-1]
        if loss < _PERFECT * eps:
            return True
        small = eps * min(1, loss / _CLOSE_FIT)
        return len(history) > 2 and history[-3] - loss < small


def lbfgs_steps(
    sweep: Sweep, start: Configuration, degrees: Array | None = None
) -> Steps:
    """Yield the start and each iterate; `degrees` counts each point's cells."""
    model = sweep.model
    start = model.constraint.admit(start)
    points = PointReach(start, model, degrees)
    reaches: list[Reach] = [model.constraint.reach(start, points.steps) or points]
    for name, values in start.parts().items():
        if name != "points" and name not in model.constraint.held:
            reaches.append(WeightReach(name, values, model.geometry.encoding(name)))
    # The variables of all parts lie end to end in one vector, 0 at the start.
    edges = [0, *accumulate(reach.size for reach in reaches)]
    pieces = list(zip(reaches, starmap(slice, pairwise(edges)), strict=True))
    latest = start

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal latest
        fields = dict(vars(start))
        for reach, own in pieces:
            fields |= reach.moved(x[own])
        latest = Configuration(**fields)
        value, gradient = sweep(latest)
        slopes = [reach.pull_back(x[own], gradient) for reach, own in pieces]
        return value, slopes[0] if len(slopes) == 1 else np.concatenate(slopes)

    def project(x: Array) -> Array:
        parts = [r.project(x[own]) if r.project else x[own] for r, own in pieces]
        return np.concatenate(parts)

    bounded = any(reach.project for reach in reaches)
    # Each iterate is the point at which the objective was last called.
    for _, value in lbfgs(objective, np.zeros(edges[-1]), project if bounded else None):
        yield latest, float(np.sqrt(value))
