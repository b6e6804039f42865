"""A start for very many rows of features under SSTRESS, from the map of a sample."""

from collections.abc import Callable

import numpy as np

from ..._typing import Array
from .._geometry.squares import SquaredFeatures, centred, row_blocks

#: From so many rows on, the steps that a sample saves outweigh its own fit.
LEAST_SAMPLED = 50_000
#: A sample has one in so many rows.
_THINNING = 16
_NEWTON_STEPS = 6


def sampled_start(
    squares: SquaredFeatures, solve: Callable[[SquaredFeatures], Array]
) -> Array | None:
    """Place all rows by a sample, which `solve` maps; None if its rows are alike."""
    features = squares.features
    n = len(features)
    sample = features[np.random.default_rng(0).choice(n, n // _THINNING, replace=False)]
    own = SquaredFeatures(sample)
    if own.constant:
        return None
    return placed_among(sample, own.unit * solve(own), features)


def placed_among(sample: Array, points: Array, features: Array) -> Array:
    """Give each row of `features` its least SSTRESS against a mapped `sample`.

    Let the sample's centred features be Z and its points X, on their principal axes
    with variances g, and let h be their squared norms less those of Z. A row z is best
    at ``x = r / (|x|² - |z|² + mean(h) + 2 g)``, where ``r = mean(h X + 2 X Z' z)``.
    """
    centre = sample.mean(axis=0)
    sample = sample - centre
    points = centred(points)
    variances, axes = np.linalg.eigh(points.T @ points / len(points))
    points = points @ axes
    excess = (points**2).sum(axis=1) - (sample**2).sum(axis=1)
    slopes = 2 * points.T @ sample / len(points)
    intercepts = (excess @ points / len(points))[:, None]
    gaps = 2 * (variances - variances[0])[:, None]

    placed = np.empty((len(variances), len(features)))
    for rows in row_blocks(features):
        z = features[rows] - centre
        pulls = slopes @ z.T + intercepts
        offsets = np.einsum("ia,ia->i", z, z) - excess.mean() - 2 * variances[0]
        placed[:, rows] = pulls / (_roots(pulls**2, gaps, offsets) + gaps)
    return (axes @ placed).T


def _roots(squares: Array, gaps: Array, offsets: Array) -> Array:
    """Solve ``sum(squares / (u + gaps)²) = u + offsets`` for each column's u > 0.

    The difference of the two sides is convex and falls, so that Newton's method rises
    to the root from a lower bound.
    """
    least = np.finfo(float).eps
    most = np.maximum(offsets, 0) + np.cbrt(squares.sum(axis=0)) + least
    u = np.maximum((np.sqrt(squares / most) - gaps).max(axis=0), -offsets)
    u = np.maximum(u, least)
    for _ in range(_NEWTON_STEPS):
        inverses = 1 / (u + gaps)
        terms = squares * inverses * inverses
        step = (terms.sum(axis=0) - u - offsets) / (1 + 2 * (terms * inverses).sum(0))
        u += np.maximum(step, 0)
    return u
