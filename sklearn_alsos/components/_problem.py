"""Three-way data with their scaling, and the loss of Sands and Young (1980)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._fitting.linalg import divide
from .._inputs.cells import Cells
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._engine import Scaling, relative_losses, stretch
from ..scaling._measurement import Measurement
from ..scaling._partitions import Observations, Partitions

_CONSENSUS_STEPS = 30


@dataclass(frozen=True)
class Scaled:
    """Optimally scaled cells, and each partition's loss and weight."""

    values: Array
    losses: Array
    shares: Array

    @property
    def stress(self) -> float:
        return float(np.sqrt(self.losses.mean()))


@dataclass(frozen=True)
class Problem:
    """Observed cells in array order; `index` is their place in the flat array."""

    cells: Cells
    index: Array
    measurement: Measurement
    parts: Partitions
    slots: Array
    untied: Scaling | None = None

    @classmethod
    def of(cls, cells: Cells, measurement: Measurement) -> "Problem":
        index = cells.subject * np.intp(cells.shape[1]) + cells.row
        index *= cells.shape[2]
        index += cells.column
        if (index[1:] < index[:-1]).any():
            cells, index = cells.take(np.argsort(index)), np.sort(index)
        count = len(measurement.scalers)
        sizes = np.diff(
            np.searchsorted(
                index, np.arange(count + 1) * (np.prod(cells.shape) // count)
            )
        )
        slots = np.flatnonzero(sizes)
        return cls(
            cells, index, measurement, Partitions(sizes[slots], cells.weights), slots
        )

    @cached_property
    def scaling(self) -> Scaling:
        scalers = [self.measurement.scalers[slot] for slot in self.slots]
        scaling = self.untied or Scaling(
            scalers, Observations(self.cells.values, self.parts)
        )
        scaling.require_scale_free("ALSCOMP3")
        return scaling

    @cached_property
    def ratio(self) -> Array:
        return ~self.measurement.shiftable[self.slots]

    @cached_property
    def varied(self) -> Array:
        """Whether each partition has more than one observed value."""
        return self.parts.min(self.cells.values) < self.parts.max(self.cells.values)

    @cached_property
    def constant(self) -> Array:
        """Whether each partition's scaled data must be constant, but for rounding."""
        untied = [self.measurement.scalers[k]._continuous for k in self.slots]
        return ~(self.varied | untied)

    @cached_property
    def plain(self) -> bool:
        """Whether the loss is plain least squares on the data as they stand."""
        complete = self.cells.weights is None and len(self.cells) == np.prod(
            self.cells.shape
        )
        return complete and self.measurement.proportional and len(self.parts) == 1

    @cached_property
    def as_observed(self) -> Array:
        values = self.cells.values
        if self.plain:
            return self.filled(values / max(values.max(), -values.min()))
        return self.filled(self.standardized(by_rank=False))

    @cached_property
    def as_normal_scores(self) -> Array:
        return self.filled(self.standardized(by_rank=True))

    @cached_property
    def as_consensus(self) -> Array:
        """The data scaled to agree across subjects, whatever the categories' codes.

        This is reciprocal averaging: each subject is scaled to the mean of all.
        """
        data = self.as_normal_scores
        for _ in range(_CONSENSUS_STEPS):
            mean = np.broadcast_to(data.mean(axis=0), data.shape)
            values = self.scaling.project(self.observed(mean))
            data = self.filled(self._unit_size(values))
        return data

    def observed(self, model: Array) -> Array:
        return model.ravel()[self.index]

    def scale(self, model: Array) -> Scaled:
        """Scale the data and adjust them to minimise equation 17.

        A ratio scale has no intercept, so it is stretched about 0. A partition whose
        scaled data are constant has loss 1 and no weight (appendix B).
        """
        parts, fitted = self.parts, self.observed(model)
        projected = self.scaling.project(fitted)
        values = self._stretched(fitted, projected, projected)
        centred, residuals = parts.center(values), values - fitted
        spreads = parts.dot(centred, centred)
        spreads[self.constant | (spreads <= 1e-24 * parts.dot(values, values))] = 0
        losses = divide(parts.dot(residuals, residuals), spreads) + (spreads == 0)
        return Scaled(values, losses, divide(1.0, spreads))

    def _stretched(self, fitted: Array, projected: Array, values: Array) -> Array:
        def by(formula: int) -> Array:
            losses, _ = relative_losses(self.parts, fitted, projected, formula)
            return stretch(self.parts, fitted, values, losses, formula)

        if self.ratio.all() or not self.ratio.any():
            return by(1 if self.ratio[0] else 2)
        return np.where(self.parts.spread(self.ratio), by(1), by(2))

    def targets(self, model: Array, scaled: Scaled) -> tuple[Array, Array]:
        """Return a full array to fit, and each row's weight.

        Missing and light cells are drawn towards the model, which majorises the loss.
        """
        data, weights = model.copy(), self.cells.weights
        values = scaled.values
        if weights is not None:
            fitted = self.observed(model)
            values = fitted + weights * (values - fitted)
        np.put(data, self.index, values)
        shares = np.zeros(len(self.measurement.scalers))
        shares[self.slots] = scaled.shares
        return data, shares[self.measurement.slots(*np.indices(model.shape[:2]))]

    def standardized(self, by_rank: bool) -> Array:
        """Return the data, or their normal scores, at unit size in each partition."""
        parts, values = self.parts, self.cells.values
        if by_rank:
            scores = [
                ndtri((rankdata(values[s]) - 0.5) / (s.stop - s.start))
                for s in parts.slices()
            ]
            values = np.where(parts.spread(self.ratio), values, np.concatenate(scores))
        return self._unit_size(values)

    def _unit_size(self, values: Array) -> Array:
        parts = self.parts
        values = values * parts.spread(divide(1.0, parts.max(np.abs(values))))
        if not self.ratio.all():
            values = values - parts.spread(parts.mean(values) * ~self.ratio)
        sizes = np.sqrt(parts.mean(values**2))
        return values * parts.spread(divide(sizes > 1e-13, sizes))

    def filled(self, values: Array) -> Array:
        """Lay out values per cell; a missing cell gets the other subjects' mean."""
        if len(values) == np.prod(self.cells.shape):
            return values.reshape(self.cells.shape)
        data = self.cells.dense(values)
        means = divide(np.nansum(data, axis=0), np.isfinite(data).sum(axis=0))
        return np.where(np.isnan(data), means, data)

    def second_phase(self, model: Array) -> "Problem | None":
        later = self.scaling.second_phase(self.observed(model))
        return None if later is None else replace(self, untied=later)

    def curves(self, model: Array) -> list[Curve | None]:
        fitted = self.observed(model)
        found = self.scaling.curves(
            self._stretched(fitted, self.scaling.project(fitted), fitted)
        )
        curves: list[Curve | None] = [None] * len(self.measurement.scalers)
        for slot, curve, part in zip(
            self.slots, found, self.parts.slices(), strict=True
        ):
            curves[slot] = replace(curve, targets=fitted[part])
        return curves

    def collapsed(self, model: Array) -> bool:
        """Whether, in many partitions, a few cells have taken all the variance."""

        def concentration(values: Array) -> Array:
            squares = self.parts.center(values) ** 2
            return divide(self.parts.sum(squares**2), self.parts.sum(squares) ** 2)

        scaled, usual = self.scale(model).values, self.observed(self.as_normal_scores)
        return bool(np.mean(concentration(scaled) > 5 * concentration(usual)) > 0.25)
