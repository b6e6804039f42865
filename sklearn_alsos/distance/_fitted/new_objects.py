"""New objects: the fit, with the training solution held.

Observations have shape (m, q, n): for each subject, q new rows by the n training
columns, with NaN where missing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics.pairwise import nan_euclidean_distances

from ..._fitting.linalg import divide
from ..._inputs.cells import Cells, cells_of
from ..._inputs.proximities import ListedProximities
from ..._typing import Array
from ...scaling._lookup import groups_of, quantify
from .._geometry import Configuration, Euclidean
from .._geometry.encodings import Encoding, Multiples, OfUnitSize
from .._losses import RankPenalty, SStress
from .._losses.base import Judge
from .._problem import Problem
from .._solvers.newcomers import fit_newcomers
from .._solvers.trilateration import trilaterate
from .._sweeps.cell_list import CellDistances
from .extension import Extension
from .judges import (
    HeldTerm,
    held_judge,
    held_terms,
    own_judge,
    side_by_side,
    within_reach,
)
from .known_objects import with_known_objects
from .matrix_solution import MatrixSolution
from .solution import Solution

#: A new respondent gets Unfolding's default penalty where the fit had none.
_ROW_PENALTY = 1.0
#: How many training rows are searched for the one most like a new row.
_MAX_NEIGHBOURS = 2000
#: A start lies this far out towards the nearest object; on it there is no gradient.
_NEARLY_THERE = 0.95
#: The quantiles through which ranks become distances.
_QUANTILES = np.linspace(0, 1, 21)
#: The training rows on which that is tried out.
_TRIED_ROWS = 200
#: Up to this many cells, counted once per start, a step costs mostly NumPy's overhead.
_FEW_CELLS = 10_000


@dataclass(frozen=True)
class _Judged:
    """New objects' cells, in the order in which their judges take them.

    `judge` sees distances from the new objects, and `column_judge` those to them.
    """

    cells: Cells
    judge: Judge
    column_judge: Judge | None


def place_objects(
    solution: Solution, observations: Array, cell_weights: Array | None = None
) -> Extension:
    """Find each new object's point, and its weights if objects have any."""
    cells = cells_of(observations, cell_weights, ~np.isnan(observations))
    if solution.measurement.conditionality == "row":
        placed = _with_own_scales(solution, observations, cells)
    else:
        placed = _with_held_scales(solution, observations, cells)
    return with_known_objects(placed, observations)


def _with_held_scales(
    solution: Solution, observations: Array, cells: Cells
) -> Extension:
    q = cells.shape[1]
    squared, weights = _pooled(solution, object_terms(solution, cells))
    points = _closed_form(solution, cells, squared, weights)
    if _has_closed_form(solution):
        return Extension(solution, _joined(solution, points), q)
    starts = _point_starts(solution, observations, cells, squared, points)
    return Extension(solution, _descend(solution, cells, _by_held_scales, starts), q)


def _by_held_scales(solution: Solution, cells: Cells) -> _Judged:
    terms = object_terms(solution, cells)
    judge = held_judge(solution.model.loss.base, terms, cells.row, cells.shape[1])
    return _Judged(cells, judge, judge if _has_mirrors(solution) else None)


def _pooled(solution: Solution, terms: list[HeldTerm]) -> tuple[Array, Array]:
    """Several sums of squares are one; return its squared distances and weights."""
    weights = np.sum([term.weights for term in terms], axis=0)
    pulls = np.sum([term.weights * term.targets for term in terms], axis=0)
    targets = pulls / np.where(weights > 0, weights, 1.0)
    return solution.model.loss.base.to_squared(targets), weights


def _has_mirrors(solution: Solution) -> bool:
    """Whether a cell's mirror is known, and has a distance of its own."""
    return solution.data.symmetric and solution.model.geometry.directed


def _with_own_scales(
    solution: Solution, observations: Array, cells: Cells
) -> Extension:
    """Place objects whose rows have transformations of their own.

    Such a row alone would fit trivially from far away. In the fit, a square matrix's
    object is held in place by its column, whose cells lie in the other objects' rows.
    """
    q = cells.shape[1]
    own = _own_problem(solution, cells)
    if solution.data.symmetric:
        squared, weights = _pooled(solution, object_terms(solution, own.cells))
    else:
        squared = _distances_by_rank(solution, observations, own.cells) ** 2
        weights = np.ones(len(cells))
    points = _closed_form(solution, own.cells, squared, weights)
    starts = _point_starts(solution, observations, own.cells, squared, points)
    found = _descend(solution, cells, _by_own_scales, starts)
    if solution.data.symmetric:
        return Extension(solution, found, q)
    return Extension(solution, found, q, own.second_phase(found) or own)


def _own_problem(solution: Solution, cells: Cells) -> Problem:
    """Give each new row a transformation of its own."""
    m, q, _ = cells.shape
    listed = ListedProximities(
        shape=cells.shape, symmetric=False, square=False, listed=cells
    )
    model = solution.model
    if not (solution.data.square or isinstance(model.loss, RankPenalty)):
        model = replace(model, loss=RankPenalty(model.loss.base, _ROW_PENALTY))
    return Problem.of(listed, cells, solution.measurement.resized(m, q), model)


