"""The weighted model where scaling is a fixed straight line: PARAFAC proper.

Standardise each partition once, to T. At the best weights, equation 17 is then

    sum over cells of  V (T - b[k] - sum over p of W[k, p] F[i, p] X[j, p])^2

for the cell weights V, which are 0 where a cell is missing, and at interval level an
intercept b for each subject, or one for all. That is one more component, whose loadings
are all 1.

Each block is solved over the observed cells alone, so missing ones slow nothing down.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg.lapack import dgesv

from .._typing import Array
from ._model import ComponentModel, Factors

#: A step is damped by this share of its curvature, so that a singular system has a
#: solution. It is far above rounding error, and leaves the minima where they are.
_DAMPING = 1e-12
#: A residual found by subtraction has lost half its digits below this share.
CANCELLATION = 1e-8
#: Bounded coefficients are improved one at a time, in this many rounds a step.
_BOUNDED_ROUNDS = 3
#: So many systems in so few unknowns are solved faster together than one by one.
_MANY_SYSTEMS = 100
_FEW_UNKNOWNS = 8


@dataclass(frozen=True)
class Trilinear:
    """Standardised data, with the sweep that fits the weighted model to them.

    Attributes
    ----------
    data : T, shape (K, I * J); 0 where missing.
    cell_weights : V, of the same shape; None if all are 1.
    intercept : whether there are any.
    pooled : whether all subjects share theirs.
    """

    model: ComponentModel
    data: Array
    cell_weights: Array | None = None
    intercept: bool = False
    pooled: bool = False

    @cached_property
    def _weighted_data(self) -> Array:
        return self.data if self.cell_weights is None else self.data * self.cell_weights

    @cached_property
    def _total(self) -> float:
        return float(np.vdot(self._weighted_data, self.data))

    def begin(self, start: Factors) -> tuple[Factors, float]:
        """Fit the weights alone; return the factors and the residual sum of squares.

        Here and in `sweep`, the factors end in the intercept's component, if any.
        """
        modes = [start.rows, start.columns, start.weights]
        if self.intercept:
            modes = [np.column_stack([mode, np.ones(len(mode))]) for mode in modes]
        rows, columns, weights = modes
        return self._fit_weights(Factors(rows, columns, 0 * weights, start.basis))

    def without_intercept(self, now: Factors) -> Factors:
        """Return the model's own components."""
        if not self.intercept:
            return now
        modes = (now.rows[:, :-1], now.columns[:, :-1], now.weights[:, :-1])
        return Factors(*modes, now.basis)

    def sweep(self, now: Factors) -> tuple[Factors, float]:
        """Fit F, X and W in turn; return them and the residual sum of squares."""
        model = self.model
        rows = now.rows
        columns = now.columns
        shape = (-1, len(rows), len(columns))
        # The data are summed over the subjects once, for both F and X.
        sums = (now.weights.T @ self._weighted_data).reshape(shape)  # (P, I, J)
        if self.cell_weights is None:
            squares = now.weights.T @ now.weights  # (P, P)
        else:
            squares = _products(now.weights).T @ self.cell_weights
            squares = squares.reshape(shape)  # (P * P, I, J)

        if not model.frozen("rows"):
            rows = self._fit_loadings(rows, columns, sums, squares)
        if not model.frozen("columns"):
            turned = (sums.swapaxes(-1, -2), squares.swapaxes(-1, -2))
            columns = self._fit_loadings(columns, rows, *turned)
        return self._fit_weights(Factors(rows, columns, now.weights, now.basis))

    def _fit_loadings(
        self, own: Array, other: Array, sums: Array, squares: Array
    ) -> Array:
        """Fit the mode that is the middle axis of `sums`, with the `other` held."""
        size = own.shape[1]
        rhs = _contract(sums, other)
        if self.cell_weights is None:
            grams = squares * (other.T @ other)
        else:
            grams = _contract(squares, _products(other)).reshape(-1, size, size)
        n_free = self.model.sizes[0]
        return _improved(own, grams, rhs, n_free, n_free * self.model.positive_loadings)

    def _fit_weights(self, now: Factors) -> tuple[Factors, float]:
        size = now.rows.shape[1]
        matrices = now.rows.T[:, :, None] @ now.columns.T[:, None, :]  # (P, I, J)
        design = matrices.reshape(size, -1).T
        rhs = self._weighted_data @ design
        if self.cell_weights is None:
            grams = design.T @ design
        else:
            # The subjects stay innermost in memory, where loops over them are quick.
            grams = (
                (_products(design).T @ self.cell_weights.T).reshape(size, size, -1).T
            )
        n_bounded = self.model.sizes[0] * self.model.positive
        if self.intercept and self.pooled:
            weights = _improved_with_one_intercept(now.weights, grams, rhs, n_bounded)
        else:
            weights = _improved(now.weights, grams, rhs, size, n_bounded)

        # |T - model|^2 = |T|^2 - 2 <T, model> + |model|^2.
        residual = self._total - np.vdot(2 * rhs - _times(weights, grams), weights)
        if residual < CANCELLATION * self._total:
            errors = (self.data - weights @ design.T) ** 2
            weighed = (
                errors if self.cell_weights is None else errors * self.cell_weights
            )
            residual = weighed.sum()
        return Factors(now.rows, now.columns, weights, now.basis), float(residual)


