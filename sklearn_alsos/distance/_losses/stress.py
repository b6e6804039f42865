"""Kruskal's stress, which compares plain distances."""

from dataclasses import dataclass

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._partitions import Partitions, Target
from .base import Loss

#: The root has no slope at 0, so a distance counts as at least this share of the norm.
_LEAST_DISTANCE = 1e-12
_TINY = 1e-300
#: No squared distance gets more weight than one of this share of their mean.
_LEAST_SQUARE = 1e-4


@dataclass(frozen=True)
class Stress(Loss):
    """The model values are t = sqrt(e), for squared distances e; dt/de = 1 / (2 t)."""

    target = Target.DISTANCE

    @property
    def name(self) -> str:
        return "stress"

    def from_squared(self, squared: Array) -> Array:
        distances = np.maximum(squared, 0)
        return np.sqrt(distances, out=distances)

    def to_squared(self, values: Array) -> Array:
        return np.maximum(values, 0) ** 2

    def from_distances(self, distances: Array) -> Array:
        return distances

    def to_distances(self, values: Array) -> Array:
        return np.maximum(values, 0)

    def pull_back(self, gradient: Array, model: Array) -> Array:
        return gradient / (2 * np.maximum(model, _LEAST_DISTANCE))

    def weights_on_squared(self, weights: Array, squared: Array) -> Array:
        """Multiply by (dt/de)² = 1 / (4 e)."""
        return weights / (4 * np.maximum(squared, _LEAST_SQUARE * squared.mean()))

    def flattening(self, shares: Array, z: Array) -> Array:
        """Stress curves like the unit directions to other points: a constant trace."""
        return 1 + shares.T @ z**2 / shares.sum()

    def evaluate(
        self, parts: Partitions, model: Array, projected: Array
    ) -> tuple[Array, Array]:
        gradient = np.subtract(model, projected, out=projected)
        reference = self.reference(parts, model)
        losses, sizes = self._compare(parts, gradient, reference)
        least = _LEAST_DISTANCE * np.sqrt(sizes) + _TINY
        np.maximum(model, parts.spread(least), out=model)
        gradient /= model
        # Under formula 1 the reference is the model, and needs no pass over the cells.
        ratio = np.ones(1) if self.formula == 1 else reference / model
        gradient -= parts.spread(losses) * ratio
        gradient *= parts.spread(divide(1, sizes))
        return losses, parts.weigh(gradient)