def _by_own_scales(solution: Solution, given: Cells) -> _Judged:
    q = given.shape[1]
    data = solution.data
    own = _own_problem(solution, given)
    cells = own.cells
    judge = own_judge(own, own.slots % q, q)
    if not data.symmetric:
        judge = within_reach(judge, solution, cells)
    if not data.square:
        return _Judged(cells, judge, None)

    loss = solution.model.loss.base
    terms = object_terms(solution, cells)
    if not data.symmetric:
        # The column is unknown, and the ranks in the row stand in for it.
        guesses = loss.from_distances(
            _distances_by_rank(solution, given.dense(), cells)
        )
        trusted = terms[0].weights * _trust_in_ranks(solution)
        terms = [HeldTerm(guesses, guesses, guesses, trusted)]
    return _Judged(cells, judge, held_judge(loss, terms, cells.row, q, relative=False))


def _borrowed_slots(solution: Solution, cells: Cells) -> Array:
    """Under row conditionality, a symmetric cell joins the training object's row."""
    return solution.measurement.slots(cells.subject, cells.column)


def _to_itself(solution: Solution, cells: Cells) -> Array:
    """Mark proximities like that of an object to itself, and like none other."""
    marked = np.zeros(len(cells), dtype=bool)
    if not solution.data.square:
        return marked
    diagonal = solution.data.diagonal
    for subject, own in groups_of(cells.subject):
        values = cells.values[own]
        seen = solution.references[subject].observations
        if not solution.measurement.similarity:
            marked[own] = (values == 0) & (values < seen.min())
        elif diagonal is not None:
            least = np.fmin.reduce(diagonal[subject])
            marked[own] = (values >= least) & (values > seen.max())
    return marked


def object_terms(solution: Solution, cells: Cells) -> list[HeldTerm]:
    """Return what the training loss asks of new objects' cells."""
    slots = _borrowed_slots(solution, cells)
    return held_terms(solution, slots, cells, _to_itself(solution, cells))


def trained_disparities(solution: Solution, cells: Cells) -> Array:
    """Quantify new objects' cells; a proximity to oneself gives a distance of 0."""
    slots = _borrowed_slots(solution, cells)
    disparities = quantify(solution.curves, slots, cells.values)
    return disparities * ~_to_itself(solution, cells)


def _known_points(solution: Solution) -> Array:
    return solution.configuration.points[solution.data.offset :]


def _has_closed_form(solution: Solution) -> bool:
    """Whether `_closed_form` is the global minimum."""
    return (
        isinstance(solution.model.geometry, Euclidean)
        and isinstance(solution.model.loss.base, SStress)
        and not solution.measurement.continuous
    )


def _closed_form(
    solution: Solution, cells: Cells, squared: Array, weights: Array
) -> Array:
    """Fit `squared` distances exactly, as if the subjects differed only in size.

    A subject of size s asks for w (s e - f)² = w s² (e - f / s)².
    """
    m, q, n = cells.shape
    known = _known_points(solution)
    metrics = solution.model.geometry.metrics(solution.configuration, m)
    sizes = (np.abs(np.einsum("kaa->k", metrics)) / known.shape[1])[cells.subject]
    index = np.multiply(cells.row, n, dtype=np.int64) + cells.column
    totals = np.bincount(index, weights * sizes**2, q * n).reshape(q, n)
    sums = np.bincount(index, weights * sizes * squared, q * n).reshape(q, n)
    unit = np.abs(known).max()
    extended = np.column_stack([known / unit, np.ones(n)])
    return unit * trilaterate(known / unit, totals, sums @ extended / unit**2)


def places_features(solution: Solution) -> bool:
    """Whether `place_features` gives what `place_objects` would."""
    return (
        isinstance(solution, MatrixSolution)
        and solution.data.euclidean
        and _has_closed_form(solution)
    )


def place_features(solution: Solution, features: Array) -> Array:
    """Place Euclidean features from moments alone, with no distance computed.

    A new row y has the squared distances f = |z|² - 2 z'y + |y|² to the training
    rows z, so the sums that `trilaterate` needs are linear in y and |y|².
    """
    known = solution.configuration.points
    training = solution.data.features[0].values
    centre = training.mean(axis=0)
    z = (training - centre) / solution.unit
    y = (features - centre) / solution.unit
    extended = np.column_stack([known, np.ones(len(known))])
    sums = np.einsum("ia,ia->i", z, z) @ extended - 2 * y @ (z.T @ extended)
    sums += np.einsum("ia,ia->i", y, y)[:, None] * extended.sum(axis=0)
    return trilaterate(known, np.ones((1, len(known))), sums)


