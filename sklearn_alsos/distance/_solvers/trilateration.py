"""The point whose squared distances to known points best match given values.

Minimise sum(w[j] (|x - y[j]|² - f[j])²). With the y centred at their weighted mean,
S their covariance and c[j] = |y[j]|² - f[j], a stationary point solves

    (2 S + λ I) x = mean(c y),    λ = |x|² + mean(c).

It is the global minimum just when 2 S + λ I is semi-definite, and there the second
equation is monotone in λ.
"""

import numpy as np

from ..._typing import Array

#: Enough halvings of the logarithm's range to reach double precision.
_BISECTIONS = 60
#: The search for the least eigenvalue of 2 S + λ I goes no lower.
_SMALLEST_SHIFT = 1e-11
#: A squared length below this is rounding error, in a map of size 1.
_ROUNDING = 1e-12


def trilaterate(known: Array, weights: Array, weighted_sums: Array) -> Array:
    """Return the global minimum for each row of `weighted_sums`.

    Parameters
    ----------
    known : the points y, shape (n, r), of a size near 1.
    weights : shape (q, n), or (1, n) if all rows share them.
    weighted_sums : (w f) @ [y, 1], shape (q, r + 1).
    """
    r = known.shape[1]
    norms = (known**2).sum(axis=1)
    total = weights.sum(axis=1, keepdims=True)
    centre = weights @ known / total
    products = (known[:, :, None] * known[:, None, :]).reshape(len(known), -1)
    scatter = (weights @ products / total).reshape(-1, r, r)
    scatter -= centre[:, :, None] * centre[:, None, :]
    mean_f = weighted_sums[:, -1:] / total
    mean_c = np.einsum("qaa->q", scatter)[:, None] - mean_f
    # mean(c y) about the origin, and then its corrections for each row's centre.
    pull = (weights @ (known * norms[:, None]) - weighted_sums[:, :-1]) / total
    pull -= centre * (weights @ norms[:, None] / total - mean_f)
    pull -= 2 * (scatter @ centre[:, :, None])[..., 0]

    # On the axes of S, with h the least eigenvalue of 2 S + λ I, the equations are
    # x = pull / (h + gaps) and h = |x|² + floor.
    values, vectors = np.linalg.eigh(scatter)
    pull = (pull[:, None, :] @ vectors)[:, 0]
    gaps = 2 * (values - values[:, :1])
    floor = mean_c + 2 * values[:, :1]
    low = np.full(floor.shape, _SMALLEST_SHIFT)
    high = 1 + np.abs(floor) + (pull**2).sum(axis=1, keepdims=True) ** (1 / 3)
    for _ in range(_BISECTIONS):
        shift = np.sqrt(low * high)
        short = ((pull / (shift + gaps)) ** 2) @ np.ones((r, 1)) + floor > shift
        low = np.where(short, shift, low)
        high = np.where(short, high, shift)
    x = pull / (high + gaps)
    # With no pull along the shortest axis, the length that is left goes there.
    stuck = high[:, 0] < 2 * _SMALLEST_SHIFT
    left = -floor[stuck, 0] - (x[stuck, 1:] ** 2).sum(axis=1)
    x[stuck, 0] = np.sqrt(left * (left > _ROUNDING))
    return centre + (vectors @ x[:, :, None])[..., 0]
