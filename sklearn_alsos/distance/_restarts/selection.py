"""From a fit's starts to the run that it keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..._degeneracy import Degeneracy
from ..._fitting.descent import Stopping
from ..._fitting.restarts import best_run, run_all
from .._geometry import Configuration
from .ground import Descent, Ground
from .search import explore, same_map
from .warm_up import WARM_UP


@dataclass(frozen=True)
class Kept:
    """The run that a fit keeps.

    Attributes
    ----------
    n_starts, n_agreeing : how many descents there were, and how many found this map.
    """

    run: Descent
    degeneracy: Degeneracy | None
    n_starts: int
    n_agreeing: int


def keep_best(
    ground: Ground,
    starts: Sequence[tuple[Configuration, Ground | None]],
    searches: bool,
    stopping: Stopping,
    n_jobs: int | None,
) -> Kept:
    """Descend from each start, after a warm-up on the ground that comes with it.

    Degenerate runs are set aside, however low their loss, unless there are no others.
    With `searches`, further starts are made of the best run.
    """
    runs = run_all(partial(_descend, ground, stopping), starts, n_jobs)
    best, degeneracy = _soundest(ground, runs, stopping.eps)
    # Other starts can cure a stall. Where a collapse is the minimum, they could only
    # hide it behind a poor fit.
    if searches and degeneracy in (None, Degeneracy.FLAT):
        found, trials = explore(ground, best, degeneracy is None, stopping)
        degeneracy = degeneracy if found is best else None
        best = found
        runs += trials
    n_agreeing = sum(run is best or same_map(ground, run, best) for run in runs)
    return Kept(best, degeneracy, len(runs), n_agreeing)


def _descend(
    ground: Ground, stopping: Stopping, start: tuple[Configuration, Ground | None]
) -> Descent:
    now, warm = start
    if warm is not None:
        points = warm.descend(WARM_UP, now).state.points
        # Weights that went to 0 meanwhile could never leave it, so they start afresh.
        now = replace(now, points=points)
    return ground.descend(stopping, now)


def _soundest(
    ground: Ground, runs: list[Descent], margin: float
) -> tuple[Descent, Degeneracy | None]:
    """Return the best sound run, or else the best run and what is wrong with it.

    A run that ends above the first one's start has only stalled. It would hide a
    collapse behind a poor map.
    """
    first, *others = runs
    left = [first, *(run for run in others if run.loss <= max(first.history))]
    faults = []
    while left:
        run = best_run(left, margin)
        degeneracy = ground.degeneracy(run)
        if degeneracy is None:
            return run, None
        faults.append((run, degeneracy))
        left = [other for other in left if other is not run]
    return faults[0]
