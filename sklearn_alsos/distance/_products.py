"""Fitting the weighted model to scalar products, for SUMSCAL."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._fitting.descent import Run, Stopping, descend, descend_in_phases
from .._fitting.linalg import solve_normal
from .._inputs.cells import Cells, cells_of
from .._inputs.proximities import Proximities
from .._typing import Array
from ..scaling._lookup import quantify
from ..scaling._measurement import Measurement
from ._classical import CommonSpace, scalar_products, standardizing_factors, sumscal
from ._extension import Extension, place_objects, trained_disparities, weigh_subjects
from ._lbfgs import lbfgs_steps
from ._model import Configuration, Model
from ._normalization import orient
from ._objectives import CellObjective
from ._problem import Problem
from ._ratio import power_of_two
from ._solution import Solution
from ._starts import Starter, fill_between_bounds

_MAX_CONSTANT_ROUNDS = 50


@dataclass(frozen=True)
class Factoring:
    """Complete squared distances, shape (m, n, n), and their SUMSCAL solution."""

    squared: Array
    products: Array
    space: CommonSpace
    configuration: Configuration


def _normalized(squared: Array, conditional: bool) -> tuple[Array, Array]:
    """Return the matrices and their scalar products, of unit size if conditional."""
    products = scalar_products(squared)
    if not conditional:
        return squared, products
    factors = standardizing_factors(products)
    products *= factors
    return squared * factors, products


def factor(squared: Array, model: Model, conditional: bool) -> Factoring:
    squared, products = _normalized(squared, conditional)
    space = sumscal(products, model.n_components)
    weights = np.maximum(space.weights, 0) if model.positive else space.weights
    return Factoring(squared, products, space, Configuration(space.points, weights))


def residual_constants(distances: Array, points: Array, pooled: bool) -> Array:
    """Return the additive constants that leave least outside the span of `points`.

    With c added, the scalar products are B + 2 c L + c² J / 2, where L is the
    double-centred distances; their residual sum of squares is a quartic in c.
    """
    n = len(points)
    basis = np.linalg.qr(np.column_stack([np.ones(n), points[:, points.any(axis=0)]]))[
        0
    ]
    outside = np.eye(n) - basis @ basis.T
    square, line = (-outside @ x @ outside for x in (distances**2 / 2, distances))
    terms = np.stack([square, line, np.broadcast_to(outside / 2, line.shape)], axis=1)
    terms = terms.reshape(len(terms), 3, -1)
    grams = terms @ terms.transpose(0, 2, 1)
    lowest = distances[:, ~np.eye(n, dtype=bool)].min(axis=1)
    if pooled:
        grams, lowest = grams.sum(axis=0, keepdims=True), lowest.min(keepdims=True)
    constants = []
    for gram, floor in zip(grams, -lowest, strict=True):
        quartic = np.array([np.fliplr(gram).trace(k) for k in range(-2, 3)])
        roots = np.maximum(np.append(np.roots(np.polyder(quartic)).real, 0), floor)
        free = quartic[0] < 1e-12
        constants.append(0.0 if free else roots[np.polyval(quartic, roots).argmin()])
    return np.array(constants)


def _shift(distances: Array, constants: Array) -> Array:
    return distances + constants[:, None, None] * (1 - np.eye(distances.shape[1]))


def is_plain(data: Proximities, measurement: Measurement) -> bool:
    """Whether the data are full matrices that can be factored as they stand."""
    matrices = data.complete and (data.euclidean or not data.features)
    return matrices and measurement.proportional and measurement.conditionality != "row"


def plain_factoring(
    data: Proximities, measurement: Measurement, model: Model
) -> tuple[Factoring, float] | None:
    """Do as `first_factoring` for plain data, without listing cells.

    Returns None for other data, and for those that the checks of cells must judge.
    """
    if not is_plain(data, measurement):
        return None
    distances, (m, n, _) = data.block(slice(None)), data.shape
    off_diagonal = distances.reshape(m, -1)[:, 1:].reshape(m, n - 1, n + 1)[..., :n]
    low, high = off_diagonal.min(axis=(1, 2)), off_diagonal.max(axis=(1, 2))
    if not ((low >= 0) & (low < 0.999 * high)).all():
        return None
    conditional = measurement.conditionality != "unconditional"
    unit = 1.0 if conditional else power_of_two(high.max())
    squared = distances / (high[:, None, None] if conditional else unit)
    squared *= squared
    return factor(squared, model, conditional), unit


def first_factoring(starter: Starter) -> tuple[Factoring, float]:
    """Factor the data themselves, with constants added unless they are ratio data.

    Also returns the unit that the points are in.
    """
    measurement, model, problem = starter.measurement, starter.model, starter.problem
    conditional = measurement.conditionality != "unconditional"
    distances = starter.matrices(starter.shifted())
    unit = 1.0
    if not conditional:
        largest = np.abs(problem.scaling.data.oriented).max()
        unit = power_of_two(largest)
        distances *= largest / unit
    if not starter.complete:
        fill_between_bounds(distances)
    found = factor(distances**2, model, conditional)
    if is_direct(starter) and not measurement.ratio:
        for _ in range(_MAX_CONSTANT_ROUNDS):
            constants = measurement.shiftable * residual_constants(
                distances, found.space.points, not conditional
            )
            distances = _shift(distances, constants)
            found = factor(distances**2, model, conditional)
            if np.abs(constants).max() < 1e-12:
                break
    return found, unit


def is_direct(starter: Starter) -> bool:
    """Whether the paper's two steps apply as they stand."""
    measurement, unweighted = starter.measurement, starter.problem.cells.weights is None
    plain = measurement.linear and measurement.conditionality != "row"
    return plain and starter.complete and unweighted


