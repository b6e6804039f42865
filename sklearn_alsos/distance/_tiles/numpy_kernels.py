"""The passes over a job's tiles, in NumPy. `numba_kernels` has the same functions.

These arguments recur:

job : the table of tiles; see `TileGrid`.
data : flat, each cell's code, or at a linear level its value z.
weights : flat, each cell's weight w, which is 0 if it is missing; or None for all 1.
axes : shape (r, n). The points, in the precision that the pass is to have.
scales : r numbers, which multiply the squared differences on the axes.
lift : added to every squared distance.
squared : whether the model values t are the squared distances, or their roots.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..._typing import Array
from .grid import Tile, tiles_of
from .workspace import buffer, converted

Scales = tuple[float, ...]


class Kernels(NamedTuple):
    """One implementation of all passes."""

    sums_by_code: Callable[..., float]
    sums_by_power: Callable[..., float]
    pull: Callable[..., float]
    encode: Callable[..., None]
    tally: Callable[..., None]
    moments: Callable[..., None]


def _model_values(
    job: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
) -> Iterator[tuple[Tile, Array]]:
    """Yield each tile with its t.

    The product ``|x|² + |y|² - 2 x'y`` is several times as fast as the differences, but
    loses short distances. Weights may make those count, and it is then made in double
    precision. A pass in double precision is for a close fit, and takes differences.
    """
    points = axes * np.sqrt(np.array(scales, dtype=float))[:, None]
    product_type = np.float32 if weights is None else np.float64
    norms = np.einsum("ai,ai->i", points, points)
    # This keeps rounding from taking a squared distance to 0 or below.
    lifted = norms * (1 + 8 * np.finfo(product_type).eps) + lift
    ones = np.ones(len(norms))
    left = np.array([*(-2 * points), lifted, ones], product_type).T
    right = np.array([*points, ones, norms], product_type)
    for tile in tiles_of(job):
        model = buffer("a", tile.shape, axes.dtype)
        if axes.dtype == np.float64:
            cdist(points.T[tile.rows], points.T[tile.columns], "sqeuclidean", out=model)
            model += lift
        elif weights is None:
            np.matmul(left[tile.rows], right[:, tile.columns], out=model)
        else:
            exact = buffer("b", tile.shape, float)
            np.matmul(left[tile.rows], right[:, tile.columns], out=exact)
            np.copyto(model, exact, casting="same_kind")
        yield tile, model if squared else np.sqrt(model, out=model)


def _weighted(tile: Tile, values: Array, weights: Array | None) -> Array:
    """Return `values` times the weights; cells that are no pairs become 0 in both."""
    tile.blank_upper(values)
    if weights is None:
        return values
    return np.multiply(
        values, tile.of(weights), out=buffer("c", tile.shape, values.dtype)
    )


def _sums_by_code(
    job: Array,
    data: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
    sums: Array,
) -> float:
    """Add w t to each code's entry of `sums`, and return the sum of w t²."""
    squares = 0.0
    for tile, model in _model_values(job, weights, axes, scales, lift, squared):
        weighted = _weighted(tile, model, weights)
        squares += float(np.vdot(weighted, model))
        _tally(data[tile.cells], weighted.ravel(), sums)
    return squares


def _sums_by_power(
    job: Array,
    data: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
    sums: Array,
) -> float:
    """Add the sums of w t, w t z and w t z² to `sums`, and return that of w t²."""
    squares = 0.0
    for tile, model in _model_values(job, weights, axes, scales, lift, squared):
        weighted = _weighted(tile, model, weights)
        squares += float(np.vdot(weighted, model))
        values = tile.of(data)
        sums[0] += (weighted @ np.ones(tile.shape[1], axes.dtype)).sum(dtype=float)
        sums[1] += np.vdot(weighted, values)
        weighted *= values
        sums[2] += np.vdot(weighted, values)
    return squares


