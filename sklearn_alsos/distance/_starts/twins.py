"""Objects that start in one place although their data differ.

Two leaves on one branch of a tree are alike to every other object, so classical scaling
puts them together. No gradient then tells them which way to part.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._partitions import Partitions
from .._constraints import Constraint
from .._geometry import Configuration
from .._problem import Problem

#: Points within this share of the map's size are together, but for rounding.
_TOGETHER = 1e-6
#: They are parted by this share, which is enough for SSTRESS to notice.
_PARTED = 0.05
#: Signatures within this share of the largest are those of true duplicates.
_ALIKE = 1e-10
#: Rows whose signatures agree to this many decimals start together.
_DECIMALS = 9


def parted(
    start: Configuration, constraint: Constraint, times: Callable[[Array], Array]
) -> Configuration:
    """Move such objects a little apart, and leave true duplicates together.

    `times` multiplies the data matrix by centred columns. With random columns that
    gives each object a signature, which only objects with the same data share.
    """
    points = start.points
    size = np.ptp(points[:, 0]) or np.ptp(points)
    order = np.argsort(points @ np.sqrt(np.arange(2.0, points.shape[1] + 2)))
    gaps = np.abs(np.diff(points[order], axis=0)).max(axis=1)
    apart = gaps > _TOGETHER * size
    if apart.all():
        return start
    groups = Partitions(np.diff(np.flatnonzero(np.r_[True, apart, True])))
    columns = np.random.default_rng(0).normal(size=points.shape)
    signatures = times(columns - columns.mean(axis=0))[order]
    offsets = np.column_stack([groups.center(axis) for axis in signatures.T])
    spreads = groups.max(np.linalg.norm(offsets, axis=1))
    differ = spreads > _ALIKE * np.abs(signatures).max()
    if not differ.any():
        return start
    moves = np.empty(points.shape)
    moves[order] = (
        offsets * groups.spread(divide(_PARTED * size * differ, spreads))[:, None]
    )
    return replace(start, points=points + constraint.restrict(moves))


def originals(problem: Problem) -> Array:
    """Return, for each point, the first respondent with the same data, or itself.

    No cell links two respondents. If duplicates started apart, they could end in
    different minima, and the same answers would have two places on the map.
    """
    index = np.arange(problem.n_points)
    if not problem.offset or problem.model.constraint.restricts_points:
        return index
    cells = problem.cells
    m, n_rows, n = cells.shape
    slopes, intercepts = np.random.default_rng(0).normal(size=(2, m, n))
    at = (cells.subject, cells.column)
    values = divide(cells.values, np.abs(cells.values).max())
    signatures = np.bincount(cells.row, slopes[at] * values + intercepts[at], n_rows)
    _, first, group = np.unique(
        signatures.round(_DECIMALS), return_index=True, return_inverse=True
    )
    index[:n_rows] = first[group]
    return index


def cells_times(problem: Problem, columns: Array) -> Array:
    """Multiply the symmetric matrix of all subjects' summed data by `columns`."""
    rows, partners = problem.ends
    data = problem.scaling.data.oriented
    values = divide(data, np.abs(data).max())
    n = problem.n_points
    return np.column_stack(
        [
            np.bincount(rows, values * axis[partners], n)
            + np.bincount(partners, values * axis[rows], n)
            for axis in columns.T
        ]
    )
