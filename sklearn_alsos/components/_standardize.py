"""Fixed quantifications of the data, for use before there is a model to scale to.

Values run end to end in partitions. `ratio` marks, for each partition, whether its
origin is meaningful and has to be kept.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._fitting.linalg import divide
from .._typing import Array
from ..scaling._partitions import Partitions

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
    scores = []
    for part in parts.slices():
        ranks = rankdata(values[part])
        scores.append(ndtri((ranks - 0.5) / len(ranks)))
    return np.where(parts.spread(ratio), values, np.concatenate(scores))
