"""Proximities among objects, whatever form they came in.

Each form answers the same questions, and forms cells or matrices only when asked.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from .._typing import Array
from .cells import Cells, cells_of, one_subject, pair_mask
from .features import Features
from .labels import SHOWN, Header, Labels, labels_or_positions
from .metrics import undefined_entries, undefined_pair_error

#: The dissimilarities that are computed at a time; they fit in the cache.
_BLOCK_CELLS = 2**17
#: Tours repeat some pairs, so a sample is topped up, at most this many times.
_MAX_ROUNDS = 20


@dataclass(frozen=True, kw_only=True)
class Proximities(ABC):
    """Observations on pairs of objects, for one or more subjects.

    Attributes
    ----------
    shape : (n_subjects, n_rows, n_columns)
    subjects, rows, columns : labels, or None.
    stacked : whether the input had an axis for subjects.
    symmetric : whether a pair is one cell, held below the diagonal.
    square : whether rows and columns are the same objects.
    padded : whether a matrix came as one triangle, with zeros in the other.
    diagonal : shape (n_subjects, n_rows), if one was given. It is never fitted.
    features : what each subject's dissimilarities were derived from, if anything.
    header : the labels of the input's own columns, which may be features.
    given_cells : the keys of symmetric cells as they were listed, on either side of the
        diagonal.
    origin : the features that `as_cells` derived listed cells from, if any.
    """

    shape: tuple[int, int, int]
    subjects: Labels = None
    rows: Labels = None
    columns: Labels = None
    stacked: bool = False
    symmetric: bool = True
    square: bool = True
    padded: bool = False
    diagonal: Array | None = None
    features: tuple[Features, ...] = ()
    header: Header | None = None
    given_cells: Array | None = None
    origin: "Proximities | None" = None

    @abstractmethod
    def cells(self) -> Cells:
        """Return every observed cell off the diagonal."""

    @abstractmethod
    def block(self, rows: slice | Array, columns: slice = slice(None)) -> Array:
        """Return part of every subject's matrix, with NaN where missing."""

    @property
    def n_cells(self) -> int:
        """An upper bound on the number of cells."""
        m, n, n_columns = self.shape
        return m * n * (n_columns - self.square) // (1 + self.symmetric)

    @property
    def complete(self) -> bool:
        """Whether `block` is cheap, and gives every pair with equal weight."""
        return False

    @property
    def euclidean(self) -> bool:
        """Whether these are the Euclidean distances among dense features."""
        return bool(self.features) and self.features[0].euclidean

    @property
    def offset(self) -> int:
        """The index of the first column's point in a joint map of rows and columns."""
        return 0 if self.square else self.shape[1]

    @property
    def n_points(self) -> int:
        """The number of points in the map."""
        return self.offset + self.shape[2]

    @property
    def given_columns(self) -> Labels:
        """The labels of the input's own columns, in their own order."""
        return None if self.header is None else self.header.labels

    def point_names(self) -> pd.Index:
        """Return the label or position of each point in the map."""
        return self.names(1) if self.square else self.names(1).append(self.names(2))

    def labels(self, axis: int) -> Labels:
        """Return the labels of the subjects (0), rows (1) or columns (2), if any."""
        return (self.subjects, self.rows, self.columns)[axis]

    def names(self, axis: int) -> pd.Index:
        """Return the labels of an axis, or else its positions."""
        return labels_or_positions(self.labels(axis), self.shape[axis])

    def name_array(self, axis: int) -> Array:
        """Return `names` as an array."""
        labels = self.labels(axis)
        return np.arange(self.shape[axis]) if labels is None else labels.to_numpy()

    def sample(self, max_pairs: int, generator: np.random.Generator) -> Cells:
        """Return the cells of at most `max_pairs` pairs that stay as connected."""
        cells = self.cells()
        m, n, _ = self.shape
        keys = _pair_keys(cells.row, cells.column, n)
        has_every_pair = self.symmetric and len(cells) == m * n * (n - 1) // 2
        if has_every_pair and cells.weights is None:
            # These are the pairs that a complete matrix, or features, would give.
            drawn = _pair_keys(*_cycle_pairs(n, max_pairs, generator), n)
            return cells.take(np.isin(keys, drawn))
        pairs, inverse = np.unique(keys, return_inverse=True)
        # Pairs are taken in random order, after those of a tree that spans the objects.
        priority = 1.0 + generator.permutation(len(pairs))
        graph = sparse.csr_matrix((priority, np.divmod(pairs, n)), shape=(n, n))
        priority[np.isin(priority, minimum_spanning_tree(graph).data)] = 0
        kept = np.zeros(len(pairs), dtype=bool)
        kept[np.argsort(priority)[:max_pairs]] = True
        return cells.take(kept[inverse])


