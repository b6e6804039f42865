"""Fixed quantifications of the data, for use before there is a model to scale to.

Values run end to end in partitions. `ratio` marks, for each partition, whether its
origin is meaningful and has to be kept.
"""

import numpy as np
from scipy.special import ndtri

from .._fitting.linalg import divide
from .._typing import Array
from ..scaling._partitions import Categories, Observations, Partitions

#: Values of size 1 that vary by less differ only by rounding, a few hundred ulps.
_ROUNDING = 1e-13


def at_unit_size(values: Array, parts: Partitions, ratio: Array) -> Array:
    """Centre each partition unless it is ratio, and give it a mean square of 1."""
    # Dividing by the largest value first keeps the squares from overflowing.
    largest = parts.max(np.abs(values))
    values = values * parts.spread(divide(1.0, largest))
    if not ratio.all():
        values = values - parts.spread(parts.mean(values) * ~ratio)
    sizes = np.sqrt(parts.mean(values**2))
    factors = divide(sizes > _ROUNDING, sizes)  # 0 for a constant partition
    return values * parts.spread(factors)


def normal_scores_within(values: Array, parts: Partitions, ratio: Array) -> Array:
    """Replace values by the normal quantiles of their mid-ranks, unless ratio."""
    shares = mid_ranks_within(values, parts) / parts.spread(parts.sizes)
    return np.where(parts.spread(ratio), values, ndtri(shares))


def mid_ranks_within(values: Array, parts: Partitions) -> Array:
    """Return ranks within partitions, from 1/2; ties share their mean rank."""
    below, through = rank_limits(values, parts)
    return (below + through) / 2


def rank_limits(values: Array, parts: Partitions) -> tuple[Array, Array]:
    """Count the values of its partition that are under each one, and not over it."""
    categories = Categories(Observations(values, parts))
    ties = categories.groups()
    below = categories.expand(ties.starts) - parts.spread(parts.starts)
    return below, below + categories.expand(ties.sizes)
