"""Where bins are too coarse for a fit, and how finely to split them.

Order statistics cannot see a gap in the data, such as that between clusters. The fit
can: the disparities jump there. A bin's cells could have had any disparities between
those of its neighbours, and what they lose by sharing one is judged from that range.

A monotone regression also follows the noise, in placing each of its steps between any
two cells. Bins deny it that, which shows only where a partition has few cells.
"""

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from .bins import MOST_BINS
from .groups import BinGroups

#: Bins may add this much to a loss. The estimate is up to three times too low for a
#: bin with half its cells on either side of a gap, and else about four times too high.
_TOLERATED = 3e-5
_RANGE_TO_VARIANCE = 1 / 12
#: What a step gains by being free of the bins, as a share of one cell's error. It is .1
#: to .35 for 300 to 1,200 objects, and least where there are few steps.
_GAIN_OF_A_STEP = 0.15
#: Each splitting multiplies the number of codes by at most this.
_GROWTH = 4


def excess_by_bin(groups: BinGroups, disparities: Array, size: float) -> Array:
    """Estimate what each bin adds to a partition's squared loss."""
    if len(disparities) < 2:
        return np.zeros(len(disparities))
    steps = np.abs(np.diff(disparities))
    ranges = np.append(steps[0], steps) + np.append(steps, steps[-1])
    return groups.mixed * groups.totals * _RANGE_TO_VARIANCE * ranges**2 / size


def excess_of_steps(groups: BinGroups, disparities: Array, loss: float) -> float:
    """Estimate what the edges of the bins add to the squared `loss` of ordinal data."""
    n_steps = np.count_nonzero(np.diff(disparities) * groups.mixed[1:])
    return float(_GAIN_OF_A_STEP * n_steps * loss / groups.counts.sum())


def is_tolerable(excess: float, loss: float) -> bool:
    """Whether an `excess` in the square of a `loss` leaves it as good as exact."""
    return bool(loss - np.sqrt(max(loss**2 - excess, 0)) <= _TOLERATED)


def splitting_rates(groups: BinGroups, excesses: Array) -> Array:
    """Return the share of each bin's values that are to become marks.

    Cutting a bin in k divides its excess by k², so the sum is least with k in
    proportion to the cube root of the excess. A mark may take two codes.
    """
    n_codes = groups.bins.n_codes
    n_marks = min((_GROWTH - 1) * n_codes, (MOST_BINS - n_codes) // 3)
    roots = np.cbrt(excesses)
    return divide(n_marks * roots, roots.sum()) / groups.counts
