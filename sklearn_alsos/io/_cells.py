"""From labelled cells, in any order, to a matrix for each subject."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._fitting.memory import require_memory
from .._typing import Array
from ._grid import Frames, Grid
from ._limits import MAX_CELLS, REMEDY, check_size
from ._options import is_number
from ._shapes import count_both_orders, mirror

ORDER = "columns=[subject, row, column, value]"


@dataclass(frozen=True)
class ListedCells:
    """Each array has an entry for each cell: its line, its labels and its value."""

    lines: Array
    subjects: Array | None
    rows: Array
    columns: Array
    values: Array

    def frames(self, grid: Grid) -> Frames:
        """Lay the cells out. If no pair is given in both orders, it is mirrored."""
        subject, subjects = np.zeros(len(self.values), int), [grid.name or "1"]
        if self.subjects is not None:
            subject, subjects = pd.factorize(self.subjects)
        rows, columns = _axes(self.rows, self.columns)
        shape = (len(subjects), len(rows), len(columns))
        size = shape[0] * shape[1] * shape[2]
        check_size(size, MAX_CELLS, "cells", grid.file)
        require_memory(10 * size, f"Reading {grid.file}", REMEDY)
        index = (
            subject,
            rows.get_indexer(self.rows),
            columns.get_indexer(self.columns),
        )
        values = pd.Series(self.values, np.ravel_multi_index(index, shape))
        if grid.options.aggregate is None:
            self._require_unique(grid, values.index)
        else:
            values = values.groupby(level=0).agg(grid.options.aggregate)
        matrices = np.full(shape, np.nan)
        matrices.flat[values.index.to_numpy()] = values.to_numpy()
        for matrix in matrices:
            if rows is columns and not count_both_orders(matrix):
                mirror(matrix)
        return {
            str(name): pd.DataFrame(matrix, rows, columns, copy=False)
            for name, matrix in zip(subjects, matrices, strict=True)
        }

    def _require_unique(self, grid: Grid, cells: pd.Index) -> None:
        repeated = cells.duplicated()
        if not repeated.any():
            return
        k = repeated.argmax()
        whose = "" if self.subjects is None else f" of {self.subjects[k]!r}"
        raise grid.error(
            self.lines[k],
            f"the pair {(self.rows[k], self.columns[k])}{whose} was already given on "
            f"{grid.unit} {self.lines[(cells == cells[k]).argmax()]}. Combine repeats "
            "with aggregate='mean' or 'median', drop one with skip_lines, or, if a "
            f"column tells them apart, pass {ORDER}.",
        )


def _axes(rows: Array, columns: Array) -> tuple[pd.Index, pd.Index]:
    """Return the labels in file order: one index twice, if they name the same set."""
    down, across = (pd.Index(pd.unique(own).tolist()) for own in (rows, columns))
    if not _are_one_set(rows, columns, down, across):
        return down, across
    # A lower triangle's first object appears as a column only, and an upper's last.
    absent = across.difference(down, sort=False)
    first = absent[absent == across[0]]
    objects = first.append(down).append(absent).unique()
    return objects, objects


def _are_one_set(rows: Array, columns: Array, down: pd.Index, across: pd.Index) -> bool:
    """Tell pairs of objects from a rectangle whose two sides share some labels.

    Such a rectangle lists all of its cells, or else numbers both its sides from 1. It
    then has cells like (1, 1), and pairs in both orders.
    """
    shared = down.intersection(across)
    if len(shared) == len(down) == len(across):
        return True
    if not (rows == columns).any():
        return len(shared) > 0
    pairs = pd.MultiIndex.from_arrays([rows, columns]).unique()
    n_labels = len(down.union(across))
    is_least_triangle = len(down) == len(across) == 2
    if len(pairs) == len(down) * len(across) and not is_least_triangle:
        return False
    # A triangle lacks one object on each side.
    if len(shared) < min(n_labels - 2, n_labels / 2):
        return False
    if not all(map(is_number, shared)):
        return True
    distinct = pairs[pairs.get_level_values(0) != pairs.get_level_values(1)]
    return not distinct.isin(distinct.swaplevel()).any()
