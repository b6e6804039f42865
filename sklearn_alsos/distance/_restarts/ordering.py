"""Moves for a map on a line, where the only real choice is the order of the points.

Given an order, the points that minimise stress are x = t / n, where t[i] is the sum of
object i's dissimilarities to those before it, less that to those after it. The best
order is the one with the largest |t|² (Defays, 1978).
"""

import numpy as np

from ..._typing import Array

#: A move must raise |t|² by more than this share, which rounding cannot.
_LEAST_GAIN = 1e-12


def line_points(dissimilarities: Array, order: Array) -> Array:
    """Improve `order` by moving one object at a time; return its points, (n, 1)."""
    n = len(order)
    places = np.arange(n)
    signs = np.sign(places[:, None] - places)
    for _ in range(n * n):
        signed = dissimilarities[np.ix_(order, order)] * signs
        pulls = signed.sum(axis=1)
        gains = _insertion_gains(signed, pulls)
        source, target = np.unravel_index(gains.argmax(), gains.shape)
        if gains[source, target] <= _LEAST_GAIN * (pulls @ pulls):
            break
        order = np.insert(np.delete(order, source), target, order[source])
    points = np.empty((n, 1))
    points[order, 0] = (dissimilarities[np.ix_(order, order)] * signs).sum(axis=1) / n
    return points


def _insertion_gains(signed: Array, pulls: Array) -> Array:
    """Return the gain in |t|² from moving the object at place i to place j, (n, n).

    Each object k that it passes has the sign of s[i, k] reversed. That adds 2 s[i, k]
    to t[k], and takes as much from t[i].
    """

    def over_those_passed(terms: Array) -> Array:
        rightward = np.triu(terms).cumsum(axis=1)
        leftward = np.tril(terms)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return rightward + leftward

    passed = over_those_passed(signed)
    others = over_those_passed(signed * (signed + pulls))
    return 4 * (others + passed * (passed - pulls[:, None]))
