"""SUMSCAL's direct solution: the weighted model, fitted to scalar products."""

from dataclasses import dataclass

import numpy as np

from ..._inputs.proximities import Proximities
from ..._typing import Array
from ...scaling._measurement import Measurement
from .._geometry import Configuration, Geometry
from .._geometry.scalar_products import scalar_products, standardizing_factors
from .._geometry.squares import power_of_two
from .._problem import Problem
from .._starts.common_space import CommonSpace, common_space
from .._starts.matrices import as_matrices, fill_between_bounds, shifted_data

#: Additive constants and the space are found in turn, until the constants, on data
#: near 1, change by rounding error alone.
_MAX_CONSTANT_ROUNDS = 50
_ROUNDING = 1e-12
#: A matrix whose least value is a larger share of its greatest may be constant.
_NEARLY_CONSTANT = 0.999


@dataclass(frozen=True)
class Factoring:
    """Complete squared distances, shape (m, n, n), and their SUMSCAL solution."""

    squared: Array
    products: Array
    space: CommonSpace
    configuration: Configuration


def is_conditional(measurement: Measurement) -> bool:
    """Whether each subject's scalar products are scaled to a unit sum of squares."""
    return measurement.conditionality != "unconditional"


def is_plain(data: Proximities, measurement: Measurement) -> bool:
    """Whether the data are full matrices that can be factored as they stand."""
    matrices = data.complete and (data.euclidean or not data.features)
    return matrices and measurement.proportional and measurement.conditionality != "row"


def is_direct(problem: Problem) -> bool:
    """Whether the paper's two steps apply, with no more than an additive constant."""
    measurement = problem.measurement
    linear = measurement.linear and measurement.conditionality != "row"
    return linear and problem.complete and problem.cells.weights is None


def with_products(squared: Array, conditional: bool) -> tuple[Array, Array]:
    """Return the matrices and their scalar products, of unit size if `conditional`."""
    products = scalar_products(squared)
    if not conditional:
        return squared, products
    factors = standardizing_factors(products)
    products *= factors
    return squared * factors, products


def factor(squared: Array, geometry: Geometry, conditional: bool) -> Factoring:
    """Take the two steps."""
    squared, products = with_products(squared, conditional)
    space = common_space(products, geometry.n_components)
    weights = np.maximum(space.weights, 0) if geometry.positive else space.weights
    return Factoring(squared, products, space, Configuration(space.points, weights))


def plain_factoring(
    data: Proximities, measurement: Measurement, geometry: Geometry
) -> tuple[Factoring, float] | None:
    """Do as `first_factoring` for plain data, without listing cells.

    Returns None for other data, and for those that the checks of cells must judge.
    """
    if not is_plain(data, measurement):
        return None
    distances = data.block(slice(None))
    m, n, _ = data.shape
    # Without its first entry, a matrix in rows of n + 1 has the diagonal in the last.
    off_diagonal = distances.reshape(m, -1)[:, 1:].reshape(m, n - 1, n + 1)[..., :n]
    low = off_diagonal.min(axis=(1, 2))
    high = off_diagonal.max(axis=(1, 2))
    if not ((low >= 0) & (low < _NEARLY_CONSTANT * high)).all():
        return None
    conditional = is_conditional(measurement)
    unit = 1.0 if conditional else power_of_two(high.max())
    squared = distances / (high[:, None, None] if conditional else unit)
    squared *= squared
    return factor(squared, geometry, conditional), unit


def first_factoring(problem: Problem) -> tuple[Factoring, float]:
    """Factor the data themselves, with constants added unless they are ratio data.

    Also returns the unit that the points are in.
    """
    measurement = problem.measurement
    geometry = problem.model.geometry
    conditional = is_conditional(measurement)
    distances = as_matrices(problem, shifted_data(problem))
    unit = 1.0
    if not conditional:
        largest = np.abs(problem.scaling.data.oriented).max()
        unit = power_of_two(largest)
        distances *= largest / unit
    if not problem.complete:
        fill_between_bounds(distances)
    found = factor(distances**2, geometry, conditional)
    if is_direct(problem) and not measurement.ratio:
        for _ in range(_MAX_CONSTANT_ROUNDS):
            constants = residual_constants(distances, found.space.points, measurement)
            distances = with_constants(distances, constants)
            found = factor(distances**2, geometry, conditional)
            if np.abs(constants).max() < _ROUNDING:
                break
    return found, unit


def with_constants(distances: Array, constants: Array) -> Array:
    """Add each matrix's constant, off the diagonal."""
    return distances + constants[:, None, None] * (1 - np.eye(distances.shape[1]))


def residual_constants(
    distances: Array, points: Array, measurement: Measurement
) -> Array:
    """Return the additive constants that leave least outside the span of `points`.

    With c added, the scalar products are B + c L + c² J / 2, where L is minus the
    double-centred distances; their residual sum of squares is a quartic in c.
    """
    n = len(points)
    span = np.column_stack([np.ones(n), points[:, points.any(axis=0)]])
    basis = np.linalg.qr(span)[0]
    outside = np.eye(n) - basis @ basis.T
    constant_term = -outside @ (distances**2 / 2) @ outside
    linear_term = -outside @ distances @ outside
    square_term = np.broadcast_to(outside / 2, distances.shape)
    terms = np.stack([constant_term, linear_term, square_term], axis=1)
    terms = terms.reshape(len(terms), 3, -1)
    grams = terms @ terms.transpose(0, 2, 1)
    lowest = distances[:, ~np.eye(n, dtype=bool)].min(axis=1)
    if not is_conditional(measurement):
        grams = grams.sum(axis=0, keepdims=True)
        lowest = lowest.min(keepdims=True)
    constants = [_best_constant(*pair) for pair in zip(grams, -lowest, strict=True)]
    return measurement.shiftable * np.array(constants)


def _best_constant(gram: Array, floor: float) -> float:
    """Minimise [1, c, c²] gram [1, c, c²]' over c >= `floor`."""
    quartic = np.array([np.fliplr(gram).trace(k) for k in range(-2, 3)])
    if quartic[0] < _ROUNDING:  # nothing lies outside the span, whatever c is
        return 0.0
    candidates = np.maximum(np.append(np.roots(np.polyder(quartic)).real, 0), floor)
    return candidates[np.polyval(quartic, candidates).argmin()]
