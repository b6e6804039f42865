"""The one loop that drives every solver, and the record that it returns.

A solver is a generator of ``(state, loss)``: first its start, then each iterate.
It knows nothing of tolerances, limits or progress.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from .guards import warn
from .progress import progress

State = TypeVar("State")
Start = TypeVar("Start")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Run(Generic[State]):
    """One descent: where it ended, and its losses from the start on."""

    state: State
    history: list[float]
    converged: bool

    @property
    def loss(self) -> float:
        return self.history[-1]

    @property
    def n_iter(self) -> int:
        return len(self.history) - 1

    def followed_by(self, later: "Run[State]") -> "Run[State]":
        """Join a second phase that began where this run ended."""
        return Run(later.state, self.history + later.history[1:], later.converged)


@dataclass(frozen=True)
class Stopping:
    """When a descent stops, and whether it shows its progress."""

    max_iter: int
    eps: float
    verbose: int = 0
    label: str = ""


def descend(
    steps: Iterator[tuple[State, float]],
    stopping: Stopping,
    settled: Callable[[list[float]], bool] | None = None,
) -> Run[State]:
    """Follow a solver until the loss improves by less than ``stopping.eps``.

    The solver must not alter a state that it has yielded. A step that does not
    lower the loss is dropped and ends the run, so the history never rises.
    `settled`, given the history, can ask for more steps after a small one.
    """
    state, loss = next(steps)
    if not np.isfinite(loss):
        raise ValueError(
            "The loss is undefined at the start. Check the values given in `init`, "
            "or try init='random'."
        )
    history, small = [float(loss)], False
    with progress(stopping.max_iter, stopping.label, stopping.verbose) as report:
        for _ in range(stopping.max_iter):
            candidate, loss = next(steps, (state, history[-1]))
            if not loss < history[-1]:
                return Run(state, [*history, history[-1]], True)
            small = history[-1] - loss < stopping.eps
            state = candidate
            history.append(float(loss))
            report(loss)
            if small and (settled is None or settled(history)):
                break
    return Run(state, history, bool(small))


def draw_seeds(random_state: Any, count: int) -> list[int]:
    """Return one seed per task, so that results do not depend on ``n_jobs``.

    None stands for a fixed seed: the same input gives the same result.
    """
    if count == 0:
        return []
    generator = check_random_state(0 if random_state is None else random_state)
    return generator.randint(np.iinfo(np.int32).max, size=count).tolist()


def run_all(
    task: Callable[[Start], Result], starts: Sequence[Start], n_jobs: int | None
) -> list[Result]:
    """Run `task` from each start, through joblib where there are several."""
    if len(starts) == 1:
        return [task(starts[0])]
    return Parallel(n_jobs=n_jobs)(delayed(task)(start) for start in starts)


def best_run(runs: Sequence[Run[State]], margin: float = 0.0) -> Run[State]:
    """Return the earliest run whose loss is within `margin` of the lowest."""
    lowest = min(run.loss for run in runs)
    return next(run for run in runs if run.loss <= lowest + margin)


def best_result(
    results: Sequence[tuple[Run[State], Result]], margin: float = 0.0
) -> tuple[Run[State], Result]:
    """Do as `best_run` for runs that each come with something else."""
    best = best_run([run for run, _ in results], margin)
    return next(result for result in results if result[0] is best)


def warn_unless_converged(run: Run[Any], name: str) -> None:
    if not run.converged:
        warn(
            f"{name} reached max_iter={run.n_iter} while its loss was still falling. "
            "Raise max_iter, or eps.",
            ConvergenceWarning,
        )
