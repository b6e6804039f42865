"""One subject's cells as a linear regression on small changes to the fitted map.

Near the fit, a cell's model value t (its distance, or the square of that) is linear in
the parameters. Errors y in the cells then move the parameters by least squares:

    X' X shift = X' y.

What belongs to the subject alone, its weights and its transformation, is eliminated.
An ordinal or nominal transformation is one free value for each block of cells that the
fit tied, and is eliminated by centring the block.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._fitting.linalg import divide
from .._typing import Array
from ._distance_fit import DistanceFit
from ._study import Study, observed_cells

#: Returns standard normal errors for so many cells, shape (n_cells, n_draws).
Draw = Callable[[int], Array]

#: Added to the unit diagonal of a subject's own parameters, which may be collinear.
_RIDGE = 1e-11
#: Disparities are tied if they agree to this many decimals of the largest.
_TIE_DECIMALS = 10


@dataclass(frozen=True)
class _Sums:
    """Sums over cells, of the columns [X, y]; they can be added and subtracted.

    Attributes
    ----------
    products : X' [X, y]
    block_totals : shape (n_blocks, n_columns)
    block_sizes : shape (n_blocks,)
    """

    products: Array
    block_totals: Array
    block_sizes: Array

    def __sub__(self, other: "_Sums") -> "_Sums":
        return _Sums(
            self.products - other.products,
            self.block_totals - other.block_totals,
            self.block_sizes - other.block_sizes,
        )


@dataclass(frozen=True)
class Regression:
    """A subject's cells, under several draws of errors.

    Attributes
    ----------
    ends : the two objects of each cell, shape (2, n_cells).
    table : the columns of the subject's own parameters, those of the shared ones (the
        points first), and one column of errors for each draw.
    blocks : whether each cell is in each block, shape (n_blocks, n_cells).
    gains : by what factor the subject's cells count more in a loss without each object.
    """

    ends: Array
    table: Array
    blocks: Array
    gains: Array
    n_own: int
    n_shared: int

    @classmethod
    def of(
        cls, model: DistanceFit, disparities: Array, subject: int, draw: Draw
    ) -> Self:
        """Linearise the fit to one subject, whose `disparities` are NaN if not fitted.

        The errors are of one size in all the subject's distances.
        """
        study = model.study
        by_row = study.estimator.conditionality == "row"
        fitted = observed_cells(disparities[None], square=True)[0]
        if study.symmetric and not (by_row or model.formula.directed):
            fitted = np.tril(fitted)
        ends = np.array(np.nonzero(fitted))
        parts = ends[0] if by_row else np.zeros_like(ends[0])

        # The model values t, with their slopes in d² and in d.
        squared, by_shared, by_weights = model.formula.slopes(subject, ends)
        distances = np.sqrt(squared)
        if model.fits_squares:
            values = squared
            per_square = np.ones_like(squared)
            per_distance = 2 * distances
        else:
            values = distances
            per_square = divide(0.5, distances)
            per_distance = np.ones_like(squared)

        size = np.sqrt(squared.mean()) or 1.0
        by_curve = _curve_basis(study, distances / size, parts) * per_distance[:, None]
        own = np.hstack([by_weights * per_square[:, None], by_curve])
        shared = by_shared * per_square[:, None]
        errors = size * _errors(study, ends, draw) * per_distance[:, None]
        table = np.hstack([own, shared, errors])

        # The loss divides each partition by its own sum of squares.
        table *= divide(1.0, np.sqrt(np.bincount(parts, values**2)))[parts, None]
        n_own = own.shape[1]
        table[:, :n_own] *= divide(1.0, np.linalg.norm(table[:, :n_own], axis=0))

        kept, blocks = _blocks(study, disparities[fitted], parts)
        gains = _gains(model, ends, values**2)
        return cls(ends[:, kept], table[kept], blocks, gains, n_own, shared.shape[1])

    def equations(self) -> Array:
        """Return [X' X, X' y] for the shared parameters."""
        return self._eliminated(self._sums(slice(None)))

    def add_without_each_object(self, totals: Array) -> None:
        """Add to ``totals[j]`` the `equations` of the cells that lack object j."""
        whole = self._sums(slice(None))
        unchanged = self._eliminated(whole)
        for index, total in enumerate(totals):
            touched = (self.ends == index).any(axis=0)
            left = unchanged
            if touched.any():
                left = self._eliminated(whole - self._sums(touched))
            total += self.gains[index] * left

    def _sums(self, cells: slice | Array) -> _Sums:
        table = self.table[cells]
        blocks = self.blocks[:, cells]
        design = table[:, : self.n_own + self.n_shared]
        return _Sums(design.T @ table, blocks @ table, blocks.sum(axis=1))

    def _eliminated(self, sums: _Sums) -> Array:
        """Centre the blocks, and take the Schur complement of the own parameters."""
        own = self.n_own
        totals = sums.block_totals
        means = divide(totals[:, : own + self.n_shared].T, sums.block_sizes)
        products = sums.products - means @ totals
        gram = products[:own, :own] + _RIDGE * np.eye(own)
        slopes = np.linalg.solve(gram, products[:own, own : own + self.n_shared])
        return products[own:, own:] - slopes.T @ products[:own, own:]


def _gains(model: DistanceFit, ends: Array, squares: Array) -> Array:
    """Return the subject's sum of `squares` over what is left without each object.

    Where each row is a partition, that is only the average of the rows' own factors.
    """
    n_objects = len(model.formula.points)
    if model.study.pooled:
        return np.ones(n_objects)
    left = [squares[(ends != index).all(axis=0)].sum() for index in range(n_objects)]
    return divide(squares.sum(), np.array(left))


def _errors(study: Study, ends: Array, draw: Draw) -> Array:
    """Draw each cell's errors; a symmetric pair has the same in both directions."""
    pairs = np.sort(ends, axis=0) if study.symmetric else ends
    codes = pairs[0] * study.values.shape[2] + pairs[1]
    observations, positions = np.unique(codes, return_inverse=True)
    return draw(len(observations))[positions]


def _curve_basis(study: Study, distances: Array, parts: Array) -> Array:
    """Return each partition's powers of the distances, for a smooth transformation."""
    lowest = 1 if study.level == "ratio" else 0
    powers = np.arange(lowest, getattr(study.scaler, "degree", 1) + 1)
    members = parts[:, None] == np.unique(parts)
    basis = members[:, :, None] * distances[:, None, None] ** powers
    return basis.reshape(len(parts), -1)


def _blocks(study: Study, disparities: Array, parts: Array) -> tuple[Array, Array]:
    """Return which cells bear on the map, and the blocks of ties that they form.

    A cell that is alone in its block is fitted exactly, whatever the map. A smooth
    transformation has no blocks. One that several subjects share can follow little of
    one subject's errors, and so counts as smooth.
    """
    if study.pooled or study.level not in ("ordinal", "nominal"):
        return np.ones(len(parts), dtype=bool), np.empty((0, len(parts)))
    rounded = np.round(divide(disparities, disparities.max()), _TIE_DECIMALS)
    codes = np.unique(rounded, return_inverse=True)[1]
    _, tied, sizes = np.unique(
        parts * len(codes) + codes, return_inverse=True, return_counts=True
    )
    kept = sizes[tied] > 1
    return kept, 1.0 * (np.flatnonzero(sizes > 1)[:, None] == tied[kept])
