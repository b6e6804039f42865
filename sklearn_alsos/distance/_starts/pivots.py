"""A start for data in tiles, from the rows of a few objects."""

from collections.abc import Callable

import numpy as np

from ..._fitting.linalg import divide, top_eigenpairs
from ..._inputs.proximities import ListedProximities
from ..._typing import Array
from .._geometry import Configuration
from .._geometry.scalar_products import (
    classical_points,
    scalar_products,
    standardizing_factors,
)
from .._geometry.squares import SquaredFeatures
from .._model import DistanceModel
from .._problem import Problem
from .._tiles.groups import BinGroups
from .._tiles.problem import TiledProblem
from .._tiles.source import Side
from .common_space import common_space
from .guesses import RANK_POWER, ranks_are_straighter
from .matrices import SUBSET, additive_constants, disparities_at

#: How many pivots bound a missing cell.
_WITNESSES = 32
#: Up to so many objects, classical scaling itself takes only a few milliseconds.
_MOST_FOR_ALL_ROWS = 512


def guessed_disparities(
    tiled: TiledProblem, model: DistanceModel, solve: Callable[[Problem], Configuration]
) -> list[Array]:
    """Return a guess at the distance that each partition's groups stand for.

    It follows the value at a metric level, and else the value or its rank, whichever
    maps a few pivots better. Nominal categories get their disparities among the pivots,
    which `solve` maps.
    """
    measurement = tiled.tiler.measurement
    among_pivots = None
    if "nominal" in measurement.levels:
        among_pivots = _pivot_problem(tiled, model)
        disparities = disparities_at(among_pivots, solve(among_pivots))

    guesses = []
    for slot, data in enumerate(tiled.observations):
        level = tiled.partitions[slot].scaler._level
        if among_pivots is not None and level == "nominal":
            cells = among_pivots.cells
            own = measurement.slots(cells.subject, cells.row) == slot
            guess = _category_means(data.values, cells.values[own], disparities[own])
        elif level == "ratio":
            guess = data.oriented - min(data.oriented.min(), 0)
        else:
            guess = _by_value_or_rank(tiled, slot, model.geometry.n_components)
        guesses.append(guess)
    return guesses


def _by_value_or_rank(tiled: TiledProblem, slot: int, n_components: int) -> Array:
    source = tiled.tiler.source
    partition = tiled.partitions[slot]
    oriented = tiled.observations[slot].oriented
    similarity = tiled.tiler.measurement.similarity
    if source.data.euclidean and not similarity:
        return oriented
    few = source.pivot_rows[partition.subjects[0]][:SUBSET, source.pivots[:SUBSET]]
    first = partition.groups.observations[0]
    few = oriented[0] + (first - few if similarity else few - first)
    np.fill_diagonal(few, 0)
    if partition.scaler._level == "interval" or not (
        np.isnan(few).any() or ranks_are_straighter(few, n_components)
    ):
        return oriented + np.fmax(additive_constants(few[None]), -oriented.min())
    totals = partition.groups.totals
    ranks = (np.cumsum(totals) - totals / 2) / totals.sum()
    return (1 - ranks if similarity else ranks) ** RANK_POWER


def _pivot_problem(tiled: TiledProblem, model: DistanceModel) -> Problem:
    source = tiled.tiler.source
    cells = source.among_pivots()
    data = ListedProximities(
        shape=cells.shape, symmetric=source.data.symmetric, listed=cells
    )
    free = DistanceModel(model.loss, model.geometry)
    return Problem.of(data, cells, tiled.tiler.measurement, free)


def _category_means(categories: Array, values: Array, disparities: Array) -> Array:
    """Average by the nearest category; one that has no value gets the mean of all."""
    codes = np.searchsorted(categories[:-1] / 2 + categories[1:] / 2, values)
    counts = np.bincount(codes, minlength=len(categories))
    means = divide(np.bincount(codes, disparities, len(categories)), counts)
    return np.where(counts > 0, means, disparities.mean() if len(values) else 1.0)


