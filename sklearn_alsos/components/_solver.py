"""Descending from each start, and keeping the best run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._fitting.restarts import best_result, run_all
from ._checks import transformations_collapsed
from ._iteration import component_iterates
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem
from ._starts import ComponentStart, starting_factors
from ._stopping import SMALL_GAIN_IN_EPS, settling_rule

#: Runs stop short of their minima, so stresses within this many eps count as equal.
_TIE_IN_EPS = 10


def best_component_run(
    problem: ThreeWayProblem,
    model: ComponentModel,
    starts: Sequence[ComponentStart],
    stopping: Stopping,
    n_jobs: int | None,
) -> tuple[Run[Factors], ThreeWayProblem]:
    """Return the best run, and the problem in the phase in which that ended.

    Runs whose transformations collapsed are set aside, however low their stress,
    unless there are no others.
    """
    results = run_all(partial(_run_from, problem, model, stopping), starts, n_jobs)
    sound = [
        (run, phase)
        for run, phase in results
        if not transformations_collapsed(run.state, phase)
    ]
    return best_result(sound or results, margin=_TIE_IN_EPS * stopping.eps)


def _run_from(
    problem: ThreeWayProblem,
    model: ComponentModel,
    stopping: Stopping,
    start: ComponentStart,
) -> tuple[Run[Factors], ThreeWayProblem]:
    """Descend from one start, in two phases for continuous nominal data."""
    at_small_gains = replace(stopping, eps=SMALL_GAIN_IN_EPS * stopping.eps)

    def descend_from(phase: ThreeWayProblem, now: Factors) -> Run[Factors]:
        iterates = component_iterates(phase, model, now)
        return descend(iterates, at_small_gains, settling_rule(phase, stopping.eps))

    def second_phase(phase: ThreeWayProblem, now: Factors) -> ThreeWayProblem | None:
        if "nominal" not in phase.measurement.levels:
            return None
        return phase.second_phase(now.values())

    first = starting_factors(problem, model, start, stopping)
    return descend_in_phases(descend_from, second_phase, problem, first)
