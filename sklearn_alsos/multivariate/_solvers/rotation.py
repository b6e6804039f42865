"""Rotations of loadings to a simple structure, with Kaiser's normalisation."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.stats import ortho_group

from ..._fitting.linalg import column_signs, divide
from ..._typing import Array

#: The criteria have local optima, so a search starts from this many orientations.
_N_STARTS = 10
#: A later start must be better by this share, so that the first wins among equals.
_WINNING_SHARE = 1e-8
#: Varimax has converged when no plane turns by more than this angle, in radians.
_LEAST_ANGLE = 1e-11
_MOST_SWEEPS = 1000
#: Shorter loadings, as of a constant column, are rounding error without a direction.
_NO_LOADING = 1e-8
#: The power to which promax raises the varimax loadings, as in SPSS and R.
_PROMAX_POWER = 4


def simple_structure(loadings: Array, owners: Array, method: str) -> Array:
    """Return T, which takes uncorrelated scores x of variance 1 to rotated ones x T.

    The rotated scores have the correlations ``T' T``, and the pattern of loadings on
    them is ``loadings @ inv(T)'``. They are ordered by the variance that they explain,
    and the largest loading on each is positive. Dimensions without variance stay.

    Parameters
    ----------
    loadings : shape (n_rows, count), in principal axes.
    owners : shape (n_rows,). The variable of each row; a multiple one has several.
    method : "varimax", "promax" or "oblimin".
    """
    transformation = np.eye(loadings.shape[1])
    rank = np.count_nonzero(loadings.any(axis=0))
    if rank < 2:
        return transformation
    loadings = loadings[:, :rank]
    lengths = np.sqrt(np.bincount(owners, (loadings**2).sum(axis=1)))[owners]
    loads = lengths > _NO_LOADING
    normalized = loadings[loads] / lengths[loads, None]
    found = {"varimax": _varimax, "promax": _promax, "oblimin": _oblimin}[method](
        normalized
    )
    order = np.argsort(-explained_variances(loadings, found), kind="stable")
    signs = column_signs(pattern_of(loadings, found))
    transformation[:rank, :rank] = (found * signs)[:, order]
    return transformation


def pattern_of(loadings: Array, transformation: Array) -> Array:
    """Return the coefficients of the rotated scores."""
    return np.linalg.solve(transformation, loadings.T).T


def explained_variances(loadings: Array, transformation: Array) -> Array:
    """Share out the sum of squared `loadings`: pattern times correlation, summed."""
    structure = loadings @ transformation
    return (pattern_of(loadings, transformation) * structure).sum(axis=0)


def _best_of_starts(
    search: Callable[[Array], tuple[Array, float]], first: Array
) -> Array:
    """Return the result of least loss, from `first` and from random orientations."""
    others = ortho_group.rvs(len(first), size=_N_STARTS - 1, random_state=0)
    best, least = search(first)
    for found, loss in map(search, others):
        if loss < least - _WINNING_SHARE * (1 + abs(least)):
            best = found
            least = loss
    return best


def _varimax(loadings: Array) -> Array:
    """Maximise the variance of each column's squared loadings (Kaiser, 1958).

    In one plane, write a row's loadings as a complex number z. The best angle is a
    quarter of the argument of ``sum(z⁴) - sum(z²)² / n``.
    """
    n_rows, count = loadings.shape

    def search(start: Array) -> tuple[Array, float]:
        # The loadings and the transformation turn together, with a row for each axis.
        axes = np.vstack([loadings @ start, start]).T.copy()
        for _ in range(_MOST_SWEEPS):
            largest = 0.0
            for a, b in zip(*np.triu_indices(count, 1), strict=True):
                plane = axes[a] + 1j * axes[b]
                squares = plane[:n_rows] ** 2
                angle = np.angle(squares @ squares - squares.sum() ** 2 / n_rows) / 4
                plane *= np.exp(-1j * angle)
                axes[a] = plane.real
                axes[b] = plane.imag
                largest = max(largest, abs(angle))
            if largest < _LEAST_ANGLE:
                break
        return axes[:, n_rows:].T, -np.var(axes[:, :n_rows] ** 2, axis=1).sum()

    return _best_of_starts(search, np.eye(count))


def _promax(loadings: Array) -> Array:
    """Fit the varimax loadings to their own powers (Hendrickson and White, 1964)."""
    orthogonal = _varimax(loadings)
    rotated = loadings @ orthogonal
    target = np.sign(rotated) * np.abs(rotated) ** _PROMAX_POWER
    to_pattern = orthogonal @ np.linalg.lstsq(rotated, target, rcond=None)[0]
    return _unit_columns(np.linalg.inv(to_pattern).T)


def _oblimin(loadings: Array) -> Array:
    """Minimise the products of a row's squared loadings: direct oblimin with delta 0.

    For the pattern P, the gradient in P is 4 P times the row's other squares. That in
    T is ``-(P' G inv(T))'`` (Jennrich, 2002), less its part along each unit column.
    """
    count = loadings.shape[1]

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        columns = flat.reshape(count, count)
        transformation = _unit_columns(columns)
        inverse = np.linalg.inv(transformation)
        pattern = loadings @ inverse.T
        others = (pattern**2).sum(axis=1, keepdims=True) - pattern**2
        gradient = -4 * (pattern.T @ (pattern * others) @ inverse).T
        gradient -= transformation * (gradient * transformation).sum(axis=0)
        gradient /= np.linalg.norm(columns, axis=0)
        return float(np.sum(pattern**2 * others)), gradient.ravel()

    def search(start: Array) -> tuple[Array, float]:
        found = minimize(
            loss_and_gradient,
            start.ravel(),
            jac=True,
            method="L-BFGS-B",
            options={"ftol": 1e-16, "gtol": 1e-10},
        )
        return _unit_columns(found.x.reshape(count, count)), float(found.fun)

    return _best_of_starts(search, _varimax(loadings))


def _unit_columns(matrix: Array) -> Array:
    return divide(matrix, np.linalg.norm(matrix, axis=0))
