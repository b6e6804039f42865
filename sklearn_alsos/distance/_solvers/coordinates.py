"""Moving one point, a coordinate at a time, to fit given squared distances."""

import math

import numpy as np

from ..._typing import Array

_MAX_PASSES = 30


def move_point(
    u: Array, metrics: Array, targets: Array, weights: Array, settled: float
) -> Array:
    """Take each coordinate to its global minimum in turn; return the total move.

    A move of t along axis a adds 2 b t + h t² to a squared distance u' R u, with
    b = (R u)[a] and h = R[a, a]. The weighted sum of squared residuals is therefore a
    quartic in t.

    Parameters
    ----------
    u : the point minus each cell's other point, shape (n_cells, r).
    metrics : each cell's R, shape (n_cells, r, r).
    targets, weights : shape (n_cells,)
    settled : the passes end when no coordinate moves farther than this.
    """
    pulls = np.einsum("cab,cb->ac", metrics, u)
    residuals = (pulls.T * u).sum(axis=1) - targets
    total = np.zeros(u.shape[1])
    for _ in range(_MAX_PASSES):
        largest = 0.0
        for a in range(len(total)):
            b = pulls[a]
            h = metrics[:, a, a]
            wb = weights * b
            wh = weights * h
            t = minimize_quartic(
                float(wh @ h),
                float(4 * wh @ b),
                float(4 * (wb @ b) + 2 * (wh @ residuals)),
                float(4 * wb @ residuals),
            )
            residuals += t * (2 * b + t * h)
            pulls += t * metrics[:, :, a].T
            total[a] += t
            largest = max(largest, abs(t))
        if largest <= settled:
            break
    return total


def minimize_quartic(c4: float, c3: float, c2: float, c1: float) -> float:
    """Return the global minimiser of c4 t⁴ + c3 t³ + c2 t² + c1 t."""
    if not c4 > 0:
        return 0.0
    # With t = y - shift, the derivative is proportional to y³ + p y + q.
    shift = c3 / (4 * c4)
    linear = c2 / (2 * c4)
    p = linear - 3 * shift**2
    q = 2 * shift**3 - shift * linear + c1 / (4 * c4)
    discriminant = (q / 2) ** 2 + (p / 3) ** 3
    if discriminant > 0:  # one real root, by Cardano's formula
        root = math.cbrt(abs(q) / 2 + math.sqrt(discriminant))
        size = root - p / (3 * root)
    else:  # three, by the trigonometric one
        radius = math.sqrt(-p / 3)
        cosine = min(abs(q) / (2 * radius**3), 1.0) if radius**3 > 0 else 0.0
        size = 2 * radius * math.cos(math.acos(cosine) / 3)
    # The deeper of two minima lies on the side away from q.
    return -math.copysign(size, q) - shift
