"""Proximities made ready for a solver: partitions, sorted cells and the criterion."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._fitting.linalg import divide
from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from .._typing import Array
from ..scaling._engine import Scaling
from ..scaling._measurement import Measurement
from ..scaling._partitions import Categories, Observations, Partitions, Target
from ._model import Configuration

UNPENALISED = {"ratio", "nominal"}


@dataclass(frozen=True)
class Criterion:
    """What is minimised: the mean over partitions of a normalised loss.

    Attributes
    ----------
    power : 2 compares squared distances (SSTRESS), 1 distances (Kruskal's stress).
    formula : 1 divides by the sum of squares, 2 by that about the mean.
    penalty : the weight of a second loss, that of fitting the ranks at ratio level.
        Equal distances fit any order, but not those. Ratio data need no such
        guard, and nominal data have no ranks.
    """

    power: int = 2
    formula: int = 1
    penalty: float = 0.0

    @property
    def target(self) -> Target:
        return Target.SQUARED_DISTANCE if self.power == 2 else Target.DISTANCE

    def values(self, squared: Array) -> Array:
        """Turn squared distances into what the loss compares."""
        if self.power == 2:
            return squared
        distances = np.maximum(squared, 0)
        return np.sqrt(distances, out=distances)

    def evaluate(
        self, parts: Partitions, model: Array, projected: Array
    ) -> tuple[Array, Array]:
        """Return each partition's loss, and its gradient in the squared distances.

        The scaling is eliminated: with P the projection, the loss is
        s = |t - Pt|² / |t|², and ds/dt = 2 (t - Pt - s t) / |t|². The gradient takes
        the place of `projected`, and distances of 0 are raised just above it.
        """
        gradient = np.subtract(model, projected, out=projected)
        reference = model if self.formula == 1 else parts.center(model)
        sizes = parts.dot(reference, reference)
        losses = divide(parts.dot(gradient, gradient), sizes) + (sizes == 0)
        if self.power == 1:
            np.maximum(model, parts.spread(1e-12 * np.sqrt(sizes) + 1e-300), out=model)
            gradient /= model
            reference = np.ones(1) if self.formula == 1 else reference / model
        gradient -= parts.spread(losses) * reference
        gradient *= parts.spread(divide(self.power, sizes))
        return losses, parts.weigh(gradient)


@dataclass(frozen=True)
class Problem:
    """Cells, sorted by partition and value, with their scaling.

    Attributes
    ----------
    slots : the slot of each partition.
    offset : the index of the first column's point: 0 unless the rows and columns
        are different objects.
    symmetric : whether each cell stands for its mirror image too.
    """

    cells: Cells
    scaling: Scaling
    slots: Array
    criterion: Criterion
    offset: int
    symmetric: bool

    @classmethod
    def of(
        cls,
        data: Proximities,
        cells: Cells,
        measurement: Measurement,
        criterion: Criterion,
        directed: bool = False,
    ) -> "Problem":
        """`directed` asks for both directions of each symmetric pair."""
        symmetric = data.symmetric
        if symmetric and (directed or measurement.conditionality == "row"):
            cells, symmetric = cells.mirrored(), False
        cells, parts, slots = _partition(cells, measurement)
        origins = None
        if measurement.similarity:
            origins = parts.max(cells.values)
            if data.diagonal is not None:
                largest = measurement.largest_diagonal(data.diagonal)
                origins = np.fmax(origins, largest[slots])
        scalers = [measurement.scalers[slot] for slot in slots]
        observations = Observations(cells.values, parts, origins)
        scaling = Scaling(scalers, observations, criterion.target)
        return cls(cells, scaling, slots, criterion, data.offset, symmetric)

    @property
    def parts(self) -> Partitions:
        return self.scaling.parts

    @property
    def n_subjects(self) -> int:
        return self.cells.shape[0]

    @property
    def n_points(self) -> int:
        return self.offset + self.cells.shape[2]

    @property
    def ends(self) -> tuple[Array, Array]:
        """The two points of each cell."""
        columns = self.cells.column
        return self.cells.row, columns + self.offset if self.offset else columns

    def squared(self, configuration: Configuration) -> Array:
        return configuration.squared(self.cells.subject, *self.ends)

    def ranks(self) -> Array:
        """Return the mid-ranks within each partition, between 0 and 1."""
        parts, categories = self.parts, Categories(self.scaling.data)
        ranks, tied = np.arange(0.5, len(self.cells)), categories.tied()
        if len(tied):
            groups = Partitions(categories.groups(tied).sizes)
            ranks[tied] = groups.spread(groups.mean(ranks[tied]))
        ranks -= parts.spread(parts.starts)
        ranks /= parts.spread(parts.sizes)
        return categories.unsort(ranks)

    @cached_property
    def _guard(self) -> tuple[Array, Array]:
        """The ranks as distances of unit length, and each partition's penalty."""
        values = self.ranks() ** self.criterion.power
        values /= self.parts.spread(np.sqrt(self.parts.dot(values, values)))
        needed = [s._level not in UNPENALISED for s in self.scaling.scalers]
        return values, self.criterion.penalty * np.array(needed)

    def evaluate(self, squared: Array) -> tuple[Array, Array]:
        """Return each partition's loss, and its gradient in the squared distances."""
        criterion, parts = self.criterion, self.parts
        model = criterion.values(squared)
        losses, gradient = criterion.evaluate(parts, model, self.scaling.project(model))
        if criterion.penalty:
            ranks, weights = self._guard
            on_ranks = ranks * parts.spread(parts.dot(ranks, model))
            extra, slopes = criterion.evaluate(parts, model, on_ranks)
            return losses + weights * extra, gradient + parts.spread(weights) * slopes
        return losses, gradient

    def loss(self, configuration: Configuration) -> float:
        losses, _ = self.evaluate(self.squared(configuration))
        return float(np.sqrt(losses.mean()))

    def second_phase(self, configuration: Configuration) -> "Problem | None":
        """Return the problem that unties continuous nominal data, if any are."""
        if not any(s._level == "nominal" for s in self.scaling.scalers):
            return None
        model = self.criterion.values(self.squared(configuration))
        later = self.scaling.second_phase(model)
        return None if later is None else replace(self, scaling=later)

    def judged_by(self, criterion: Criterion, at: Configuration) -> "Problem":
        """Return the same data under another criterion, in their final phase."""
        if criterion.power == self.criterion.power:
            return replace(self, criterion=criterion)
        scaling = Scaling(self.scaling.scalers, self.scaling.data, criterion.target)
        problem = replace(self, scaling=scaling, criterion=criterion)
        return problem.second_phase(at) or problem


def _partition(
    cells: Cells, measurement: Measurement
) -> tuple[Cells, Partitions, Array]:
    """Sort the cells once, so that no projection has to gather or scatter."""
    sizes = np.array([len(cells)])
    if len(measurement.scalers) > 1:
        slots = measurement.slots(cells.subject, cells.row)
        if (slots[1:] < slots[:-1]).any():
            cells = cells.take(np.argsort(slots, kind="stable"))
        sizes = np.bincount(slots)
    occupied = np.flatnonzero(sizes)
    if not measurement.metric or measurement.continuous:
        values = -cells.values if measurement.similarity else cells.values
        order = Partitions(sizes[occupied]).order(values)
        cells = cells if order is None else cells.take(order)
    return cells, Partitions(sizes[occupied], cells.weights), occupied
