"""New rows that are training objects' own.

The fit knew more of such an object than its row tells: its column, if the data are
asymmetric; its known variables, under a constraint; and which of a row's several minima
suits the whole map.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from .extension import Extension
from .solution import SIGNATURE_OFFSET, Solution

#: Signatures that differ by less than this for each cell are equal.
_ROUNDING = 1e-11


def with_known_objects(placed: Extension, observations: Array) -> Extension:
    """Give each row that repeats a training object's its fitted point and weights."""
    solution = placed.solution
    if not _row_may_mislead(solution):
        return placed
    new, known = _matches(solution, observations)
    parts = placed.configuration.parts()
    for name in parts.keys() & {"points", "object_weights"}:
        parts[name] = parts[name].copy()
        parts[name][new] = getattr(solution.configuration, name)[known]
    return replace(placed, configuration=replace(placed.configuration, **parts))


def _row_may_mislead(solution: Solution) -> bool:
    """Otherwise the row holds all that the fit knew, and leads to the same place."""
    by_row = solution.measurement.conditionality == "row"
    model = solution.model
    knew_more = model.geometry.directed or model.constraint.ties_points
    return by_row or knew_more or not solution.data.symmetric


def _matches(solution: Solution, observations: Array) -> tuple[Array, Array]:
    """Return the new rows that repeat a training row, and which row each repeats."""
    data = solution.data
    m, _, n = data.shape
    factors, unit, known = solution.row_signatures
    values = np.nan_to_num(observations / unit + SIGNATURE_OFFSET)
    terms = np.einsum("skj,kij->sij", factors, values)  # (2, q, n)
    signatures = terms.sum(axis=2, keepdims=True)
    tolerance = _ROUNDING * m * n
    if data.square:
        # Object j's row is compared without its cell j, which is never fitted.
        same = (np.abs(signatures - terms - known[:, None]) < tolerance).all(axis=0)
        found = np.flatnonzero(same.any(axis=1))
        return found, same[found].argmax(axis=1)
    gaps, nearest = solution.row_finder.query(signatures[:, :, 0].T, p=np.inf)
    found = np.flatnonzero(gaps < tolerance)
    return found, nearest[found]
