"""Observed cells as parallel arrays."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Cells:
    """Observed cells; each array is (n_cells,).

    Attributes
    ----------
    subject, row, column : codes. They may be 32-bit to save memory, so convert them
        to 64 bits before multiplying.
    weights : positive, or None if they are all equal.
    shape : (n_subjects, n_rows, n_columns)
    """

    subject: Array
    row: Array
    column: Array
    values: Array
    weights: Array | None
    shape: tuple[int, int, int]

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Array | slice) -> "Cells":
        """Return the cells that `index` selects."""
        values = self.values[index]
        return Cells(
            one_subject(len(values)) if self.shape[0] == 1 else self.subject[index],
            self.row[index],
            self.column[index],
            values,
            None if self.weights is None else self.weights[index],
            self.shape,
        )

    def keys(self) -> Array:
        """Return each cell's position in the flattened stack, in 64 bits."""
        return np.ravel_multi_index((self.subject, self.row, self.column), self.shape)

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
    m, n_rows, n_columns = chosen.shape
    whole = chosen.all()
    if whole:
        per_row = np.full((m, n_rows), n_columns, dtype=np.int64)
    else:
        per_row = np.count_nonzero(chosen, axis=2)

    def pick(array: Array) -> Array:
        return array.flatten() if whole else array[chosen]

    row = np.repeat(np.tile(np.arange(n_rows, dtype=np.int32), m), per_row.ravel())
    columns = np.broadcast_to(np.arange(n_columns, dtype=np.int32), chosen.shape)
    subject = one_subject(len(row))
    if m > 1:
        subject = np.repeat(np.arange(m, dtype=np.int32), per_row.sum(axis=1))
    kept = None if weights is None else pick(weights)
    return Cells(
        subject, row, pick(columns), pick(values), kept, (m, n_rows, n_columns)
    )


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
    # Ties are broken at random, by far less than the spacing of the places.
    jitter = generator.uniform(1e-12, 1e-9, len(cells))
    return np.argsort((place + jitter) % 1)


def scrambled(cells: Cells, square: bool) -> Cells:
    """Put cells in the fixed, evenly spread order that `as_cells` gives them."""
    return cells.take(spread_order(cells, np.random.default_rng(0), square))
