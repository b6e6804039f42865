"""The search behind ``n_init="auto"``: disturb the best map, and descend again."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ..._fitting.descent import Stopping
from ..._fitting.linalg import divide
from .._geometry import Configuration, Euclidean
from .ground import Descent, Ground
from .moves import Moves

#: A search may visit this many cells, counted once per start. With fewer starts than
#: the least, or more points than the most, there is none.
_WORK = 150_000
_LEAST_STARTS = 6
_MOST_STARTS = 50
_MOST_POINTS = 1000
#: Seeking an order takes time in proportion to n³.
_MOST_POINTS_ON_A_LINE = 250
#: The starts in a row that may fail: while all return to one minimum, and once another
#: has turned up within `_NEARBY` times its loss. Weights for each object make so many
#: minima that they get the whole budget.
_CALM_PATIENCE = 6
_RUGGED_PATIENCE = 24
_NEARBY = 1.08
#: Trial descents stop at the first gain, and go on to the second if they are promising.
_COARSE_EPS = 2e-4
_ROUGH_EPS = 2e-5
#: They get this many steps beyond twice those of the first descent.
_SPARE_STEPS = 30
#: A respondent has escaped if its distances vary less than this, which they do at five
#: times the items' radius, and less than this share of the least in the first run.
_ESCAPED = 0.14
_ESCAPE_SLACK = 0.8
#: Two maps are the same if their losses are this close, and the distances among their
#: first points have this cosine. A loss this close to 0 leaves nothing to search for.
_SAME_LOSS = 1e-3
_SAME_COSINE = 0.9995
_COMPARED = 100


def _affordable_starts(ground: Ground, first: Descent) -> int:
    """Return how many further starts are worth their cost; 0 if large or solved."""
    n, r = first.state.points.shape
    count = min(_WORK // ground.n_cells, _MOST_STARTS)
    small = count >= _LEAST_STARTS and n <= (
        _MOST_POINTS_ON_A_LINE if r == 1 else _MOST_POINTS
    )
    return count if small and first.converged and first.loss > _SAME_LOSS else 0


def explore(
    ground: Ground, first: Descent, sound: bool, stopping: Stopping
) -> tuple[Descent, list[Descent]]:
    """Return the best run, and all the trials.

    Only a sound run can beat `first`. Any does, unless `first` is `sound` itself.
    """
    budget = _affordable_starts(ground, first)
    if budget == 0:
        return first, []
    quiet = replace(stopping, verbose=0)
    steps = min(stopping.max_iter, 2 * first.n_iter + _SPARE_STEPS)
    coarse = replace(quiet, eps=max(stopping.eps, _COARSE_EPS), max_iter=steps)
    rough = replace(coarse, eps=max(stopping.eps, _ROUGH_EPS))
    moves = Moves(ground, coarse, np.random.default_rng(0))
    least_variation = min(_ESCAPE_SLACK * _least_variation(ground, first), _ESCAPED)

    def is_sound(run: Descent) -> bool:
        stays = _least_variation(ground, run) >= least_variation
        return stays and ground.degeneracy(run) is None

    best = first
    trials: list[Descent] = []
    patience = _MOST_STARTS if ground.model.geometry.directed else _CALM_PATIENCE
    failures = 0
    for move in islice(cycle(_schedule(moves)), budget):
        # Each descent goes only as far as it takes to see that it will not win.
        start = move(best.state)
        run = ground.descend(coarse, start)
        to_beat = best.loss - rough.eps if sound else np.inf
        if run.loss < _NEARBY * to_beat and not same_map(ground, run, best):
            run = ground.descend(rough, run.state)
            if not same_map(ground, run, best):
                patience = max(patience, _RUGGED_PATIENCE)
        failures += 1
        if run.loss < to_beat and is_sound(run):
            # The run that is kept has a whole history, and a collapse may show late.
            run = ground.descend(quiet, start)
            if run.converged and run.loss < to_beat and is_sound(run):
                best = run
                sound = True
                failures = 0
        trials.append(run)
        if failures >= patience:
            break
    return best, trials


def _least_variation(ground: Ground, run: Descent) -> float:
    """Return the least coefficient of variation of any respondent's distances.

    One erratic respondent can lower the loss by leaving for where all items are equally
    far. That is a collapse on a small scale, and no better map.
    """
    offset = ground.problem.offset
    if not offset:
        return 1.0
    distances = cdist(*np.split(run.state.points, [offset]))
    return float(divide(distances.std(axis=1), distances.mean(axis=1)).min())


def same_map(ground: Ground, run: Descent, other: Descent) -> bool:
    """Whether two runs ended in one minimum, as far as coarse descents can show."""
    if abs(run.loss - other.loss) > _SAME_LOSS:
        return False
    geometry = ground.model.geometry
    first, second = (
        pdist(geometry.with_unit_weights(own.state, frozenset()).points[:_COMPARED])
        for own in (run, other)
    )
    sizes = np.linalg.norm(first) * np.linalg.norm(second)
    return bool(first @ second >= _SAME_COSINE * sizes)


def _schedule(moves: Moves) -> list[Callable[[Configuration], Configuration]]:
    """Return the moves that suit the model, in the order in which they take turns."""
    geometry = moves.ground.model.geometry
    if moves.ground.model.constraint.ties_points:
        # Single points cannot move, and the variables may span no further axis.
        return [moves.shake, moves.redraw]
    if geometry.n_components == 1:
        return [moves.reorder, moves.relocate, moves.reorder, moves.trade, moves.shake]
    if isinstance(geometry, Euclidean):
        return [
            moves.project,
            moves.shake,
            moves.relocate,
            moves.redraw,
            moves.project,
            moves.trade,
        ]
    return [
        moves.project,
        moves.redraw,
        moves.shake,
        moves.project,
        moves.trade,
        moves.relocate,
    ]
