"""One unit for partitions that each hold a few pairs, in a unit of their own."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..._typing import Array
from .._problem import Problem
from .matrices import fill_between_bounds, pair_keys, pair_sums

#: A start needs the units to a few digits only.
_TOLERANCE = 1e-6


def pooled_matrix(problem: Problem, values: Array) -> Array:
    """Return the partitions' mean distances in one unit, with holes filled; (n, n)."""
    sums, counts = pair_sums(problem, values / _units(problem, values))
    pooled = sums / np.where(counts > 0, counts, np.nan)
    np.fill_diagonal(pooled, 0)
    fill_between_bounds(pooled[None])
    return pooled


def _units(problem: Problem, values: Array) -> Array:
    """Return the unit of each cell's partition, from the pairs that partitions share.

    With u a partition's unit and d a pair's distance, log value = log u + log d is a
    two-way additive model. Each equation is weighted by its value, since the logarithm
    of a small one is unsure. A partition that shares no pair keeps its unit.
    """
    parts = problem.parts
    keys = pair_keys(problem)
    _, pair, counts = np.unique(keys, return_inverse=True, return_counts=True)
    partition = parts.spread(np.arange(len(parts))) + np.zeros(len(values), dtype=int)
    used = np.flatnonzero((counts[pair] > 1) & (values > 0))
    if len(used) == 0:
        return np.ones(len(values))
    weights = values[used]
    unknowns = np.r_[partition[used], len(parts) + pair[used]]
    equations = np.tile(np.arange(len(used)), 2)
    design = sparse.csr_array((np.tile(weights, 2), (equations, unknowns)))
    logs = lsqr(design, weights * np.log(weights), atol=_TOLERANCE, btol=_TOLERANCE)[0]
    return np.exp(logs[partition])
