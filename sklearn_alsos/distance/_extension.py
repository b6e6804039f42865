"""New objects and new subjects: the fit with everything else held.

Each new object or subject is a small problem of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics.pairwise import nan_euclidean_distances

from .._fitting.linalg import divide
from .._fitting.quasi_newton import minimize_rows
from .._inputs.cells import Cells, cells_of
from .._inputs.proximities import ListedProximities, Proximities
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._lookup import groups_of, interval_widths, observations_for, quantify
from ..scaling._measurement import Measurement
from ._lbfgs import Encoding
from ._model import Configuration
from ._normalization import data_unit_factors, subject_sizes
from ._objectives import GeneralKernel
from ._problem import Problem
from ._solution import Solution
from ._trilateration import trilaterate

#: From the cells' squared distances to each newcomer's loss, and the gradient.
Judge = Callable[[Array], tuple[Array, Array]]

#: A row with a scale of its own would fit trivially from far away.
_ROW_PENALTY = 1.0
_MAX_NEIGHBOURS = 2000


@dataclass(frozen=True)
class Extension:
    """Newcomers in a fitted map.

    Attributes
    ----------
    configuration : for new objects, their points come first, and those of the
        training columns begin at `offset`.
    own : the newcomers' problem, where they have transformations of their own.
    """

    solution: Solution
    configuration: Configuration
    offset: int
    measurement: Measurement
    own: Problem | None

    @classmethod
    def of(cls, solution: Solution) -> "Extension":
        """Return the training objects and subjects themselves."""
        return cls(
            solution,
            solution.configuration,
            solution.offset,
            solution.measurement,
            None,
        )

    def predict(self, subject: Array, row: Array, column: Array) -> Array:
        """Return cells in the data's own units; the indices broadcast."""
        distances = self.distances(subject, row, column)
        slots = np.broadcast_to(self.slots(subject, row, column), distances.shape)
        predicted = observations_for(self.curves(), slots.ravel(), distances.ravel())
        return predicted.reshape(distances.shape)

    def slots(self, subject: Array, row: Array, column: Array) -> Array:
        borrowed = self.own is None and self.offset > 0 and self.solution.data.square
        return self.measurement.slots(subject, column if borrowed else row)

    def distances(self, subject: Array, row: Array, column: Array) -> Array:
        squared = self.configuration.squared(subject, row, column + self.offset)
        return np.sqrt(np.maximum(squared, 0))

    def curves(self) -> list[Curve | None]:
        if self.own is None:
            return self.solution.curves
        return replace(
            self.solution.plain,
            measurement=self.measurement,
            configuration=self.configuration,
            fitted=self.own,
        ).curves


def place_objects(solution: Solution, observations: Array) -> Extension:
    """Place rows of observations to the training columns, shape (m, q, n)."""
    m, q, _ = observations.shape
    cells = cells_of(observations, None, ~np.isnan(observations))
    known, own = solution.configuration.points[solution.offset :], None
    measurement = solution.measurement
    own_scale = measurement.conditionality == "row" and not solution.data.symmetric
    if own_scale:
        measurement = measurement.resized(m, q)
        guesses = _distances_by_rank(solution, observations)[~np.isnan(observations)]
    else:
        guesses = trained_disparities(solution, cells)
    nearest = _closed_form(solution, cells, guesses, known)
    result = _joined(solution.configuration, nearest, known)
    exact = result.euclidean and solution.criterion.power == 2
    if own_scale:
        data = ListedProximities(
            shape=cells.shape, symmetric=False, square=False, listed=cells
        )
        criterion = replace(
            solution.criterion, penalty=solution.criterion.penalty or _ROW_PENALTY
        )
        own = Problem.of(data, cells, measurement, criterion)
        starts = _point_starts(cells, guesses, nearest, known)
        if not solution.data.square:
            starts.insert(0, _most_alike_rows(solution, observations))
        result = _move_points(
            solution, result, own.cells, _own_judge(own, own.slots % q, q), starts
        )
        own = own.second_phase(result) or own
    elif not exact or measurement.continuous:
        judge = _trained_judge(solution, cells, guesses, cells.row, q)
        starts = _point_starts(cells, guesses, nearest, known)
        result = _move_points(solution, result, cells, judge, starts)
    return Extension(solution, result, q, measurement, own)


def trained_disparities(solution: Solution, cells: Cells) -> Array:
    """Quantify new objects' cells; a proximity to oneself gives a distance of 0.

    Under row conditionality the data are symmetric, and each cell goes through the
    transformation of the training object's row.
    """
    measurement, diagonal = solution.measurement, solution.data.diagonal
    slots = measurement.slots(cells.subject, cells.column)
    disparities = quantify(solution.curves, slots, cells.values)
    if solution.data.square:
        for k, own in groups_of(cells.subject):
            values, seen = cells.values[own], solution.references[k][0]
            same = (values == 0) & (values < seen.min())
            if measurement.similarity:
                top = np.inf if diagonal is None else np.fmin.reduce(diagonal[k])
                same = (values >= top) & (values > seen.max())
            disparities[own] *= ~same
    return disparities