def pivot_start(
    tiled: TiledProblem, model: DistanceModel, guesses: list[Array]
) -> Configuration:
    """Scale the guessed distances classically; by SUMSCAL if subjects have weights."""
    geometry = model.geometry
    r = geometry.n_components
    source = tiled.tiler.source
    measurement = tiled.tiler.measurement
    n_subjects = source.data.shape[0]
    in_order = "nominal" not in measurement.levels and not measurement.similarity
    if source.data.euclidean and source.data.complete and n_subjects == 1 and in_order:
        points = SquaredFeatures(source.data.features[0].values).classical(r)
        return geometry.start(points, 1)

    n = source.data.shape[1]
    if n <= _MOST_FOR_ALL_ROWS and n_subjects == 1 and source.data.symmetric:
        rows = source.values(Side(0, False), slice(None), slice(None))[None]
        if not np.isnan(rows).any():
            squared = _guessed_rows(tiled, guesses, rows, np.arange(n))[0] ** 2
            return geometry.start(classical_points(squared, r), 1)

    squared = _guessed_rows(tiled, guesses, source.pivot_rows, source.pivots) ** 2
    if measurement.conditionality == "matrix":
        squared *= standardizing_factors(scalar_products(squared[:, :, source.pivots]))
    points = _from_rows(squared.mean(axis=0), source.pivots, r)
    if geometry.subject_part is None or n_subjects == 1:
        return geometry.start(points, n_subjects)
    space = common_space(scalar_products(squared[:, :, source.pivots]), r)
    own = points[source.pivots]
    turn = np.linalg.lstsq(own - own.mean(axis=0), space.points, rcond=None)[0]
    return geometry.start(points @ turn, n_subjects, space.metrics)


def _guessed_rows(
    tiled: TiledProblem, guesses: list[Array], rows: Array, pivots: Array
) -> Array:
    """Return guesses near 1 for the `rows` of some `pivots`, shape (m, n_pivots, n)."""
    distances = np.empty(rows.shape)
    for partition, guess in zip(tiled.partitions, guesses, strict=True):
        groups = partition.groups
        guess = divide(guess, guess.max())
        for k in partition.subjects:
            values = rows[k]
            if isinstance(groups, BinGroups):
                codes = np.empty(values.size, dtype=np.uint16)
                observed = np.where(np.isnan(values), groups.lowest, values)
                groups.bins.encode(observed.ravel(), codes, tiled.tiler.kernels)
                own = groups.disparities(guess)[0].take(codes).reshape(values.shape)
                own[np.isnan(values)] = np.nan
            else:
                slope = (guess[-1] - guess[0]) / np.ptp(groups.observations)
                own = guess[0] + slope * (values - groups.observations[0])
            own[np.arange(len(pivots)), pivots] = 0
            distances[k] = _filled(own, pivots)
    return distances


def _filled(rows: Array, pivots: Array) -> Array:
    """Do as `fill_between_bounds` for the pivots' `rows`, through other pivots."""
    pivot, column = np.nonzero(np.isnan(rows))
    if not len(pivot):
        return rows
    lower, upper = np.full((2, len(pivot)), np.nan)
    for via in rows[:: -(-len(pivots) // _WITNESSES)]:
        first = via[pivots][pivot]
        second = via[column]
        np.fmin(upper, first + second, out=upper)
        np.fmax(lower, np.abs(first - second), out=lower)
    middle = (lower + upper) / 2
    rows[pivot, column] = np.where(np.isnan(middle), np.nanmean(rows), middle)
    return rows


def _from_rows(squared: Array, pivots: Array, n_components: int) -> Array:
    """Approximate classical scaling from some rows (Brandes and Pich, 2007).

    The rows C of the scalar products X X' are ``X[pivots] X'``, so the leading right
    singular vectors of C are nearly those of X, and so are its values but for a factor.
    """
    products = squared - squared.mean(axis=1, keepdims=True)
    products -= products.mean(axis=0)
    values, vectors = top_eigenpairs(products @ products.T, n_components)
    points = products.T @ divide(vectors, values**0.25)
    return divide(points, np.sqrt(np.mean(points**2)))
