"""Giving a random start some structure, before the scaling may respond to it.

Random distances have nothing to do with the data, so a weak level makes the disparities
flat, and the descent stalls. A fixed version of the data cannot be flattened.
"""

from dataclasses import replace

import numpy as np

from ..._fitting.descent import Stopping
from ..._inputs.proximities import Proximities
from ...scaling._engine import Scaling
from ...scaling._partitions import Observations
from ...scaling._scalers import RatioScaler
from .._geometry import Configuration
from .._losses.rank_penalty import mid_ranks
from .._problem import Problem
from .._solvers import SOLVERS
from .._starts.guesses import RANK_POWER
from .._starts.matrices import disparities_at
from .._starts.rational import rational_starts
from .ground import CellGround, Ground
from .moves import Moves

#: A warm-up need not converge.
WARM_UP = Stopping(max_iter=100, eps=1e-4)


def untangled(start: Configuration, ground: Ground) -> Configuration:
    """Lead a random start on a line through a plane, where points can pass each other.

    On the line they would keep much of their random order.
    """
    constraint = ground.model.constraint
    if start.points.shape[1] > 1 or constraint.restricts_points or constraint.held:
        return start
    return Moves(ground, WARM_UP, np.random.default_rng(0)).project(start)


def with_warm_ups(
    starts: list[Configuration], n_random: int, warm: Ground | None
) -> list[tuple[Configuration, Ground | None]]:
    """Pair the random starts, which come last, with the ground to warm up on."""
    warm_ups = [None] * (len(starts) - n_random) + [warm] * n_random
    return list(zip(starts, warm_ups, strict=True))


def metric_ground(problem: Problem, data: Proximities) -> CellGround | None:
    """Return the problem of fitting fixed values at ratio level, if it is needed.

    The values are the data's ranks. Nominal data have none, and take the disparities
    of their best rational start.
    """
    measurement = problem.measurement
    if measurement.ratio or not problem.scaling.scale_free:
        return None
    if "nominal" in measurement.levels:
        start = min(rational_starts(problem, data), key=problem.loss_at)
        values = disparities_at(problem, start)
    else:
        values = mid_ranks(problem.scaling.data) ** RANK_POWER
    loss = replace(problem.model.loss.base, formula=1)
    ratio = RatioScaler()
    fixed = replace(
        problem,
        cells=replace(problem.cells, values=values),
        scaling=Scaling(
            [ratio] * len(problem.parts),
            Observations(values, problem.parts),
            loss.target,
        ),
        measurement=replace(
            measurement, scalers=[ratio] * len(measurement.scalers), similarity=False
        ),
        model=replace(problem.model, loss=loss),
    )
    return CellGround(fixed, SOLVERS["auto"])
