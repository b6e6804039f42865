"""The one loop that drives every solver, and the record that it returns.

A solver is a generator of ``(state, loss)``: first its start, then each iterate.
It knows nothing of tolerances, limits or progress.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._warnings import warn
from .progress import progress

State = TypeVar("State")
Phase = TypeVar("Phase")


@dataclass(frozen=True)
class Run(Generic[State]):
    """One descent: where it ended, and its losses from the start on.

    Attributes
    ----------
    state : the last iterate that lowered the loss, or else the start.
    history : the loss at the start, and after each step.
    converged : False if the steps ran out while the loss was still falling.
    turning_point : where the first of two phases ended; None if there was one.
    """

    state: State
    history: list[float]
    converged: bool
    turning_point: State | None = None

    @property
    def loss(self) -> float:
        """The loss of `state`."""
        return self.history[-1]

    @property
    def n_iter(self) -> int:
        """The number of steps, over all phases."""
        return len(self.history) - 1


@dataclass(frozen=True)
class Stopping:
    """When a descent stops, and under what `label` it reports.

    Attributes
    ----------
    max_iter : the most steps in one phase.
    eps : a step that lowers the loss by less than this is the last.
    verbose : whether to show progress.
    label : the name in the progress bar and in warnings.
    """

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
    history = [float(loss)]
    small = False
    with progress(stopping.max_iter, stopping.label, stopping.verbose) as report:
        for _ in range(stopping.max_iter):
            previous = history[-1]
            # A solver that has no more to yield stays where it is.
            candidate, loss = next(steps, (state, previous))
            if not loss < previous:  # also if it is NaN
                return Run(state, [*history, previous], converged=True)
            small = previous - loss < stopping.eps
            state = candidate
            history.append(float(loss))
            report(loss)
            if small and (settled is None or settled(history)):
                break
    return Run(state, history, converged=bool(small))


def descend_in_phases(
    descend_from: Callable[[Phase, State], Run[State]],
    second_phase: Callable[[Phase, State], Phase | None],
    phase: Phase,
    start: State,
) -> tuple[Run[State], Phase]:
    """Descend, and once more if there are continuous nominal data to untie.

    This is the two-phase method (overview paper, section 3.2): a discrete fit puts
    the categories in order, and a continuous ordinal fit goes on from there.

    Parameters
    ----------
    descend_from : runs one phase from a state.
    second_phase : gives the phase that follows from where the first ended, or None.
    phase : the data with their first scaling, in the caller's own form.
    start : the first state.

    Returns
    -------
    The whole run, and the phase in which it ended.
    """
    first = descend_from(phase, start)
    later = second_phase(phase, first.state)
    if later is None:
        return first, phase
    second = descend_from(later, first.state)
    # The second phase starts where the first ended, so its first loss is no step.
    history = first.history + second.history[1:]
    whole = Run(second.state, history, second.converged, turning_point=first.state)
    return whole, later


def warn_unless_converged(run: Run[Any], stopping: Stopping) -> None:
    """Warn if the last phase used up its iterations."""
    if not run.converged:
        warn(
            f"{stopping.label} reached max_iter={stopping.max_iter} while its loss "
            "was still falling. Raise max_iter, or eps.",
            ConvergenceWarning,
        )
