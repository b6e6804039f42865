"""A fitted map with its data. Whatever needs all pairs is computed on demand."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._fitting.memory import require_memory
from ..._inputs.proximities import Proximities
from ..._pickling import DropsCaches
from ..._typing import Array
from ...scaling._curves import Curve
from ...scaling._engine import relative_losses, stretch
from ...scaling._measurement import Measurement
from ...scaling._partitioned import PartitionedScaler
from .._geometry import Configuration
from .._losses import SStress, Stress
from .._losses.held import HeldScale
from .._memory import BYTES_PER_CELL
from .._model import DistanceModel
from .._problem import Problem

#: Added to values within -1 and 1, so that no observed cell counts as a missing one.
SIGNATURE_OFFSET = np.pi


class Reference(NamedTuple):
    """One subject's training cells."""

    observations: Array
    distances: Array


@dataclass(frozen=True)
class Solution(DropsCaches):
    """The result of a fit.

    Attributes
    ----------
    configuration : its points, like all distances here, are in multiples of `unit`.
    fitted : the problem that was solved, if it was ever formed.
    """

    data: Proximities
    measurement: Measurement
    model: DistanceModel
    configuration: Configuration
    unit: float
    fitted: Problem | None

    @cached_property
    def problem(self) -> Problem:
        """The training cells with their scaling."""
        if self.fitted is not None:
            return self.fitted
        size = BYTES_PER_CELL * self.data.n_cells
        require_memory(size, "A table of all pairs", "Fit fewer objects.")
        return Problem.of(self.data, self.data.cells(), self.measurement, self.model)

    def coordinates(self, points: slice) -> Array:
        """Return some of the points, in the user's units."""
        return np.multiply(self.configuration.points[points], self.unit, order="C")

    @property
    def plain(self) -> "Solution":
        """These fields without a subclass's shortcuts, to be given other cells."""
        return Solution(*(getattr(self, item.name) for item in fields(Solution)))

    @property
    def tabulated(self) -> "Solution":
        """This solution, on a sample of its pairs if they are too many to list."""
        return self

    @property
    def tabulates_sample(self) -> bool:
        """Whether `tabulated` has only a sample."""
        return False

    @cached_property
    def distances(self) -> Array:
        """Each cell's distance."""
        return np.sqrt(np.maximum(self.problem.squared(self.configuration), 0))

    @cached_property
    def targets(self) -> Array:
        """Model values whose projection is the normalised disparities."""
        problem = self.problem
        model = problem.model_values(self.configuration)
        if not problem.scaling.scale_free:
            return model
        formula = self.model.loss.base.formula
        projected = problem.scaling.project(model)
        losses, _ = relative_losses(problem.parts, model, projected, formula)
        return stretch(problem.parts, model, model, losses, formula)

    @cached_property
    def disparities(self) -> Array:
        """Each cell's optimally scaled observation, as a distance."""
        projected = self.problem.scaling.project(self.targets)
        return self.model.loss.base.to_distances(projected)

    @cached_property
    def curves(self) -> list[Curve | None]:
        """Each slot's function from observations to disparities, and back."""
        return self._curves(self.problem, self.targets, self.distances)

    def _curves(
        self, problem: Problem, targets: Array, distances: Array
    ) -> list[Curve | None]:
        curves: list[Curve | None] = [None] * len(self.measurement.scalers)
        found = problem.scaling.curves(targets)
        for slot, curve, part in zip(
            problem.slots, found, problem.parts.slices(), strict=True
        ):
            curves[slot] = replace(curve, targets=distances[part])
        return curves

    @cached_property
    def held_scales(self) -> list[HeldScale]:
        """The terms of the loss by which newcomers are judged, slot by slot."""
        problem = self.problem
        model = problem.model_values(self.configuration)
        return [
            scale.in_slots(problem.slots, len(self.measurement.scalers))
            for scale in self.model.loss.hold(problem.scaling, model)
        ]

    @cached_property
    def scaler(self) -> PartitionedScaler:
        """The curves as a public transformer, in the user's units."""
        return PartitionedScaler._from_curves(
            self.measurement.scalers,
            [curve and curve.times(self.unit) for curve in self.curves],
            self.measurement.conditionality,
            self.data.shape[2],
        )

    @cached_property
    def references(self) -> list[Reference]:
        """Each subject's training observations and distances."""
        cells = self.problem.cells
        order = np.argsort(cells.subject, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(cells.subject))[:-1])
        return [Reference(cells.values[own], self.distances[own]) for own in groups]

    @cached_property
    def row_signatures(self) -> tuple[Array, float, Array]:
        """Two random combinations of each row's cells, by which the row is recognised.

        Among 100,000 rows, one combination would coincide by chance. Before these,
        shape (2, n_rows), come their factors, (2, n_subjects, n_columns), and the unit.
        """
        problem = self.tabulated.problem
        cells = problem.cells.mirrored() if problem.symmetric else problem.cells
        m, n_rows, n = cells.shape
        factors = np.random.default_rng(0).uniform(1, 2, (2, m, n))
        unit = np.abs(cells.values).max()
        values = cells.values / unit + SIGNATURE_OFFSET
        signatures = [
            np.bincount(cells.row, own[cells.subject, cells.column] * values, n_rows)
            for own in factors
        ]
        return factors, unit, np.array(signatures)

    @cached_property
    def row_finder(self) -> KDTree:
        """The rows' signatures, arranged for search."""
        return KDTree(self.row_signatures[2].T)

    @cached_property
    def sstress(self) -> float:
        """SSTRESS, whichever loss was minimised."""
        loss = SStress(self.model.loss.base.formula)
        problem = self.problem.judged_by(loss, self.configuration)
        return problem.loss_at(self.configuration)

    @cached_property
    def kruskal(self) -> tuple[float, float]:
        """The sums of squares of distances minus disparities, and of distances."""
        problem = self.problem
        if self.in_data_units:
            disparities = problem.scaling.data.oriented / self.unit
        else:
            scaling = problem.judged_by(Stress(), self.configuration).scaling
            disparities = scaling.project(self.distances)
        residual = problem.parts.sum((self.distances - disparities) ** 2).sum()
        return float(residual), float(problem.parts.sum(self.distances**2).sum())

    @property
    def in_data_units(self) -> bool:
        """Whether the fit could give every partition's distances the data's units."""
        measurement = self.measurement
        if not (measurement.ratio and measurement.linear):
            return False
        if self.model.fits_subjects:
            return measurement.conditionality != "row"
        return len(measurement.scalers) == 1 and not self.model.constraint.fixes_frame

    @cached_property
    def rsq(self) -> float:
        """The mean over partitions of the squared correlation with the distances."""
        each = self.problem.parts.correlations(self.disparities, self.distances)
        return float(np.mean(each**2))

    def matrices(self, values: Array | None = None) -> Array:
        """Lay out the observations, or other values per cell, like the input."""
        data = self.data
        remedy = "Ask `predict` for the cells that you need."
        require_memory(16 * math.prod(data.shape), "The full matrix", remedy)
        if values is None and data.complete:
            dense = data.block(slice(None)).copy()
        else:
            dense = self.problem.cells.dense(values, self.problem.symmetric)
        if data.square:
            np.einsum("kii->ki", dense)[:] = 0
            if values is None and data.diagonal is not None:
                np.einsum("kii->ki", dense)[:] = np.nan_to_num(data.diagonal)
        return dense if data.stacked else dense[0]