def _distances_by_rank(solution: Solution, observations: Array) -> Array:
    """Guess distances from each observation's rank within its row."""
    sign = -1 if solution.measurement.similarity else 1
    ranks = np.argsort(np.argsort(sign * observations, kind="stable"), kind="stable")
    counts = np.maximum((~np.isnan(observations)).sum(axis=2, keepdims=True), 1)
    levels = np.linspace(0, 1, 21)
    return np.array(
        [
            np.interp(shares, levels, np.quantile(distances, levels))
            for shares, (_, distances) in zip(
                (ranks + 0.5) / counts, solution.references, strict=True
            )
        ]
    )


def _closed_form(
    solution: Solution, cells: Cells, disparities: Array, known: Array
) -> Array:
    """Minimise SSTRESS exactly, as if every subject had the average metric."""
    m, q, n = cells.shape
    sizes = (
        np.abs(np.einsum("kaa->k", solution.configuration.metrics(m))) / known.shape[1]
    )
    shares, index = (
        solution.subject_shares * sizes,
        cells.row * np.intp(n) + cells.column,
    )
    weights, targets = (
        np.bincount(index, values, q * n).reshape(q, n)
        for values in (
            (shares * sizes)[cells.subject],
            shares[cells.subject] * disparities**2,
        )
    )
    unit = np.abs(known).max()
    extended = np.column_stack([known / unit, np.ones(n)])
    return unit * trilaterate(known / unit, weights, targets @ extended / unit**2)


def place_features(solution: Solution, features: Array) -> Array:
    """Place Euclidean features in a ratio-level map, from moments alone."""
    known, training = solution.configuration.points, solution.data.features[0].values
    centre = training.mean(axis=0)
    z, new = (training - centre) / solution.unit, (features - centre) / solution.unit
    extended = np.column_stack([known, np.ones(len(known))])
    sums = np.einsum("ia,ia->i", z, z) @ extended - 2 * new @ (z.T @ extended)
    sums += np.einsum("ia,ia->i", new, new)[:, None] * extended.sum(axis=0)
    return trilaterate(known, np.ones((1, len(known))), sums)


def _joined(fitted: Configuration, points: Array, known: Array) -> Configuration:
    points = np.vstack([points, known])
    v = None if fitted.object_weights is None else np.ones(points.shape)
    return replace(fitted, points=points, object_weights=v)


def _point_starts(
    cells: Cells, disparities: Array, best: Array, known: Array
) -> list[Array]:
    """Start at the SSTRESS minimum, its mirror images, and the nearest object."""
    table = np.where(np.isnan(dense := cells.dense(disparities)), np.inf, dense)
    centre = known.mean(axis=0)
    neighbours = centre + 0.95 * (known[table.min(axis=0).argmin(axis=1)] - centre)
    mirrors = 1 - 2 * np.eye(known.shape[1])
    return [best, neighbours, *(centre + (best - centre) * signs for signs in mirrors)]


def _most_alike_rows(solution: Solution, observations: Array) -> Array:
    """Return the points of the training rows whose data are nearest to these."""
    training = solution.data.block(slice(_MAX_NEIGHBOURS))
    unit = np.nanmax(np.abs(training))
    gaps = nan_euclidean_distances(
        np.hstack(list(observations)) / unit, np.hstack(list(training)) / unit
    )
    return solution.configuration.points[np.nan_to_num(gaps, nan=np.inf).argmin(axis=1)]


def _trained_judge(
    solution: Solution, cells: Cells, disparities: Array, groups: Array, n_groups: int
) -> Judge:
    """Judge distances against the training transformation."""
    criterion, bounds = solution.criterion, np.array([disparities, disparities])
    if solution.measurement.continuous:
        slots = solution.measurement.slots(cells.subject, cells.column)
        bounds += interval_widths(solution.curves, slots, cells.values) * (
            disparities > 0
        )
    lower, upper = np.maximum(bounds, 0) ** criterion.power
    weights = np.ones(len(cells))
    if solution.measurement.conditionality == "matrix":
        weights = solution.subject_shares[cells.subject]
    weights = (
        weights * divide(1.0, np.bincount(groups, weights * upper**2, n_groups))[groups]
    )

    def judge(squared: Array) -> tuple[Array, Array]:
        model = criterion.values(squared)
        residuals = model - np.minimum(np.maximum(model, lower), upper)
        slopes = weights * residuals
        losses = np.bincount(groups, slopes * residuals, n_groups)
        return losses, 2 * slopes if criterion.power == 2 else slopes / np.maximum(
            model, 1e-12
        )

    return judge


