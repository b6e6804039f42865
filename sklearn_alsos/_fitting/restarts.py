"""Several starts: their seeds, running them side by side, and choosing among them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from .descent import Run, State

Start = TypeVar("Start")
Result = TypeVar("Result")


def draw_seeds(
    random_state: int | np.random.RandomState | None, count: int
) -> list[int]:
    """Return one seed per task, so that results do not depend on ``n_jobs``.

    None stands for a fixed seed: the same input gives the same result.
    """
    if count == 0:
        return []
    if random_state is None:
        random_state = 0
    generator = check_random_state(random_state)
    return generator.randint(np.iinfo(np.int32).max, size=count).tolist()


def run_all(
    task: Callable[[Start], Result], starts: Sequence[Start], n_jobs: int | None
) -> list[Result]:
    """Run `task` from each start, through joblib where there are several."""
    if len(starts) == 1:
        return [task(starts[0])]
    return Parallel(n_jobs=n_jobs)(delayed(task)(start) for start in starts)


def best_run(runs: Sequence[Run[State]], margin: float = 0.0) -> Run[State]:
    """Return the earliest run whose loss is within `margin` of the lowest.

    The margin keeps a later start from winning by less than the runs' own precision.
    """
    lowest = min(run.loss for run in runs)
    return next(run for run in runs if run.loss <= lowest + margin)


def best_result(
    results: Sequence[tuple[Run[State], Result]], margin: float = 0.0
) -> tuple[Run[State], Result]:
    """Do as `best_run` for runs that each come with something else."""
    best = best_run([run for run, _ in results], margin)
    return next(result for result in results if result[0] is best)