def _pull(
    job: Array,
    data: Array,
    weights: Array | None,
    axes: Array,
    scales: Scales,
    lift: float,
    squared: bool,
    lookup: Array | None,
    polynomial: tuple[float, float, float],
    shrink: tuple[float, float],
    pulls: Array,
) -> float:
    """Add each pair's slope times its difference to `pulls`, shape (r, n).

    The disparity p is the code's entry of `lookup` or, without one, the `polynomial` in
    z. For ``shrink = (s, c)`` the slope is ``w (t - p - s t + c)``, which is divided by
    t unless `squared`. Returns the sum of ``w (t - p)²``.
    """
    extended = np.vstack([axes, np.ones(axes.shape[1], axes.dtype)])
    sums = np.zeros(extended.shape)
    residual = 0.0
    for tile, model in _model_values(job, weights, axes, scales, lift, squared):
        errors = _errors(model, tile.of(data), lookup, polynomial)
        slopes = _weighted(tile, errors, weights)
        residual += float(np.vdot(slopes, errors))
        if any(shrink):
            slopes = _shrunk(errors, model, shrink, squared)
            tile.blank_upper(slopes)
            if weights is not None:
                slopes *= tile.of(weights)
        elif not squared:
            slopes /= model
        sums[:, tile.rows] += extended[:, tile.columns] @ slopes.T
        sums[:, tile.columns] += extended[:, tile.rows] @ slopes
    pulls += sums[-1] * axes - sums[:-1]
    return residual


def _shrunk(
    errors: Array, model: Array, shrink: tuple[float, float], squared: bool
) -> Array:
    """Turn `errors` into the unweighted slopes, in place; `model` is overwritten."""
    factor, constant = shrink
    if constant:
        errors += constant
    if squared:
        errors -= np.multiply(model, factor, out=model)
    else:
        errors /= model
        errors -= factor
    return errors


def _errors(
    model: Array, data: Array, lookup: Array | None, polynomial: tuple[float, ...]
) -> Array:
    """Return t - p, skipping the terms that a level does not have."""
    disparities = buffer("b", model.shape, model.dtype)
    if lookup is not None:
        lookup.take(converted("index", data, np.intp), out=disparities, mode="wrap")
    else:
        constant, linear, quadratic = polynomial
        np.multiply(data, quadratic or linear, out=disparities)
        if quadratic and linear:
            disparities += linear
        if quadratic:
            disparities *= data
        if constant:
            disparities += constant
    return np.subtract(model, disparities, out=disparities)


def _encode(
    values: Array, edges: Array, guide: Array, low: float, step: float, codes: Array
) -> None:
    """Set `codes` to 1 more than the number of `edges` below each of the flat `values`.

    Slot k of the `guide` holds that number for ``low + k * step``, and the last edge is
    infinite. So a value is compared only with the edges in its own slot.
    """
    slots = np.subtract(values, low, out=buffer("a", values.shape, float))
    slots /= step
    np.clip(slots, 0, len(guide) - 2, out=slots)
    guide.take(converted("index", slots, np.intp), out=codes, mode="wrap")
    next_edges = edges.take(converted("index", codes, np.intp), out=slots, mode="wrap")
    beyond = np.flatnonzero(values > next_edges)
    codes[beyond] = np.searchsorted(edges, values[beyond])
    codes += 1


def _tally(codes: Array, weights: Array | None, totals: Array) -> None:
    """Add each of the flat `weights`, or 1, to its code's entry of `totals`."""
    if weights is not None:
        weights = converted("b", weights, float)
    totals += np.bincount(converted("index", codes, np.intp), weights, len(totals))


def _moments(values: Array, weights: Array | None, sums: Array) -> None:
    """Add the sums of w z⁰ to w z⁴ over the flat `values` to `sums`, in doubles."""
    z = converted("a", values, float)
    squares = np.multiply(z, z, out=buffer("b", z.shape, float))
    if weights is None:
        sums += [len(z), z.sum(), z @ z, squares @ z, squares @ squares]
        return
    own = converted("c", weights, float)
    sums[:3] += [own.sum(), own @ z, own @ squares]
    own *= squares
    sums[3:] += [own @ z, own @ squares]


IN_NUMPY = Kernels(_sums_by_code, _sums_by_power, _pull, _encode, _tally, _moments)