def rescaled(starter: Starter, now: Configuration) -> Array:
    """Return the squared disparities as full matrices, the model filling the holes."""
    problem = starter.problem
    values, squared = starter.disparities(now) ** 2, problem.squared(now)
    if problem.cells.weights is not None:
        values = squared + problem.cells.weights * (values - squared)
    matrices = starter.matrices(values)
    model = now.squared(*np.ix_(*map(range, matrices.shape)))
    return np.where(np.isnan(matrices), model, matrices)


def _rough_fit(starter: Starter, values: Array) -> Configuration:
    """Find a first transformation by ALSCAL; from a poor one, factoring stalls."""
    objective = CellObjective(starter.problem, euclidean=False)
    steps = lbfgs_steps(objective, starter.from_values(values), starter.model, power=2)
    return descend(steps, Stopping(max_iter=100, eps=1e-4)).state


def alternate(
    starter: Starter, start: Factoring, stopping: Stopping
) -> tuple[Run[Factoring], Problem]:
    """Rescale and factor in turn, for as long as that lowers SSTRESS."""
    conditional = starter.measurement.conditionality != "unconditional"
    chosen = starter.problem.cells.subject, *starter.problem.ends
    size = np.linalg.norm(start.squared[chosen])

    def steps(starter: Starter, now: Factoring) -> Iterator[tuple[Factoring, float]]:
        while True:
            yield now, starter.problem.loss(now.configuration)
            squared = rescaled(starter, now.configuration)
            now = factor(
                squared * size / np.linalg.norm(squared[chosen]),
                starter.model,
                conditional,
            )

    starts = [start]
    for values in starter.guesses():
        squared = rescaled(starter, _rough_fit(starter, values))
        starts.append(factor(squared, starter.model, conditional))
    start = min(starts, key=lambda found: starter.problem.loss(found.configuration))

    def second_phase(starter: Starter, now: Factoring) -> Starter | None:
        later = starter.problem.second_phase(now.configuration)
        if later is None:
            return None
        return Starter(later, starter.measurement, starter.model)

    run, starter = descend_in_phases(
        lambda phase, now: descend(steps(phase, now), stopping),
        second_phase,
        starter,
        start,
    )
    return run, starter.problem


def _regressed_weights(products: Array, points: Array, positive: bool) -> Array:
    rhs = np.einsum("kia,ia->ka", products @ points, points)
    return solve_normal((points.T @ points) ** 2, rhs, positive)


