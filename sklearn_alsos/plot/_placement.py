"""Where to write labels so that none covers another. All lengths are in points.

A box is (left, bottom, right, top).
"""

import numpy as np

from .._typing import Array

_ANGLES = np.radians([45, 135, -45, -135, 0, 180, 90, -90, 20, 160, -20, -160])
#: From a point to the nearest part of its label. Beyond the first a line joins them.
GAPS = np.array([2.0, 8, 14, 22, 32, 45, 60])
#: The spacing of the places that are tried beyond those rings.
_GRID = 6.0
#: What it costs to cover a point, or a vector's line, as a length of that gap.
_COVERED_POINT = 30.0
_COVERED_LINE = 4.0
#: Only if every place in the rings costs more than this are the others tried.
_DEAR = 75.0
#: The later passes let a label move closer once all the others have their places.
_PASSES = 3


def place_labels(
    anchors: Array,
    radii: Array,
    sizes: Array,
    frame: Array,
    reserved: Array,
    points: Array,
    lines: Array,
) -> Array:
    """Return the centre of each label, or NaN if there is no room for it.

    Parameters
    ----------
    anchors, radii : shapes (n, 2) and (n,); the labelled points, and their sizes.
    sizes : shape (n, 2); the width and height of each label.
    frame : the box that the labels stay in.
    reserved : shape (k, 4); boxes that they stay out of.
    points, lines : shape (m, 2); places that they had better not cover.
    """
    n = len(anchors)
    centres = np.full((n, 2), np.nan)
    boxes = np.vstack([np.full((n, 4), np.nan), reserved])
    gaps = np.linalg.norm(anchors[:, None] - anchors, axis=2)
    crowding = np.exp(-gaps / GAPS[3]).sum(axis=1)

    def costs(k: int, options: Array, distances: Array) -> Array:
        own = _boxes(options, sizes[k])
        padded = own + np.array([-2, -2, 2, 2])
        inside = (own[:, :2] >= frame[:2]).all(axis=1) & (own[:, 2:] <= frame[2:]).all(
            1
        )
        cost = distances + _COVERED_POINT * _n_met(padded, np.tile(points, 2))
        cost += _COVERED_LINE * _n_met(own, np.tile(lines, 2))
        return np.where(inside, cost, np.inf)

    nearby = [_round(anchors[k], radii[k], sizes[k]) for k in range(n)]
    prices = [
        costs(k, *own) + _doubt(k, *own, anchors, sizes) for k, own in enumerate(nearby)
    ]
    for _ in range(_PASSES):
        for k in np.argsort(-crowding, kind="stable"):
            boxes[k] = np.nan
            options = nearby[k][0]
            cost = np.where(_n_met(_boxes(options, sizes[k]), boxes), np.inf, prices[k])
            if cost.min() > _DEAR:
                far = _everywhere(frame)
                far = far[_n_met(_boxes(far, sizes[k]), boxes) == 0]
                reach = nearest_part(far, sizes[k], anchors[k]) - anchors[k]
                lengths = np.maximum(np.linalg.norm(reach, axis=1), GAPS[-1])
                # A place that is further than the best one is dear cannot be cheaper.
                near = lengths < cost.min()
                options = np.vstack([options, far[near]])
                cost = np.append(cost, costs(k, far[near], lengths[near]))
            has_room = np.isfinite(cost).any()
            centres[k] = options[cost.argmin()] if has_room else np.nan
            boxes[k] = _boxes(centres[k][None], sizes[k])[0]
    return centres


def nearest_part(centres: Array, sizes: Array, anchors: Array) -> Array:
    """Return the place in each label that is nearest to its anchor."""
    return np.clip(anchors, centres - sizes / 2, centres + sizes / 2)


def _round(anchor: Array, radius: float, size: Array) -> tuple[Array, Array]:
    """Return centres in rings round a point, and the gap that each leaves."""
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    sides = np.sign(directions.round(6))
    rings = (radius + GAPS)[:, None, None] * directions + sides * size / 2
    return anchor + rings.reshape(-1, 2), np.repeat(GAPS, len(_ANGLES))


def _doubt(k: int, options: Array, gaps: Array, anchors: Array, sizes: Array) -> Array:
    """A label without a line must not be nearer to another point than to its own."""
    parts = nearest_part(options[:, None], sizes[k], anchors)
    distances = np.linalg.norm(parts - anchors, axis=2)
    is_mistakable = distances.min(axis=1) < distances[:, k] - 0.5
    return GAPS[1] * is_mistakable * np.where(gaps == GAPS[0], 1.5, 0.5)


def _everywhere(frame: Array) -> Array:
    steps = (np.arange(frame[k], frame[k + 2], _GRID) for k in (0, 1))
    return np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 2)


def _boxes(centres: Array, size: Array) -> Array:
    return np.hstack([centres - size / 2, centres + size / 2])


def _n_met(boxes: Array, others: Array) -> Array:
    """Count the `others` that each box meets; one of NaN meets none."""
    left, bottom, right, top = boxes.T[:, :, None]
    meets = (left < others[:, 2]) & (others[:, 0] < right)
    meets &= (bottom < others[:, 3]) & (others[:, 1] < top)
    return meets.sum(axis=1)
