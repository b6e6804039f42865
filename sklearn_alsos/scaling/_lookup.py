"""Passing cells through their partitions' fitted curves, in either direction."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._typing import Array
from ._curves import Curve

Curves = Sequence[Curve | None]


def groups_of(keys: Array) -> Iterator[tuple[int, Array | slice]]:
    """Yield each distinct key with its positions."""
    if not len(keys):
        return
    if keys.min() == keys.max():
        yield int(keys[0]), slice(None)
        return
    order = np.argsort(keys, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield int(keys[own[0]]), own


def _pooled_mean(curves: Curves, field: str) -> float:
    return float(np.mean([getattr(curve, field).mean() for curve in curves if curve]))


def quantify(curves: Curves, slots: Array, observations: Array) -> Array:
    """Quantify observations; a slot that was never fitted gives the mean."""
    result = np.empty(len(observations))
    for slot, own in groups_of(slots):
        curve = curves[slot]
        result[own] = (
            curve(observations[own]) if curve else _pooled_mean(curves, "fitted")
        )
    return result


def observations_for(curves: Curves, slots: Array, distances: Array) -> Array:
    """Predict observations; a slot that was never fitted gives the mean."""
    result = np.empty(len(distances))
    for slot, own in groups_of(slots):
        curve = curves[slot]
        mean = None if curve else _pooled_mean(curves, "observations")
        result[own] = curve.inverse(distances[own]) if curve else mean
    return result


def interval_widths(curves: Curves, slots: Array, observations: Array) -> Array:
    """Return how far a continuous process reaches below and above each disparity."""
    widths = np.zeros((2, len(observations)))
    for slot, own in groups_of(slots):
        if curve := curves[slot]:
            for side, ends in enumerate(curve.intervals.T):
                reach = ends - curve.quantifications
                widths[side, own] = np.interp(
                    observations[own], curve.categories, reach
                )
    return widths
