"""Proximities made ready for a solver: sorted cells, their scaling and the model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from .._pickling import DropsCaches
from .._typing import Array
from ..scaling._engine import Scaling
from ..scaling._measurement import Measurement
from ..scaling._partitions import Observations, Partitions
from ._geometry import Configuration
from ._losses import Loss
from ._losses.base import Judge
from ._model import DistanceModel

#: A thinned problem keeps at most this many partitions.
_THINNED_PARTITIONS = 100


@dataclass(frozen=True)
class Problem(DropsCaches):
    """Cells, sorted by partition and value, with their scaling.

    Attributes
    ----------
    slots : the slot of each partition; see `Measurement`.
    offset : the index of the first column's point: 0 unless the rows and columns
        are different objects.
    symmetric : whether each cell stands for its mirror image too.
    """

    cells: Cells
    scaling: Scaling
    slots: Array
    measurement: Measurement
    model: DistanceModel
    offset: int
    symmetric: bool

    @classmethod
    def of(
        cls,
        data: Proximities,
        cells: Cells,
        measurement: Measurement,
        model: DistanceModel,
    ) -> "Problem":
        """Prepare some or all of the `cells` of `data`."""
        symmetric = data.symmetric
        if symmetric and needs_both_directions(measurement, model):
            cells = cells.mirrored()
            symmetric = False
        cells = _without_negatives(cells, measurement)
        cells, parts, slots = _partition(cells, measurement)
        origins = None
        if measurement.similarity:
            origins = parts.max(cells.values)
            if data.diagonal is not None:
                largest = measurement.largest_diagonal(data.diagonal)
                origins = np.fmax(origins, largest[slots])
        scalers = [measurement.scalers[slot] for slot in slots]
        observations = Observations(cells.values, parts, origins)
        scaling = Scaling(scalers, observations, model.loss.base.target)
        return cls(cells, scaling, slots, measurement, model, data.offset, symmetric)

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

    @property
    def filled(self) -> float:
        """The share of all subjects' ordered pairs of points that was observed."""
        n = self.n_points
        return len(self.cells) * (1 + self.symmetric) / (self.n_subjects * n * (n - 1))

    @property
    def complete(self) -> bool:
        return self.filled == 1

    @cached_property
    def judge(self) -> Judge:
        """From squared distances to each partition's loss, and the gradient."""
        return self.model.loss.judge(self.scaling)

    def squared(self, at: Configuration) -> Array:
        """Return each cell's squared distance."""
        return self.model.geometry.squared(at, self.cells.subject, *self.ends)

    def model_values(self, at: Configuration) -> Array:
        """Return each cell's distance, on the scale that the loss compares."""
        return self.model.loss.base.from_squared(self.squared(at))

    def loss_at(self, at: Configuration) -> float:
        """Return the root of the mean loss over the partitions."""
        losses, _ = self.judge(self.squared(at))
        return float(np.sqrt(losses.mean()))

    def second_phase(self, at: Configuration) -> "Problem | None":
        """Return the problem that unties continuous nominal data, if any are."""
        if "nominal" not in self.measurement.levels:
            return None
        later = self.scaling.second_phase(self.model_values(at))
        return None if later is None else replace(self, scaling=later)

    def thinned(self, most: int) -> "Problem":
        """Return about `most` cells, evenly spaced in some of the partitions."""
        if len(self.cells) <= most:
            return self
        parts = self.parts
        chosen = np.arange(0, len(parts), -(-len(parts) // _THINNED_PARTITIONS))
        step = -(-parts.sizes[chosen].sum() // most)
        pieces = [parts.starts[k] + np.arange(0, parts.sizes[k], step) for k in chosen]
        cells = self.cells.take(np.concatenate(pieces))
        origins = self.scaling.data.origins
        observations = Observations(
            cells.values,
            Partitions([len(piece) for piece in pieces], cells.weights),
            None if origins is None else origins[chosen],
        )
        scalers = [self.scaling.scalers[k] for k in chosen]
        scaling = Scaling(scalers, observations, self.model.loss.base.target)
        return replace(self, cells=cells, scaling=scaling, slots=self.slots[chosen])

    def judged_by(self, loss: Loss, at: Configuration) -> "Problem":
        """Return the same data under another loss, in their final phase."""
        problem = replace(self, model=replace(self.model, loss=loss))
        if loss.target is self.model.loss.base.target:
            return problem
        scaling = Scaling(self.scaling.scalers, self.scaling.data, loss.target)
        problem = replace(problem, scaling=scaling)
        return problem.second_phase(at) or problem


def needs_both_directions(measurement: Measurement, model: DistanceModel) -> bool:
    """Whether a symmetric pair is two cells, with two distances or two partitions."""
    return model.geometry.directed or measurement.conditionality == "row"


def _without_negatives(cells: Cells, measurement: Measurement) -> Cells:
    """Raise negative dissimilarities at ratio level to 0, the nearest distance."""
    if measurement.similarity or "ratio" not in measurement.levels:
        return cells
    negative = cells.values < 0
    if not negative.any():
        return cells
    negative &= measurement.is_ratio(cells.subject, cells.row)
    return replace(cells, values=np.where(negative, 0.0, cells.values))


def _partition(
    cells: Cells, measurement: Measurement
) -> tuple[Cells, Partitions, Array]:
    """Sort the cells once, so that no projection has to gather or scatter.

    Returns them with their partitions, and the slot of each partition.
    """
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
        if order is not None:
            cells = cells.take(order)
    return cells, Partitions(sizes[occupied], cells.weights), occupied
