"""Starts from the solution of a plainer model."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from .._checks.degeneracy import JUDGED_CELLS
from .._geometry import Configuration
from .._plan import Plan
from .._starts.choice import FEW_CELLS
from .._starts.given import Given
from .ground import CellGround, Ground
from .selection import keep_best
from .tile_ground import TileGround

#: Each start, with the ground on which it is to warm up, if any.
PairedStarts = list[tuple[Configuration, Ground | None]]
_Ground = TypeVar("_Ground", CellGround, TileGround)


def with_guidance(
    ground: _Ground,
    plan: Plan,
    own_starts: Callable[[_Ground, Plan], PairedStarts],
    searches: bool,
) -> PairedStarts:
    """Return a model's `own_starts`, and those that a plainer model's fit suggests."""
    starts = own_starts(ground, plan)
    model = ground.model
    given = plan.starts.given
    if model.plainer is None or not plan.starts.rational or given.has_all_points:
        return starts

    plain_ground = ground.under(model.plainer)
    plain_plan = replace(
        plan,
        model=model.plainer,
        starts=replace(plan.starts, given=Given({}), count=1),
    )
    plain_starts = with_guidance(plain_ground, plain_plan, own_starts, searches)
    plain = keep_best(plain_ground, plain_starts, searches, plan.stopping, None)

    problem = ground.problem.thinned(JUDGED_CELLS)

    def loss_at(at: Configuration) -> float:
        return problem.loss_at(replace(at, **given.weights))

    guided: PairedStarts = [
        (given.put_into(start, model, problem.n_subjects), None)
        for start in model.starts_from(plain.run.state, problem.n_subjects, loss_at)
    ]
    n_rational = len(starts) - plan.starts.n_random
    rational = starts[:n_rational] + guided
    if ground.n_cells > FEW_CELLS:
        losses = [loss_at(model.constraint.admit(start)) for start, _ in rational]
        rational = [rational[losses.index(min(losses))]]
    return rational + starts[n_rational:]
