"""A descent that now and then jumps to where its iterates are heading.

Alternating least squares converges linearly, and slowly where columns are nearly
collinear or effects are weak. Reduced rank extrapolation finds the limit of such a
sequence from a few of its members (Smith, Ford and Sidi, 1987).
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..._fitting.descent import Run, Stopping, descend
from ..._typing import Array
from .._data.variables import Variables

#: What a solver yields: the ``values`` of its variables, and their loss.
Iterates: TypeAlias = Iterator[tuple[Array, float]]
Solver: TypeAlias = Callable[[Variables, Array], Iterates]

#: The steps between two jumps. Most fits have ended before the first.
_STEPS = 8
#: Directions in which the steps differ by less than this share are rounding error.
_RESOLUTION = 1e-5


def descend_from(
    solver: Solver, variables: Variables, start: Array, stopping: Stopping
) -> Run[Array]:
    """Follow `solver` from `start`, with the jumps that lower its loss."""
    return descend(_with_jumps(solver, variables, start), stopping)


def _with_jumps(solver: Solver, variables: Variables, start: Array) -> Iterates:
    steps = solver(variables, start)
    values, loss = next(steps)
    yield values, loss
    while True:
        recent = [values]
        for _ in range(_STEPS):
            values, loss = next(steps)
            yield values, loss
            recent.append(values)
        limit = _limit(np.array(recent), np.sqrt(variables.shares))
        steps = solver(variables, variables.nearest(limit, values))
        jumped, lower = next(steps)
        if lower < loss:
            values = jumped
        else:
            steps = solver(variables, values)
            next(steps)


def _limit(iterates: Array, scales: Array) -> Array:
    """Return the combination of `iterates`, one in each row, whose step is shortest."""
    steps = np.diff(iterates, axis=0)
    changes = np.diff(steps, axis=0) * scales
    weights = np.linalg.lstsq(changes.T, steps[-1] * scales, rcond=_RESOLUTION)[0]
    return iterates[-1] - weights @ steps[1:]
