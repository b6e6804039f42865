"""Three-way data with their scaling, and the loss of Sands and Young (1980).

The squared stress is the mean over partitions of

    |Z* - model|^2 / |Z* - mean(Z*)|^2                           (equation 17)

where Z* are the optimally scaled data, and sums are weighted by the cell weights.
Here `model` is always the model's value in every cell, shape (K, I, J).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._degeneracy import concentration
from .._fitting.linalg import divide
from .._inputs.cells import Cells
from .._pickling import DropsCaches
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._engine import Scaling, relative_losses, stretch
from ..scaling._levels import as_scaler
from ..scaling._measurement import Measurement
from ..scaling._partitions import Observations, Partitions
from ._standardize import (
    at_unit_size,
    mid_ranks_within,
    normal_scores_within,
    rank_limits,
)

#: Variation under this share of the sum of squares is rounding error: 1e-12, squared.
_NO_VARIATION = 1e-24


@dataclass(frozen=True)
class ScaledCells:
    """The optimally scaled data for one state of the model.

    Attributes
    ----------
    values : Z*, shape (n_cells,).
    losses : each partition's term of equation 17.
    precisions : the reciprocal of each term's denominator, or 0 if that is 0.
    """

    values: Array
    losses: Array
    precisions: Array

    @property
    def stress(self) -> float:
        """The root of equation 17."""
        return float(np.sqrt(self.losses.mean()))


@dataclass(frozen=True)
class ThreeWayProblem(DropsCaches):
    """The observed cells, in array order and so partition after partition.

    Attributes
    ----------
    index : each cell's place in the flattened array, shape (n_cells,).
    parts : the partitions that have observations.
    slots : the place of each of those among all of `measurement`'s partitions.
    untied : the scaling of the second phase, once that has begun.
    untied_values : the cells, with nominal ones in the order of that phase.
    """

    cells: Cells
    index: Array
    measurement: Measurement
    parts: Partitions
    slots: Array
    untied: Scaling | None = None
    untied_values: Array | None = None

    @classmethod
    def of(cls, cells: Cells, measurement: Measurement) -> "ThreeWayProblem":
        """Sort the cells, and find where each partition begins."""
        _, n_rows, n_columns = cells.shape
        index = cells.subject.astype(np.int64) * n_rows + cells.row
        index *= n_columns
        index += cells.column
        if (index[1:] < index[:-1]).any():
            order = np.argsort(index)
            cells = cells.take(order)
            index = index[order]

        n_slots = len(measurement.scalers)
        cells_per_slot = math.prod(cells.shape) // n_slots
        edges = np.searchsorted(
            index, np.arange(n_slots + 1, dtype=np.int64) * cells_per_slot
        )
        sizes = np.diff(edges)
        slots = np.flatnonzero(sizes)
        parts = Partitions(sizes[slots], cells.weights)
        return cls(cells, index, measurement, parts, slots)

    @cached_property
    def scaling(self) -> Scaling:
        """The projections on what each partition's level allows."""
        if self.untied is not None:
            return self.untied
        scalers = [self.measurement.scalers[slot] for slot in self.slots]
        scaling = Scaling(scalers, Observations(self.cells.values, self.parts))
        scaling.require_scale_free("ALSCOMP3")
        return scaling

    @cached_property
    def row_slots(self) -> Array:
        """The slot that each row of each subject lies in, shape (K, I)."""
        return self.measurement.slots(*np.indices(self.cells.shape[:2]))

    @cached_property
    def ratio(self) -> Array:
        """Whether each partition is at ratio level."""
        return ~self.measurement.shiftable[self.slots]

    @cached_property
    def varied(self) -> Array:
        """Whether each partition has more than one observed value."""
        return self.parts.min(self.cells.values) < self.parts.max(self.cells.values)

    @cached_property
    def constant(self) -> Array:
        """Whether each partition's scaled data must be constant, but for rounding."""
        continuous = [self.measurement.scalers[k]._continuous for k in self.slots]
        return ~(self.varied | continuous)

    @cached_property
    def complete(self) -> bool:
        """Whether every cell is observed."""
        return len(self.cells) == math.prod(self.cells.shape)

    @cached_property
    def plain(self) -> bool:
        """Whether the loss is plain least squares on the data as they stand."""
        unweighted = self.complete and self.cells.weights is None
        return unweighted and self.measurement.proportional and len(self.parts) == 1

    @cached_property
    def variation(self) -> float:
        """The sum of squares of `as_observed` about its mean."""
        data = self.as_observed
        return float(np.vdot(data, data) - data.sum() ** 2 / data.size)

    @cached_property
    def scaled_once(self) -> bool:
        """Whether the weights, and intercepts, can do all that scaling does."""
        measurement = self.measurement
        by_row = measurement.conditionality == "row"
        return measurement.linear and len(measurement.levels) == 1 and not by_row

    @cached_property
    def ordered_intervals(self) -> bool:
        """Whether the data are ordered categories, each standing for an interval."""
        levels = {"ordinal"} if self.untied is None else {"ordinal", "nominal"}
        continuous = all(scaler._continuous for scaler in self.measurement.distinct)
        return continuous and self.measurement.levels <= levels

    @cached_property
    def tied(self) -> bool:
        """Whether most cells share their category with another."""
        below, through = rank_limits(self.cells.values, self.parts)
        return bool(np.median(through - below) > 1)

    @property
    def binary(self) -> bool:
        """Whether no partition has more than two values."""
        values = self.cells.values
        lowest = values == self.parts.spread(self.parts.min(values))
        highest = values == self.parts.spread(self.parts.max(values))
        return bool((lowest | highest).all())

    @property
    def coarse(self) -> bool:
        """Whether the intervals are so few that many models fit them about equally."""
        return self.ordered_intervals and self.tied

    @property
    def ordered_values(self) -> Array:
        """The cells, or in the second phase values that have its order."""
        return self.cells.values if self.untied_values is None else self.untied_values

    @cached_property
    def ranks(self) -> Array:
        """The mid-ranks of `ordered_values` within partitions."""
        return mid_ranks_within(self.ordered_values, self.parts)

    @cached_property
    def usual_concentration(self) -> Array:
        """How few cells hold the variance of each partition's normal scores."""
        return concentration(self.parts, self.observed(self.as_normal_scores))

    @cached_property
    def cell_weights(self) -> Array | None:
        """The weights, shape (K, I * J), with 0 where missing; None if all are 1."""
        if self.complete and self.cells.weights is None:
            return None
        return self.by_subject(self.parts.weigh(np.ones(len(self.cells))))

    @cached_property
    def as_observed(self) -> Array:
        """The standardised data, shape (K, I, J)."""
        values = self.cells.values
        if self.plain:
            largest = max(values.max(), -values.min())
            return self.filled(values / largest)
        return self.filled(self.standardized(by_rank=False))

    @cached_property
    def as_normal_scores(self) -> Array:
        """The standardised normal scores of the data, shape (K, I, J)."""
        return self.filled(self.standardized(by_rank=True))

    def standardized(self, by_rank: bool) -> Array:
        """Return the cells, or their normal scores, at unit size in each partition."""
        values = self.ordered_values
        if by_rank:
            values = normal_scores_within(values, self.parts, self.ratio)
        return at_unit_size(values, self.parts, self.ratio)

    def filled(self, values: Array) -> Array:
        """Lay cells out as an array; a missing one gets the other subjects' mean."""
        if self.complete:
            return values.reshape(self.cells.shape)
        data = self.cells.dense(values)
        means = divide(np.nansum(data, axis=0), np.isfinite(data).sum(axis=0))
        return np.where(np.isnan(data), means, data)

    def by_subject(self, values: Array) -> Array:
        """Lay cells out in a row for each subject, shape (K, I * J); 0 is missing."""
        if self.complete:
            return values.reshape(self.cells.shape[0], -1)
        data = np.zeros(math.prod(self.cells.shape))
        data[self.index] = values
        return data.reshape(self.cells.shape[0], -1)

    def in_order_of(self, model: Array) -> Array:
        """Return the cells, with nominal categories in the order that fits `model`."""
        if self.untied is not None or "nominal" not in self.measurement.levels:
            return self.ordered_values
        nominal = [scaler._level == "nominal" for scaler in self.scaling.scalers]
        means = self.scaling.project(self.observed(model))
        return np.where(self.parts.spread(np.array(nominal)), means, self.cells.values)

    def observed(self, model: Array) -> Array:
        """Pick the observed cells from a full array."""
        return model.ravel()[self.index]

    def scale(self, model: Array) -> ScaledCells:
        """Scale the data, and adjust them to minimise equation 17.

        A partition whose scaled data are constant has loss 1 and no weight
        (appendix B).
        """
        parts = self.parts
        fitted = self.observed(model)
        projected = self.scaling.project(fitted)
        values = self._stretched(projected, fitted, projected)

        centred = parts.center(values)
        variation = parts.dot(centred, centred)
        flat = self.constant | (variation <= _NO_VARIATION * parts.dot(values, values))
        variation[flat] = 0
        residuals = values - fitted
        losses = divide(parts.dot(residuals, residuals), variation)
        losses[flat] = 1
        return ScaledCells(values, losses, divide(1.0, variation))

    def _stretched(self, values: Array, fitted: Array, projected: Array) -> Array:
        """Apply to `values` the adjustment that `projected` needs (equation 18).

        It stretches about the model's mean (formula 2). A ratio scale has no
        intercept, so that is stretched about 0 (formula 1).
        """

        def by_formula(formula: int) -> Array:
            losses, _ = relative_losses(self.parts, fitted, projected, formula)
            return stretch(self.parts, fitted, values, losses, formula)

        if self.ratio.all():
            return by_formula(1)
        if not self.ratio.any():
            return by_formula(2)
        return np.where(self.parts.spread(self.ratio), by_formula(1), by_formula(2))

    def targets(
        self, model: Array, scaled: ScaledCells | None = None
    ) -> tuple[Array, Array]:
        """Scale the data; return a full array to fit, and row weights, shape (K, I).

        A cell of weight w, at most 1, is replaced by model + w (Z* - model), and a
        missing cell by the model. Unweighted least squares on these majorises the
        weighted loss, and so lowers it. `scaled` is `scale(model)`, if known.
        """
        scaled = scaled or self.scale(model)
        values = scaled.values
        if self.cells.weights is not None:
            fitted = self.observed(model)
            values = fitted + self.cells.weights * (values - fitted)
        data = model.copy()
        np.put(data, self.index, values)

        precisions = np.zeros(len(self.measurement.scalers))
        precisions[self.slots] = scaled.precisions
        return data, precisions[self.row_slots]

    def at_level(self, level: str, process: str) -> "ThreeWayProblem":
        """Return the same data under another measurement."""
        scalers = [as_scaler(level, process)] * len(self.measurement.scalers)
        return replace(self, measurement=replace(self.measurement, scalers=scalers))

    def first_phase(self) -> "ThreeWayProblem":
        """Return the problem as it was before any untying."""
        if self.untied is None:
            return self
        return replace(self, untied=None, untied_values=None)

    def second_phase(self, model: Array) -> "ThreeWayProblem | None":
        """Return the problem that unties continuous nominal data, if there are any."""
        later = self.scaling.second_phase(self.observed(model))
        if later is None:
            return None
        return replace(self, untied=later, untied_values=self.in_order_of(model))

    def curves(self, model: Array) -> list[Curve | None]:
        """Return each slot's function from observations to Z*; None if it is empty."""
        fitted = self.observed(model)
        # Projecting the stretched model gives the stretched projection, which is Z*.
        stretched = self._stretched(fitted, fitted, self.scaling.project(fitted))
        found = self.scaling.curves(stretched)

        curves: list[Curve | None] = [None] * len(self.measurement.scalers)
        partitions = zip(self.slots, found, self.parts.slices(), strict=True)
        for slot, curve, part in partitions:
            # Predictions start from the model's own values, not the stretched ones.
            curves[slot] = replace(curve, targets=fitted[part])
        return curves
