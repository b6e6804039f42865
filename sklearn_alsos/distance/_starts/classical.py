"""A configuration from one number per cell, taken for a distance."""

import numpy as np

from ..._typing import Array
from .._geometry import Configuration
from .._geometry.scalar_products import (
    classical_points,
    principal_points,
    scalar_products,
    standardizing_factors,
)
from .._problem import Problem
from .common_space import common_space
from .landmarks import shortest_path_points
from .matrices import FEW_POINTS, as_matrices, fill_between_bounds

#: With a smaller share of many points' cells, paths serve better than filled matrices.
_SPARSE = 0.5
#: So they do for fewer points, if each subject saw under this share of the pairs and
#: filling all the matrices would take seconds: that is n_subjects n³ steps.
_VERY_SPARSE = 0.1
_MOST_FILLING = 5e8
#: The noise on a ring of equidistant objects, as a share of its radius.
_RING_NOISE = 0.05


def is_sparse(problem: Problem) -> bool:
    """Whether the points or the subjects are many, and most of their cells missing."""
    if problem.n_points > FEW_POINTS:
        return problem.filled < _SPARSE
    costly = problem.n_subjects * problem.n_points**3 > _MOST_FILLING
    return costly and not problem.offset and problem.filled < _VERY_SPARSE


def at_points(problem: Problem, points: Array) -> Configuration:
    """Complete `points` with the weights that a start has if nothing is known."""
    return problem.model.geometry.start(points, problem.n_subjects)


def classical_start(problem: Problem, values: Array) -> Configuration:
    """Scale `values` classically; by SUMSCAL if the subjects have weights."""
    if is_sparse(problem):
        return at_points(problem, shortest_path_points(problem, values))
    geometry = problem.model.geometry
    squared = as_matrices(problem, values)
    if not problem.complete:
        fill_between_bounds(squared)
    squared *= squared
    if problem.n_subjects == 1:
        return at_points(problem, classical_points(squared[0], geometry.n_components))
    products = scalar_products(squared)
    if problem.measurement.conditionality != "unconditional":
        products *= standardizing_factors(products)
    if geometry.subject_part is None:
        points = principal_points(products.mean(axis=0), geometry.n_components)
        return at_points(problem, points)
    space = common_space(products, geometry.n_components)
    return geometry.start(space.points, problem.n_subjects, space.metrics)


def evenly_spread(n_points: int, n_components: int) -> Array:
    """Return a classical solution for equal dissimilarities, slightly disturbed.

    Every centred vector is an eigenvector of their scalar products. The waves
    cos t, sin t, cos 2t, ... put no two objects together; the noise lets some leave
    the ring.
    """
    angles = 2 * np.pi * np.arange(n_points) / n_points
    axes = np.arange(n_components)
    waves = np.cos(np.outer(angles, axes // 2 + 1) - np.pi / 2 * (axes % 2))
    return waves + _RING_NOISE * np.random.default_rng(0).normal(size=waves.shape)
