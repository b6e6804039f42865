"""Guesses at the distances that use no more than the data's order, or categories."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._partitions import Categories
from .._geometry.scalar_products import (
    classical_points,
    principal_points,
    scalar_products,
)
from .._losses.rank_penalty import mid_ranks
from .._problem import Problem
from .classical import at_points, classical_start
from .matrices import FEW_POINTS, additive_constants, disparities_at

#: Distances in a plane grow with about this power of their ranks.
RANK_POWER = 2 / 3
#: Profiles are compared in a full matrix.
_MAX_PROFILES = 10 * FEW_POINTS
#: How many categories are tried as the nearest, how often each guess is rescaled, and
#: how many of them are kept.
_MAX_CATEGORIES = 12
_REFINEMENTS = 4
_KEPT = 2


def guessed_distances(problem: Problem) -> Iterator[Array]:
    """Yield a value per cell, for each guess that the level and partitions call for."""
    measurement = problem.measurement
    if not measurement.metric or measurement.conditionality == "row":
        yield mid_ranks(problem.scaling.data) ** RANK_POWER
    if "nominal" in measurement.levels:
        yield (1 - mid_ranks(problem.scaling.data)) ** RANK_POWER
        if problem.n_points <= _MAX_PROFILES:
            points = _profile_points(problem)
            if points.any():  # unless no two objects share a category with a third
                yield disparities_at(problem, at_points(problem, points))
        if problem.n_points <= FEW_POINTS:
            yield from _by_nearest_category(problem)


def ranks_are_straighter(few: Array, n_components: int) -> bool:
    """Whether a small complete matrix is mapped better by its ranks than its values."""
    few = divide(few, np.abs(few).max())
    pairs = squareform(few, checks=False) + additive_constants(few[None])
    ranks = rankdata(pairs)

    def agreement(distances: Array) -> float:
        """Rises with the rank correlation between the data and this map."""
        points = classical_points(squareform(distances**2), n_components)
        return float(ranks @ rankdata(pdist(points)))

    return agreement(ranks**RANK_POWER) > agreement(pairs)


def _category_codes(problem: Problem) -> Array:
    """Number each cell's category, counting on from one partition to the next."""
    categories = Categories(problem.scaling.data)
    return categories.expand(np.arange(categories.counts.sum(), dtype=np.int64))


def _by_nearest_category(problem: Problem) -> list[Array]:
    """Suppose in turn that each category holds the nearest pairs; keep the best."""
    codes = _category_codes(problem)
    codes = codes - problem.parts.spread(problem.parts.min(codes))
    found = []
    for code in range(min(codes.max() + 1, _MAX_CATEGORIES)):
        values = 2.0 - (codes == code)
        for _ in range(_REFINEMENTS):
            start = classical_start(problem, values)
            values = disparities_at(problem, start)
        found.append((problem.loss_at(start), code, values))
    return [values for *_, values in sorted(found)[:_KEPT]]


def _profile_points(problem: Problem) -> Array:
    """Place objects together that fall in the same category with the same others.

    This needs no order of the categories. Rare agreements count for more, as in
    correspondence analysis.
    """
    rows, columns = problem.ends
    n = problem.n_points
    codes = _category_codes(problem).astype(np.int64)
    keys = np.concatenate([codes * n + columns, codes * n + rows])
    _, keys, counts = np.unique(keys, return_inverse=True, return_counts=True)
    objects = np.concatenate([rows, columns])
    profiles = sparse.csr_matrix((counts[keys] ** -0.5, (objects, keys)))
    overlap = (profiles @ profiles.T).toarray()
    np.fill_diagonal(overlap, 0)
    n_components = problem.model.geometry.n_components
    return principal_points(scalar_products(-overlap), n_components)
