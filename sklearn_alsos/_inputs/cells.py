"""Observed cells as parallel arrays, and the pandas Series that describes them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from .stack import Stack, check_weights, reject_infinities


@dataclass(frozen=True)
class Cells:
    """Observed cells. `shape` is (n_subjects, n_rows, n_columns)."""

    subject: Array
    row: Array
    column: Array
    values: Array
    weights: Array | None
    shape: tuple[int, int, int]

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Array | slice) -> "Cells":
        values = self.values[index]
        return Cells(
            one_subject(len(values)) if self.shape[0] == 1 else self.subject[index],
            self.row[index],
            self.column[index],
            values,
            None if self.weights is None else self.weights[index],
            self.shape,
        )

    def mirrored(self) -> "Cells":
        """Return each cell of symmetric data in both directions."""
        return replace(
            self.take(np.tile(np.arange(len(self)), 2)),
            row=np.concatenate([self.row, self.column]),
            column=np.concatenate([self.column, self.row]),
        )

    def dense(self, values: Array | None = None, symmetric: bool = False) -> Array:
        """Lay out the values, or others per cell, with NaN elsewhere."""
        values = self.values if values is None else values
        matrices = np.full(self.shape, np.nan)
        matrices[self.subject, self.row, self.column] = values
        if symmetric:
            matrices[self.subject, self.column, self.row] = values
        return matrices


def one_subject(n_cells: int) -> Array:
    """Return the subject codes of a single matrix, without storing them."""
    return np.broadcast_to(np.int32(0), n_cells)


def pair_mask(n: int, symmetric: bool) -> Array:
    """Mark the cells of a square matrix: off the diagonal, or if symmetric below it."""
    return np.tri(n, k=-1, dtype=bool) if symmetric else ~np.eye(n, dtype=bool)


def cells_of(values: Array, weights: Array | None, chosen: Array) -> Cells:
    """Return the `chosen` entries of a stack of matrices."""
    m, n_rows, n_columns = shape = chosen.shape
    whole = chosen.all()
    per_row = (
        np.full((m, n_rows), n_columns) if whole else np.count_nonzero(chosen, axis=2)
    )

    def pick(array: Array) -> Array:
        return array.flatten() if whole else array[chosen]

    row = np.repeat(np.tile(np.arange(n_rows, dtype=np.int32), m), per_row.ravel())
    columns = np.broadcast_to(np.arange(n_columns, dtype=np.int32), chosen.shape)
    subject = one_subject(len(row))
    if m > 1:
        subject = np.repeat(np.arange(m, dtype=np.int32), per_row.sum(axis=1))
    kept = None if weights is None else pick(weights)
    return Cells(subject, row, pick(columns), pick(values), kept, shape)


@dataclass(frozen=True)
class LabelledCells:
    """Cells with the labels that their codes stand for."""

    cells: Cells
    subjects: pd.Index | None
    rows: pd.Index
    columns: pd.Index

    def stack(self) -> tuple[Stack, Array | None]:
        """Return the cells as matrices, and their weights (0 where missing)."""
        cells, stacked = self.cells, self.subjects is not None
        stack = Stack(cells.dense(), self.subjects, self.rows, self.columns, stacked)
        if cells.weights is None:
            return stack, None
        return stack, np.nan_to_num(cells.dense(cells.weights))


def is_cells(X: Any) -> bool:
    return isinstance(X, pd.Series) and isinstance(X.index, pd.MultiIndex)


def read_cells(
    series: pd.Series, cell_weight: Any = None, square: bool = False
) -> LabelledCells:
    """Read a Series indexed by (row, col) or (subject, row, col).

    Labels keep the order of the index's levels; those without an observed cell
    are dropped. With `square`, rows and columns share one set of labels.
    """
    index = check_cell_index(series.index)
    values = series.to_numpy(dtype=float, na_value=np.nan)
    kept, weights = ~np.isnan(values), None
    if cell_weight is not None:
        if is_cells(cell_weight) and not cell_weight.index.equals(index):
            cell_weight = cell_weight.reindex(index)
        weights = np.asarray(cell_weight, dtype=float)
        if weights.shape != values.shape:
            raise ValueError(
                f"cell_weight has shape {weights.shape}, but there are {len(values)} "
                "cells. Pass one weight per cell."
            )
        weights = check_weights(np.where(kept, weights, 0.0))
        kept &= weights > 0
        weights = weights[kept]
    if not kept.any():
        raise ValueError("No cell has an observed value: nothing to fit or score.")
    reject_infinities(values[kept])

    codes, levels = [code[kept] for code in index.codes], list(index.levels)
    if square:
        objects = levels[-2].append(levels[-1]).unique()
        both = [objects.get_indexer(levels[k])[codes[k]] for k in (-2, -1)]
        joint, rows = _compact(np.concatenate(both), objects)
        (row, column), columns = np.split(joint, 2), rows
    else:
        row, rows = _compact(codes[-2], levels[-2])
        column, columns = _compact(codes[-1], levels[-1])
    subject, subjects = one_subject(len(row)), None
    if index.nlevels == 3:
        subject, subjects = _compact(codes[0], levels[0])
    shape = (1 if subjects is None else len(subjects), len(rows), len(columns))
    cells = Cells(subject, row, column, values[kept], weights, shape)
    if len(np.unique(np.ravel_multi_index((subject, row, column), shape))) < len(cells):
        raise ValueError(
            f"The cell {index[index.duplicated()][0]} occurs more than once. Average "
            "repeats, or give each replication its own subject label."
        )
    return LabelledCells(cells, subjects, rows, columns)


def check_cell_index(index: pd.Index) -> pd.MultiIndex:
    if index.nlevels not in (2, 3):
        raise ValueError(
            "Cells are indexed by (row, col) or (subject, row, col), but this index "
            f"has {index.nlevels} levels. Build them with as_cells."
        )
    if any((code < 0).any() for code in index.codes):
        raise ValueError("A cell has a missing label. Drop it, or give it a label.")
    return index


def _compact(codes: Array, labels: pd.Index) -> tuple[Array, pd.Index]:
    used = np.bincount(codes, minlength=len(labels)) > 0
    return (np.cumsum(used, dtype=np.int32) - 1)[codes], labels[used].rename(None)


def spread_order(cells: Cells, generator: np.random.Generator, square: bool) -> Array:
    """Order cells so that any stretch is spread evenly over all three modes.

    Each subject, row and column is given a random, evenly spaced place on a
    circle; a cell stands at the sum of its three places, as in a Latin square.
    """
    m, n_rows, n_columns = cells.shape
    rows = generator.permutation(n_rows) / n_rows
    columns = rows if square else generator.permutation(n_columns) / n_columns
    subjects = generator.permutation(m) / m
    place = subjects[cells.subject] + rows[cells.row] + columns[cells.column]
    jitter = generator.uniform(1e-12, 1e-9, len(cells))
    return np.argsort((place + jitter) % 1)