def _products(mode: Array) -> Array:
    """Return the products of each pair of columns, shape (n, P * P)."""
    # With the long axis innermost, the product takes a fraction of the time.
    columns = np.ascontiguousarray(mode.T)
    return (columns[:, None] * columns).reshape(-1, len(mode)).T


def _contract(slices: Array, mode: Array) -> Array:
    """Multiply each slice, (P, n, m), by its own column of `mode`; give (n, P)."""
    return (slices @ mode.T[:, :, None])[:, :, 0].T


def _times(rows: Array, matrices: Array) -> Array:
    """Multiply each row by its own matrix, or all by one."""
    if matrices.ndim == 2:
        return rows @ matrices
    return np.einsum("np,npq->nq", rows, matrices)


def _improved(
    now: Array, grams: Array, rhs: Array, n_free: int, n_bounded: int
) -> Array:
    """Lower c' gram c - 2 rhs' c for each row c of `now`, shape (n, P).

    `grams` is (P, P) or (n, P, P). Only the first `n_free` coefficients move, and the
    first `n_bounded` stay non-negative. Without bounds the result is the minimum.
    """
    if n_bounded:
        return _improved_within_bounds(now, grams, rhs, n_free, n_bounded)
    slopes = rhs - _times(now, grams)
    if n_free == now.shape[1]:
        return now + _damped_steps(grams, slopes)
    result = now.copy()
    result[:, :n_free] += _damped_steps(
        grams[..., :n_free, :n_free], slopes[:, :n_free]
    )
    return result


def _damped_steps(grams: Array, slopes: Array) -> Array:
    """Solve gram @ step = slope for each row of `slopes`."""
    identity = _identity(slopes.shape[1])
    damped = grams + identity * (_DAMPING * grams + (grams == 0))
    if damped.ndim == 2:
        # At this size, NumPy's checks would take several times as long as inverting.
        return slopes @ dgesv(damped, identity)[2]
    if len(damped) >= _MANY_SYSTEMS and len(identity) <= _FEW_UNKNOWNS:
        return _eliminated(damped, slopes)
    return np.linalg.solve(damped, slopes[:, :, None])[:, :, 0]


def _eliminated(grams: Array, rhs: Array) -> Array:
    """Solve all systems at once by Gauss-Jordan; definite ones need no pivoting."""
    size = rhs.shape[1]
    tableau = np.empty((size, size + 1, len(rhs)))
    tableau[:, :size] = grams.transpose(1, 2, 0)
    tableau[:, size] = rhs.T
    for p in range(size):
        pivot_row = tableau[p, p + 1 :] / tableau[p, p]
        tableau[:, p + 1 :] -= tableau[:, p, None] * pivot_row
        tableau[p, p + 1 :] = pivot_row
    return tableau[:, size].T


@cache
def _identity(size: int) -> Array:
    return np.eye(size)


def _improved_with_one_intercept(
    now: Array, grams: Array, rhs: Array, n_bounded: int
) -> Array:
    """Do as `_improved`, where all rows have the same last coefficient."""
    n_own = now.shape[1] - 1
    result = _improved(now, grams, rhs, n_own, n_bounded)
    direction = np.zeros_like(now)
    direction[:, -1] = 1
    if not n_bounded:
        # Along this line each row's own coefficients stay at their minimum.
        direction = _improved(direction, grams, np.zeros_like(rhs), n_own, 0)
    slope = np.vdot(rhs - _times(result, grams), direction)
    curvature = np.vdot(_times(direction, grams), direction)
    damping = _DAMPING * len(now) * grams[..., -1, -1].mean()
    return result + slope / (max(curvature, 0) + damping) * direction


def _improved_within_bounds(
    now: Array, grams: Array, rhs: Array, n_free: int, n_bounded: int
) -> Array:
    """Minimise over one coefficient at a time, in all rows at once."""
    result = now.copy()
    curvatures = np.einsum("...pp->...p", grams)
    curvatures = curvatures + (curvatures == 0)
    for _ in range(_BOUNDED_ROUNDS):
        for p in range(n_free):
            slope = rhs[:, p] - np.einsum("...q,...q->...", result, grams[..., p, :])
            best = result[:, p] + slope / curvatures[..., p]
            result[:, p] = np.maximum(best, 0) if p < n_bounded else best
    return result
