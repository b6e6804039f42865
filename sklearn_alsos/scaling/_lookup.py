"""Passing cells through their partitions' fitted curves, in either direction.

A slot is a possible partition (see `Measurement`). The functions take each cell's slot
and value, both of shape (n_cells,).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .._typing import Array
from ._curves import Curve

#: One curve per slot; None where the slot had no observations.
Curves = Sequence[Curve | None]


def groups_of(keys: Array) -> Iterator[tuple[int, Array | slice]]:
    """Yield each distinct key with its positions."""
    if not len(keys):
        return
    if keys.min() == keys.max():
        yield int(keys[0]), slice(None)
        return
    order = np.argsort(keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[order])) + 1
    for own in np.split(order, changes):
        yield int(keys[own[0]]), own


def quantify(curves: Curves, slots: Array, observations: Array) -> Array:
    """Quantify observations; a slot that was never fitted gets the others' mean."""
    result = np.empty(len(observations))
    for slot, own in groups_of(slots):
        if curve := curves[slot]:
            result[own] = curve(observations[own])
        else:
            result[own] = np.mean([other.mean for other in curves if other])
    return result


def observations_for(curves: Curves, slots: Array, distances: Array) -> Array:
    """Predict observations; a slot that was never fitted gets the others' mean."""
    result = np.empty(len(distances))
    for slot, own in groups_of(slots):
        if curve := curves[slot]:
            result[own] = curve.inverse(distances[own])
        else:
            result[own] = np.mean([other.mean_observation for other in curves if other])
    return result


def interval_widths(curves: Curves, slots: Array, observations: Array) -> Array:
    """Return how far a continuous process reaches below and above each disparity.

    The result has shape (2, n_cells): what to add for the lower end, and the upper.
    """
    widths = np.zeros((2, len(observations)))
    for slot, own in groups_of(slots):
        curve = curves[slot]
        if curve is None:
            continue
        for side, ends in enumerate(curve.intervals.T):
            reach = ends - curve.quantifications
            widths[side, own] = np.interp(observations[own], curve.categories, reach)
    return widths