def _own_judge(problem: Problem, groups: Array, n_groups: int) -> Judge:
    """Judge distances against each newcomer's own optimal scaling."""

    def judge(squared: Array) -> tuple[Array, Array]:
        losses, slopes = problem.evaluate(squared)
        return np.bincount(groups, losses, n_groups), slopes

    return judge


def _move_points(
    solution: Solution,
    joined: Configuration,
    cells: Cells,
    judge: Judge,
    starts: list[Array],
) -> Configuration:
    """Descend from each start; keep, for each object, its lowest minimum."""
    (q, r), kernel = starts[0].shape, GeneralKernel(cells, cells.shape[1])
    size = np.sqrt(joined.points[q:].var(axis=0).sum())
    encoding, weighted = (
        Encoding(solution.model.positive, r),
        joined.object_weights is not None,
    )

    def unpack(x: Array) -> Configuration:
        points = np.vstack([size * x[:, :r], joined.points[q:]])
        v = (
            np.vstack([encoding.decode(x[:, r:]), np.ones((len(points) - q, r))])
            if weighted
            else None
        )
        return replace(joined, points=points, object_weights=v)

    def objective(x: Array) -> tuple[Array, Array]:
        squared, pull_back = kernel(unpack(x))
        losses, slopes = judge(squared)
        gradient = pull_back(slopes)
        pieces = [size * gradient.points[:q]]
        if gradient.object_weights is not None:
            pieces.append(encoding.pull_back(x[:, r:], gradient.object_weights[:q]))
        return losses, np.hstack(pieces)

    best, lowest = np.zeros((q, r + r * weighted)), np.full(q, np.inf)
    for start in starts:
        x, losses = minimize_rows(
            objective, np.hstack([start / size, np.ones((q, r * weighted))])
        )
        better = losses < lowest * (1 - 1e-9) - 1e-14
        best[better], lowest[better] = x[better], losses[better]
    return unpack(best)


def weigh_subjects(solution: Solution, data: Proximities, cells: Cells) -> Extension:
    """Estimate new subjects' weights or metrics for the training points."""
    m, model, fitted = cells.shape[0], solution.model, solution.configuration
    measurement = solution.measurement.resized(m, cells.shape[1])
    problem = Problem.of(data, cells, measurement, solution.criterion, model.asymmetric)
    conditional = measurement.conditionality != "unconditional"
    now = replace(model.neutral(fitted.points, m), object_weights=fitted.object_weights)
    if model.individual and conditional:
        owners = problem.cells.subject[problem.parts.starts]
        now = _move_weights(solution, now, problem, _own_judge(problem, owners, m))
        if later := problem.second_phase(now):
            problem = later
            now = _move_weights(solution, now, problem, _own_judge(problem, owners, m))
        now = now.scaled_subjects(_conventional_factors(solution, problem, now))
    elif model.individual:
        own = problem.cells
        disparities = quantify(solution.curves, own.subject * 0, own.values)
        judge = _trained_judge(solution, own, disparities, own.subject, m)
        now = _move_weights(solution, now, problem, judge)
    else:
        problem = problem.second_phase(now) or problem
    return Extension(
        solution, now, solution.offset, measurement, problem if conditional else None
    )


def _conventional_factors(
    solution: Solution, problem: Problem, now: Configuration
) -> Array:
    """Give new subjects' weights the size that the training subjects' have."""
    if not problem.scaling.scale_free:
        return np.ones(problem.n_subjects)
    if solution.measurement.ratio:
        return data_unit_factors(problem, now, problem.cells.subject, solution.unit)
    usual = subject_sizes(solution.configuration, solution.data.shape[0]).mean()
    return divide(usual, subject_sizes(now, problem.n_subjects))


def _move_weights(
    solution: Solution, now: Configuration, problem: Problem, judge: Judge
) -> Configuration:
    model, kernel = solution.model, GeneralKernel(problem.cells, problem.offset)
    name = "subject_metrics" if model.generalized else "subject_weights"

    def descend(values: Array, rank: int) -> Array:
        encoding = Encoding(model.positive, rank)
        start = encoding.encode(values)

        def objective(x: Array) -> tuple[Array, Array]:
            variables = x.reshape(start.shape)
            squared, pull_back = kernel(
                replace(now, **{name: encoding.decode(variables)})
            )
            losses, slopes = judge(squared)
            gradient = encoding.pull_back(variables, getattr(pull_back(slopes), name))
            return losses, gradient.reshape(x.shape)

        found, _ = minimize_rows(objective, start.reshape(len(start), -1))
        return encoding.decode(found.reshape(start.shape))

    values = descend(getattr(now, name), model.n_components)
    if model.rank < model.n_components:
        values = descend(values, model.rank)
    return replace(now, **{name: values})
