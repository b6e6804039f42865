"""Folds of cells."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.model_selection import BaseCrossValidator

from .._fitting.guards import require_count
from .._fitting.restarts import draw_seeds
from .._inputs.cells import Cells, spread_order
from .._inputs.series import adapt, check_cell_index, is_cells, object_codes, read_cells
from .._typing import Array


class CellKFold(BaseCrossValidator):
    """K-fold over cells that keeps every object and subject in each training fold.

    Each fold is spread evenly over the subjects and objects. A cell without which
    the training cells would lose a subject, or no longer link all objects, stays in
    training and is not tested; every other observed cell is tested once. Where rows
    and columns are the same objects, a cell and its mirror share a fold.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds, at least 2.
    random_state : int, RandomState or None, default=None
        Draws the folds. None is a fixed seed.

    See Also
    --------
    sklearn_alsos.as_cells : Lists the cells that are split.
    MeasurementSearchCV : Compares settings on these folds.

    References
    ----------
    Wold, S. (1978). Cross-validatory estimation of the number of components in factor
    and principal components models. *Technometrics* 20, 397-405.

    Examples
    --------
    >>> from sklearn_alsos import as_cells
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.model_selection import CellKFold
    >>> cells = as_cells(make_proximities(10, random_state=0).data)
    >>> [len(test) for _, test in CellKFold(3).split(cells)]
    [15, 15, 15]
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        require_count(n_splits, "n_splits", 2)
        self.n_splits = n_splits
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return `n_splits`."""
        return self.n_splits

    def _iter_test_indices(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[Array]:
        """Yield each fold's positions in `X`; the base class trains on the rest."""
        if not isinstance(X, dict | list | tuple):  # whose entries are subjects
            X = adapt(X)
        if not is_cells(X):
            raise ValueError("CellKFold splits cells. Pass as_cells(data) as X.")
        square = _share_objects(X.index)
        cells = read_cells(X, square=square).cells
        # `cells` leaves out the NaN entries of X.
        positions = np.flatnonzero(X.notna())

        for held in cell_folds(cells, square, self.n_splits, self.random_state):
            yield positions[held]


def cell_folds(
    cells: Cells, square: bool, n_splits: int, random_state: Any = None
) -> Iterator[Array]:
    """Yield a mask of each fold's test cells, as `CellKFold` describes."""
    pairs, pair_of_cell = _pairs(cells, square)
    generator = np.random.default_rng(draw_seeds(random_state, 1))
    for fold in np.array_split(spread_order(pairs, generator, square), n_splits):
        held = np.zeros(len(pairs), dtype=bool)
        held[fold] = True
        held[_indispensable(pairs, held, square)] = False
        if not held.any():
            raise ValueError(
                f"The {len(cells)} cells are too few to spare {n_splits} test folds. "
                "Use fewer folds, or observe more cells."
            )
        yield held[pair_of_cell]


def _pairs(cells: Cells, square: bool) -> tuple[Cells, Array]:
    """Return the cells without later mirrors, and each cell's position among those."""
    if not square:
        return cells, np.arange(len(cells))
    mirrors = replace(cells, row=cells.column, column=cells.row)
    keys = np.maximum(cells.keys(), mirrors.keys())
    pair_of_cell, _ = pd.factorize(keys)
    _, first = np.unique(pair_of_cell, return_index=True)
    return cells.take(first), pair_of_cell


def _share_objects(index: pd.MultiIndex) -> bool:
    """Whether rows and columns are the same objects.

    They have the same labels, or else, as in a triangle, overlap but never meet.
    """
    _, rows, columns = object_codes(check_cell_index(index))
    if (rows == columns).any():
        return np.array_equal(np.unique(rows), np.unique(columns))
    return bool(np.isin(rows, columns).any())


def _indispensable(cells: Cells, held: Array, square: bool) -> Array:
    """Return cells that link all objects and include all subjects.

    `held` marks the test cells, shape (n_cells,). They are used as a last resort, but
    before a diagonal, which is not fitted.
    """
    diagonal = square & (cells.row == cells.column)
    training_first = np.lexsort((held, diagonal))
    ordered = cells.take(training_first)
    _, first_of_subject = np.unique(ordered.subject, return_index=True)
    needed = np.concatenate([_earliest_links(ordered, square), first_of_subject])
    return training_first[needed]


def _earliest_links(cells: Cells, square: bool) -> Array:
    """Return the positions of the earliest cells that link all the objects.

    The objects are the nodes of a graph, and each cell is an edge whose cost is its
    position. The answer is that graph's minimum spanning tree.
    """
    _, n_rows, n_columns = cells.shape
    # In rectangular data the columns are further nodes, numbered after the rows.
    offset = 0 if square else n_rows
    shape = (offset + n_columns,) * 2
    low = np.minimum(cells.row, cells.column + offset)
    high = np.maximum(cells.row, cells.column + offset)

    # Several cells may join one pair, and a sparse matrix would add up their costs.
    _, earliest = np.unique(np.ravel_multi_index((low, high), shape), return_index=True)
    # Costs start at 1, because 0 means that there is no edge.
    costs = earliest + 1.0
    graph = sparse.csr_matrix((costs, (low[earliest], high[earliest])), shape=shape)
    return minimum_spanning_tree(graph).data.astype(np.int64) - 1
