"""The starts that the data suggest, under several guesses at their transformation."""

from collections.abc import Iterator

from ..._inputs.proximities import Proximities
from .._geometry import Configuration
from .._geometry.scalar_products import classical_points
from .._geometry.squares import SquaredFeatures
from .._losses.rank_penalty import mid_ranks
from .._problem import Problem
from .classical import at_points, classical_start, is_sparse
from .guesses import RANK_POWER, guessed_distances, ranks_are_straighter
from .landmarks import landmark_points, shortest_path_points
from .matrices import (
    FEW_POINTS,
    as_matrices,
    disparities_at,
    shifted_data,
    subset_step,
)
from .rectangles import rectangle_points
from .units import pooled_matrix

#: From this loss on, the original program starts again from the disparities.
_POOR_START = 0.5


def published_start(problem: Problem) -> Configuration:
    """Return the start of the original program."""
    start = classical_start(problem, shifted_data(problem, exact=True))
    poor = not problem.measurement.ratio and problem.loss_at(start) >= _POOR_START
    has_weights = len(start.parts()) > 1
    if poor or has_weights:
        return classical_start(problem, disparities_at(problem, start))
    return start


def rational_starts(problem: Problem, data: Proximities) -> Iterator[Configuration]:
    """Yield the candidates; `data` may hold more than the problem's cells."""
    n_components = problem.model.geometry.n_components
    if is_sparse(problem) and data.complete and not problem.measurement.similarity:
        yield at_points(problem, landmark_points(data, n_components))
        return
    if _is_large_and_ordinal(problem):
        yield _single_start(problem, data)
        return
    values = shifted_data(problem)
    yield classical_start(problem, values)
    if not (problem.complete or is_sparse(problem)):
        yield at_points(problem, shortest_path_points(problem, values))
    if _has_partial_subjects(problem):
        pooled = pooled_matrix(problem, values)
        yield at_points(problem, classical_points(pooled**2, n_components))
    if not data.square:
        for points in rectangle_points(problem, values):
            yield at_points(problem, points)
    del values
    for guess in guessed_distances(problem):
        yield classical_start(problem, guess)


def _has_partial_subjects(problem: Problem) -> bool:
    """Whether subjects with units of their own saw different pairs."""
    own_units = problem.n_subjects > 1 and len(problem.parts) > 1
    return own_units and not problem.complete and problem.n_points <= FEW_POINTS


def _is_large_and_ordinal(problem: Problem) -> bool:
    single = len(problem.parts) == problem.n_subjects == 1
    ordinal = problem.measurement.levels <= {"ordinal", "spline"}
    return single and ordinal and problem.complete and problem.n_points > FEW_POINTS


def _single_start(problem: Problem, data: Proximities) -> Configuration:
    """Scale the data or their ranks, whichever maps a few objects better."""
    step = subset_step(problem.n_points)
    few = as_matrices(problem, problem.scaling.data.oriented, step)[0]
    n_components = problem.model.geometry.n_components
    if ranks_are_straighter(few, n_components):
        return classical_start(problem, mid_ranks(problem.scaling.data) ** RANK_POWER)
    if data.euclidean and not problem.measurement.similarity:
        squares = SquaredFeatures(data.features[0].values)
        return at_points(problem, squares.classical(n_components))
    return classical_start(problem, shifted_data(problem))
