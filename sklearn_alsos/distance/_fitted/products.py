"""SUMSCAL's solution, which extends to newcomers through their scalar products."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._fitting.linalg import divide, solve_normal
from ..._inputs.cells import Cells, cells_of
from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry import Configuration
from .._losses.held import HeldScale
from .._solvers.alternation import rescaled_matrices
from .._solvers.factoring import (
    Factoring,
    is_direct,
    residual_constants,
    with_constants,
    with_products,
)
from .._solvers.indscal import regressed_weights
from .._starts.matrices import as_matrices, shifted_data
from .extension import Extension, every_cell
from .judges import HeldTerm, held_terms
from .new_objects import object_terms, place_objects
from .new_subjects import subjects_problem, weigh_subjects
from .solution import Solution


@dataclass(frozen=True)
class ProductSolution(Solution):
    """A solution for scalar products B[k] ≈ X diag(w[k]) X'.

    Attributes
    ----------
    refined : whether it is the least-squares INDSCAL solution.
    history : the SSTRESS of each alternation. None if the paper's two steps sufficed;
        the disparities are then the numbers that were factored.
    """

    factoring: Factoring
    refined: bool
    history: list[float] | None

    @property
    def _factored(self) -> Array:
        """Each cell's squared disparity, as it was factored."""
        return self.factoring.squared[self.problem.cells.subject, *self.problem.ends]

    @cached_property
    def targets(self) -> Array:
        return self._factored if self.history is None else self.plain.targets

    @cached_property
    def held_scales(self) -> list[HeldScale]:
        """Newcomers are scaled as the factored data were.

        After an alternation that is one rescaling short of `curves`.
        """
        problem = self.problem
        shares = divide(1.0, problem.parts.sum(self._factored**2))
        scale = HeldScale.at_curves(problem.scaling.curves(self._factored), shares)
        return [scale.in_slots(problem.slots, len(self.measurement.scalers))]

    @cached_property
    def residual_sums(self) -> tuple[Array, Array]:
        """Each subject's residual and total sums of squared scalar products."""
        x = self.configuration.points
        products = self.factoring.products
        residuals = products - x @ self._metrics @ x.T
        return (residuals**2).sum(axis=(1, 2)), (products**2).sum(axis=(1, 2))

    @property
    def _metrics(self) -> Array:
        return self.model.geometry.metrics(self.configuration, self.data.shape[0])

    def place(self, observations: Array, cell_weights: Array | None) -> Extension:
        """Project new objects' scalar products; distances fill in the missing ones.

        For centred X, a new object's products b with the training objects have
        b X = (mean training e - its own e) X / 2, for squared distances e.
        """
        cells = cells_of(observations, cell_weights, ~np.isnan(observations))
        if self._needs_distances(cells):
            nearest = place_objects(self, observations, cell_weights)
            if nearest.own is not None:
                return nearest
            squared = nearest.distances(*every_cell(observations.shape)) ** 2
        else:
            squared = np.zeros(observations.shape)
        observed = (cells.subject, cells.row, cells.column)
        (term,) = object_terms(self, cells)
        squared[observed] = _drawn_towards(squared[observed], term, cells)
        x = self.configuration.points
        sums = (self.factoring.squared.mean(axis=1, keepdims=True) - squared) @ x / 2
        if self.refined:
            gram = (self._metrics @ x.T @ x @ self._metrics).sum(axis=0)
            rhs = (sums @ self._metrics).sum(axis=0)
        else:
            gram = x.T @ x
            rhs = sums.mean(axis=0)
        points = np.vstack([solve_normal(gram, rhs), x])
        joined = replace(self.configuration, points=points)
        return Extension(self, joined, cells.shape[1])

    def _needs_distances(self, cells: Cells) -> bool:
        """Whether new objects' cells leave any of their squared disparities open."""
        measurement = self.measurement
        own_scales = measurement.conditionality == "row" and not self.data.symmetric
        complete = len(cells) == np.prod(cells.shape) and cells.weights is None
        return own_scales or measurement.continuous or not complete

    def weigh(self, data: Proximities, cells: Cells) -> Extension:
        """Give new subjects the weights that their scalar products call for."""
        nearest = weigh_subjects(self, data, cells)
        squared = self._squared_disparities(nearest, data, cells)
        _, products = with_products(squared, conditional=nearest.own is not None)
        x = self.configuration.points
        positive = self.model.geometry.positive
        if self.refined:
            weights = regressed_weights(products, x, positive)
        else:
            inverse = np.linalg.pinv(x)
            weights = np.einsum("ai,kia->ka", inverse, products @ inverse.T)
            weights += ~x.any(axis=0)  # an empty axis has weights of 1
            weights = np.maximum(weights, 0) if positive else weights
        return replace(nearest, configuration=Configuration(x, weights))

    def _squared_disparities(
        self, nearest: Extension, data: Proximities, cells: Cells
    ) -> Array:
        """Return new subjects' full matrices, scaled as the training ones were."""
        own = nearest.own
        if own is None:
            problem = subjects_problem(self, data, cells)
            listed = problem.cells
            (term,) = held_terms(self, listed.subject * 0, listed)
            squared = problem.squared(nearest.configuration)
            disparities = np.sqrt(_drawn_towards(squared, term, listed))
            matrices = as_matrices(problem, disparities)
            model = nearest.distances(*every_cell(data.shape))
            return np.where(np.isnan(matrices), model, matrices) ** 2
        if not is_direct(own):
            return rescaled_matrices(own, nearest.configuration)
        matrices = as_matrices(own, shifted_data(own))
        points = self.configuration.points
        constants = residual_constants(matrices, points, own.measurement)
        return with_constants(matrices, constants) ** 2


def _drawn_towards(squared: Array, term: HeldTerm, cells: Cells) -> Array:
    """Move squared distances to their disparities; light cells, as in the fit, less."""
    targets = np.clip(squared, term.lower, term.upper)
    if cells.weights is None:
        return targets
    return squared + cells.weights * (targets - squared)