def refine(start: Factoring, model: Model, stopping: Stopping) -> Run[Configuration]:
    """Minimise the INDSCAL loss (equation 9), with the weights regressed out."""
    products, total = start.products, np.vdot(start.products, start.products)

    def objective(now: Configuration) -> tuple[float, Configuration]:
        x = now.points
        w = _regressed_weights(products, x, model.positive)[:, None, :]
        residuals = products - (x * w) @ x.T
        gradient = -4 / total * ((residuals @ x) * w).sum(axis=0)
        return np.vdot(residuals, residuals) / total, Configuration(gradient)

    points = Configuration(start.configuration.points)
    tight = replace(stopping, eps=1e-4 * stopping.eps)
    run = descend(lbfgs_steps(objective, points, model, power=2), tight)
    weights = _regressed_weights(products, run.state.points, model.positive)
    return replace(run, state=orient(Configuration(run.state.points, weights), model))


@dataclass(frozen=True)
class ProductSolution(Solution):
    """A solution whose disparities are the numbers that were factored."""

    factoring: Factoring
    refined: bool
    direct: bool

    @cached_property
    def _targets(self) -> Array:
        if not self.direct:
            return self.plain._targets
        return self.factoring.squared[self.problem.cells.subject, *self.problem.ends]

    @cached_property
    def residual_sums(self) -> tuple[Array, Array]:
        """Each subject's residual and total sums of squared scalar products."""
        x, products = self.configuration.points, self.factoring.products
        residuals = products - x @ self.configuration.metrics(len(products)) @ x.T
        return (residuals**2).sum(axis=(1, 2)), (products**2).sum(axis=(1, 2))

    def place(self, observations: Array) -> Extension:
        """Project new objects' scalar products; distances fill in the missing ones."""
        nearest = place_objects(self, observations)
        m, q, n = observations.shape
        squared = nearest.distances(*np.ix_(range(m), range(q), range(n))) ** 2
        if nearest.own is not None:
            return nearest
        cells = cells_of(observations, None, ~np.isnan(observations))
        squared[cells.subject, cells.row, cells.column] = (
            trained_disparities(self, cells) ** 2
        )
        x, metrics = self.configuration.points, self.configuration.metrics(m)
        sums = (self.factoring.squared.mean(axis=1, keepdims=True) - squared) @ x / 2
        if self.refined:
            gram, rhs = (
                (metrics @ x.T @ x @ metrics).sum(axis=0),
                (sums @ metrics).sum(axis=0),
            )
        else:
            gram, rhs = x.T @ x, sums.mean(axis=0)
        points = np.vstack([solve_normal(gram, rhs), x])
        return replace(
            nearest, configuration=replace(self.configuration, points=points)
        )

    def weigh(self, data: Proximities, cells: Cells) -> Extension:
        """Give new subjects the weights that their scalar products call for."""
        nearest = weigh_subjects(self, data, cells)
        measurement, x = nearest.measurement, self.configuration.points
        problem = nearest.own or Problem.of(data, cells, measurement, self.criterion)
        starter, conditional = (
            Starter(problem, measurement, self.model),
            nearest.own is not None,
        )
        if not conditional:
            distances = starter.matrices(
                quantify(self.curves, problem.cells.subject * 0, problem.cells.values)
            )
            model = nearest.distances(*np.ix_(*map(range, data.shape)))
            squared = np.where(np.isnan(distances), model, distances) ** 2
        elif is_direct(starter):
            distances = starter.matrices(starter.shifted())
            constants = measurement.shiftable * residual_constants(distances, x, False)
            squared = _shift(distances, constants) ** 2
        else:
            squared = rescaled(starter, nearest.configuration)
        products = _normalized(squared, conditional)[1]
        if self.refined:
            weights = _regressed_weights(products, x, self.model.positive)
        else:
            inverse = np.linalg.pinv(x)
            weights = np.einsum("ai,kia->ka", inverse, products @ inverse.T) + ~x.any(
                axis=0
            )
            weights = np.maximum(weights, 0) if self.model.positive else weights
        return replace(nearest, configuration=Configuration(x, weights))
