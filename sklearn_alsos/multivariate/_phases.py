"""The two-phase descent, for a list of variables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._typing import Array
from ._variable import Variable

#: What a solver yields: quantifications (n_variables, n_samples), and their loss.
Iterates: TypeAlias = Iterator[tuple[Array, float]]


def optimize_quantifications(
    solver: Callable[[list[Variable], Array], Iterates],
    variables: list[Variable],
    start: Array,
    stopping: Stopping,
) -> tuple[Run[Array], list[Variable]]:
    """Follow a solver, and once more if there are continuous nominal variables.

    Returns the run, and the variables with the scalings that it ended with.
    """

    def descend_from(phase: list[Variable], quantified: Array) -> Run[Array]:
        return descend(solver(phase, quantified), stopping)

    return descend_in_phases(descend_from, _untied, variables, start)


def _untied(variables: list[Variable], quantified: Array) -> list[Variable] | None:
    """Return the variables of the second phase, or None if none of them changes."""
    scalings = [
        variable.scaling.second_phase(variable.means(values))
        for variable, values in zip(variables, quantified, strict=True)
    ]
    if not any(scalings):
        return None
    return [
        replace(variable, scaling=scaling or variable.scaling)
        for variable, scaling in zip(variables, scalings, strict=True)
    ]
