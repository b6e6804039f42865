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
    """Improve `order` until no one object gains by moving; return points, (n, 1)."""
    n = len(order)
    places = np.arange(n)
    signs = np.sign(places[:, None] - places)

    def signed_in(order: Array) -> Array:
        return dissimilarities[order][:, order] * signs

    signed = signed_in(order)
    for _ in range(n * n):
        pulls = signed.sum(axis=1)
        least = _LEAST_GAIN * (pulls @ pulls)
        # Sorting the objects by their points moves many at once, and seldom loses.
        changed = order[np.argsort(pulls, kind="stable")]
        resorted = signed_in(changed)
        if np.sum(resorted.sum(axis=1) ** 2) - pulls @ pulls > least:
            order = changed
            signed = resorted
            continue
        gains = _insertion_gains(signed, pulls)
        if gains.max() <= least:
            break
        order = _after_insertions(order, gains, least)
        signed = signed_in(order)
    points = np.empty((n, 1))
    points[order, 0] = signed.sum(axis=1) / n
    return points


def _after_insertions(order: Array, gains: Array, least: float) -> Array:
    """Make the best move, and the best of those on other stretches of the line.

    A move changes t only on its own stretch, so their gains add up.
    """
    order = order.copy()
    targets = gains.argmax(axis=1)
    best = gains.max(axis=1)
    taken = np.zeros(len(order), dtype=bool)
    for source in np.argsort(-best, kind="stable")[: np.count_nonzero(best > least)]:
        target = targets[source]
        stretch = slice(min(source, target), max(source, target) + 1)
        if not taken[stretch].any():
            taken[stretch] = True
            order[stretch] = np.roll(order[stretch], 1 if target < source else -1)
    return order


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
