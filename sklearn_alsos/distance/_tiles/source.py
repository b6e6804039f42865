"""Blocks of a matrix of proximities, and the few rows that stand for all of them."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..._inputs.cells import Cells, cells_of
from ..._inputs.proximities import (
    FeatureProximities,
    ListedProximities,
    MatrixProximities,
    Proximities,
)
from ..._typing import Array
from .._geometry.squares import power_of_two
from .workspace import buffer

#: The rows that are read beforehand, for the edges of bins and for the start.
_PIVOTS = 128
#: Inner products give a squared distance to about 1e-16 of the points' squared norms.
#: They are used if so many objects' nearest other ones are further than this share of
#: those norms, which leaves the distances eleven digits, as many as a tie has.
_TRIED_OBJECTS = 4
_LEAST_RESOLVED = 1e-9


@dataclass(frozen=True)
class Side:
    """One triangle of one subject's matrix; an `upper` one is read transposed."""

    subject: int
    upper: bool


class Source:
    """Square proximities that can be read block by block.

    Attributes
    ----------
    pivots : a fixed random choice of objects, in order.
    """

    def __init__(self, data: Proximities) -> None:
        self.data = _as_matrices(data) if isinstance(data, ListedProximities) else data
        n = data.shape[1]
        chosen = np.random.default_rng(0).choice(n, min(_PIVOTS, n), replace=False)
        self.pivots = np.sort(chosen)
        self._factors = _distance_factors(self.data)
        self._weights: Array | None = getattr(self.data, "weights", None)

    @property
    def has_weights(self) -> bool:
        """Whether some cells count less than others, or are missing."""
        data = self.data
        if isinstance(data, MatrixProximities):
            return data.has_missing or data.weights is not None
        return not data.complete

    @property
    def has_given_weights(self) -> bool:
        """Whether the user's weights differ between the observed cells."""
        return self._weights is not None

    @property
    def is_thread_safe(self) -> bool:
        """A user's own metric may not be."""
        return not any(callable(own.metric) for own in self.data.features)

    def values(self, side: Side, rows: slice | Array, columns: slice) -> Array:
        """Return a block, with NaN where missing. It is not to be written or kept."""
        data = self.data
        if isinstance(data, MatrixProximities):
            return _oriented(data.values, side)[rows, columns]
        if self._factors is None:
            assert isinstance(data, FeatureProximities)
            return data.block_of(side.subject, rows, columns)
        left, right, unit = self._factors[side.subject]
        left = left[rows]
        right = right[:, columns]
        squared = buffer("product", (len(left), right.shape[1]), float)
        np.matmul(left, right, out=squared)
        distances = np.sqrt(np.abs(squared, out=squared), out=squared)
        return distances if unit == 1 else np.multiply(distances, unit, out=distances)

    def weights(self, side: Side, rows: slice, columns: slice) -> Array | None:
        """Return the weights that the user gave to a block, if any."""
        if self._weights is None:
            return None
        return _oriented(self._weights, side)[rows, columns]

    @cached_property
    def pivot_rows(self) -> Array:
        """Their rows, shape (n_subjects, n_pivots, n), with NaN on the diagonal."""
        m, n, _ = self.data.shape
        stacked = np.empty((m, len(self.pivots), n))
        for k in range(m):
            stacked[k] = self.values(Side(k, False), self.pivots, slice(None))
        stacked[:, np.arange(len(self.pivots)), self.pivots] = np.nan
        return stacked

    def is_linked(self, least_filled: float) -> bool:
        """Whether each subject fills so much of the pivots' rows, which link all."""
        observed = ~np.isnan(self.pivot_rows)
        if observed.mean(axis=(1, 2)).min() < least_filled:
            return False
        links: Array = np.logical_or.reduce(observed)
        reached = links[0].copy()
        while not reached.all():
            further = links[reached[self.pivots]].any(axis=0) & ~reached
            if not further.any():
                return False
            reached |= further
        return True

    def sample_of(self, subjects: list[int], most: int) -> Array:
        """Return at most about `most` observed values of some subjects' pivots."""
        rows = self.pivot_rows
        own = rows if len(subjects) == len(rows) else rows[subjects]
        values = own.ravel()[:: _coprime_step(own, most)]
        return values[~np.isnan(values)]

    def sampled_cells(self, most: int) -> Cells:
        """Return about `most` of the pivots' cells."""
        rows = self.pivot_rows
        places = np.arange(0, rows.size, _coprime_step(rows, most))
        places = places[~np.isnan(rows.ravel()[places])]
        subject, pivot, column = np.unravel_index(places, rows.shape)
        row = self.pivots[pivot]
        own = None if self._weights is None else self._weights[subject, row, column]
        return Cells(subject, row, column, rows.ravel()[places], own, self.data.shape)

    def among_pivots(self) -> Cells:
        """Return the cells among the pivots, as those of a matrix of its own."""
        values = self.pivot_rows[:, :, self.pivots]
        chosen = ~np.isnan(values)
        if self.data.symmetric:
            chosen &= np.tri(len(self.pivots), dtype=bool)
        return cells_of(values, None, chosen)


def _coprime_step(rows: Array, most: int) -> int:
    """Return a step through `rows` that does not meet the same columns in each row."""
    step = -(-rows.size // most)
    while np.gcd(step, rows.shape[-1]) > 1:
        step += 1
    return step


def _oriented(matrices: Array, side: Side) -> Array:
    return matrices[side.subject].T if side.upper else matrices[side.subject]


def _as_matrices(data: ListedProximities) -> MatrixProximities:
    cells = data.listed
    values = cells.dense(symmetric=data.symmetric)
    np.einsum("kii->ki", values)[:] = 0
    weights = None
    if cells.weights is not None:
        weights = np.nan_to_num(cells.dense(cells.weights, data.symmetric), copy=False)
    layout = {item.name: getattr(data, item.name) for item in fields(Proximities)}
    has_missing = bool(np.isnan(values).any())
    return MatrixProximities(
        **layout, values=values, weights=weights, has_missing=has_missing
    )


def _distance_factors(data: Proximities) -> list[tuple[Array, Array, float]] | None:
    """Return each subject's two factors of ``|x|² + |y|² - 2 x'y``, and their unit.

    One product is many times as fast as the differences, but loses short distances.
    """
    if not (isinstance(data, FeatureProximities) and data.euclidean):
        return None
    factors = []
    for features in data.features:
        rows = np.asarray(features.values, dtype=float)
        # Subtracting observed values keeps whole numbers whole, and their ties exact.
        tried = rows[:: -(-len(rows) // _PIVOTS)]
        rows = rows - np.sort(tried, axis=0)[len(tried) // 2]
        size = max(rows.max(), -rows.min())
        unit = 1.0 if 1e-100 < size < 1e100 else power_of_two(size)
        rows /= unit
        norms = np.einsum("ia,ia->i", rows, rows)
        for k in range(0, len(rows), -(-len(rows) // _TRIED_OBJECTS)):
            gaps = rows - rows[k]
            squares = np.einsum("ia,ia->i", gaps, gaps)
            if squares[squares > 0].min(initial=np.inf) < _LEAST_RESOLVED * norms[k]:
                return None
        ones = np.ones(len(rows))
        left = np.column_stack([-2 * rows, norms, ones])
        factors.append((left, np.vstack([rows.T, ones, norms]), unit))
    return factors
