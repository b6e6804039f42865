"""SSTRESS, the loss of ALSCAL, which compares squared distances."""

from dataclasses import dataclass

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._partitions import Partitions, Target
from .base import Loss


@dataclass(frozen=True)
class SStress(Loss):
    """The model values are the squared distances themselves."""

    target = Target.SQUARED_DISTANCE

    @property
    def name(self) -> str:
        return "sstress"

    def from_squared(self, squared: Array) -> Array:
        return squared

    def to_squared(self, values: Array) -> Array:
        return values

    def from_distances(self, distances: Array) -> Array:
        return distances**2

    def to_distances(self, values: Array) -> Array:
        return np.sqrt(np.maximum(values, 0))

    def pull_back(self, gradient: Array, model: Array) -> Array:
        return gradient

    def weights_on_squared(self, weights: Array, squared: Array) -> Array:
        return weights

    def flattening(self, shares: Array, z: Array) -> float:
        return 1.0

    def evaluate(
        self, parts: Partitions, model: Array, projected: Array
    ) -> tuple[Array, Array]:
        gradient = np.subtract(model, projected, out=projected)
        reference = self.reference(parts, model)
        losses, sizes = self._compare(parts, gradient, reference)
        gradient -= parts.spread(losses) * reference
        gradient *= parts.spread(divide(2, sizes))
        return losses, parts.weigh(gradient)