@dataclass(frozen=True, kw_only=True)
class ListedProximities(Proximities):
    """Cells given one by one, or as a sparse matrix."""

    listed: Cells

    @classmethod
    def like(cls, data: Proximities, cells: Cells) -> "ListedProximities":
        """Return `data` as its `cells` alone, which lets its matrices be freed."""
        layout = {item.name: getattr(data, item.name) for item in fields(Proximities)}
        return cls(**layout, listed=cells)

    def cells(self) -> Cells:
        return self.listed

    @property
    def n_cells(self) -> int:
        return len(self.listed)

    def block(self, rows: slice | Array, columns: slice = slice(None)) -> Array:
        """Lay out only the cells that are asked for, as all might not fit."""
        cells = self.listed
        m, n_rows, n_columns = self.shape
        wanted_rows, order = np.unique(np.arange(n_rows)[rows], return_inverse=True)
        wanted_columns = np.arange(n_columns)[columns]
        row_places = _places(wanted_rows, n_rows)
        column_places = _places(wanted_columns, n_columns)
        matrices = np.full((m, len(wanted_rows), len(wanted_columns)), np.nan)
        ends = [(cells.row, cells.column), (cells.column, cells.row)]
        for row, column in ends[: 1 + self.symmetric]:
            chosen = (row_places >= 0)[row] & (column_places >= 0)[column]
            at = (row_places[row[chosen]], column_places[column[chosen]])
            matrices[cells.subject[chosen], *at] = cells.values[chosen]
        if self.square:
            matrices[:, wanted_rows[:, None] == wanted_columns] = 0
        in_order = np.array_equal(order, np.arange(len(order)))
        return matrices if in_order else matrices[:, order]


def _places(wanted: Array, count: int) -> Array:
    """Return the position in `wanted` of each of `count` codes, or -1."""
    places = np.full(count, -1)
    places[wanted] = np.arange(len(wanted))
    return places


@dataclass(frozen=True, kw_only=True)
class MatrixProximities(Proximities):
    """Full matrices; square ones have a zero diagonal."""

    values: Array
    weights: Array | None
    has_missing: bool

    @property
    def complete(self) -> bool:
        return self.symmetric and self.weights is None and not self.has_missing

    def cells(self) -> Cells:
        chosen = ~np.isnan(self.values)
        if self.square:
            chosen &= pair_mask(self.shape[1], self.symmetric)
        return cells_of(self.values, self.weights, chosen)

    def block(self, rows: slice | Array, columns: slice = slice(None)) -> Array:
        return self.values[:, rows, columns]

    def sample(self, max_pairs: int, generator: np.random.Generator) -> Cells:
        if not self.complete:
            return super().sample(max_pairs, generator)
        rows, columns = _cycle_pairs(self.shape[1], max_pairs, generator)
        return _cells_on_pairs(self.values[:, rows, columns], rows, columns, self.shape)


