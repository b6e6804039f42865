"""The loss on cells that nothing was fitted to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._inputs.cells import Cells, scrambled
from .._typing import Array

#: The loss reported where the held-out values have no variance to explain.
WORST_LOSS = 1000.0
#: A newcomer is estimated from all parts of its cells but one, for each part.
N_PARTS = 5
#: Fewer held-out cells than this say next to nothing about their variance.
_MIN_CELLS = 3


@dataclass(frozen=True)
class HeldOut:
    """Scored cells of one matrix, all on one scale.

    Attributes
    ----------
    actual : (n_cells,) the held-out values.
    predicted : (n_cells,) what the model says of them.
    reference : (n_fitted,) values of that matrix that were fitted.
    weights : (n_cells,) how much each cell counts, or None.
    """

    actual: Array
    predicted: Array
    reference: Array
    weights: Array | None = None


def held_out_parts(cells: Cells, square: bool) -> Iterator[tuple[Cells, Cells]]:
    """Deal each subject's cells evenly into parts; yield the rest, and each part.

    A subject's only cell is never held out. `square` says that the rows and columns
    are the same objects. The parts are the same at every call.
    """
    cells = scrambled(cells, square)
    cells = cells.take(np.argsort(cells.subject, kind="stable"))
    counts = np.bincount(cells.subject)
    starts = np.cumsum(counts) - counts
    # Each cell's position within its subject.
    position = np.arange(len(cells), dtype=np.int64) - starts[cells.subject]
    sizes = counts[cells.subject]
    # Any stretch of this order is evenly spread, so each part is one stretch.
    turn = np.where(sizes > 1, position * N_PARTS // sizes, -1)
    for part in np.unique(turn[turn >= 0]):
        yield cells.take(turn != part), cells.take(turn == part)


def held_out_loss(groups: Iterable[HeldOut]) -> float:
    """Return the root of the squared error over the variance (formula 2).

    Both are summed over the matrices, each in units of its training variance. A
    matrix with too few held-out cells for a variance uses that one instead. For
    matrix k with n_k held-out cells and training variance v_k,

        loss² = sum_k (|actual - predicted|² / v_k) / sum_k (n_k var(actual) / v_k).

    A weight counts its cell that many times, in the error, n_k and var(actual).
    """
    error = 0.0
    spread = 0.0
    n_cells = 0
    for group in groups:
        size = len(group.actual)
        unit = np.abs(group.reference).max()  # keeps the squares from overflowing
        if size == 0 or unit == 0:
            continue
        variance = np.var(group.reference / unit) or 1.0
        residuals = (group.actual - group.predicted) / unit
        weights = np.ones(size) if group.weights is None else group.weights
        error += weights @ residuals**2 / variance
        if size >= _MIN_CELLS:
            actual = group.actual / unit
            deviations = actual - np.average(actual, weights=weights)
            spread += weights @ deviations**2 / variance
        else:
            spread += weights.sum()
        n_cells += size
    if n_cells == 0:
        raise ValueError(
            "No cell can be scored: each involves a label that the training data "
            "lack, or too few cells were observed. Split cells with CellKFold."
        )
    if error >= spread * WORST_LOSS**2:
        return WORST_LOSS
    return float(np.sqrt(error / spread))
