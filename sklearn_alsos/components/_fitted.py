"""A fitted component model, and the figures and predictions that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._fitting.linalg import divide
from .._pickling import DropsCaches
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._lookup import observations_for
from ._model import ComponentModel, Factors
from ._neighbours import Neighbours
from ._problem import ScaledCells, ThreeWayProblem


@dataclass(frozen=True)
class ComponentFit(DropsCaches):
    """Normalised factors for the subjects of `problem`.

    Attributes
    ----------
    trained_curves : the transformation that all subjects share, if it is held.
        Otherwise the transformations are fitted to `problem`.
    typical : shape (I, J); what a nominal subject's categories are first scaled to, if
        their codes are no guide.
    neighbours : further starts for subjects whose weights have no closed form.
    """

    model: ComponentModel
    factors: Factors
    problem: ThreeWayProblem
    trained_curves: list[Curve | None] | None = None
    typical: Array | None = None
    neighbours: Neighbours | None = None

    @cached_property
    def values(self) -> Array:
        """The model's value in every cell, shape (K, I, J)."""
        return self.factors.values()

    @cached_property
    def scaled(self) -> ScaledCells:
        """The optimally scaled data, with their loss."""
        return self.problem.scale(self.values)

    @cached_property
    def curves(self) -> list[Curve | None]:
        """Each partition's function from observations to scaled data."""
        return self.trained_curves or self.problem.curves(self.values)

    def residuals(self) -> Array:
        """Return the scaled data less the model, shape (n_cells,)."""
        return self.scaled.values - self.problem.observed(self.values)

    @cached_property
    def rsq(self) -> float:
        """The mean share explained: of the variance, or if ratio the sum of squares."""
        parts = self.problem.parts
        scaled = self.scaled
        residuals = self.residuals()
        squares = parts.dot(scaled.values, scaled.values)
        uncentred = divide(parts.dot(residuals, residuals), squares)
        # A constant partition keeps its loss of 1 at every level.
        about_zero = self.problem.ratio & (scaled.precisions > 0)
        return float(1 - np.where(about_zero, uncentred, scaled.losses).mean())

    def predict(self, subject: Array, row: Array, column: Array) -> Array:
        """Return cells in the data's own units; the indices broadcast."""
        slots = self.problem.measurement.slots(subject, row)
        return self._in_data_units(self.values[subject, row, column], slots)

    def predict_all(self) -> Array:
        """Return every cell in the data's own units, shape (K, I, J)."""
        return self._in_data_units(self.values, self.problem.row_slots[..., None])

    def reconstruct(self, weights: Array) -> Array:
        """Return the matrices of subjects with these public weights.

        They are in the data's units only if all subjects share one transformation.
        """
        values = self.model.with_public_weights(self.factors, weights).values()
        if self.problem.measurement.conditionality != "unconditional":
            return values
        return self._in_data_units(values, np.zeros(1, dtype=int))

    def _in_data_units(self, values: Array, slots: Array) -> Array:
        slots = np.broadcast_to(slots, values.shape)
        predicted = observations_for(self.curves, slots.ravel(), values.ravel())
        return predicted.reshape(values.shape)