@dataclass(frozen=True, kw_only=True)
class FeatureProximities(Proximities):
    """Dissimilarities derived from each subject's features."""

    has_missing: bool

    @property
    def complete(self) -> bool:
        return not self.has_missing

    def block(self, rows: slice | Array, columns: slice = slice(None)) -> Array:
        subjects = range(self.shape[0])
        return np.stack([self.block_of(k, rows, columns) for k in subjects])

    def block_of(self, subject: int, rows: slice | Array, columns: slice) -> Array:
        """Return part of one subject's matrix."""
        values = self.features[subject].among(rows, columns)
        undefined = undefined_entries(self.features[0], values)
        if undefined is not None:
            i, j = np.argwhere(undefined)[0]
            objects = np.arange(self.shape[1])
            raise self._undefined(objects[rows][i], objects[columns][j])
        return values

    def _undefined(self, row: int, column: int) -> ValueError:
        first, second = self.names(1)[sorted([row, column])].tolist()
        return undefined_pair_error(self.features[0], first, second)

    def cells(self) -> Cells:
        m, n, _ = self.shape
        pieces = []
        step = max(_BLOCK_CELLS // (m * n), 1)
        for start in range(0, n, step):
            stop = min(start + step, n)
            below = np.tri(stop - start, stop, start - 1, dtype=bool)
            block = self.block(slice(start, stop), slice(stop))
            pieces.append(block[np.broadcast_to(below, block.shape)].reshape(m, -1))
        objects = np.arange(n, dtype=np.int32)
        columns = np.broadcast_to(objects, (n, n))[np.tri(n, k=-1, dtype=bool)]
        rows = np.repeat(objects, objects)
        return _cells_on_pairs(np.hstack(pieces), rows, columns, self.shape)

    def sample(self, max_pairs: int, generator: np.random.Generator) -> Cells:
        rows, columns = _cycle_pairs(self.shape[1], max_pairs, generator)
        values = np.stack([own.paired(rows, columns) for own in self.features])
        undefined = undefined_entries(self.features[0], values)
        if undefined is not None:
            pair = np.argwhere(undefined)[0, 1]
            raise self._undefined(rows[pair], columns[pair])
        return _cells_on_pairs(values, rows, columns, self.shape)


def _cells_on_pairs(
    values: Array, rows: Array, columns: Array, shape: tuple[int, int, int]
) -> Cells:
    """List the observed `values`, shape (n_subjects, n_pairs), of the same pairs."""
    cells = Cells(one_subject(len(rows)), rows, columns, values.ravel(), None, shape)
    if shape[0] > 1:
        cells = replace(
            cells,
            subject=np.repeat(np.arange(shape[0], dtype=np.int32), len(rows)),
            row=np.tile(rows, shape[0]),
            column=np.tile(columns, shape[0]),
        )
    missing = np.isnan(cells.values)
    return cells.take(~missing) if missing.any() else cells


def _pair_keys(first: Array, second: Array, n: int) -> Array:
    """Number each unordered pair of `n` objects, in 64 bits on every platform."""
    return np.maximum(first, second).astype(np.int64) * n + np.minimum(first, second)


def _cycle_pairs(
    n: int, max_pairs: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Draw pairs along random tours of all objects: connected, and equally spread."""
    pairs = np.empty(0, dtype=np.int64)
    for _ in range(_MAX_ROUNDS):
        wanted = max_pairs - len(pairs)
        if not wanted:
            break
        n_tours = math.ceil(wanted / n)
        tours = np.array([generator.permutation(n) for _ in range(n_tours)])
        starts = tours.ravel()[:wanted]
        ends = np.roll(tours, -1, axis=1).ravel()[:wanted]
        pairs = np.sort(np.append(pairs, _pair_keys(starts, ends, n)))
        pairs = pairs[np.append(True, pairs[1:] != pairs[:-1])]
    return (pairs // n).astype(np.int32), (pairs % n).astype(np.int32)


def require_subjects(data: Proximities, cells: Cells) -> None:
    """Refuse subjects without a single cell."""
    empty = np.bincount(cells.subject, minlength=data.shape[0]) == 0
    if empty.any():
        raise ValueError(
            f"No observations for subject(s) {data.names(0)[empty].tolist()[:SHOWN]}: "
            "every cell is missing or has weight 0. Remove them."
        )