def _distances_by_rank(solution: Solution, observations: Array, cells: Cells) -> Array:
    """Guess the distances of `cells` from each one's rank within its row."""
    sign = -1 if solution.measurement.similarity else 1
    ranks = np.argsort(np.argsort(sign * observations, kind="stable"), kind="stable")
    counts = np.maximum((~np.isnan(observations)).sum(axis=2, keepdims=True), 1)
    shares = (ranks + 0.5) / counts
    guesses = [
        np.interp(own, _QUANTILES, np.quantile(reference.distances, _QUANTILES))
        for own, reference in zip(shares, solution.references, strict=True)
    ]
    return np.array(guesses)[cells.subject, cells.row, cells.column]


def _trust_in_ranks(solution: Solution) -> float:
    """Return the weight of a distance guessed from ranks, where an observed one has 1.

    Weights are inverse error variances, and the training rows show both errors.
    """
    cells = solution.problem.cells
    chosen = cells.row < _TRIED_ROWS
    m, _, n = cells.shape
    tried = replace(cells.take(chosen), shape=(m, min(n, _TRIED_ROWS), n))
    scale = solution.model.loss.base.from_distances
    fitted = scale(solution.distances[chosen])
    observed = scale(solution.disparities[chosen])
    guessed = scale(_distances_by_rank(solution, tried.dense(), tried))
    errors = [np.sum((own - fitted) ** 2) for own in (observed, guessed)]
    return float(divide(errors[0], max(errors)))


def _point_starts(
    solution: Solution, observations: Array, cells: Cells, squared: Array, best: Array
) -> list[Array]:
    """Start at the `best` points, near the nearest object, and at mirror images.

    A respondent starts first where the most alike training respondent lies.
    """
    known = _known_points(solution)
    centre = known.mean(axis=0)
    table = np.nan_to_num(cells.dense(squared), nan=np.inf)
    nearest = known[table.min(axis=0).argmin(axis=1)]
    reflections = 1 - 2 * np.eye(known.shape[1])
    alike = [] if solution.data.square else [_most_alike_rows(solution, observations)]
    return [
        *alike,
        best,
        centre + _NEARLY_THERE * (nearest - centre),
        *(centre + (best - centre) * signs for signs in reflections),
    ]


def _most_alike_rows(solution: Solution, observations: Array) -> Array:
    """Return the points of the training rows whose data are nearest to these."""
    training = solution.data.block(slice(_MAX_NEIGHBOURS))
    unit = np.nanmax(np.abs(training))
    gaps = nan_euclidean_distances(
        np.hstack(list(observations)) / unit, np.hstack(list(training)) / unit
    )
    return solution.configuration.points[np.nan_to_num(gaps, nan=np.inf).argmin(axis=1)]


def _joined(solution: Solution, new_points: Array) -> Configuration:
    """Put new points, with weights of 1, before the training columns."""
    fitted = solution.configuration
    points = np.vstack([new_points, _known_points(solution)])
    v = fitted.object_weights
    if v is not None:
        v = np.vstack([np.ones(new_points.shape), v[solution.data.offset :]])
    return replace(fitted, points=points, object_weights=v, basis=None)


def _descend(
    solution: Solution,
    cells: Cells,
    judged_by: Callable[[Solution, Cells], _Judged],
    starts: list[Array],
) -> Configuration:
    """Return each new object at the lowest minimum that its `starts` lead to.

    Newcomers do not affect each other. So where they are few, each is copied for every
    start, and one descent serves all the starts.
    """
    m, q, n = cells.shape
    copies = 1
    if len(starts) * len(cells) <= _FEW_CELLS and _takes_any_rows(solution):
        copies = len(starts)
        cells = _copied(cells, copies)
        starts = [np.vstack(starts)]
    judged = judged_by(solution, cells)
    cells = judged.cells
    n_rows = copies * q

    geometry = solution.model.geometry
    if judged.column_judge is None:
        distances = CellDistances(cells, n_rows, geometry)
        judge = judged.judge
    else:
        shape = (m, n_rows + n, n_rows + n)
        both = replace(cells, column=cells.column + n_rows, shape=shape).mirrored()
        distances = CellDistances(both, 0, geometry)
        judge = side_by_side(judged.judge, judged.column_judge)

    size = np.sqrt(_known_points(solution).var(axis=0).sum())
    free: dict[str, Encoding] = {"points": Multiples(size)}
    if solution.configuration.object_weights is not None:
        free["object_weights"] = geometry.encoding("object_weights")
        if solution.measurement.conditionality == "row":
            # Their size is open, and small ones would bring any place within reach.
            free["object_weights"] = OfUnitSize(free["object_weights"])
    joined = [_joined(solution, points) for points in starts]
    return fit_newcomers(distances, judge, joined, free, q, copies)


def _takes_any_rows(solution: Solution) -> bool:
    """Levels that differ between rows fix the number of new rows."""
    measurement = solution.measurement
    return measurement.conditionality != "row" or len(measurement.distinct) == 1


def _copied(cells: Cells, copies: int) -> Cells:
    """Return the cells of all the rows, then of a copy of all the rows, and so on."""
    m, q, n = cells.shape
    repeated = cells.take(np.tile(np.arange(len(cells)), copies))
    row = repeated.row + np.repeat(q * np.arange(copies), len(cells))
    return replace(repeated, row=row, shape=(m, copies * q, n))
