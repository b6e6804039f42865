"""Monotone regression of many short vectors at once, or of one long one."""

import numpy as np
from scipy.optimize import isotonic_regression

from ..._typing import Array
from .._partitions import Partitions

#: From about this length, ruling out breaks saves more time than it takes.
_LONG_VECTOR = 20_000
#: The entries in one group of the coarse regression that rules breaks out.
_GROUP_SIZE = 16
#: The groups handled at a time: 128 KiB, which stay in the processor's cache.
_GROUPS_IN_CACHE = 1024
#: Takes a group to how far its cumulative sum, before each entry, is under its chord:
#: (y @ _DIP)[j] = j * mean(y) - sum(y[:j]).
_DIP = np.arange(_GROUP_SIZE) / _GROUP_SIZE - np.tri(_GROUP_SIZE, k=-1).T


def regress_monotonically(y: Array, runs: Partitions, weights: Array | None) -> Array:
    """Return the nearest vector to `y` that does not fall within any run.

    A regression stays within the range of its data. So runs that are lifted each
    above the one before are never pooled, and one call serves them all.
    """
    if len(runs) == 1:
        return _regress_one(y, weights)
    lift = runs.spread(stacking_offsets(y, runs))
    fitted = isotonic_regression(y + lift, weights=weights).x
    fitted -= lift
    return fitted


def stacking_offsets(y: Array, runs: Partitions) -> Array:
    """Return what to add to each run to put it wholly above the one before."""
    low = runs.min(y)
    extent = runs.max(y) - low
    # A gap of the data's own size costs few digits, whatever their unit.
    gap = extent.mean() or 1.0
    room = extent + gap
    return np.cumsum(room) - room - low


def _regress_one(y: Array, weights: Array | None) -> Array:
    """Pool adjacent violators; in a long vector, rule out most breaks beforehand."""
    if len(y) < _LONG_VECTOR or weights is not None:
        return isotonic_regression(y, weights=weights).x
    edges = np.append(_possible_breaks(y), len(y))
    sizes = np.diff(edges)
    means = np.add.reduceat(y, edges[:-1]) / sizes
    fit = isotonic_regression(means, weights=sizes)
    return np.repeat(fit.x[fit.blocks[:-1]], np.diff(edges[fit.blocks]))


def _possible_breaks(y: Array) -> Array:
    """Return positions that include the start of every block of the regression.

    A block starts where `y` rises and its cumulative sum touches its convex minorant.
    Regressing the means of short groups gives a convex curve above that minorant, so
    the sum must dip under its chord across a group by as much as the chord clears
    that curve.
    """
    n_grouped = len(y) - len(y) % _GROUP_SIZE
    groups = y[:n_grouped].reshape(-1, _GROUP_SIZE)
    means = groups @ np.full(_GROUP_SIZE, 1 / _GROUP_SIZE)
    coarse = isotonic_regression(means)

    # The height of the sum above the convex curve at each boundary between groups.
    heights = np.append(0, np.cumsum(means - coarse.x))  # (n_groups + 1,)
    heights[coarse.blocks] = 0  # there they touch, but for rounding
    lower_ends = np.minimum(heights[:-1], heights[1:])
    clearances = _GROUP_SIZE * np.maximum(lower_ends, 0)

    possible = np.ones(len(y), dtype=bool)
    np.less(y[:-1], y[1:], out=possible[1:])
    by_group = possible[:n_grouped].reshape(groups.shape)  # a view
    for start in range(0, len(groups), _GROUPS_IN_CACHE):
        some = slice(start, start + _GROUPS_IN_CACHE)
        by_group[some] &= groups[some] @ _DIP >= clearances[some, None]
    return np.flatnonzero(possible)
